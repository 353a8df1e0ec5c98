"""A run folder as bytes, since a sweep and its workers share no disk."""

import shutil
from collections.abc import Mapping
from contextlib import suppress
from pathlib import Path

from mhgym.support import rename_patiently, replace_file, write_atomically
from mhgym_agents.policies.run_folder import POLICY_FILE, RUN_FILE
from mhgym_agents.training.checkpoints import CHECKPOINTS, CHECKPOINTS_KEPT, checkpoints, prune

Files = dict[str, bytes]  # by relative path

_READ_ATTEMPTS = 100


def pack(folder: Path) -> Files:
    """A run's files, with only its last checkpoint. The run may go on training meanwhile."""
    for _ in range(_READ_ATTEMPTS - 1):
        # A file may be pruned while we read, and Windows denies one that is being replaced.
        with suppress(FileNotFoundError, PermissionError):
            latest = checkpoints(folder)[-1:]
            files = _read(folder, latest)
            if checkpoints(folder)[-1:] == latest:
                return files
    return _read(folder, checkpoints(folder)[-1:])


def _read(folder: Path, latest: list[Path]) -> Files:
    # run.json is read first, so that a run that it calls finished has all its files.
    files = {RUN_FILE: (folder / RUN_FILE).read_bytes()}
    left_out = {folder / RUN_FILE, folder / CHECKPOINTS, *folder.glob("*.pending-?.*")}
    parts = [part for part in folder.glob("[!.]*") if part not in left_out]
    for part in parts + latest:
        for path in part.rglob("*") if part.is_dir() else [part]:
            if not path.is_dir():
                files[path.relative_to(folder).as_posix()] = path.read_bytes()
    return files


def unpack(folder: Path, files: Mapping[str, bytes]) -> None:
    for name, content in files.items():
        (folder / name).parent.mkdir(parents=True, exist_ok=True)
        write_atomically(folder / name, content)


def store(folder: Path, files: Mapping[str, bytes]) -> None:
    """Bring a run folder up to date, so that it can be resumed wherever this is interrupted."""
    scratch = folder.with_name(f".{folder.name}.partial")
    shutil.rmtree(scratch, ignore_errors=True)
    unpack(scratch, files)
    if not folder.exists():
        rename_patiently(scratch, folder)
        return
    (folder / CHECKPOINTS).mkdir(exist_ok=True)
    for checkpoint in checkpoints(scratch):
        if not (target := folder / CHECKPOINTS / checkpoint.name).exists():
            rename_patiently(checkpoint, target)
    others = [name for name in files if not name.startswith(f"{CHECKPOINTS}/")]
    for name in sorted(others, key=lambda name: name == RUN_FILE):
        (folder / name).parent.mkdir(parents=True, exist_ok=True)
        replace_file(scratch / name, folder / name)
    prune(folder, 1 if POLICY_FILE in files else CHECKPOINTS_KEPT)
    shutil.rmtree(scratch, ignore_errors=True)
