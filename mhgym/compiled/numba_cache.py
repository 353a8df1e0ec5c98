"""Numba's cache on disk: removing what is stale, and loading from it safely and quickly."""

import importlib
import re
from contextlib import suppress
from functools import cache
from pathlib import Path
from typing import Any

DIGITS = 12  # of the digest that ends a kernel's name

_FILE = re.compile(rf"\w+\.\w+_([0-9a-f]{{{DIGITS}}})-\d+\.py.*\.nb[ic]")


@cache
def prune(folder: str, digest: str) -> None:
    """Remove the kernels of other sources, which nothing will load again.

    The folder belongs to one folder of this installation's sources, even under NUMBA_CACHE_DIR.
    """
    with suppress(OSError):  # read-only, or another process was first
        for path in Path(folder).iterdir():
            if (match := _FILE.fullmatch(path.name)) and match[1] != digest:
                path.unlink(missing_ok=True)


def check_what_is_loaded(compiled: Any) -> None:
    """Store each kernel with its key, and count a file that holds another key as a miss.

    Numba numbers a function's files with no lock, and trusts its index. So two processes that
    compile at once can leave one's code where the index promises the other's signature or
    processor. After a miss Numba compiles, and writes over the wrong file.
    """
    files: Any = getattr(getattr(compiled, "_cache", None), "_cache_file", None)
    if not (hasattr(files, "save") and hasattr(files, "load")):
        return
    save, load = files.save, files.load

    def load_if_it_matches(key: Any) -> Any:
        stored = load(key)
        return stored[1] if stored is not None and stored[0] == key else None

    files.save = lambda key, code: save(key, (key, code))
    files.load = load_if_it_matches


def load_without_compiler(compiled: Any) -> None:
    """Spare a cache hit the start-up of Numba's compiler, a quarter of the time to a first step.

    Numba imports all its lowering rules before it looks into the cache, though only a miss needs
    them. That takes private names; where they are missing or have changed, it loads as usual.
    """
    stored: Any = getattr(compiled, "_cache", None)
    if not hasattr(stored, "load_overload"):
        return
    load_as_usual = stored.load_overload

    def load(signature: Any, context: Any) -> Any:
        try:
            importlib.import_module("numba.core.runtime").rtsys.initialize(context)
            return stored._load_overload(signature, context)
        except (AttributeError, ImportError, TypeError):
            return load_as_usual(signature, context)

    stored.load_overload = load
