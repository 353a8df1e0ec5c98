"""The files that a trace's path stands for."""

from pathlib import Path

from mhgym.support.files import PathLike
from mhgym.support.textfiles import FileError

_GPX_ENDINGS = (".gpx", ".gpx.gz")


def trace_files(path: PathLike) -> list[Path]:
    """A file itself, or the GPX files directly inside a folder, by name.

    A copy of a folder's trace needs these files alone, under the same names.
    """
    path = Path(path)
    if not path.is_dir():
        return [path]
    files = [e for e in visible_entries(path) if e.name.lower().endswith(_GPX_ENDINGS)]
    if not files:
        raise FileError(path, None, "this folder holds no .gpx or .gpx.gz file")
    return files


def track_prefixes(files: list[Path]) -> list[str]:
    """What each file's users are called: its name, without the ending where that stays distinct."""
    stems = [file.name[: file.name.lower().rindex(".gpx")] for file in files]
    return stems if len(set(stems)) == len(stems) else [file.name for file in files]


def visible_entries(folder: Path) -> list[Path]:
    """Hidden files are no tracks: macOS leaves a ._ride.gpx beside each ride.gpx."""
    try:
        names = sorted(entry.name for entry in folder.iterdir())
    except OSError as error:
        raise FileError(folder, None, f"cannot be read: {error.strerror}") from None
    return [folder / name for name in names if not name.startswith(".")]
