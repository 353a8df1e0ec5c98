"""The exact optimum, from HiGHS."""

import ctypes
import math
import os
import sys
import threading
import time
from collections.abc import Iterator
from contextlib import contextmanager, suppress
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray
from scipy import sparse
from scipy.optimize import Bounds, LinearConstraint, milp

from mhgym.mmkp.problem import FULL, NONE, Workspace, total_value

# HiGHS lets a row exceed its limit by 1e-6. Rows are scaled up so that this is a billionth.
_ROW_SCALE = 1e3
_SLACK = 1e-5  # a share of a capacity: ten times HiGHS's tolerance for a whole number
_ROUNDING = 1e-12  # the relative rounding error of a total value
_STDOUT_LOCK = threading.Lock()

Indices = NDArray[np.intp]
Mask = NDArray[np.bool_]


class _Items(NamedTuple):
    """The pairs of a user and a knapsack that are worth something and fit."""

    user: Indices
    knapsack: Indices
    worth: NDArray[np.float64]
    share: NDArray[np.float64]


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

    Where loads lie within its tolerance of a capacity, HiGHS can discard the optimum and still
    claim a proof, with or without its presolve. So a proof counts only once a second search, with
    slightly larger capacities, has found nothing better that fits the true ones. The first search
    decides among equal optima, as released results rest on its choice.

    Returns:
        An upper bound, and whether the allocation is proven optimal.
    """
    values, shares = work.values[:n], work.shares[:n]
    users, knapsacks = np.nonzero((shares <= FULL) & (values > 0))
    if len(users) == 0:
        return 0.0, True
    items = _Items(users, knapsacks, values[users, knapsacks], shares[users, knapsacks])
    deadline = time.monotonic() + time_limit_s
    bound, proven = _search(work, n, items, 0.0, time_limit_s)
    return (
        _search(work, n, items, _SLACK, deadline - time.monotonic()) if proven else (bound, False)
    )


def _search(
    work: Workspace, n: int, items: _Items, slack: float, time_limit_s: float
) -> tuple[float, bool]:
    """Search with each capacity larger by the share `slack`, and keep what fits the true ones.

    The slack, or HiGHS taking 0.9999996 for 1, may overload a knapsack. That load is then
    forbidden by a row of whole numbers, which no rounding gets past, and it tries again.
    """
    rows = [_basic_rows(items, n, len(work.loads), slack)]
    deadline, bound = time.monotonic() + time_limit_s, math.inf
    while time_limit_s > 0:
        taken, own_bound, optimal = _branch_and_bound(items, rows, time_limit_s)
        if taken is None:
            break
        bound = min(bound, own_bound)
        covers = _covers(items, taken)
        while overloads := _covers(items, taken):  # repair it, in case the time runs out
            taken[[cover[items.worth[cover].argmin()] for cover in overloads]] = False
        _keep_if_better(work, n, items, taken, _ROUNDING if slack else 0.0)
        if not covers:
            return bound, optimal
        rows += [_forbid(items, cover) for cover in covers]
        time_limit_s = deadline - time.monotonic()
    return bound, False


def _basic_rows(items: _Items, n: int, m: int, slack: float) -> LinearConstraint:
    """No knapsack is over full, and no user is served twice."""
    count = len(items.user)
    columns = np.arange(count)
    loads = sparse.coo_matrix((_ROW_SCALE * items.share, (items.knapsack, columns)), (m, count))
    once = sparse.coo_matrix((np.ones(count), (items.user, columns)), (n, count))
    limits = np.repeat([_ROW_SCALE * (1 + slack), 1.0], [m, n])
    return LinearConstraint(sparse.vstack([loads, once]), ub=limits)


def _branch_and_bound(
    items: _Items, rows: list[LinearConstraint], time_limit_s: float
) -> tuple[Mask | None, float, bool]:
    """The items that HiGHS takes, if it found an answer; its bound; and whether it finished."""
    unit = max(items.worth.min(), items.worth.max() * 1e-6)  # keeps its absolute gap negligible
    with _stdout_closed():
        result = milp(
            -items.worth / unit,
            constraints=rows,
            integrality=np.ones(len(items.user)),
            bounds=Bounds(0, 1),
            options={"time_limit": time_limit_s, "mip_rel_gap": 0.0},
        )
    if result.x is None:
        return None, math.inf, False
    return result.x > 0.5, float(-result.mip_dual_bound * unit), result.status == 0


def _covers(items: _Items, taken: Mask) -> list[Indices]:
    """For each overloaded knapsack, the fewest of its items that overload it."""
    covers = []
    for k in np.unique(items.knapsack[taken]):
        inside = np.flatnonzero(taken & (items.knapsack == k))
        inside = inside[np.argsort(-items.share[inside], kind="stable")]
        fitting = np.count_nonzero(np.cumsum(items.share[inside]) <= FULL)
        if fitting < len(inside):
            covers.append(inside[: fitting + 1])
    return covers


def _forbid(items: _Items, cover: Indices) -> LinearConstraint:
    """A constraint that forbids taking the whole cover.

    It is widened to other items, so long as any equal number of them would overload as well.
    Otherwise users of one weight would take each other's places, one try after another.
    """
    others = np.setdiff1d(np.flatnonzero(items.knapsack == items.knapsack[cover[0]]), cover)
    row, lightest = np.zeros(len(items.user)), items.share[cover]
    row[cover] = 1.0
    for item in others[np.argsort(-items.share[others])]:
        lightest = np.sort(np.append(lightest, items.share[item]))[:-1]
        if lightest.sum() <= FULL:
            break
        row[item] = 1.0
    return LinearConstraint(sparse.coo_matrix(row[None]), ub=len(cover) - 1)


def _keep_if_better(work: Workspace, n: int, items: _Items, taken: Mask, margin: float) -> None:
    choice = np.full(n, NONE)
    choice[items.user[taken]] = items.knapsack[taken]
    if total_value(work.values, choice) > total_value(work.values, work.choice[:n]) * (1 + margin):
        work.choice[:n] = choice
        work.loads[:] = np.bincount(items.knapsack[taken], items.share[taken], len(work.loads))
