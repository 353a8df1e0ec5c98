"""Importing users' code by name."""

import importlib
import sys
from collections.abc import Iterator
from contextlib import contextmanager
from functools import reduce
from pathlib import Path
from typing import Any


@contextmanager
def current_folder_importable() -> Iterator[None]:
    """A command, unlike a script, does not find the modules that lie where it is run."""
    folder = str(Path.cwd())
    added = folder not in sys.path
    if added:
        sys.path.append(folder)
    importlib.invalidate_caches()
    try:
        yield
    finally:
        # The imported code may have added it too, usually in front. That entry stays.
        if added and (places := [i for i, entry in enumerate(sys.path) if entry == folder]):
            del sys.path[places[-1]]


def import_object(spec: str, purpose: str) -> Any:
    """`module` or `module:object`, where the module may lie in the current folder."""
    module, _, attributes = spec.partition(":")
    try:
        with current_folder_importable():
            found = importlib.import_module(module)
        return reduce(getattr, filter(None, attributes.split(".")), found)
    except Exception as error:
        cause = f"{type(error).__name__}: {error}"
        raise ValueError(f"cannot load {purpose} {spec}: {cause}") from error
