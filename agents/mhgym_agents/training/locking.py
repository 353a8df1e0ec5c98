"""One writer to a folder. The system releases a lock when its process ends, even by a kill."""

from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path

from filelock import FileLock, Timeout

from mhgym.support import PathLike, writable_folder

LOCK_FILE = ".training.lock"  # empty; the lock is the system's, so the file may stay
_PATIENCE_S = 0.25  # `check_free` in another process takes the lock for a moment


@contextmanager
def holding(folder: PathLike) -> Iterator[Path]:
    """Create the folder, and keep other runs and sweeps out of it.

    Raises:
        ValueError: if the folder cannot be written, or another run or sweep holds it.
    """
    path = writable_folder(folder)
    lock = FileLock(path / LOCK_FILE, timeout=_PATIENCE_S)
    try:
        lock.acquire()
    except Timeout:
        raise ValueError(
            f"another run or sweep is writing to {path}; wait for it, stop it, or choose another "
            "--out"
        ) from None
    try:
        yield path
    finally:
        lock.release()


def check_free(folder: PathLike) -> None:
    """Raise if a run or sweep holds the folder. This creates nothing."""
    if Path(folder, LOCK_FILE).exists():
        with holding(folder):
            pass


@contextmanager
def holding_run(folder: PathLike) -> Iterator[Path]:
    """`holding` for a run folder, which may lie in a sweep's folder as ID/ALGO/seed-N.

    A sweep may have more runs than a process can open files, so it locks only its own folder. A
    sweep and a run each take their own lock first and then check the other's, so they never both
    go on.
    """
    with holding(folder) as path:
        place = path.resolve()
        if place.name.startswith("seed-"):
            for sweep in place.parents[2:4]:  # an id with a namespace adds a level
                check_free(sweep)
        yield path
