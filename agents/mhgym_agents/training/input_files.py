"""The files that a run's settings name: a trace, a table of sites and a radio map.

A run stores their absolute paths and their digests. A sweep also takes their contents to its
training processes.
"""

from collections.abc import Mapping
from pathlib import Path
from typing import Any

from mhgym.config import Config
from mhgym.scenarios import named_files
from mhgym.traces import trace_files


def _paths(fields: Mapping[str, Any]) -> dict[str, Path]:
    return {name: Path(path) for name, path in named_files(fields).items()}


def with_absolute_paths(config: Config) -> Config:
    """The config with which a run can resume from any folder."""
    files = _paths(dict(config))
    return config.replace(**{name: str(path.resolve()) for name, path in files.items()})


def contents(fields: Mapping[str, Any]) -> dict[str, bytes]:
    """Each file's bytes, by the relative path at which `copies` expects it."""
    return {
        f"{name}/{file.relative_to(path.parent).as_posix()}": file.read_bytes()
        for name, path in _paths(fields).items()
        for file in (trace_files(path) if path.is_dir() else [path])
    }


def copies(fields: Mapping[str, Any], folder: Path) -> dict[str, str]:
    """The settings that name the copies, once `contents` has been unpacked into the folder."""
    return {name: str(next((folder / name).iterdir())) for name in named_files(fields)}
