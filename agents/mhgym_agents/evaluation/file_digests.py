"""The digests of the input files that settings name, by which a changed file is noticed."""

import hashlib
import json
from collections.abc import Iterable, Iterator
from os.path import realpath
from pathlib import Path
from typing import Any

import numpy as np

from mhgym.config import Config
from mhgym.scenarios import named_files
from mhgym.traces import trace_files
from mhgym_agents.loading import PolicySpec
from mhgym_agents.policies.run_folder import POLICY_FILE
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


def changed_file_notes(specs: Iterable[PolicySpec], task: Task) -> Iterator[str]:
    """A note for each loaded run or policy file that was made on an earlier content of a file.

    A file at another path is a changed setting, which has a note of its own.
    """
    files = named_files(dict(task.config))
    now = digests(task.config)
    for spec in (part for whole in specs for part in whole.parts or [whole]):
        if not files or not spec.is_path or spec.built_in or spec.is_external:
            continue
        origin = _origin(Path(spec.source))
        then = {"trace": origin.get("trace_sha256"), **origin.get("other_sha256", {})}
        for setting, path in named_files(origin.get("config", {})).items():
            same_path = setting in files and realpath(path) == realpath(files[setting])
            if same_path and then.get(setting) not in (None, now.get(setting)):
                yield (
                    f"{spec.name} was {'trained' if 'algo' in origin else 'tuned'} on the "
                    f"{setting.replace('_', ' ')} {path}, which has changed since. It is scored "
                    "on what the file holds now."
                )


def _origin(path: Path) -> dict[str, Any]:
    """What a policy file, or that of a run folder, records of how it was made."""
    with np.load(path / POLICY_FILE if path.is_dir() else path) as arrays:
        origin = json.loads(str(arrays["header"])).get("origin")
    return origin if isinstance(origin, dict) else {}
