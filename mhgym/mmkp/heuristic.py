"""The paper's Algorithm 1, with the corrections that docs/model.md explains.

Every function takes the first n users of a workspace. `capacities` may be an array, or a tuple,
whose fixed length lets the compiler unroll the loops over knapsacks.
"""

import math
from typing import Any

import numpy as np

from mhgym.compiled.jit import inner_loop, phase
from mhgym.mmkp.problem import CLOSED, FULL, NONE, Workspace
from mhgym.mmkp.queue import EMPTY, build, entry, put, user_of

# The paper's ε. It orders items of equal value, and never reaches a result's value.
_TIE_BREAK = 1e-7

# Two routes that end at one relay tie for all users, and proving the least of many ties again
# after each rise in price is quadratic. So a DROP that has rechecked this many prices, which takes
# some hundreds of users, goes on with a move whose price is within _NEAR_TIE of the least. That
# margin widens after each further 2N rechecks (4,000 at least), which keeps their number linear.
_EXACT_RECHECKS = 2000
_NEAR_TIE = 0.05


@inner_loop
def algorithm1(work: Workspace, n: int, capacities: Any) -> None:
    """Leave a feasible allocation in `work.choice`, and the final λ in `work.prices`."""
    initialise(work, n, capacities)
    drop(work, n, capacities)
    add(work, n, capacities)


@inner_loop
def _best_offer(work: Workspace, capacities: Any, j: int, priced: bool) -> tuple[int, float, float]:
    """User j's most profitable remaining item, its profit, and the profit of the next best.

    NONE has a profit of zero. Without `priced`, all prices are taken to be zero.
    """
    best, best_profit, next_profit = NONE, 0.0, 0.0
    for k in range(len(capacities)):
        profit = work.offers[j, k]
        if priced:
            profit -= work.prices[k] * work.shares[j, k]
        best = k if profit > best_profit else best
        next_profit = max(min(profit, best_profit), next_profit)
        best_profit = max(profit, best_profit)
    return best, best_profit, next_profit


@inner_loop
def _offer(value: float, share: float) -> float:
    """An item's value, raised a little with its share so that users start on the heaviest."""
    return value * (1.0 + _TIE_BREAK * share)


@inner_loop
def _leaving_price(offer: float, share: float, other_profit: float) -> float:
    """The price of its knapsack at which a user is as well off elsewhere: λ + Δ of step 6."""
    return max(offer - other_profit, 0.0) / share if share > 0.0 else math.inf


@inner_loop
def _enter(work: Workspace, j: int, k: Any, other_profit: float) -> Any:
    """Put user j into knapsack k, to which DROP will not bring it again; return its entry."""
    offer, share = work.offers[j, k], work.shares[j, k]
    work.loads[k] += share
    work.offers[j, k] = 0.0
    return entry(_leaving_price(offer, share, other_profit), j)


@inner_loop
def _to_shares(work: Workspace, n: int, capacities: Any) -> None:
    """Weights over capacities, and the offers of the items that fit. One flat loop vectorises."""
    for j in range(n):
        for k in range(len(capacities)):
            # The clamp lets a zero weight fit a zero capacity, and keeps inf / inf closed.
            work.shares[j, k] = min(max(capacities[k], 1e-300), 1e300)
    values, weights = work.values.flat, work.weights.flat
    shares, offers = work.shares.flat, work.offers.flat
    for item in range(n * len(capacities)):
        share = shares[item] = min(weights[item] / shares[item], CLOSED)
        offer = _offer(values[item], share)
        offers[item] = offer if share <= FULL else 0.0


@phase
def initialise(work: Workspace, n: int, capacities: Any) -> None:
    """Steps 1 to 4: zero prices, weights as shares, and everyone on their most valuable item."""
    _to_shares(work, n, capacities)
    for k in range(len(work.loads)):
        work.prices[k] = work.loads[k] = 0.0
        for leaf in range(n):
            work.queues[k, np.uint64(n + leaf)] = EMPTY
    for j in range(n):
        best, _, next_profit = _best_offer(work, capacities, j, False)
        work.choice[j] = best
        if best != NONE:
            first = np.uint64(best)  # unsigned, which spares the check for a negative index
            work.queues[first, np.uint64(n + j)] = _enter(work, j, first, next_profit)
    for k in range(len(work.loads)):
        build(work.queues[k], n)


