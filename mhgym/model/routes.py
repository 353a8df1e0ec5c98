"""From k and the link rates to six knapsacks: the paper's (7a) to (11), with two guards."""

import math
from typing import Any

from mhgym.compiled.jit import inline, phase
from mhgym.layout import BS1, BS2, K1, K2, K12, K21, R13, R24, R34, RELAY1, RELAY2, ROUTES
from mhgym.mmkp.problem import Workspace
from mhgym.model.state import Cell, Params, User, Users

Capacities = tuple[float, float, float, float, float, float]


@inline
def _remainder(whole: float, part: float) -> float:
    """whole − part, where a difference that is only rounding counts as zero."""
    return whole - part if whole - part > 1e-12 * whole else 0.0


@inline
def capacities(k: Any, link_mbps: Any, in_band: bool) -> Capacities:
    """C1 and C2 as shares of the slot, C3 to C6 in Mb/s.

    A relay cannot forward data that its base station never sent. In band it cannot forward while
    it receives from that station either.
    """
    fed1, fed2 = k[K1] * link_mbps[R13], k[K2] * link_mbps[R24]
    k12, k21 = k[K12], k[K21]
    if in_band:
        k12, k21 = min(k12, 1.0 - k[K1]), min(k21, 1.0 - k[K2])
    c5, c6 = min(k21 * link_mbps[R34], fed2), min(k12 * link_mbps[R34], fed1)
    return 1.0 - k[K1], 1.0 - k[K2], _remainder(fed1, c6), _remainder(fed2, c5), c5, c6


@inline
def _access_time(
    params: Params, cell: Cell, backhaul_time: float, sent_mbps: float, received_mbps: float
) -> float:
    """The share of the slot that a relay has left for users.

    It sends `sent_mbps` to the other relay. In band it is half-duplex, so it also loses the time in
    which it receives from its base station, and that in which it gets `received_mbps` from there.
    """
    across_mbps = sent_mbps + received_mbps if params.in_band else sent_mbps
    busy = across_mbps / cell.link_mbps[R34] if across_mbps > 0.0 else 0.0
    return _remainder(1.0, busy + backhaul_time if params.in_band else busy)


@inline
def _relay_weight(user: User, relay: int, rho_mbps: float, time: float) -> float:
    """R̄j · max(1, ρ / Rij): a user slower than ρ weighs more, so the relay's time holds out."""
    airtime = float(user.airtime[relay])
    weight = max(user.demand_mbps, rho_mbps * airtime)
    return math.inf if (airtime == math.inf) | (time == 0.0) else weight


@phase
def pose(params: Params, cell: Cell, users: Users, k: Any, c: Capacities, work: Workspace) -> None:
    """Write each user's value, weight and air time over all hops, for each route."""
    time1 = _access_time(params, cell, k[K1], c[5], c[4])
    time2 = _access_time(params, cell, k[K2], c[4], c[5])
    rho1 = (c[2] + c[4]) / time1 if params.enforce_relay_airtime else 0.0
    rho2 = (c[3] + c[5]) / time2 if params.enforce_relay_airtime else 0.0
    feed1, feed2 = 1.0 / cell.link_mbps[R13], 1.0 / cell.link_mbps[R24]
    across = 1.0 / cell.link_mbps[R34]
    for j in range(cell.users):
        user = users[j]
        demand, air = user.demand_mbps, user.airtime
        weight1 = _relay_weight(user, RELAY1, rho1, time1)
        weight2 = _relay_weight(user, RELAY2, rho2, time2)
        weights = (air[BS1], air[BS2], weight1, weight2, weight1, weight2)
        costs = (
            air[BS1],
            air[BS2],
            air[RELAY1] + demand * feed1,
            air[RELAY2] + demand * feed2,
            air[RELAY1] + demand * (feed2 + across),
            air[RELAY2] + demand * (feed1 + across),
        )
        value = demand * user.priority
        for route in range(ROUTES):
            work.values[j, route] = value
            work.weights[j, route] = weights[route]
            work.costs[j, route] = costs[route]
