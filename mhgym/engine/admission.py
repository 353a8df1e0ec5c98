"""A scheduler that needs no k: it admits users by their air time over all hops."""

from typing import Any

import numpy as np

from mhgym.compiled.jit import inline, kernel
from mhgym.config import Config
from mhgym.engine.allocation import Allocator
from mhgym.layout import (
    ACROSS_TO_RELAY1,
    BS1,
    LAST_HOP,
    R34,
    RELAY1,
    RELAY2,
    ROUTES,
    TRANSMITTERS,
    UNSERVED,
    VIA_RELAY1,
    Floats,
)
from mhgym.mmkp.problem import Workspace
from mhgym.model.state import Batch, User, Users

_NEEDED, _BUSY = range(2)  # the rows of the scratch space


class AdmissionWithoutK(Allocator):
    """Tries each user's routes in the order of their air time for a unit of value, cheapest first.

    A route is taken if every transmitter on it still has the time. Afterwards k is set to the time
    that forwarding took.
    """

    def __init__(self, config: Config) -> None:
        super().__init__(config.replace(solver="heuristic"))
        self.compiled = False

    def finish(self, batch: Batch, b: int, work: Workspace) -> None:
        count = batch.cells["users"][b]
        values, costs = work.values[:count].ravel(), work.costs[:count].ravel()
        items = np.flatnonzero((values > 0) & (costs < np.inf))
        order = items[np.argsort(costs[items] / values[items], kind="stable")]
        work.choice[:count] = UNSERVED
        links, k, times = batch.cells["link_mbps"][b].copy(), np.zeros(4), np.zeros((2, 4))
        _admit(batch.users[b], order, links, batch.params["in_band"][0], work.choice, k, times)
        batch.k[b] = k


@inline
def _hops(route: int) -> tuple[int, int]:
    """The side, 0 or 1, whose base station begins a route, and the route's forwarding hops."""
    if route >= ACROSS_TO_RELAY1:
        return RELAY2 - LAST_HOP[route], 2
    return route % 2, int(route >= VIA_RELAY1)


@inline
def _time_route(user: User, route: int, link_mbps: Floats, in_band: bool, needed: Any) -> None:
    """The time that each transmitter needs for a route. In band, a relay's includes receiving."""
    side, hops = _hops(route)
    for i in range(TRANSMITTERS):
        needed[i] = user.airtime[i] if i == LAST_HOP[route] else 0.0
    if hops > 0:
        needed[BS1 + side] = user.demand_mbps / link_mbps[side]
        needed[RELAY1 + side] += needed[BS1 + side] if in_band else 0.0
    if hops > 1:
        needed[RELAY1 + side] += user.demand_mbps / link_mbps[R34]
        needed[RELAY2 - side] += user.demand_mbps / link_mbps[R34] if in_band else 0.0


@kernel
def _admit(
    users: Users, order: Any, link_mbps: Floats, in_band: bool, choice: Any, k: Any, times: Any
) -> None:
    needed, busy = times[_NEEDED], times[_BUSY]
    for item in order:
        j, route = divmod(item, ROUTES)
        if choice[j] != UNSERVED:
            continue
        _time_route(users[j], route, link_mbps, in_band, needed)
        fits = True
        for i in range(TRANSMITTERS):
            fits &= busy[i] + needed[i] <= 1.0
        if not fits:
            continue
        choice[j] = route
        for i in range(TRANSMITTERS):
            busy[i] += needed[i]
        side, hops = _hops(route)
        k[BS1 + side] += needed[BS1 + side] if hops > 0 else 0.0
        k[RELAY1 + side] += users[j].demand_mbps / link_mbps[R34] if hops > 1 else 0.0