@phase
def drop(work: Workspace, n: int, capacities: Any) -> None:
    """Steps 5 to 7: raise the price of the most overloaded knapsack until someone leaves it.

    Prices only rise, so a queued leaving price can only be too low. The front of the queue is
    therefore the true minimum once it survives being recomputed.
    """
    m = len(capacities)
    patience, discount = _EXACT_RECHECKS, 1.0
    while True:
        worst, worst_load = NONE, FULL
        for k in range(m):
            worst = k if work.loads[k] > worst_load else worst
            worst_load = max(work.loads[k], worst_load)
        if worst == NONE:
            return
        queue = work.queues[worst]
        front = queue[1]
        if front == EMPTY:  # the knapsack is empty, and its load is a rounding error
            work.loads[worst] = 0.0
            continue
        while True:
            j = user_of(front)
            target, profit, next_profit = _best_offer(work, capacities, j, True)
            share = work.shares[j, worst]
            price = _leaving_price(_offer(work.values[j, worst], share), share, profit)
            front = put(queue, n, j, EMPTY)
            if entry(price * discount, j) <= front:
                break
            patience -= 1
            if patience == 0:
                patience = 2 * max(n, _EXACT_RECHECKS)
                discount = min(discount * discount, 1.0 - _NEAR_TIE)
            put(queue, n, j, entry(price, j))
        work.prices[worst] = max(work.prices[worst], price)
        work.loads[worst] -= share
        work.choice[j] = target
        if target != NONE:
            put(work.queues[target], n, j, _enter(work, j, target, next_profit))


@inner_loop
def held_value(work: Workspace, j: int) -> float:
    return float(work.values[j, work.choice[j]]) if work.choice[j] != NONE else 0.0


@inner_loop
def move(work: Workspace, j: int, target: int) -> None:
    if work.choice[j] != NONE:
        work.loads[work.choice[j]] -= work.shares[j, work.choice[j]]
    if target != NONE:
        work.loads[target] += work.shares[j, target]
    work.choice[j] = target


@inner_loop
def _has_room(work: Workspace, capacities: Any, j: int) -> bool:
    """Whether user j fits anywhere else. Under load few do, and this test has no branch."""
    room = False
    for k in range(len(capacities)):
        room |= (work.loads[k] + work.shares[j, k] <= FULL) & (k != work.choice[j])
    return room


@inner_loop
def _best_fit(work: Workspace, capacities: Any, j: int) -> int:
    """User j's best knapsack, its own or one with room: the most valuable, then the cheapest."""
    best = work.choice[j]
    value = held_value(work, j)
    cost = work.costs[j, best] if best != NONE else -math.inf
    for k in range(len(capacities)):
        better = (work.values[j, k] > value) | (
            (work.values[j, k] == value) & (work.costs[j, k] < cost)
        )
        if better & (work.loads[k] + work.shares[j, k] <= FULL):
            best, value, cost = k, work.values[j, k], work.costs[j, k]
    return int(best)


@inner_loop
def _gain_entry(work: Workspace, j: int, k: int) -> Any:
    """Larger gains come first, then lighter items; a move that only saves cost comes last."""
    if k == work.choice[j]:
        return EMPTY
    gain = work.values[j, k] - held_value(work, j)
    return entry((1.0 + 1e-3 * work.shares[j, k]) / gain, j)


@phase
def add(work: Workspace, n: int, capacities: Any) -> None:
    """Steps 8 to 10: make the exchange that gains most, for as long as one fits.

    Each exchange raises a user's value, or keeps it and lowers the cost, so this ends.
    """
    queue = work.queues[0]
    freed = n > 0
    while freed:
        freed = False
        least = EMPTY
        for j in range(n):
            gain = EMPTY
            if _has_room(work, capacities, j):
                gain = _gain_entry(work, j, _best_fit(work, capacities, j))
            queue[np.uint64(n + j)] = gain
            least = min(least, gain)
        if least == EMPTY:
            return
        build(queue, n)
        while queue[1] != EMPTY:
            j = user_of(queue[1])
            k = _best_fit(work, capacities, j)
            current = _gain_entry(work, j, k)
            if current <= queue[1]:
                freed |= work.choice[j] != NONE
                move(work, j, k)
                current = EMPTY
            put(queue, n, j, current)


@phase
def dual_bound(work: Workspace, n: int, capacities: Any) -> float:
    """The Lagrangian dual at the current prices: Σ λi + Σj max(0, maxk (v − λk·Ak))."""
    bound = 0.0
    for k in range(len(capacities)):
        bound += work.prices[k]
    for j in range(n):
        profit = 0.0
        for k in range(len(capacities)):
            if work.shares[j, k] <= FULL:
                profit = max(profit, work.values[j, k] - work.prices[k] * work.shares[j, k])
        bound += profit
    return bound
