"""An exchange search that improves a feasible allocation.

A user enters a knapsack; if there is no room, one occupant moves elsewhere or out, or several
less valuable ones leave. An exchange stands if it adds value, or keeps the value and frees
capacity where that is dear, which lets a later exchange add value.
"""

from typing import Any

from mhgym.compiled.jit import inline, phase
from mhgym.mmkp.heuristic import held_value, move
from mhgym.mmkp.problem import FULL, NONE, Workspace

_ROUNDS = 4
_BLOCK = 512  # users exchange only within blocks of this many, so the time grows linearly
_GOLDEN = 0.6180339887498949

# Value first; then profit, which is value less the price of the capacity taken.
Gain = tuple[float, float]


@phase
def improve(work: Workspace, n: int, capacities: Any) -> None:
    """Improve Algorithm 1's allocation. This overwrites its prices."""
    m = len(capacities)
    for turn in range(_ROUNDS):
        if not _reprice(work, n, m, turn):
            return
        for start in range(0, n, _BLOCK):
            stop = min(start + _BLOCK, n)
            for k in range(m):
                _sweep(work, m, k, start, stop)


@inline
def _reprice(work: Workspace, n: int, m: int, turn: int) -> bool:
    """Price each knapsack at the most that anyone would gain from it; False if nobody can.

    Later turns skew the prices, so that the search crosses allocations of equal value.
    """
    top = 0.0
    for k in range(m):
        price = 0.0
        for j in range(n):
            if 0.0 < work.shares[j, k] <= FULL:
                price = max(price, (work.values[j, k] - held_value(work, j)) / work.shares[j, k])
        work.prices[k] = price
        top = max(top, price)
    for k in range(m):
        skew = 0.4 + 1.2 * ((turn * m + k) * _GOLDEN % 1.0) if turn > 1 else 1.0
        work.prices[k] = skew * max(work.prices[k], 0.01 * top)
    return top > 0.0


@inline
def _gain(work: Workspace, j: int, target: int) -> Gain:
    """What moving user j to `target` adds."""
    value, room = -held_value(work, j), 0.0
    if work.choice[j] != NONE:
        room += work.prices[work.choice[j]] * work.shares[j, work.choice[j]]
    if target != NONE:
        value += work.values[j, target]
        room -= work.prices[target] * work.shares[j, target]
    return value, value + room


@inline
def _beats(a: Gain, b: Gain) -> bool:
    return a[0] > b[0] or (a[0] == b[0] and a[1] > b[1])


@inline
def _list_occupants(work: Workspace, k: int, start: int, stop: int) -> int:
    """List the block's users in knapsack k in that knapsack's queue, and count them."""
    count = 0
    for j in range(start, stop):
        work.queues[k, count] = j
        count += work.choice[j] == k
    return count


@phase
def _sweep(work: Workspace, m: int, k: int, start: int, stop: int) -> None:
    """Offer knapsack k to each user of a block in turn."""
    count = _list_occupants(work, k, start, stop)
    for user in range(start, stop):
        if work.choice[user] == k or work.shares[user, k] > FULL:
            continue
        gain = _gain(work, user, k)
        excess = work.loads[k] + work.shares[user, k] - FULL
        if excess <= 0.0:
            enters = _beats(gain, (0.0, 0.0))
        else:
            enters = _displace_one(work, m, k, count, user, gain, excess) or _displace_several(
                work, k, count, gain[0], excess
            )
        if enters:
            move(work, user, k)
            count = _list_occupants(work, k, start, stop)


@inline
def _displace_one(
    work: Workspace, m: int, k: int, count: int, user: int, gain: Gain, excess: float
) -> bool:
    """Make room for `user` by the best move of one occupant, if the two moves gain together."""
    origin = work.choice[user]
    best, best_occupant, best_target = (0.0, 0.0), NONE, NONE
    for i in range(count):
        j = work.queues[k, i]
        if work.shares[j, k] < excess:
            continue
        for target in range(NONE, m):
            if target != NONE:
                vacated = work.shares[user, target] if target == origin else 0.0
                if target == k or work.loads[target] - vacated + work.shares[j, target] > FULL:
                    continue
            value, profit = _gain(work, j, target)
            both = (gain[0] + value, gain[1] + profit)
            if _beats(both, best):
                best, best_occupant, best_target = both, j, target
    if best_occupant != NONE:
        move(work, best_occupant, best_target)
    return best_occupant != NONE


@inline
def _displace_several(work: Workspace, k: int, count: int, budget: float, excess: float) -> bool:
    """Free `excess` by dropping the least efficient occupants, if worth less than `budget`."""
    occupants = work.queues[k]
    dropped = 0
    while excess > 0.0 and budget > 0.0:
        pick, most = NONE, 0.0
        for i in range(dropped, count):
            value, share = work.values[occupants[i], k], work.shares[occupants[i], k]
            if value < budget * (1.0 - 1e-9) and share > most * value:
                pick, most = i, share / value
        if pick == NONE:
            break
        occupants[pick], occupants[dropped] = occupants[dropped], occupants[pick]
        budget -= work.values[occupants[dropped], k]
        excess -= work.shares[occupants[dropped], k]
        dropped += 1
    if excess > 0.0:
        return False
    for i in range(dropped):
        move(work, occupants[i], NONE)
    return True
