"""From k and the link rates to six knapsacks: the paper's (7a) to (11), with two guards."""

import math
from typing import Any

from mhgym.layout import BS1, BS2, K1, K2, K12, K21, R13, R24, R34, RELAY1, RELAY2, ROUTES
from mhgym.mmkp.problem import Workspace
from mhgym.model.state import Record, Records
from mhgym.support.jit import inline, phase

Capacities = tuple[float, float, float, float, float, float]


@inline
def _remainder(whole: float, part: float) -> float:
    """whole − part, where a difference that is only rounding counts as zero."""
    return whole - part if whole - part > 1e-12 * whole else 0.0


@inline
def capacities(k: Any, link_mbps: Any) -> Capacities:
    """C1 and C2 as shares of the slot, C3 to C6 in Mb/s.

    The `min` keeps a relay from forwarding data that its base station never sent.
    """
    fed1, fed2 = k[K1] * link_mbps[R13], k[K2] * link_mbps[R24]
    c5 = min(k[K21] * link_mbps[R34], fed2)
    c6 = min(k[K12] * link_mbps[R34], fed1)
    return 1.0 - k[K1], 1.0 - k[K2], _remainder(fed1, c6), _remainder(fed2, c5), c5, c6


@inline
def _access_time(forwarded_mbps: float, relay_link_mbps: float) -> float:
    """The share of the slot that a relay has left for users."""
    return _remainder(1.0, forwarded_mbps / relay_link_mbps) if forwarded_mbps > 0.0 else 1.0


@inline
def _relay_weight(user: Record, relay: int, rho_mbps: float, time: float) -> float:
    """R̄j · max(1, ρ / Rij): a user slower than ρ weighs more, so the relay's time holds out."""
    if user.airtime[relay] == math.inf or time == 0.0:
        return math.inf
    return max(float(user.demand_mbps), float(rho_mbps * user.airtime[relay]))


@phase
def pose(params: Record, cell: Record, users: Records, c: Capacities, work: Workspace) -> None:
    """Write each user's value, weight and air time over all hops, for each route."""
    time1 = _access_time(c[5], cell.link_mbps[R34])
    time2 = _access_time(c[4], cell.link_mbps[R34])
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
