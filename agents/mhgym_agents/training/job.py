"""One run of a sweep, in another process, with no disk shared with whoever asked for it.

The process keeps a crash, and the global random state of PyTorch, away from runs that go on at
the same time. It stays for its thread's next job, as PyTorch takes seconds to start.

A ready-made process pool does not serve here. Python's own imports the user's script again, loky's
processes outlive a sweep that is killed, and neither can start inside a Dask worker.
"""

import os
import pickle
import queue
import subprocess
import sys
import tempfile
import threading
import time
import weakref
from collections.abc import Callable
from dataclasses import dataclass, field
from importlib import metadata
from pathlib import Path

from mhgym.support import write_atomically
from mhgym_agents.training import input_files
from mhgym_agents.training.run import REPLAY_FILE, Run, checkpoints
from mhgym_agents.training.training_config import TrainingConfig
from mhgym_agents.training.transfer import Files, pack, unpack
from mhgym_agents.training.user_code import UserCode

_JOB_FILE, _OUTCOME_FILE = "job.pkl", "outcome"
_RUN_FOLDER, _INPUTS, _CODE_FOLDER = "run", "inputs", "code"
_POLL_S = 0.05
_REPORT_GAP_S = 10.0

_this_thread = threading.local()


@dataclass(frozen=True)
class Job:
    training: TrainingConfig
    inputs: Files  # from `input_files.contents`
    version: str  # of mhgym where the sweep was started
    begun: Files = field(default_factory=dict)  # an unfinished run to continue
    code: UserCode | None = None


def run_job(job: Job, report: Callable[[Files], None]) -> Files:
    """Train, and return the finished run. `report` gets the unfinished one at its checkpoints."""
    if (version := metadata.version("mhgym")) != job.version:
        raise RuntimeError(f"the worker has mhgym {version}, and the sweep has {job.version}")
    with tempfile.TemporaryDirectory(prefix="mhgym-", ignore_cleanup_errors=True) as name:
        scratch = Path(name).resolve()
        unpack(scratch / _INPUTS, job.inputs)
        unpack(scratch / _RUN_FOLDER, job.begun)
        (scratch / _JOB_FILE).write_bytes(pickle.dumps((job.training, job.code)))
        if not hasattr(_this_thread, "child") or _this_thread.child.ended():
            _this_thread.child = _Child()
        try:
            failure = _this_thread.child.train(scratch, report)
        except BaseException:
            _this_thread.__dict__.pop("child").close()
            raise
        if job.code is not None:  # its modules stay imported, and the next job's may differ
            _this_thread.__dict__.pop("child").close()
        if failure:
            raise RuntimeError(failure)
        for replay in scratch.glob(f"{_RUN_FOLDER}/*/*/{REPLAY_FILE}"):  # tens of megabytes a run
            replay.unlink()
        return pack(scratch / _RUN_FOLDER)


class _Child:
    """A process that trains the job in each folder that it is told of, and ends with its parent."""

    def __init__(self) -> None:
        self._log = tempfile.TemporaryFile()  # noqa: SIM115 (it lives as long as the process)
        self._process = subprocess.Popen(
            [sys.executable, "-P", "-c", f"import {__name__} as job; job.serve()"],
            cwd=tempfile.gettempdir(),
            stdin=subprocess.PIPE,
            stdout=self._log,
            stderr=self._log,
            bufsize=0,
        )
        self.close = weakref.finalize(self, self._process.communicate)

    def ended(self) -> bool:
        return self._process.poll() is not None

    def train(self, scratch: Path, report: Callable[[Files], None]) -> str:
        """Return why the job failed, or "" if it did not. Raise if the process itself ends."""
        assert self._process.stdin is not None
        run, outcome = scratch / _RUN_FOLDER, scratch / _OUTCOME_FILE
        reported, due = checkpoints(run), 0.0
        self._process.stdin.write(os.fsencode(scratch) + b"\n")
        while not outcome.exists():
            ended = self.ended()
            if (ended or time.monotonic() > due) and (saved := checkpoints(run)) != reported:
                report(pack(run))
                reported, due = saved, time.monotonic() + _REPORT_GAP_S
            if ended:
                raise RuntimeError(self._cause())
            time.sleep(_POLL_S)
        return outcome.read_text("utf-8")

    def _cause(self) -> str:
        self._log.seek(0)
        lines = self._log.read().decode(errors="replace").strip().splitlines()
        status = self._process.returncode
        return lines[-1] if status == 1 and lines else f"it ended with status {status}"


def serve() -> None:
    """The child's side: train the job in each folder whose name arrives on standard input.

    The pipe is first moved away from standard input. On Windows, a thread that waits to read
    standard input blocks the loading of SciPy's Fortran library, which looks at it.
    """
    pipe = os.dup(0)
    with open(os.devnull, "rb") as nothing:
        os.dup2(nothing.fileno(), 0)
    folders: queue.SimpleQueue[Path] = queue.SimpleQueue()
    threading.Thread(target=_listen, args=[pipe, folders], daemon=True).start()
    while True:
        scratch, cause = folders.get(), ""
        try:
            _train_in(scratch)
        except Exception as error:
            cause = f"{type(error).__name__}: {' '.join(str(error).split())[:300]}"
        write_atomically(scratch / _OUTCOME_FILE, cause)


def _listen(pipe: int, folders: "queue.SimpleQueue[Path]") -> None:
    with open(pipe, "rb", buffering=0) as lines:
        for line in lines:  # it ends when the parent's end of the pipe closes
            folders.put(Path(os.fsdecode(line[:-1])))
    os._exit(1)


def _train_in(scratch: Path) -> None:
    from mhgym_agents.training.trainer import continue_run, start_run

    training, code = pickle.loads((scratch / _JOB_FILE).read_bytes())
    if code is not None:
        code.install(scratch / _CODE_FOLDER)
    run, copies = scratch / _RUN_FOLDER, input_files.copies(training.config, scratch / _INPUTS)
    if run.exists():
        continue_run(Run.open(run), copies=copies)
    else:
        start_run(training, run, copies=copies)
