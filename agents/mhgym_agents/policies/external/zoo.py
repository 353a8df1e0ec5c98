"""RL Zoo's run folders. Reading one imports what its files name, and so can run code.

A folder holds <id>.zip, best_model.zip and rl_model_<steps>_steps.zip. In <id>/ are config.yml,
args.yml and vecnormalize.pkl.
"""

import zlib
from collections.abc import Iterator
from functools import partial
from pathlib import Path
from typing import Any

from mhgym.support import current_folder_importable, import_object
from mhgym_agents.policies.external.faces import as_vec_env, stack_frames
from mhgym_agents.policies.external.model import Refusal, Wrappers, blamed

_CONFIG = "config.yml"


def _records(folder: Path) -> Path | None:
    """The subfolder with a run's settings, which is named after its environment."""
    found = [
        file.parent for file in folder.glob(f"*/{_CONFIG}") if file.with_name("args.yml").is_file()
    ]
    return found[0] if len(found) == 1 else None


def is_zoo_run(folder: Path) -> bool:
    return _records(folder) is not None


class ZooRun:
    def __init__(self, folder: Path) -> None:
        records = _records(folder)
        assert records is not None
        self._folder, self._records = folder, records
        self.config, self.arguments = _read(records / _CONFIG), _read(records / "args.yml")
        self.statistics = records / "vecnormalize.pkl"

    @property
    def env_id(self) -> str:
        return str(self.arguments.get("env"))

    @property
    def env_kwargs(self) -> dict[str, Any]:
        """Those of the command line replace those of the config."""
        return dict(self.arguments.get("env_kwargs") or self.config.get("env_kwargs") or {})

    def training(self, model: Path) -> tuple[str, int] | None:
        """A name that runs share if they differ only in their seed, and the seed."""
        algorithm, steps, seed = map(self.arguments.get, ("algo", "n_timesteps", "seed"))
        settings = repr((self.env_id, self.env_kwargs, self.config, steps)).encode()
        label = f"RL Zoo {algorithm} {model.stem} {zlib.crc32(settings):08x}"
        return (label, seed) if isinstance(seed, int) else None

    def final_model(self) -> Path:
        model = self._folder / f"{self._records.name}.zip"
        if not model.is_file():
            saved = (
                ", ".join(sorted(file.name for file in self._folder.glob("*.zip"))[:3]) or "none"
            )
            raise Refusal(
                f"the RL Zoo run {self._folder} is unfinished: it has no {model.name}. Name a "
                f"model in it; it has {saved}"
            )
        return model

    def wrappers(self) -> Wrappers | None:
        """All but `VecNormalize`, which goes just beneath the frame stack."""
        with blamed(f"reading the wrappers in {self._records / _CONFIG}"):
            steps = list(_listed(self.config.get("env_wrapper")))
            if outer := list(_listed(self.config.get("vec_env_wrapper"))):
                steps += [as_vec_env, *outer]
            if frames := self.config.get("frame_stack"):
                steps.append(partial(stack_frames, count=frames))

        def wrap(env: Any) -> Any:
            for step in steps:
                env = step(env)
            return env

        return wrap if steps else None


def _listed(entries: Any) -> Iterator[Wrappers]:
    """An entry is a class or its dotted name, alone or as the one key to its arguments."""
    for entry in entries if isinstance(entries, list) else [entries] if entries else []:
        ((kind, arguments),) = (entry if isinstance(entry, dict) else {entry: {}}).items()
        if isinstance(kind, str):
            kind = import_object(":".join(kind.rsplit(".", 1)), "the wrapper")
        yield partial(kind, **arguments)


def _read(file: Path) -> dict[str, Any]:
    with blamed(f"reading {file}"), current_folder_importable():
        import yaml

        return dict(yaml.unsafe_load(file.read_bytes()))  # it holds Python objects
