"""Stable-Baselines3's .zip files, and RL Zoo's run folders.

An RL Zoo run holds <id>.zip, best_model.zip and rl_model_<steps>_steps.zip, and in <id>/ the files
config.yml, args.yml and vecnormalize.pkl.
"""

import base64
import inspect
import io
import json
import pickle
import re
import zipfile
import zlib
from collections import OrderedDict
from collections.abc import Iterator
from dataclasses import replace
from functools import partial, reduce
from pathlib import Path
from typing import Any

from mhgym.support import current_folder_importable, import_object, require
from mhgym_agents.policies.policy_file import read_policy
from mhgym_agents.policies.run_folder import POLICY_FILE, RUN_FILE
from mhgym_agents.policies.task import Task

from .environments import as_vec_env, stack_frames
from .introspection import training_run
from .model import WRAPPERS, ModelError, UserModel, Wrappers, user_code

_CHECKPOINT = re.compile(r"^best_model$|_\d+_steps$")  # how the callbacks name their files


class ModelFile:
    """A model's .zip file. Only `get` and `policy` unpickle anything, which can run code."""

    zoo_records: Path | None = None  # the folder <id>/ of the RL Zoo run that made it

    def __init__(self, path: Path) -> None:
        self.path = path
        try:
            with zipfile.ZipFile(path) as zipped:
                self.data, self.weights = json.loads(zipped.read("data")), zipped.read("policy.pth")
            self.data["policy_class"][":serialized:"]
        except (zipfile.BadZipFile, zlib.error, KeyError, TypeError, ValueError):
            raise ModelError(f"{path} is cut off, or not a Stable-Baselines3 model") from None

    def pickled(self, name: str) -> bytes:
        """The pickle of an attribute that JSON could not hold. It is empty for other attributes."""
        stored = self.data.get(name)
        return base64.b64decode(stored.get(":serialized:", "")) if isinstance(stored, dict) else b""

    def get(self, name: str, default: Any = None) -> Any:
        if not (pickled := self.pickled(name)):
            return self.data.get(name, default)
        advice = "; any module that it needs must be installed, or lie in the current folder"
        with user_code(f"unpickling {self.path}", advice), current_folder_importable():
            return pickle.loads(pickled)

    def policy(self) -> Any:
        """The policy alone, as a .zip does not record its algorithm. No global seed is touched."""
        require("train", "reading a Stable-Baselines3 model")
        import torch

        kind, *spaces = map(self.get, ("policy_class", "observation_space", "action_space"))
        arguments = {k: v for k, v in self.get("policy_kwargs", {}).items() if k != "device"}
        with user_code(f"building the policy of {self.path}"), torch.random.fork_rng(devices=[]):
            if self.get("use_sde"):  # on-policy algorithms keep this apart from the rest
                arguments["use_sde"] = True
            # All policies but ARS's take a schedule. A subclass may hide it in *args.
            if any("lr_schedule" in inspect.signature(c).parameters for c in kind.__mro__[:-1]):
                spaces.append(lambda _: 0.0)
            policy = kind(*spaces, **arguments)
            policy.load_state_dict(torch.load(io.BytesIO(self.weights), "cpu", weights_only=True))
        return policy


def is_model_file(path: Path) -> bool:
    return path.suffix.lower() == ".zip"


def is_zoo_run(folder: Path) -> bool:
    return _zoo_records(folder) is not None


def _zoo_records(folder: Path) -> Path | None:
    found = [f.parent for f in folder.glob("*/config.yml") if f.with_name("args.yml").is_file()]
    return found[0] if len(found) == 1 else None


