"""The studies by name. Every module of the package `studies` is one."""

import difflib
import importlib
import pkgutil
from types import ModuleType

import studies

NAMES = tuple(
    each.name.replace("_", "-")
    for each in pkgutil.iter_modules(studies.__path__)
    if not (each.ispkg or each.name.startswith("_"))
)


def find(name: str) -> ModuleType:
    """A study's module. An unknown name raises ValueError."""
    if name not in NAMES:
        near = difflib.get_close_matches(name, NAMES, 1)
        hint = f" (did you mean {near[0]}?)" if near else ""
        raise ValueError(f"unknown study {name!r}{hint}; the studies are {', '.join(NAMES)}")
    return importlib.import_module(f"studies.{name.replace('-', '_')}")


def summary(name: str) -> str:
    return str(find(name).__doc__).partition("\n")[0]


def is_on_request(name: str) -> bool:
    """Whether the study runs only when it is named."""
    return getattr(find(name), "ON_REQUEST", False)
