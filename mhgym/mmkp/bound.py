"""A tight upper bound on the optimum. The environment's step never computes it.

Algorithm 1 prices the knapsacks' capacity, and no such prices give a bound below the optimum for
divisible users. So this prices the users instead: each may enter any number of knapsacks for a
fee, and the knapsacks are filled one by one with whole users. Any fees give a bound, and
subgradient steps look for good ones.
"""

import math
from collections.abc import Callable

import numpy as np
from numpy.typing import NDArray

from mhgym.mmkp.problem import FULL
from mhgym.mmkp.single import fill_each, new_scratch

Floats = NDArray[np.float64]

# A function from multipliers to the bound that they give, and to its slope in each multiplier.
Dual = Callable[[Floats], tuple[float, Floats]]

_STEPS = 60
_SLOWING = 0.9  # multiplies the pace after a step that did not lower the bound
_MOMENTUM = 0.7
_ITEM_STEPS = 2_000_000  # the most items times steps, so a large problem takes fewer steps
_ROUNDING = 1e-9  # the largest relative rounding error of a sum of values
_LAST_DIGITS = 1 + 1e-13  # so that a bound which equals the optimum never rounds to less
_FINEST_UNIT = 100  # a common unit is sought down to this fraction of the least value


def tight_bound(
    values: Floats, shares: Floats, prices: Floats, reached: float, known: float
) -> float:
    """An upper bound for (N, M) values and shares, sought from (M,) starting prices.

    The optimum is already known to lie between `reached` and `known`.
    """
    values = np.where(shares <= FULL, np.maximum(values, 0.0), 0.0).T.copy()
    shares = np.maximum(shares, 1e-200).T.copy()
    steps = min(_STEPS, 1 + _ITEM_STEPS // values.size)
    with np.errstate(all="ignore"):  # a price that overflows gives no bound, and is passed over
        unit = _common_unit(values)
        by_room, prices = _descend(_room_dual(values, shares), prices, reached, unit, steps)
        fees = np.maximum(values - prices[:, None] * shares, 0.0).max(axis=0)
        by_user, _ = _descend(_user_dual(values, shares), fees, reached, unit, steps)
    return min(min(by_room, by_user) * _LAST_DIGITS, known)


def _room_dual(values: Floats, shares: Floats) -> Dual:
    users = np.arange(values.shape[1])

    def dual(prices: Floats) -> tuple[float, Floats]:
        profits = values - prices[:, None] * shares
        best = profits.argmax(axis=0)
        profit = np.maximum(profits[best, users], 0.0)
        loads = np.bincount(best, shares[best, users] * (profit > 0), len(prices))
        return float(FULL * prices.sum() + profit.sum()), np.asarray(1.0 - loads, np.float64)

    return dual


def _user_dual(values: Floats, shares: Floats) -> Dual:
    rows = np.arange(len(values))[:, None]
    taken, scratch = np.zeros(values.shape, bool), new_scratch()

    def dual(fees: Floats) -> tuple[float, Floats]:
        profits = values - fees
        order = np.argsort(-profits / shares, axis=1, kind="stable")
        counts = (profits > 0).sum(axis=1)
        total = fill_each(profits[rows, order], shares[rows, order], counts, taken, scratch)
        entries = np.bincount(order[taken], minlength=len(fees))
        return total + float(fees.sum()), np.asarray(1.0 - entries, np.float64)

    return dual


def _descend(
    dual: Dual, point: Floats, reached: float, unit: float, steps: int
) -> tuple[float, Floats]:
    """The least bound on the way, and its multipliers. Each step aims at `reached`."""
    least, best, pace, direction = math.inf, point, 1.0, np.zeros_like(point)
    for _ in range(steps):
        bound, slope = dual(point)
        if bound < least:
            least, best = bound, point
        else:
            pace *= _SLOWING
        direction = slope + _MOMENTUM * direction
        direction[(point == 0) & (direction > 0)] = 0.0
        if _rounded_down(least, unit) <= reached * FULL or not direction.any():
            break
        length = pace * (bound - reached) / (direction @ direction)
        point = np.maximum(point - length * direction, 0.0)
    return _rounded_down(least, unit), best


def _common_unit(values: Floats) -> float:
    """A number of which every value is a whole multiple; 0 if there is none."""
    distinct = np.unique(values[values > 0])
    if len(distinct) == 0:
        return 0.0
    units = distinct[0] / np.arange(1, _FINEST_UNIT + 1)[:, None]
    for checked in (distinct[:16], distinct):  # a few values rule out most units
        multiples = np.rint(checked / units) * units
        units = units[np.isclose(multiples, checked, rtol=1e-14, atol=0).all(axis=1)]
    return float(units.max(initial=0.0))


def _rounded_down(bound: float, unit: float) -> float:
    """Round a bound down to whole units, since every allocation is worth a whole number of them."""
    padded = bound * (1 + _ROUNDING)
    return min(bound, padded - math.fmod(padded, unit)) if unit and bound < math.inf else bound
