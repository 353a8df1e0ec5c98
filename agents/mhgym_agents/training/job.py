"""One run of a sweep, in a process of its own, with no disk shared with whoever asked for it.

The process keeps a crash, and the global random state of PyTorch, away from other runs.
"""

import os
import pickle
import subprocess
import sys
import tempfile
import threading
from dataclasses import dataclass
from importlib import metadata
from pathlib import Path

from mhgym_agents.training.recipe import Recipe
from mhgym_agents.training.run import CHECKPOINTS

_JOB_FILE, _RUN_FOLDER = "job.pkl", "run"


@dataclass(frozen=True)
class Job:
    recipe: Recipe
    trace: bytes | None  # the content of the file that the recipe's config names
    version: str  # of mhgym where the sweep was started


def run_job(job: Job) -> dict[str, bytes]:
    """Train, and return the run folder's files, without its checkpoints, by relative path."""
    if (version := metadata.version("mhgym")) != job.version:
        raise RuntimeError(f"the worker has mhgym {version}, and the sweep has {job.version}")
    with tempfile.TemporaryDirectory(prefix="mhgym-") as scratch, tempfile.TemporaryFile() as log:
        Path(scratch, _JOB_FILE).write_bytes(pickle.dumps(job))
        command = [sys.executable, "-c", f"import {__name__} as job; job.serve()"]
        with subprocess.Popen(
            command, cwd=scratch, stdin=subprocess.PIPE, stdout=log, stderr=log
        ) as child:
            status = child.wait()
        if status != 0:
            log.seek(0)
            lines = log.read().decode(errors="replace").strip().splitlines()
            raise RuntimeError(
                lines[-1] if status == 1 and lines else f"it ended with status {status}"
            )
        run = Path(scratch, _RUN_FOLDER)
        files = (path.relative_to(run) for path in run.rglob("*") if path.is_file())
        return {f.as_posix(): (run / f).read_bytes() for f in files if f.parts[0] != CHECKPOINTS}


def serve() -> None:
    """The child's side. It runs in the scratch folder, and ends if its parent does."""
    threading.Thread(target=_exit_with_parent, daemon=True).start()
    from mhgym_agents.training.trainer import train_recipe

    job: Job = pickle.loads(Path(_JOB_FILE).read_bytes())
    trace = None
    if job.trace is not None:
        trace = Path("trace", Path(job.recipe.config["trace"]).name)
        trace.parent.mkdir()
        trace.write_bytes(job.trace)
    try:
        train_recipe(job.recipe, _RUN_FOLDER, trace=trace)
    except Exception as error:
        sys.exit(f"{type(error).__name__}: {' '.join(str(error).split())[:300]}")


def _exit_with_parent() -> None:
    os.read(0, 1)  # returns when the parent's end of the pipe closes
    os._exit(1)