def read_model(path: Path, name: str, read_wrappers: bool) -> UserModel:
    """Read a .zip, or the folder of an RL Zoo run, which stands for the run's final model."""
    folder = path if path.is_dir() else path.parent
    records = _zoo_records(folder)
    final = folder / f"{records.name}.zip" if records else None
    if path.is_dir() and not (path := final or path).is_file():
        saved = ", ".join(sorted(file.name for file in folder.glob("*.zip"))[:3]) or "none"
        raise ModelError(f"{folder} is unfinished, or no RL Zoo run: name a model; it has {saved}")
    file = ModelFile(path)
    model = replace(UserModel.of(file.policy(), name), get=file.get, file=file)
    model.run = run = training_run(file.get, model.target)
    if checkpoint := _CHECKPOINT.search(path.stem):  # only RL Zoo's final model shows the run's end
        end = training_run(ModelFile(final).data.get) if final and final.is_file() else run
        run.checkpoint, run.steps = checkpoint[0], end.steps
        run.planned_steps = end.planned_steps if final else 0
    if path.name == "model.zip" and all((folder / f).is_file() for f in (RUN_FILE, POLICY_FILE)):
        home = read_policy(folder / POLICY_FILE).trained_on
        model.trained_on = home and replace(home, may_import=True)  # as the .zip runs code anyway
    arguments = _read_yaml(records / "args.yml") if records else {}
    # A renamed model of the run is known by its seed.
    if records and (path == final or checkpoint or file.get("seed") == arguments.get("seed", ...)):
        file.zoo_records = records
        _apply_zoo_run(model, arguments, records / "config.yml", read_wrappers)
    return model


def _apply_zoo_run(model: UserModel, arguments: Any, file: Path, read_wrappers: bool) -> None:
    config, env_id, seed = _read_yaml(file), str(arguments.get("env")), arguments.get("seed")
    fields = arguments.get("env_kwargs") or config.get("env_kwargs") or {}
    digest = zlib.crc32(repr((env_id, fields, config, arguments.get("n_timesteps"))).encode())
    label = f"RL Zoo {arguments.get('algo')} {model.file.path.stem} {digest:08x}"
    if parent := arguments.get("trained_agent"):
        label, model.run.ids = f"{label} continued", {*model.run.ids, parent}
    model.training = (label, seed) if isinstance(seed, int) else None
    model.notes.append(f"{model.name} is read with the RL Zoo settings in {file.parent}.")
    try:
        own = {k: v for k, v in fields.items() if k not in ("render_mode", "disable_env_checker")}
        slots = own.pop("max_episode_steps", None) or None
        task = Task.of(env_id, _resolved(own.pop("config", None), str), slots)
        model.trained_on = task.with_settings(**_resolved(own, str))  # a function stays a name
    except (OSError, TypeError, ValueError) as error:
        cause = str(error).partition(";")[0]
        model.notes.append(f"The settings of {model.name} cannot be made here: {cause}.")
    if read_wrappers:  # all but VecNormalize, which goes just beneath the frame stack
        with user_code(f"reading the wrappers in {file}"):
            steps = list(_listed(config.get("env_wrapper")))
            if outer := list(_listed(config.get("vec_env_wrapper"))):
                steps += [as_vec_env, *outer]
        steps += [partial(stack_frames, count=n)] if (n := config.get("frame_stack")) else []
        model.wrappers = partial(reduce, lambda env, step: step(env), steps) if steps else None
        model.wrappers_known = True


def _listed(entries: Any) -> Iterator[Wrappers]:
    """An entry is a class or its dotted name, alone or as the one key to its arguments."""
    load = partial(import_object, purpose="the wrapper")
    for entry in entries if isinstance(entries, list) else [entries] if entries else []:
        ((kind, arguments),) = (entry if isinstance(entry, dict) else {entry: {}}).items()
        named = kind if isinstance(kind, _Tag) else _Tag(f"name:{kind}")
        yield partial(_resolved(named, load), **_resolved(arguments, load))


class _Tag(str):
    """Stands for a Python object in a YAML file, as in name:torch.nn.Tanh. It is never built."""


def _resolved(value: Any, load: Any) -> Any:
    """The value with `load("module:name")` for each class or function that it names."""
    if isinstance(value, dict):
        return {key: _resolved(part, load) for key, part in value.items()}
    if isinstance(value, _Tag) and not value.startswith("name:"):
        raise ValueError(f"a Python {value} is not read from YAML; give wrappers with {WRAPPERS}")
    return load(":".join(value[5:].rsplit(".", 1))) if isinstance(value, _Tag) else value


def _read_yaml(file: Path) -> dict[str, Any]:
    import yaml

    def python(loader: Any, tag: str, node: Any) -> Any:
        if tag == "object/apply:collections.OrderedDict":
            return OrderedDict(*loader.construct_sequence(node, deep=True))
        return tuple(loader.construct_sequence(node, deep=True)) if tag == "tuple" else _Tag(tag)

    safe: Any = type("Loader", (yaml.SafeLoader,), {})
    safe.add_multi_constructor("tag:yaml.org,2002:python/", python)
    with user_code(f"reading {file}"):
        return dict(yaml.load(file.read_bytes(), safe))
