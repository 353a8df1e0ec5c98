"""Replacing all the files of a comparison at once, so that a folder never holds parts of two."""

import shutil
from collections.abc import Callable, Iterable, Iterator
from contextlib import contextmanager, suppress
from pathlib import Path

from filelock import FileLock, Timeout

from mhgym.support import PathLike, replace_file, warn_user, writable_file, writable_folder

_LOCK_FILE, _SCRATCH = ".results.lock", ".results.partial"
_PATIENCE_S = 300


@contextmanager
def replacing(
    folder: PathLike, first: str, earlier_files: Callable[[Path], Iterable[Path]]
) -> Iterator[Path]:
    """Give a scratch folder, whose files move into `folder` once the block has written them all.

    A second writer waits for its turn, and a killed one holds nothing.

    Args:
        folder: made if it is not there.
        first: the file to move first. If it cannot be replaced, nothing is.
        earlier_files: lists what the last writer left in the folder. Those of the files that get
            no new content are removed.

    Raises:
        ValueError: if the folder takes no files, or another writer keeps it for minutes.
        OSError: if a file cannot be written, as on a full disk. The folder then stays as it was.
    """
    out = writable_folder(folder)
    scratch = out / _SCRATCH
    with _locked(out):
        try:
            with _naming(out):
                shutil.rmtree(scratch, ignore_errors=True)  # that of a killed writer
                scratch.mkdir()
                yield scratch
            names = sorted(file.name for file in scratch.iterdir())
            for name in names:
                writable_file(out / name)
            stale = [file for file in earlier_files(out) if file.name not in names]
            replace_file(scratch / first, out / first)
            for file in stale:
                _remove(file)
            for name in filter(first.__ne__, names):
                replace_file(scratch / name, out / name)
        finally:
            shutil.rmtree(scratch, ignore_errors=True)


@contextmanager
def _locked(folder: Path) -> Iterator[None]:
    lock = FileLock(folder / _LOCK_FILE, timeout=_PATIENCE_S)
    with _naming(folder):
        try:
            lock.acquire()
        except Timeout:
            raise ValueError(f"another process is still writing results to {folder}") from None
    try:
        yield
    finally:
        lock.release()


@contextmanager
def _naming(folder: Path) -> Iterator[None]:
    """Add the folder to an error of the system, which for a full disk names no path."""
    try:
        yield
    except OSError as error:
        message = f"cannot write the results to {folder}, which stays as it was"
        named = type(error)(f"{message}: {error.strerror or error}")
        named.errno = error.errno
        raise named from None


def _remove(file: Path) -> None:
    try:
        with suppress(FileNotFoundError):
            file.unlink()
    except PermissionError:
        warn_user(f"{file} belongs to an earlier comparison, but is read-only or open; delete it")
