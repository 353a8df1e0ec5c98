"""One 0-1 knapsack of size 1, by dynamic programming outward from the greedy filling.

Items come sorted by profit over share. A state is a filling that differs from the greedy one only
in the items nearest its end. Those that a lighter state beats, or that cannot pass the best so
far, are dropped, so few are ever alive.
"""

from typing import Any

import numpy as np
from numpy.typing import NDArray

from mhgym.compiled.jit import inline, kernel, phase
from mhgym.mmkp.problem import FULL

_STATE = np.dtype([("load", "f8"), ("profit", "f8"), ("flips", "i8")])
_MOST_STATES = 1024
_MOST_TURNS = 1000  # each considers one more item
# A state's `flips` has a bit for each of so many turns. Later turns only tighten the bound.
_MOST_FLIPS = 62


def new_scratch() -> tuple[NDArray[Any], NDArray[np.int64]]:
    """Two lists of states, and the item behind each bit of `flips`."""
    return np.zeros((2, 2 * _MOST_STATES), _STATE), np.zeros(_MOST_TURNS, np.int64)


@kernel
def fill_each(profits: Any, shares: Any, counts: Any, taken: Any, scratch: Any) -> float:
    """Fill a knapsack from the first `counts[k]` items of each row; return a bound on the total.

    The bound is the profit of `taken`, unless a search was cut short.
    """
    total = 0.0
    for k in range(len(counts)):
        total += _fill(profits[k], shares[k], counts[k], taken[k], scratch)
    return total


@phase
def _fill(profit: Any, share: Any, count: int, taken: Any, scratch: Any) -> float:
    states, flipped = scratch
    end, load, best = 0, 0.0, 0.0
    while end < count and load + share[end] <= FULL:
        load, best, end = load + share[end], best + profit[end], end + 1
    _write(states[0, 0], load, best, 0)
    low, high = end - 1, end  # the next item that may leave, and the next that may enter
    alive, turn, best_flips, bound = int(end < count), 0, 0, best
    while 0 < alive <= _MOST_STATES and turn < _MOST_TURNS and (low >= 0 or high < count):
        enters = high < count and (turn % 2 == 0 or low < 0)
        item = flipped[turn] = high if enters else low
        sign, high, low = (1.0, high + 1, low) if enters else (-1.0, high, low - 1)
        old, new = states[turn % 2], states[1 - turn % 2]
        bit = 1 << turn if turn < _MOST_FLIPS else 0
        merged = _merge(old, alive, sign * share[item], sign * profit[item], bit, new)
        gain = profit[high] / share[high] if high < count else 0.0
        loss = profit[low] / share[low] if low >= 0 else np.inf
        alive, bound, turn = 0, 0.0, turn + 1
        for i in range(merged):
            state = new[i]
            room = FULL - state.load
            if room >= 0.0 and state.profit > best:
                best, best_flips = state.profit, state.flips if bit else best_flips
            hope = state.profit + room * (gain if room >= 0.0 else loss)
            if hope > best:
                _write(new[alive], state.load, state.profit, state.flips)
                alive, bound = alive + 1, max(bound, hope)
    for i in range(len(taken)):
        taken[i] = i < end
    for i in range(min(turn, _MOST_FLIPS)):
        taken[flipped[i]] ^= bool(best_flips >> i & 1)
    return max(best, bound)


@inline
def _merge(old: Any, alive: int, share: float, profit: float, bit: int, new: Any) -> int:
    """Merge the states with and without one more flip, by load; drop any that a lighter beats."""
    kept = flipped = count = 0
    top = -np.inf
    while kept < alive or flipped < alive:
        if kept == alive or (flipped < alive and old[flipped].load + share < old[kept].load):
            state = old[flipped]
            _write(new[count], state.load + share, state.profit + profit, state.flips | bit)
            flipped += 1
        else:
            _write(new[count], old[kept].load, old[kept].profit, old[kept].flips)
            kept += 1
        if new[count].profit > top:
            top, count = new[count].profit, count + 1
    return count


@inline
def _write(state: Any, load: float, profit: float, flips: int) -> None:
    state.load, state.profit, state.flips = load, profit, flips
