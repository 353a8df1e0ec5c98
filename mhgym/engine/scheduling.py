"""Sharing numbered tasks among the threads that run one kernel.

Each thread has a range of its own, whose data its core has in cache. It begins there and then helps
with the others, so a late or slow thread delays nobody.
"""

from collections.abc import Sequence

import numpy as np
from numpy.typing import NDArray

from mhgym.compiled.jit import fetch_and_add, inline

# A plan has a table for each stage. Its first rows are cursors, one for each thread's range of
# tasks. Its last row counts the tasks that are done, and holds two numbers that say what they are.
Plan = NDArray[np.int64]
NEXT, STOP, FIRST, KIND, MASK = range(5)  # the columns

_WIDTH = 16  # so that rows share no cache line
_PATIENCE = 50_000  # looks at a stage's counter, which take a fraction of a millisecond


def new_plan(stages: Sequence[tuple[int, int, int]], threads: int) -> Plan:
    """A plan for stages that are each given as a kind, a mask and a number of tasks."""
    plan = np.zeros((len(stages), threads + 1, _WIDTH), np.int64)
    for table, (kind, mask, tasks) in zip(plan, stages, strict=True):
        edges = np.arange(threads + 1) * tasks // threads
        table[:-1, NEXT], table[:-1, FIRST], table[:-1, STOP] = edges[:-1], edges[:-1], edges[1:]
        table[-1, [STOP, KIND, MASK]] = tasks, kind, mask
    return plan


@inline
def claim_tasks(plan: Plan, stage: int, own: int) -> tuple[int, int]:
    """The first and the stop of some tasks that no other thread has; equal when none is left."""
    threads = plan.shape[1] - 1
    for turn in range(threads):
        cursor = plan[stage, (own + turn) % threads]
        if cursor[NEXT] < cursor[STOP]:
            # Neighbouring tasks share cache lines, so they go in runs, shorter toward the end.
            count = 1 + max(cursor[STOP] - cursor[NEXT], 0) // 16
            first = fetch_and_add(cursor, count)
            if first < cursor[STOP]:
                return first, min(first + count, cursor[STOP])
    return 0, 0


@inline
def finish_stage(plan: Plan, stage: int, done: int) -> bool:
    """Report this thread's tasks, and wait for the others'. Return whether it should go on.

    A wait is short unless another thread has lost its core. This one then gives up, and the one
    that ends the stage does the later ones. A lone thread rewinds its cursor for the next run.
    """
    threads = plan.shape[1] - 1
    if threads == 1:
        plan[stage, 0, NEXT] = plan[stage, 0, FIRST]
        return True
    counter = plan[stage, threads]
    fetch_and_add(counter, done)
    for _ in range(_PATIENCE if stage + 1 < len(plan) else 0):
        if fetch_and_add(counter, 0) == counter[STOP]:
            return True
    return False
