"""Reading a Stable-Baselines3 .zip, which unpickles and so can run code.

A .zip records its policy's class, but not its algorithm. Playing needs only the policy, so we build
that alone. Unlike an algorithm's `load`, this allocates no replay buffer, needs none of the
schedules that training used, and leaves the global random generators as they were.
"""

import base64
import copy
import inspect
import io
import json
import pickle
import zipfile
import zlib
from collections.abc import Iterable
from pathlib import Path
from typing import Any

from mhgym.support import current_folder_importable, require
from mhgym_agents.policies.external.model import Refusal, blamed

_POLICY_FIELDS = ("policy_class", "policy_kwargs", "observation_space", "action_space")


def is_model_file(path: Path) -> bool:
    return path.suffix.lower() == ".zip"


class Archive:
    def __init__(self, path: Path) -> None:
        self.path = path
        try:
            with zipfile.ZipFile(path) as archive:
                self._data, self._weights = (
                    json.loads(archive.read("data")),
                    archive.read("policy.pth"),
                )
            if not isinstance(self._data["policy_class"], dict):
                raise KeyError
        except (zipfile.BadZipFile, zlib.error, KeyError, TypeError, ValueError):
            raise Refusal(f"{path} is cut off, or not a Stable-Baselines3 model") from None

    def fields(self, names: Iterable[str]) -> dict[str, Any]:
        """Those of the model's attributes that it was saved with."""
        require("train", "reading a Stable-Baselines3 model")
        try:
            with current_folder_importable():
                return {name: _value(self._data[name]) for name in names if name in self._data}
        except ModuleNotFoundError as error:
            package = str(error.name).partition(".")[0]
            way_out = (
                "run pip install sb3-contrib"
                if package == "sb3_contrib"
                else "install it, or work in the folder that holds it"
            )
            raise Refusal(f"{self.path} needs the module {package}: {way_out}") from None
        except Exception as error:
            raise Refusal(f"{self.path} cannot be unpickled: {error!s:.300}") from error

    def policy(self) -> Any:
        fields = self.fields([*_POLICY_FIELDS, "use_sde"])
        import torch

        with blamed(f"building the policy of {self.path}"), torch.random.fork_rng(devices=[]):
            kind, arguments, *spaces = (fields[name] for name in _POLICY_FIELDS)
            arguments.pop("device", None)
            if fields.get("use_sde"):  # on-policy algorithms keep this apart from the rest
                arguments["use_sde"] = True
            schedule = [lambda _: 0.0] * _takes_schedule(kind)
            policy = kind(*spaces, *schedule, **arguments)
            policy.load_state_dict(torch.load(io.BytesIO(self._weights), "cpu", weights_only=True))
        return policy


def _value(stored: Any) -> Any:
    """What JSON cannot hold is stored as a pickle, beside a description for people."""
    pickled = isinstance(stored, dict) and stored.get(":serialized:")
    return pickle.loads(base64.b64decode(pickled)) if pickled else copy.deepcopy(stored)


def _takes_schedule(kind: type) -> bool:
    """Every family of policies takes one, but that of ARS. A subclass may hide it in *args."""
    return any("lr_schedule" in inspect.signature(base).parameters for base in kind.__mro__[:-1])
