"""One run of a sweep, in another process, with no disk shared with whoever asked for it.

The process keeps a crash, and the global random state of PyTorch, away from runs that go on at
the same time. It stays for its thread's next job, as PyTorch takes seconds to start.

A ready-made process pool does not serve here. Python's own imports the user's script again, loky's
processes outlive a sweep that is killed, and neither can start inside a Dask worker.
"""

import math
import os
import pickle
import queue
import signal
import subprocess
import sys
import tempfile
import threading
import time
import weakref
from collections.abc import Callable
from contextlib import suppress
from dataclasses import dataclass, field
from importlib import metadata
from pathlib import Path

from mhgym.support import write_atomically
from mhgym_agents.output.progress import Progress
from mhgym_agents.policies.run_folder import RUN_FILE
from mhgym_agents.training import input_files
from mhgym_agents.training.checkpoints import REPLAY_FILE, checkpoints
from mhgym_agents.training.run import Run
from mhgym_agents.training.training_config import TrainingConfig
from mhgym_agents.training.transfer import Files, pack, unpack
from mhgym_agents.training.user_code import UserCode

_JOB_FILE, _OUTCOME_FILE = "job.pkl", "outcome"
_RUN_FOLDER, _INPUTS, _CODE_FOLDER = "run", "inputs", "code"
_POLL_S = 0.05
_REPORT_GAP_S = 10.0
STOP_GRACE_S = 5.0  # for a stopped job to save a checkpoint, before its process is killed

_this_thread = threading.local()


@dataclass(frozen=True)
class Job:
    training: TrainingConfig
    inputs: Files  # from `input_files.contents`
    version: str  # of mhgym where the sweep was started
    begun: Files = field(default_factory=dict)  # an unfinished run to continue
    code: UserCode | None = None


def run_job(
    job: Job, report: Callable[[Files], object], stopped: Callable[[], bool] = lambda: False
) -> Files:
    """Train, and return the finished run. `report` gets the unfinished one at its checkpoints.

    Once `stopped()` is true, the job saves and reports a last checkpoint, and raises.
    """
    if stopped():
        raise RuntimeError("it was stopped")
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
            failure = _this_thread.child.train(scratch, report, stopped)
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


def _child_environment() -> dict[str, str]:
    """This process's variables, with a PYTHONPATH that means to the child what it meant here.

    A relative or empty entry follows the working folder, which may have changed since Python
    resolved the entry. `sys.path` holds what it was resolved to.
    """
    variables = dict(os.environ)
    entries = variables.get("PYTHONPATH")
    if entries and not all(map(os.path.isabs, entries.split(os.pathsep))):
        variables["PYTHONPATH"] = os.pathsep.join(filter(os.path.isabs, map(str, sys.path)))
    return variables


class _Child:
    """A process that trains the job in each folder that it is told of, and ends with its parent."""

    def __init__(self) -> None:
        self._log = tempfile.TemporaryFile()  # noqa: SIM115 (it lives as long as the process)
        self._process = subprocess.Popen(
            [sys.executable, "-P", "-c", f"import {__name__} as job; job.serve()"],
            env=_child_environment(),
            stdin=subprocess.PIPE,
            stdout=self._log,
            stderr=self._log,
            bufsize=0,
        )
        self.close = weakref.finalize(self, self._process.communicate)

    def ended(self) -> bool:
        return self._process.poll() is not None

    def train(
        self, scratch: Path, report: Callable[[Files], object], stopped: Callable[[], bool]
    ) -> str:
        """Return why the job failed, or "" if it did not. Raise if the process itself ends."""
        assert self._process.stdin is not None
        run, outcome = scratch / _RUN_FOLDER, scratch / _OUTCOME_FILE
        reported, due = checkpoints(run), 0.0
        kill_at = math.inf
        self._process.stdin.write(os.fsencode(scratch) + b"\n")
        while not outcome.exists():
            if kill_at == math.inf and stopped():
                has_begun = (run / RUN_FILE).exists()
                kill_at = time.monotonic() + (STOP_GRACE_S if has_begun else 0.0)
                with suppress(OSError):  # Ctrl-C may have ended the process already
                    self._process.stdin.write(b"\n")
            if time.monotonic() >= kill_at:
                self._process.kill()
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

    An empty line, SIGINT or SIGTERM ends the process. A job that is under way first finishes its
    update and saves a checkpoint, so a second signal cannot tear that checkpoint.

    The pipe is first moved away from standard input. On Windows, a thread that waits to read
    standard input blocks the loading of SciPy's Fortran library, which looks at it.
    """
    pipe = os.dup(0)
    with open(os.devnull, "rb") as nothing:
        os.dup2(nothing.fileno(), 0)
    orders: queue.SimpleQueue[Path | None] = queue.SimpleQueue()  # None is the order to stop
    for number in (signal.SIGINT, signal.SIGTERM):
        signal.signal(number, lambda *_: orders.put(None))
    threading.Thread(target=_listen, args=[pipe, orders], daemon=True).start()

    def stop_if_told(*_: object) -> None:
        if not orders.empty():  # no next job is sent while one is under way
            raise KeyboardInterrupt

    with suppress(KeyboardInterrupt):
        while scratch := orders.get():
            cause = ""
            try:
                _train_in(scratch, stop_if_told)
            except Exception as error:
                cause = f"{type(error).__name__}: {' '.join(str(error).split())[:300]}"
            write_atomically(scratch / _OUTCOME_FILE, cause)
    print("it was stopped", file=sys.stderr, flush=True)
    os._exit(1)


def _listen(pipe: int, orders: "queue.SimpleQueue[Path | None]") -> None:
    with open(pipe, "rb", buffering=0) as lines:
        for line in lines:  # it ends when the parent's end of the pipe closes
            orders.put(Path(os.fsdecode(line[:-1])) if line[:-1] else None)
    os._exit(1)


def _train_in(scratch: Path, progress: Progress) -> None:
    from mhgym_agents.training.trainer import continue_run, start_run

    training, code = pickle.loads((scratch / _JOB_FILE).read_bytes())
    if code is not None:
        code.install(scratch / _CODE_FOLDER)
    run, copies = scratch / _RUN_FOLDER, input_files.copies(training.config, scratch / _INPUTS)
    if run.exists():
        continue_run(Run.open(run), copies=copies, progress=progress)
    else:
        start_run(training, run, copies=copies, progress=progress)
