"""Sharing numbered tasks among the threads that run one kernel.

Each thread has a range of its own, whose data its core has in cache. It begins there and then helps
with the others, so a late or slow thread delays nobody.
"""

from collections.abc import Sequence

import numpy as np
from numpy.typing import NDArray

from mhgym.support.jit import fetch_and_add, inline

Cursors = NDArray[np.int64]  # a row for each thread's range
NEXT, STOP = range(2)  # its first columns

_WIDTH = 16  # so that rows share no cache line
_PATIENCE = 50_000  # looks at a stage's counter, which take a fraction of a millisecond


def split_tasks(first: int, stop: int, threads: int = 1) -> Cursors:
    """Cursors at the start of equal ranges of the tasks from `first` to before `stop`."""
    cursors = np.zeros((threads, _WIDTH), np.int64)
    edges = first + np.arange(threads + 1) * (stop - first) // threads
    cursors[:, NEXT], cursors[:, STOP] = edges[:-1], edges[1:]
    return cursors


@inline
def claim_tasks(cursors: Cursors, own: int) -> tuple[int, int]:
    """The first and the stop of some tasks that no other thread has; equal when none is left."""
    for turn in range(len(cursors)):
        cursor = cursors[(own + turn) % len(cursors)]
        if cursor[NEXT] < cursor[STOP]:
            # Neighbouring tasks share cache lines, so they go in runs, shorter toward the end.
            count = 1 + max(cursor[STOP] - cursor[NEXT], 0) // 16
            first = fetch_and_add(cursor, count)
            if first < cursor[STOP]:
                return first, min(first + count, cursor[STOP])
    return 0, 0


def split_stages(tasks: Sequence[range], threads: int = 1) -> Cursors:
    """(stages, threads + 1, ...): each stage's cursors, and a last row that counts what is done."""
    return np.array(
        [
            [*split_tasks(each.start, each.stop, threads), *split_tasks(0, len(each))]
            for each in tasks
        ]
    )


@inline
def finish_stage(stage: Cursors, done: int) -> bool:
    """Report this thread's tasks, and wait for the others'. Return whether it should go on.

    A wait is short unless another thread has lost its core. This one then gives up, and the one
    that ends the stage does the later ones.
    """
    counter = stage[len(stage) - 1]
    fetch_and_add(counter, done)
    for _ in range(_PATIENCE):  # noqa: SIM110 (Numba has no generators here)
        if fetch_and_add(counter, 0) == counter[STOP]:
            return True
    return False
