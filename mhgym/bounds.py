"""What no policy can exceed: the linear relaxation of the paper's (2) to (6).

Written by hand because HiGHS takes milliseconds a slot, a hundred times the slot itself. Only four
rows couple the users, so column generation solves it in tens of microseconds: at given prices
for the four transmitters' time each user picks its best route alone, and a five-row simplex
mixes such whole plans and sets the next prices. Every round's dual value is a true bound.
"""

import math
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from mhgym.compiled.jit import inline, kernel, phase
from mhgym.engine.cells import Simulator
from mhgym.layout import BS1, BS2, R13, R24, R34, RELAY1, RELAY2, TRANSMITTERS, Floats
from mhgym.snapshot import Snapshot

_ROWS = TRANSMITTERS + 1  # four air-time limits, and plans' shares that sum to at most 1
_WORTH = _ROWS  # a plan's column is its five rows, then its throughput
_MAX_PLANS = 400
_GAP = 1e-10
_BLOCKED = 1e30  # air time per Mb/s of a link that does not exist
_FLOOR = 1e-24  # added to prices, so that such a link is too dear even when time is free


class _Master(NamedTuple):
    """The small LP over plans, for the revised simplex method."""

    columns: Floats  # (_ROWS + _MAX_PLANS, _ROWS + 1): the slacks, then the plans
    inverse: Floats  # (_ROWS, _ROWS) of the basis
    worth: Floats  # (_ROWS,) of the basic columns
    prices: Floats  # (_ROWS,)
    entering: Floats  # (_ROWS,)


def slot_bound(snapshot: Snapshot) -> float:
    """The most Mb/s that any k and any allocation could serve in this slot, were users divisible.

    It does not hold with `enforce_relay_airtime=False`, which lets relays break (5) and (6).
    With queues or sleep it bounds this slot alone, since another policy would have left other
    demands or other transmitters awake. In band, a relay's time includes that in which it receives.

    Args:
        snapshot: a slot of one cell.

    Returns:
        The bound in Mb/s.

    Raises:
        ValueError: for a network's snapshot, or demands and rates whose shapes do not match.

    Example:
        >>> from mhgym import MultihopCellEnv
        >>> env = MultihopCellEnv("MultihopCell-v2")
        >>> _, info = env.reset(seed=0)
        >>> slot_bound(env.snapshot()) >= info["throughput_mbps"]
        True
    """
    if hasattr(snapshot, "sites_m"):
        raise ValueError(
            "the bound is for one cell; in a network, the rates themselves depend on the policy"
        )
    demand, rates = np.asarray(snapshot.demand_mbps), np.asarray(snapshot.rate_mbps)
    if demand.ndim != 1 or rates.shape != (len(demand), TRANSMITTERS):
        raise ValueError("the snapshot needs demand_mbps of shape (N,) and rate_mbps of (N, 4)")
    counts, in_band = np.array([len(demand)]), getattr(snapshot, "in_band", False)
    return float(_bounds(demand[None], rates[None], counts, snapshot.link_mbps[None], in_band)[0])


def batch_bounds(simulator: Simulator) -> Floats:
    """`slot_bound` of the last slot of every cell in a batch.

    Args:
        simulator: an environment's `simulator`.

    Returns:
        (B,) Mb/s.
    """
    users, cells = simulator.batch.users, simulator.batch.cells
    slots = users["demand_mbps"], users["rate_mbps"], cells["users"], cells["link_mbps"]
    return _bounds(*slots, simulator.config.in_band)


def _bounds(
    demand: Floats, rates: Floats, counts: NDArray[np.int64], links: Floats, in_band: bool
) -> Floats:
    def time_per_mbps(rate_mbps: Floats) -> Floats:
        return np.ascontiguousarray(1 / np.maximum(rate_mbps, 1 / _BLOCKED), np.float64)

    master = _Master(np.eye(_ROWS + _MAX_PLANS, _ROWS + 1), np.eye(_ROWS), *np.zeros((3, _ROWS)))
    master.columns[:, _WORTH] = 0.0
    bounds = np.empty(len(demand))
    _solve_all(
        np.array(demand, np.float64, order="C"),
        time_per_mbps(rates),
        np.array(counts, np.int64),
        time_per_mbps(links),
        float(in_band),
        master,
        bounds,
    )
    return bounds


