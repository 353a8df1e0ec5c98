"""A run folder as bytes, since a sweep and its workers share no disk."""

import shutil
from collections.abc import Mapping
from pathlib import Path

from mhgym.support import write_atomically
from mhgym_agents.policies.run_folder import RUN_FILE
from mhgym_agents.training.run import CHECKPOINTS, checkpoints

Files = dict[str, bytes]  # by relative path


def pack(folder: Path) -> Files:
    """A run with its last checkpoint alone. It may be training meanwhile."""
    while True:
        latest = checkpoints(folder)[-1:]
        # First, so that a run that is called finished has all its files.
        files = {RUN_FILE: (folder / RUN_FILE).read_bytes()}
        parts = [part for part in folder.glob("[!.]*") if part.name not in (RUN_FILE, CHECKPOINTS)]
        try:
            for part in parts + latest:
                for path in part.rglob("*") if part.is_dir() else [part]:
                    if not path.is_dir():
                        files[path.relative_to(folder).as_posix()] = path.read_bytes()
        except FileNotFoundError:
            if checkpoints(folder)[-1:] == latest:
                raise
        if checkpoints(folder)[-1:] == latest:  # or else ours was pruned while we read it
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
    if not (folder / RUN_FILE).exists():
        scratch.rename(folder)
        return
    (folder / CHECKPOINTS).mkdir(exist_ok=True)
    for checkpoint in checkpoints(scratch):
        if not (target := folder / CHECKPOINTS / checkpoint.name).exists():
            checkpoint.rename(target)
    others = [name for name in files if not name.startswith(f"{CHECKPOINTS}/")]
    for name in sorted(others, key=lambda name: name == RUN_FILE):
        (folder / name).parent.mkdir(parents=True, exist_ok=True)
        (scratch / name).replace(folder / name)
    for leftover in (*checkpoints(folder)[:-1], scratch):
        shutil.rmtree(leftover)
