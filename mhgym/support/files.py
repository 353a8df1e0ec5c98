"""Writing files so that a crash or a full disk never leaves half of one."""

import glob
import os
import tempfile
import time
import uuid
from collections.abc import Iterator
from contextlib import contextmanager, suppress
from pathlib import Path

from mhgym.support.warning import warn_user

PathLike = str | os.PathLike[str]

# Files for people to look at. Nothing that we compute later depends on their being up to date.
_DOCUMENTS = (".csv", ".gif", ".html", ".md", ".pdf", ".png", ".tex")
_RETRY_PAUSES_S = (0.01, 0.03, 0.1, 0.3)


def rename_patiently(source: Path, target: Path) -> None:
    """Rename a file or folder, and wait out a virus scanner or another brief reader on Windows."""
    for pause in _RETRY_PAUSES_S:
        with suppress(PermissionError):
            source.replace(target)
            return
        time.sleep(pause)
    source.replace(target)


def replace_file(source: Path, target: Path) -> None:
    """Move a file over another, which a program such as Excel may hold open on Windows.

    A table or picture that is held open stays, and its new content goes beside it, with a warning,
    as `NAME.pending-N.SUFFIX`. That copy is removed once the file itself has been replaced.

    Raises:
        PermissionError: if any other kind of file cannot be replaced.
    """
    held = f"{target} is read-only or open in another program"
    try:
        rename_patiently(source, target)
    except PermissionError:
        if not target.is_file():
            raise
        if target.suffix.lower() not in _DOCUMENTS:
            raise PermissionError(f"{held}; close it, and try again") from None
        warn_user(f"{held}, so its new content is in {_move_beside(source, target).name}")
    else:
        for copy in target.parent.glob(f"{glob.escape(target.stem)}.pending-[1-9]{target.suffix}"):
            with suppress(OSError):
                copy.unlink()


def _move_beside(source: Path, target: Path) -> Path:
    *copies, last = (target.with_stem(f"{target.stem}.pending-{n}") for n in range(1, 10))
    for copy in copies:
        with suppress(PermissionError):  # the user has opened that copy too
            return source.replace(copy)
    return source.replace(last)


@contextmanager
def atomic_path(path: PathLike) -> Iterator[Path]:
    """Give a scratch path with the same suffix, which replaces `path` if the block succeeds."""
    target = Path(path)
    scratch = target.with_name(f".{target.stem}.{uuid.uuid4().hex[:8]}{target.suffix}")
    try:
        yield scratch
        with scratch.open("rb+") as written:
            os.fsync(written.fileno())
        replace_file(scratch, target)
    finally:
        scratch.unlink(missing_ok=True)


def write_atomically(path: PathLike, content: str | bytes) -> None:
    with atomic_path(path) as scratch:
        scratch.write_bytes(content.encode() if isinstance(content, str) else content)


def file_version(path: Path) -> object:
    """A key for caches, which changes with the file and not with how its path is spelt."""
    status = path.stat() if path.exists() else None
    return status and (path.resolve(), status.st_mtime_ns, status.st_ctime_ns, status.st_size)


def writable_folder(path: PathLike) -> Path:
    """Create the folder and prove that it takes files, before any long work starts."""
    folder = Path(path)
    try:
        folder.mkdir(parents=True, exist_ok=True)
        tempfile.TemporaryFile(dir=folder).close()
    except OSError as error:
        cause = "it is a file" if folder.is_file() else error.strerror
        raise ValueError(f"cannot write to the folder {folder}: {cause}") from None
    return folder


def writable_file(path: PathLike) -> Path:
    """Like `writable_folder`, for a file that will be written later."""
    file = Path(path)
    if file.is_dir():
        raise ValueError(f"cannot write to {file}: it is a folder")
    writable_folder(file.parent)
    return file
