"""Where a sweep's jobs run: on this machine, or on a Dask cluster."""

import math
import threading
import time
import uuid
import warnings
from collections.abc import Callable, Iterator, Sequence
from concurrent import futures
from contextlib import ExitStack, closing, contextmanager
from functools import lru_cache, partial
from typing import Any

from mhgym.support import require
from mhgym_agents.training.job import STOP_GRACE_S, Job, run_job
from mhgym_agents.training.transfer import Files

# An executor takes jobs and a `Keep` function, which it calls at each checkpoint with the job's
# position and its unfinished run. It yields each job's position and future when the job ends, and
# makes no more such calls for that job. If its context is left early, as by Ctrl-C, it stops the
# jobs within seconds, and keeps what they have learned.
Keep = Callable[[int, Files], None]
Executor = Callable[[Sequence[Job], Keep], Iterator[tuple[int, Any]]]

_CONNECT_TIMEOUT_S = 5
_POLL_S = 0.2
# Nobody collects a killed sweep's checkpoints, so only so many may wait in the scheduler's memory.
_WAITING_CHECKPOINTS = 64


@contextmanager
def local(workers: int) -> Iterator[Executor]:
    require("train", "training")
    pool = futures.ThreadPoolExecutor(workers)  # each thread waits for one job's process
    stop = threading.Event()
    running: dict[Any, Callable[[Files], None]] = {}  # each future, and what keeps its run

    def execute(jobs: Sequence[Job], keep: Keep) -> Iterator[tuple[int, Any]]:
        positions = {}
        for position, job in enumerate(jobs):
            report = partial(keep, position)
            future = pool.submit(run_job, job, report, stop.is_set)
            positions[future], running[future] = position, report
        for future in futures.as_completed(positions):
            yield positions.pop(future), future
            del running[future]

    try:
        yield execute
    finally:
        stop.set()
        pool.shutdown(wait=False, cancel_futures=True)
        for future, report in running.items():
            if not future.cancelled() and future.exception() is None:  # this waits for the job
                report(future.result())


@contextmanager
def cluster(address: str) -> Iterator[Executor]:
    """The scheduler hands a lost worker's jobs to another."""
    require("cluster", "a sweep on a cluster")
    import distributed

    try:
        client = distributed.Client(address, timeout=_CONNECT_TIMEOUT_S, set_as_default=False)
    except (OSError, ValueError) as error:
        raise ValueError(f"cannot reach a Dask scheduler at {address}: {error}") from None
    name = f"mhgym-{uuid.uuid4().hex}"
    running: dict[int, Any] = {}  # the futures, by their jobs' positions

    def collect(keep: Keep, deadline: float = math.inf) -> Iterator[tuple[int, Any]]:
        while running and time.monotonic() < deadline:
            time.sleep(_POLL_S)
            ended = [position for position, future in running.items() if future.done()]
            for position, files in reports.get(batch=True):
                if position in running:
                    keep(position, files)
            for position in ended:
                yield position, running[position]
                del running[position]

    def stop_jobs(keep: Keep) -> None:
        if running and client.status == "running" and client.nthreads():
            distributed.Event(name, client).set()
            for position, future in collect(keep, time.monotonic() + STOP_GRACE_S + 2):
                if future.status == "finished":
                    keep(position, future.result())

    def execute(jobs: Sequence[Job], keep: Keep) -> Iterator[tuple[int, Any]]:
        if jobs and not client.nthreads():
            warnings.warn(f"the scheduler at {address} has no workers; waiting", stacklevel=2)
        on_exit.callback(stop_jobs, keep)
        for position, job in enumerate(jobs):
            running[position] = client.submit(_run_on_worker, job, position, name, pure=False)
        return collect(keep)

    with client, closing(distributed.Queue(name, client)) as reports, ExitStack() as on_exit:
        yield execute


def _run_on_worker(job: Job, position: int, name: str) -> Files:
    """`name` is that of the sweep's queue of checkpoints, and of the event that stops its jobs."""
    import distributed

    client = distributed.get_client()
    reports, stop = distributed.Queue(name, client), distributed.Event(name, client)

    def report(files: Files) -> None:
        if reports.qsize() < _WAITING_CHECKPOINTS:
            reports.put((position, files))

    @lru_cache(maxsize=1)
    def is_stopped(second: int) -> bool:  # so that the scheduler is asked once a second
        return bool(stop.is_set())

    with closing(reports):
        return run_job(job, report, lambda: is_stopped(int(time.monotonic())))
