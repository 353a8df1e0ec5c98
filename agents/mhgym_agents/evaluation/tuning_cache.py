"""Keeps what was tuned on the spot on disk, so that the next comparison need not wait for it."""

import hashlib
import json
import os
from collections.abc import Callable
from contextlib import suppress
from functools import cache
from pathlib import Path
from typing import Any

import platformdirs

import mhgym
from mhgym.support import write_atomically
from mhgym_agents.evaluation.file_digests import digests
from mhgym_agents.output import formats
from mhgym_agents.policies.task import Task

FOLDER_VARIABLE = "MHGYM_CACHE_DIR"

Found = dict[str, Any]  # a search's outcome, as JSON holds it


def remembered(task: Task, start: Found, search: Callable[[], Found]) -> Found:
    """What `search` finds, read from the cache if the same search has run before.

    A cache that is damaged or cannot be written only costs the time of the search.

    Args:
        task: what the search runs on. With a user's function nothing is kept, because the
            function can change while its name stays.
        start: all else that decides the outcome, such as the rule's name and parameters.
        search: runs the search.
    """
    if task.functions:
        return search()
    settings = task.config.model_dump(mode="json") | digests(task.config)
    key = _sha256([task.built_in_id, settings, task.slots, start, _code_version()])
    with suppress(OSError, RuntimeError, ValueError, LookupError, TypeError):
        entry = json.loads(_file(key).read_bytes())
        if entry["sha256"] == _sha256([key, entry["found"]]):
            return dict(entry["found"])
    found = search()
    with suppress(OSError, RuntimeError):  # the latter where there is no home folder
        _file(key).parent.mkdir(parents=True, exist_ok=True)
        write_atomically(_file(key), json.dumps({"found": found, "sha256": _sha256([key, found])}))
    return found


def _file(key: str) -> Path:
    folder = os.environ.get(FOLDER_VARIABLE) or platformdirs.user_cache_dir("mhgym", False)
    return Path(folder).expanduser() / "tuning" / f"{key}.json"


def _sha256(content: Any) -> str:
    return hashlib.sha256(json.dumps(content, sort_keys=True).encode()).hexdigest()


@cache
def _code_version() -> dict[str, str]:
    """The packages' versions, and a digest of our sources, which an edit changes too."""
    sources = hashlib.sha256()
    for package in (Path(mhgym.__file__).parent, Path(__file__).parents[1]):
        for file in filter(Path.is_file, sorted(package.rglob("*.py"))):
            sources.update(file.read_bytes())
    return formats.package_versions("scipy") | {"sources": sources.hexdigest()}
