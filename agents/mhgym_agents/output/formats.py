"""The name and version that every file we write carries."""

import json
from importlib import metadata
from pathlib import Path
from typing import Any

from mhgym.support import write_atomically

# Raise a version when its layout changes, and keep reading the old one; see docs/architecture.md.
VERSIONS = {
    "policy": 3,
    "run": 3,
    "results": 5,
    "curve": 2,
    "paper": 2,
    "transmitters": 1,
    "benchmark": 1,
}


def stamp(kind: str) -> dict[str, Any]:
    return {"format": f"mhgym-{kind}", "format_version": VERSIONS[kind]}


def parse(kind: str, text: str | bytes, source: Path) -> dict[str, Any]:
    """A JSON document of this kind, without its stamp, in a version that this release reads."""
    try:
        document = json.loads(text)
    except (ValueError, RecursionError):
        raise ValueError(f"{source} is cut off or damaged: it is not valid JSON") from None
    if not isinstance(document, dict) or document.pop("format", None) != f"mhgym-{kind}":
        raise ValueError(f"{source} is not an mhgym {kind} file")
    version = document.pop("format_version", None)
    if not isinstance(version, int) or version < 1:
        raise ValueError(f"{source} is damaged: its format version is {version!r}")
    if version > VERSIONS[kind]:
        raise ValueError(
            f"{source} has {kind} format version {version}, newer than this release's "
            f"{VERSIONS[kind]}; upgrade mhgym"
        )
    return document


def write_json(kind: str, path: Path, content: dict[str, Any]) -> None:
    write_atomically(path, json.dumps(stamp(kind) | content, indent=1, allow_nan=False) + "\n")


def package_versions(*others: str) -> dict[str, str]:
    return {
        name: metadata.version(name) for name in ("mhgym", "gymnasium", "numpy", "numba", *others)
    }
