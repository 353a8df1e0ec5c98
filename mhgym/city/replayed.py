"""A city's replayed users. Each keeps one terminal for as long as it is in the sites' outline."""

from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from mhgym.city.handover import (
    Coverage,
    enter_square,
    hand_over_if_due,
    join,
    rejoin,
    set_position,
)
from mhgym.city.maps import OFF_THE_MAP, square_at
from mhgym.compiled.jit import inline
from mhgym.compiled.records import Records
from mhgym.model.effects.replay import Sighting, find_users, set_demand
from mhgym.network.state import NO_PAIR, Networks
from mhgym.traces.index import TraceIndex

_NOBODY = -1


class ReplayedUsers(NamedTuple):
    """A trace of U users, and who has which of the N terminals in each of B cities."""

    trace: TraceIndex
    sightings: Records[Records[Sighting]]  # (B, N)
    sighting_of: NDArray[np.int32]  # (B, N) each terminal's, or _NOBODY
    terminal_of: NDArray[np.int32]  # (B, U) the one that each user had last


@inline
def _is_in(net: Networks, b: int, t: int, user_id: int) -> bool:
    """Whether terminal t served this user in the last slot."""
    return bool(net.pair_of[b, t] != NO_PAIR and net.terminals[b, t].id == user_id)


@inline
def assign_terminals(source: ReplayedUsers, net: Networks, b: int) -> None:
    """See who is present. Those who stay keep their terminals, and newcomers take free ones."""
    first, sighting_of = b * (net.starts.shape[1] - 1), source.sighting_of[b]
    cell, sightings = net.pairs.cells[first], source.sightings[b]
    params = net.pairs.params[0]
    net.pairs.reports[first].trace_ended = find_users(params, source.trace, cell, sightings)
    for t in range(len(sighting_of)):
        sighting_of[t] = _NOBODY
        if cell.slot == 0:
            net.pair_of[b, t] = NO_PAIR
    for j in range(cell.users):
        t = source.terminal_of[b, sightings[j].id]
        if _is_in(net, b, t, sightings[j].id):
            sighting_of[t] = j
    free = 0
    for j in range(cell.users):
        if sighting_of[source.terminal_of[b, sightings[j].id]] != j:
            while sighting_of[free] != _NOBODY:
                free += 1
            sighting_of[free], source.terminal_of[b, sightings[j].id] = j, free


@inline
def _nearest_site(coverage: Coverage, x_m: float, y_m: float) -> int:
    nearest, least_m2 = 0, np.inf
    for site in range(len(coverage.sites_m)):
        apart_m2 = (x_m - coverage.sites_m[site, 0]) ** 2 + (y_m - coverage.sites_m[site, 1]) ** 2
        if apart_m2 < least_m2:
            nearest, least_m2 = site, apart_m2
    return nearest


@inline
def move_users(
    source: ReplayedUsers, coverage: Coverage, net: Networks, b: int, share: int
) -> None:
    """Put a share of the terminals where their users now are, and hand them over."""
    params, flows = net.pairs.params[0], net.pairs.flows[b]
    pairs, count = net.starts.shape[1] - 1, net.terminals.shape[1]
    key, cell = net.pairs.cells[b * pairs].key, net.pairs.cells[b * pairs + share]
    state = cell.random_state
    for t in range(share * count // pairs, (share + 1) * count // pairs):
        if source.sighting_of[b, t] == _NOBODY:
            net.pair_of[b, t], net.renewed[b, t] = NO_PAIR, True
            continue
        terminal, place, received = net.terminals[b, t], coverage.places[b, t], net.received[b, t]
        user = source.sightings[b, source.sighting_of[b, t]]
        is_new = not _is_in(net, b, t, user.id)
        terminal.id, terminal.demand_mbps = user.id, user.demand_mbps
        set_demand(params, key, cell, terminal)
        square = square_at(coverage.radio_map, user.x_m, user.y_m)
        has_moved = square != place.square
        if is_new or has_moved:
            enter_square(coverage, terminal, place, received, square, 1.0)
        if square == OFF_THE_MAP:  # beside a line of sites, beyond the edge of a user's own map
            terminal.region = _nearest_site(coverage, user.x_m, user.y_m)
        set_position(coverage, terminal, user.x_m, user.y_m)
        if is_new:
            net.pair_of[b, t] = join(coverage, terminal, place, received, b)
            net.renewed[b, t] = True
            continue
        if has_moved:
            rejoin(coverage, terminal, place, received, net.pair_of[b, t])
        hand_over_if_due(coverage, net, b, t)
        if len(flows) > 0:  # a trace may record a demand that changes
            flows[t].rate_mbps, flows[t].priority = terminal.demand_mbps, terminal.priority
    cell.random_state = state