@kernel
def _solve_all(
    demand: Floats,
    access: Floats,
    counts: NDArray[np.int64],
    forwarding: Floats,
    half_duplex: float,
    master: _Master,
    bounds: Floats,
) -> None:
    for b in range(len(bounds)):
        for row in range(_ROWS):
            master.worth[row] = master.prices[row] = 0.0
            for column in range(_ROWS):
                master.inverse[row, column] = row == column
        bound = math.inf
        for count in range(_ROWS, len(master.columns)):
            plan = master.columns[count]
            dual = _best_plan(
                demand[b], access[b], counts[b], forwarding[b], half_duplex, master.prices, plan
            )
            bound = min(bound, dual)
            if bound - _reoptimise(master, count + 1) <= _GAP * bound:
                break
        bounds[b] = bound


@phase
def _best_plan(
    demand: Floats,
    access: Floats,
    users: int,
    forwarding: Floats,
    half_duplex: float,
    prices: Floats,
    plan: Floats,
) -> float:
    """Write the column of the plan that profits most at these prices; return the dual value.

    `half_duplex` is 1 where receiving takes a relay's time too, and else 0.
    """
    bs1, bs2 = max(prices[BS1], 0.0), max(prices[BS2], 0.0)
    relay1, relay2 = max(prices[RELAY1], 0.0), max(prices[RELAY2], 0.0)
    backhaul1, backhaul2, link = forwarding[R13], forwarding[R24], forwarding[R34]
    direct1 = (bs1 + half_duplex * relay1 + _FLOOR) * backhaul1
    direct2 = (bs2 + half_duplex * relay2 + _FLOOR) * backhaul2
    # A relay takes whichever backhaul is cheaper, and that is the same for all its users.
    around1 = direct2 + (relay2 + half_duplex * relay1 + _FLOOR) * link
    around2 = direct1 + (relay1 + half_duplex * relay2 + _FLOOR) * link
    across1, across2 = around1 < direct1, around2 < direct2
    backhaul_price1, backhaul_price2 = min(direct1, around1), min(direct2, around2)
    price, backhaul_price = (bs1, bs2, relay1, relay2), (0.0, 0.0, backhaul_price1, backhaul_price2)
    for row in range(len(plan)):
        plan[row] = 0.0
    dual = bs1 + bs2 + relay1 + relay2
    carried1 = carried2 = 0.0
    for j in range(users):
        best, best_cost = -1, 1.0
        for i in range(TRANSMITTERS):
            cost = (price[i] + _FLOOR) * access[j, i] + backhaul_price[i]
            best = i if cost < best_cost else best
            best_cost = min(cost, best_cost)
        if best >= 0:
            dual += demand[j] * (1.0 - best_cost)
            plan[best] += demand[j] * access[j, best]
            plan[_WORTH] += demand[j]
            carried1 += demand[j] * (best == RELAY1)
            carried2 += demand[j] * (best == RELAY2)
    time13 = (carried1 * (not across1) + carried2 * across2) * backhaul1
    time24 = (carried2 * (not across2) + carried1 * across1) * backhaul2
    time34, time43 = carried2 * link * across2, carried1 * link * across1
    plan[BS1] += time13
    plan[BS2] += time24
    plan[RELAY1] += time34 + half_duplex * (time13 + time43)
    plan[RELAY2] += time43 + half_duplex * (time24 + time34)
    plan[TRANSMITTERS] = 1.0
    return float(dual)


@phase
def _reoptimise(master: _Master, count: int) -> float:
    """Pivot until none of the first `count` columns improves the mix; return its throughput."""
    value = 0.0
    for _ in range(_MAX_PLANS):
        value = 0.0
        for i in range(_ROWS):
            master.prices[i] = 0.0
            for row in range(_ROWS):
                master.prices[i] += master.worth[row] * master.inverse[row, i]
            value += master.prices[i]
        best, best_gain = -1, 0.01 * _GAP * value
        for column in range(count):
            gain = master.columns[column, _WORTH]
            for i in range(_ROWS):
                gain -= master.prices[i] * master.columns[column, i]
            if gain > best_gain:
                best, best_gain = column, gain
        if best < 0 or not _pivot(master, master.columns[best]):
            break
    return value


@inline
def _pivot(master: _Master, column: Floats) -> bool:
    """Bring a column into the basis. Every right-hand side is 1."""
    inverse, entering = master.inverse, master.entering
    leaving, least = -1, math.inf
    for row in range(_ROWS):
        entering[row] = level = 0.0
        for i in range(_ROWS):
            entering[row] += inverse[row, i] * column[i]
            level += inverse[row, i]
        if entering[row] > 1e-11 and level < least * entering[row]:
            leaving, least = row, level / entering[row]
    if leaving < 0:
        return False
    for i in range(_ROWS):
        inverse[leaving, i] /= entering[leaving]
        for row in range(_ROWS):
            if row != leaving:
                inverse[row, i] -= entering[row] * inverse[leaving, i]
    master.worth[leaving] = column[_WORTH]
    return True
