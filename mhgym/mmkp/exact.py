"""The exact optimum, from HiGHS."""

import ctypes
import math
import os
import sys
import threading
from collections.abc import Iterator
from contextlib import contextmanager, suppress

import numpy as np
from scipy import sparse
from scipy.optimize import Bounds, LinearConstraint, milp

from mhgym.mmkp.problem import FULL, NONE, Workspace, total_value

# HiGHS lets a row exceed its limit by 1e-6. Rows are scaled up so that this is a billionth.
_ROW_SCALE = 1e3
_STDOUT_LOCK = threading.Lock()


@contextmanager
def _stdout_closed() -> Iterator[None]:
    """Some HiGHS builds print from C whatever their options say, so shut the descriptor."""
    with _STDOUT_LOCK, open(os.devnull, "w") as nowhere:
        if sys.stdout is not None:
            sys.stdout.flush()
        saved = os.dup(1)
        os.dup2(nowhere.fileno(), 1)
        try:
            yield
        finally:
            with suppress(OSError, TypeError, AttributeError):  # no C library by that name
                ctypes.CDLL(None).fflush(None)
            os.dup2(saved, 1)
            os.close(saved)


def optimise(work: Workspace, n: int, time_limit_s: float) -> tuple[float, bool]:
    """Replace the heuristic allocation in the workspace with HiGHS's, unless that is worse.

    Returns an upper bound, and whether the allocation is proven optimal.
    """
    values, shares = work.values[:n], work.shares[:n]
    m = values.shape[1]
    users, knapsacks = np.nonzero((shares <= FULL) & (values > 0))
    if len(users) == 0:
        return 0.0, True
    items = np.arange(len(users))
    rows = sparse.vstack(
        [
            sparse.coo_matrix(
                (_ROW_SCALE * shares[users, knapsacks], (knapsacks, items)), (m, len(items))
            ),
            sparse.coo_matrix((np.ones(len(items)), (users, items)), (n, len(items))),
        ]
    )
    worth = values[users, knapsacks]
    unit = max(worth.min(), worth.max() * 1e-6)  # keeps HiGHS's absolute gap negligible
    with _stdout_closed():
        result = milp(
            -worth / unit,
            constraints=LinearConstraint(rows, ub=np.repeat([_ROW_SCALE, 1.0], [m, n])),
            integrality=np.ones(len(items)),
            bounds=Bounds(0, 1),
            options={"time_limit": time_limit_s, "mip_rel_gap": 0.0},
        )
    if result.x is None:
        return math.inf, False
    taken = result.x > 0.5
    choice = np.full(n, NONE)
    choice[users[taken]] = knapsacks[taken]
    loads = np.bincount(knapsacks[taken], shares[users[taken], knapsacks[taken]], m)
    feasible = bool(loads.max() <= 1 + 2e-9)
    if feasible and total_value(values, choice) > total_value(values, work.choice[:n]):
        work.choice[:n] = choice
        work.loads[:] = loads
    return float(-result.mip_dual_bound * unit), feasible and result.status == 0
