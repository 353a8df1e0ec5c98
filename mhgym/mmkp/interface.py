"""`solve`: checks a problem, and hands it to one of the registered solvers."""

from numbers import Real

import numpy as np
from numpy.typing import ArrayLike, NDArray

from mhgym.compiled.jit import kernel
from mhgym.mmkp.exchange import improve
from mhgym.mmkp.heuristic import algorithm1, dual_bound
from mhgym.mmkp.problem import Workspace, new_workspace, total_value
from mhgym.mmkp.queue import USER_BITS
from mhgym.mmkp.registry import SOLVERS
from mhgym.mmkp.solution import Solution, bounded


def solve(
    values: ArrayLike,
    weights: ArrayLike,
    capacities: ArrayLike,
    method: str = "heuristic",
    *,
    costs: ArrayLike | None = None,
    time_limit_s: float = 10.0,
) -> Solution:
    """Put each user into at most one knapsack, for the greatest total value.

    Args:
        values: (N,), or (N, M) where a user's value depends on the knapsack. Items worth zero or
            less are never chosen.
        weights: (N, M), `inf` where a knapsack is closed to a user.
        capacities: (M,).
        method: a key of `SOLVERS`, which describes each.
        costs: (N, M). Among a user's equally valuable items that fit, Algorithm 1 ends on the
            cheapest. By default they are the weights as shares of the capacities.
        time_limit_s: after this, "exact" returns the best allocation so far, not `proven`.

    Returns:
        Each user's knapsack, the total value, and a bound on the optimum.

    Raises:
        ValueError: for an unknown method, a wrong shape, NaN, or a negative weight or capacity.

    Example:
        >>> solve([3, 2, 2], [[2, np.inf], [1, 2], [1, 1]], [2, 2], "exact").value
        5.0
    """
    if not isinstance(method, str) or method not in SOLVERS:
        raise ValueError(f"unknown method {method!r}; the methods are {', '.join(SOLVERS)}")
    if not (isinstance(time_limit_s, Real) and time_limit_s > 0):
        raise ValueError(f"time_limit_s must be a number above 0, not {time_limit_s!r}")
    work, limits = _pose(values, weights, capacities, costs)
    n = len(work.choice)
    if n == 0 or len(limits) == 0:
        return Solution(np.full(n, -1), 0.0, 0.0, True, 0.0)
    solver = SOLVERS[method]
    prices = np.empty(len(limits))
    dual = _run(work, limits, True if solver.exchange and not solver.finish else None, prices)
    known, proven = solver.finish(work, n, time_limit_s) if solver.finish else (dual, False)
    value = total_value(work.values, work.choice)
    return bounded(work, value, value if proven else min(known, dual), dual, prices)


@kernel
def _run(
    work: Workspace,
    capacities: NDArray[np.float64],
    refine: bool | None,
    prices: NDArray[np.float64],
) -> float:
    """Returns the dual at Algorithm 1's last prices, which it copies into `prices`."""
    n = len(work.choice)
    algorithm1(work, n, capacities)
    bound = dual_bound(work, n, capacities)
    for k in range(len(prices)):
        prices[k] = work.prices[k]
    if refine is not None:
        improve(work, n, capacities)
    return bound


def _numbers(name: str, data: ArrayLike, *, signed: bool, finite: bool) -> NDArray[np.float64]:
    try:
        array = np.asarray(data).astype(np.float64, casting="same_kind", order="C")
    except (TypeError, ValueError):
        raise ValueError(f"{name} must be a rectangular array of real numbers") from None
    if array.size:
        low, high = array.min(), array.max()
        if low != low:
            raise ValueError(f"{name} must not contain NaN")
        if low < 0 and not signed:
            raise ValueError(f"{name} must not be negative, but holds {low}")
        if finite and max(-low, high) > 1e100:
            raise ValueError(f"{name} must be finite, and at most 1e100 in size")
    return array


def _pose(
    values: ArrayLike, weights: ArrayLike, capacities: ArrayLike, costs: ArrayLike | None
) -> tuple[Workspace, NDArray[np.float64]]:
    values = _numbers("values", values, signed=True, finite=True)
    weights = _numbers("weights", weights, signed=False, finite=False)
    capacities = _numbers("capacities", capacities, signed=False, finite=False)
    if capacities.ndim != 1:
        raise ValueError(f"capacities must have the shape (M,), not {capacities.shape}")
    m = len(capacities)
    if weights.shape == (0,):
        weights = weights.reshape(0, m)
    if weights.ndim != 2 or weights.shape[1] != m:
        raise ValueError(
            f"weights must have the shape (N, {m}) for {m} capacities, not {weights.shape}"
        )
    n = len(weights)
    if n >= 1 << USER_BITS:
        raise ValueError(f"weights has {n:,} users, and the limit is {(1 << USER_BITS) - 1:,}")
    if values.shape not in ((n,), (n, m)):
        raise ValueError(
            f"values must have the shape ({n},) or ({n}, {m}) to match weights, not {values.shape}"
        )
    work = new_workspace(n, m)
    work.values[:] = values if values.ndim == 2 else values[:, None]
    work.weights[:] = weights
    if costs is None:
        return work._replace(costs=work.shares), capacities
    costs = _numbers("costs", costs, signed=True, finite=False)
    if costs.shape != (n, m):
        raise ValueError(f"costs must have the shape ({n}, {m}) of weights, not {costs.shape}")
    return work._replace(costs=costs), capacities
