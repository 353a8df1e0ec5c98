"""The files that a trace's path stands for."""

import re
from pathlib import Path

from mhgym.support.files import PathLike
from mhgym.support.textfiles import FileError

_FORMATS = {".gpx": "GPX", ".plt": "GeoLife"}  # a folder is read in the first that it holds
_ENDING = re.compile(r"(\.gpx|\.plt)(?:\.gz)?$", re.IGNORECASE)


def trace_files(path: PathLike) -> list[Path]:
    """List the files that a trace is read from. A copy needs these alone, under the same names.

    Args:
        path: a trace's file, or a folder.

    Returns:
        The file itself; or, by name, the GPX files directly inside the folder or, if there are
        none, its GeoLife files.

    Raises:
        ValueError: if a folder cannot be read, or holds no such file.
    """
    path = Path(path)
    if not path.is_dir():
        return [path]
    entries = visible_entries(path)
    for name in _FORMATS.values():
        if files := [entry for entry in entries if format_by_name(entry) == name]:
            return files
    raise FileError(path, None, "this folder holds no .gpx or .plt file, gzipped or not")


def format_by_name(file: Path) -> str:
    """The key in `FORMATS` of a folder's file, or "" if its name ends otherwise."""
    ending = _ENDING.search(file.name)
    return _FORMATS[ending[1].lower()] if ending else ""


def track_prefixes(files: list[Path]) -> list[str]:
    """What each file's users are called: its name, without the ending where that stays distinct."""
    stems = [_ENDING.sub("", file.name) for file in files]
    return stems if len(set(stems)) == len(stems) else [file.name for file in files]


def visible_entries(folder: Path) -> list[Path]:
    """Leave out hidden files, since macOS leaves a ._ride.gpx beside each ride.gpx."""
    try:
        names = sorted(entry.name for entry in folder.iterdir())
    except OSError as error:
        raise FileError(folder, None, f"cannot be read: {error.strerror}") from None
    return [folder / name for name in names if not name.startswith(".")]
