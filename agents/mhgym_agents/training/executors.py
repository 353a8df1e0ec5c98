"""Where a sweep's jobs run: on this machine, or on a Dask cluster."""

import time
import uuid
import warnings
from collections.abc import Callable, Iterator, Sequence
from concurrent import futures
from contextlib import contextmanager
from functools import partial
from typing import Any

from mhgym.support import require
from mhgym_agents.training.job import Job, run_job
from mhgym_agents.training.transfer import Files

# An executor takes jobs and a `Keep` function, which it calls at each checkpoint with the job's
# position and its unfinished run. It yields each job's position and future when the job ends, and
# makes no more such calls for that job.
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

    def execute(jobs: Sequence[Job], keep: Keep) -> Iterator[tuple[int, Any]]:
        positions = {pool.submit(run_job, job, partial(keep, i)): i for i, job in enumerate(jobs)}
        for future in futures.as_completed(positions):
            yield positions.pop(future), future

    try:
        yield execute
    finally:
        pool.shutdown(wait=False, cancel_futures=True)


@contextmanager
def cluster(address: str) -> Iterator[Executor]:
    """The scheduler hands a lost worker's jobs to another."""
    require("cluster", "a sweep on a cluster")
    import distributed

    try:
        client = distributed.Client(address, timeout=_CONNECT_TIMEOUT_S, set_as_default=False)
    except (OSError, ValueError) as error:
        raise ValueError(f"cannot reach a Dask scheduler at {address}: {error}") from None

    def execute(jobs: Sequence[Job], keep: Keep) -> Iterator[tuple[int, Any]]:
        if jobs and not client.nthreads():
            warnings.warn(f"the scheduler at {address} has no workers; waiting", stacklevel=2)
        name = f"mhgym-{uuid.uuid4().hex}"
        reports = distributed.Queue(name, client)
        running = {
            i: client.submit(_run_on_worker, job, i, name, pure=False) for i, job in enumerate(jobs)
        }
        try:
            while running:
                time.sleep(_POLL_S)
                for position, files in reports.get(batch=True):
                    if position in running:
                        keep(position, files)
                for position in [i for i, future in running.items() if future.done()]:
                    yield position, running.pop(position)
        finally:
            reports.close()

    with client:
        yield execute


def _run_on_worker(job: Job, position: int, queue_name: str) -> Files:
    import distributed

    reports = distributed.Queue(queue_name, distributed.get_client())

    def report(files: Files) -> None:
        if reports.qsize() < _WAITING_CHECKPOINTS:
            reports.put((position, files))

    try:
        return run_job(job, report)
    finally:
        reports.close()
