"""Where a sweep's jobs run: on this machine, or on a Dask cluster."""

import warnings
from collections.abc import Callable, Iterator, Sequence
from concurrent import futures
from contextlib import contextmanager
from typing import Any

from mhgym.support import require
from mhgym_agents.training.job import Job, run_job

# Takes jobs, and yields each one's position and future as it ends.
Executor = Callable[[Sequence[Job]], Iterator[tuple[int, Any]]]

_CONNECT_TIMEOUT_S = 5


@contextmanager
def local(workers: int) -> Iterator[Executor]:
    require("train", "training")
    pool = futures.ThreadPoolExecutor(workers)  # each thread waits for one job's process

    def execute(jobs: Sequence[Job]) -> Iterator[tuple[int, Any]]:
        positions = {pool.submit(run_job, job): i for i, job in enumerate(jobs)}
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

    def execute(jobs: Sequence[Job]) -> Iterator[tuple[int, Any]]:
        if jobs and not client.nthreads():
            warnings.warn(f"the scheduler at {address} has no workers; waiting", stacklevel=2)
        positions = {client.submit(run_job, job, pure=False): i for i, job in enumerate(jobs)}
        for future in distributed.as_completed(list(positions), loop=client.loop):
            yield positions.pop(future), future

    with client:
        yield execute
