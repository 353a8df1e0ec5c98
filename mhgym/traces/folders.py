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


def visible_entries(folder: Path) -> list[Path]:
    """Hidden files are no tracks: macOS leaves a ._ride.gpx beside each ride.gpx."""
    try:
        names = sorted(entry.name for entry in folder.iterdir())
    except OSError as error:
        raise FileError(folder, None, f"cannot be read: {error.strerror}") from None
    return [folder / name for name in names if not name.startswith(".")]
