"""Importing users' code by name."""

import importlib
import sys
from functools import reduce
from pathlib import Path
from typing import Any


def import_object(spec: str, purpose: str) -> Any:
    """`module` or `module:object`, where the module may lie in the current folder."""
    module, _, attributes = spec.partition(":")
    folder = str(Path.cwd())
    sys.path.append(folder)
    importlib.invalidate_caches()
    try:
        return reduce(getattr, filter(None, attributes.split(".")), importlib.import_module(module))
    except Exception as error:
        cause = f"{type(error).__name__}: {error}"
        raise ValueError(f"cannot load {purpose} {spec}: {cause}") from error
    finally:
        sys.path.remove(folder)
