"""The user's functions that a config names: the reward, the solver and the path gain.

A run stores only their names. A sweep also takes their modules to its training processes.
"""

import hashlib
import os
import sys
from collections.abc import Mapping
from dataclasses import dataclass
from pathlib import Path
from typing import Any, Self

from mhgym.config import Config
from mhgym.support import function_name, is_function_name, load_function

_FIELDS = ("reward", "solver", "path_gain")


def check_storable(config: Config) -> None:
    """Raise if the config holds a function that another process could not import."""
    for field in _FIELDS:
        value = getattr(config, field)
        if callable(value) and not is_function_name(name := function_name(value)):
            raise ValueError(
                f"a run stores its {field} by name, and {name} has none that can be imported (it "
                "is a lambda, an object, a nested function or part of the running script); define "
                f"it at the top level of a module, and give {field}='module:function'"
            )


def _source_files(fields: Mapping[str, Any]) -> dict[str, Path]:
    """The file of each module that the config's fields name. This imports them."""
    files = {}
    for field in _FIELDS:
        if is_function_name(name := fields.get(field)):
            load_function(str(name), field)
            module = str(name).partition(":")[0]
            file = getattr(sys.modules[module], "__file__", None)
            if file and Path(file).is_file():
                files[module] = Path(file).resolve()
    return files


def source_digests(fields: Mapping[str, Any]) -> dict[str, str]:
    """The SHA-256 of each module that the config's fields name."""
    files = _source_files(fields)
    return {name: hashlib.sha256(file.read_bytes()).hexdigest() for name, file in files.items()}


@dataclass(frozen=True)
class UserCode:
    """What another process needs to import the user's modules as this one does."""

    working_folder: str
    roots: tuple[str, ...]  # the folders that the modules were imported from
    sources: dict[str, bytes]  # of the modules that are single files, by their paths

    @classmethod
    def of(cls, fields: Mapping[str, Any]) -> Self | None:
        """None if the config's fields name no function."""
        files = _source_files(fields)
        if not files:
            return None
        depths = {name: name.count(".") + (f.stem == "__init__") for name, f in files.items()}
        return cls(
            str(Path.cwd()),
            tuple(str(file.parents[depths[name]]) for name, file in files.items()),
            {str(file): file.read_bytes() for name, file in files.items() if not depths[name]},
        )

    def install(self, scratch: Path) -> None:
        """Make the modules importable in this process, for good.

        Where this machine lacks one, or has another version of it, a copy in `scratch` is used.
        """
        if Path(self.working_folder).is_dir():
            os.chdir(self.working_folder)
        for name, source in self.sources.items():
            if not (Path(name).is_file() and Path(name).read_bytes() == source):
                scratch.mkdir(exist_ok=True)
                (scratch / Path(name).name).write_bytes(source)
        sys.path[:0] = [str(scratch), *(root for root in self.roots if root not in sys.path)]
