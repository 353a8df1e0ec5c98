"""The digests of the input files that settings name, by which a changed file is noticed."""

import hashlib
import json
from os.path import realpath
from pathlib import Path
from typing import Any

from mhgym.config import Config
from mhgym.scenarios import named_files
from mhgym.traces import trace_files
from mhgym_agents.policies.task import Task


def digests(config: Config) -> dict[str, str]:
    """The SHA-256 of each file, by its setting. A missing file is left for its reader to report."""
    files = {name: Path(path) for name, path in named_files(dict(config)).items()}
    return {name: digest(path) for name, path in files.items() if path.is_file() or path.is_dir()}


def digest(path: Path) -> str:
    """The SHA-256 of a file's content, or of the names and contents of a folder's tracks."""
    if path.is_dir():
        listing = json.dumps({file.name: digest(file) for file in trace_files(path)})
        return hashlib.sha256(listing.encode()).hexdigest()
    with path.open("rb") as file:
        return hashlib.file_digest(file, "sha256").hexdigest()


def origin_with_digests(task: Task) -> dict[str, Any]:
    """A tuned policy file's record of its task, with the digests under the keys that runs use."""
    found = digests(task.config)
    return task.as_dict() | {"trace_sha256": found.pop("trace", None), "other_sha256": found}


def changed_files(origin: Task, task: Task) -> dict[str, str]:
    """The paths, by setting, of the files that have changed since a policy was made on `origin`.

    A file at another path is a changed setting, and is not among them.
    """
    now = {name: realpath(path) for name, path in named_files(dict(task.config)).items()}
    return {
        name: path
        for name, path in named_files(dict(origin.config)).items()
        if origin.input_sha256.get(name) and realpath(path) == now.get(name)
        if origin.input_sha256[name] != digest(Path(path))
    }
