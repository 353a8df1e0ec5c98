"""The network's users: where they appear, and which pair serves them.

Each pair's random stream draws an equal share of the crowds and of the users, who land anywhere in
the network. Nothing here reads k or the powers, so the actions never change who is there.
"""

from mhgym.layout import BS1, RELAY1, TRANSMITTERS
from mhgym.model.flows import begin_flow
from mhgym.model.propagation import Radio
from mhgym.model.state import Record
from mhgym.model.traffic import anywhere, draw_class, draw_hotspot, happens, joins_crowd
from mhgym.network.state import NetworkBatch
from mhgym.radio.links import (
    PAIR_LINKS,
    RELAYS,
    draw_links,
    set_gains,
    strongest_pilot,
)
from mhgym.radio.topology import (
    PAIRS_PER_SITE,
    SECTOR_AXES,
    SECTORS,
    nearest_site,
    residue,
    to_pair_frame,
)
from mhgym.support.jit import inline, phase
from mhgym.support.randomness import normal_pair, uniform
from mhgym.support.simd import prefetch

_MAX_RECEIVED = 1e30  # over the noise; single precision must hold it


@inline
def _in_any_pair(net: NetworkBatch, cell: Record, x_m: float, y_m: float) -> tuple[float, float]:
    """Carry a point from a pair's frame into the network's, for a pair drawn by chance."""
    site, sector = divmod(int(uniform(cell) * net.layout[0].pairs), PAIRS_PER_SITE)
    cos, sin = SECTOR_AXES[sector, 0], SECTOR_AXES[sector, 1]
    return net.sites_m[site, 0] + x_m * cos - y_m * sin, net.sites_m[
        site, 1
    ] + x_m * sin + y_m * cos


@inline
def move_crowds(net: NetworkBatch, c: int) -> None:
    """Place the crowds that cell c draws, or let them jump."""
    params, cell = net.pairs.params[0], net.pairs.cells[c]
    for crowd in range(cell.crowds):
        if happens(cell, params.crowd_jump_probability):
            x_m, y_m = draw_hotspot(params, cell)
            cell.crowd_x_m[crowd], cell.crowd_y_m[crowd] = _in_any_pair(net, cell, x_m, y_m)


@inline
def _draw_position(net: NetworkBatch, b: int, cell: Record, in_crowd: bool) -> tuple[float, float]:
    params, pairs = net.pairs.params[0], net.layout[0].pairs
    if not in_crowd:
        x_m, y_m = anywhere(params, cell)
        return _in_any_pair(net, cell, x_m, y_m)
    pair, crowd = divmod(int(uniform(cell) * pairs * cell.crowds), cell.crowds)
    owner, (dx, dy) = net.pairs.cells[b * pairs + pair], normal_pair(cell)
    spread_m = params.crowd_spread_m
    return owner.crowd_x_m[crowd] + spread_m * dx, owner.crowd_y_m[crowd] + spread_m * dy


@phase
def _attach(net: NetworkBatch, radio: Radio, b: int, t: int, x_m: float, y_m: float) -> None:
    """Give terminal t its gains from the radio's draws, and the pair of its strongest pilot."""
    layout, terminal, links = net.layout[0], net.terminals[b, t], radio.links[0]
    powers, received = net.pairs.params[0].power_over_noise, net.received[b, t]
    along, up, dx_m, dy_m = nearest_site(x_m, y_m, layout.spacing_m)
    terminal.site = net.site_of_residue[residue(along, up, layout.tiers)]
    terminal.offset_m[0], terminal.offset_m[1] = dx_m, dy_m
    set_gains(radio, dx_m, dy_m)
    station_power, relay_power = powers[BS1], powers[RELAY1]
    pilot = strongest_pilot(links, station_power, relay_power)
    net.pair_of[b, t] = net.heard[terminal.site, pilot] // TRANSMITTERS
    mast = RELAYS + pilot // SECTORS
    terminal.x_m, terminal.y_m = to_pair_frame(
        dx_m - links.x_m[mast], dy_m - links.y_m[mast], pilot % SECTORS, layout.spacing_m
    )
    for i in range(TRANSMITTERS):
        terminal.received[i] = min(powers[i] * links.gain[PAIR_LINKS[pilot, i]], _MAX_RECEIVED)
        links.gain[PAIR_LINKS[pilot, i]] = 0.0
    for link in range(RELAYS):
        received[link] = min(relay_power * links.gain[link], _MAX_RECEIVED)
    for i, sector in enumerate(net.audible):
        received[RELAYS + i] = min(station_power * links.gain[RELAYS + sector], _MAX_RECEIVED)


@phase
def renew_users(net: NetworkBatch, radio: Radio, b: int, pair: int) -> None:
    """End flows and begin new ones, in the places that this pair's stream looks after."""
    pairs, params, flows = net.layout[0].pairs, net.pairs.params[0], net.pairs.flows[b]
    cell, count = net.pairs.cells[b * pairs + pair], net.terminals.shape[1] // pairs
    if cell.slot == 0:
        cell.flows_started = 0
    for j in range(count):
        if not happens(cell, params.flow_end_probability):
            continue
        t = pair * count + j
        prefetch(net.received[b, t])
        terminal = net.terminals[b, t]
        terminal.id = cell.flows_started * pairs + pair
        cell.flows_started += 1
        x_m, y_m = _draw_position(net, b, cell, joins_crowd(cell, j, count))
        draw_class(params, cell, terminal)
        draw_links(radio.links[0], cell)
        _attach(net, radio, b, t, x_m, y_m)
        if len(flows) > 0:
            flow = flows[t]
            net.lost[b, t], flow.backlog = flow.backlog * (cell.slot > 0), 0.0
            flow.rate_mbps, flow.priority = terminal.demand_mbps, terminal.priority
            begin_flow(cell, terminal.id, flow)


@inline
def _count_losses(net: NetworkBatch, b: int) -> None:
    """The backlog of a flow that has ended counts against the pair that served it."""
    pairs = net.layout[0].pairs
    for pair in range(pairs):
        lost = 0.0
        for place in range(net.starts[b, pair], net.starts[b, pair + 1]):
            lost += net.lost[b, net.members[b, place]]
            net.lost[b, net.members[b, place]] = 0.0
        net.pairs.reports[b * pairs + pair].dropped_mbps = lost


@phase
def sort_by_pair(net: NetworkBatch, b: int) -> None:
    """List network b's terminals pair by pair, however many each has."""
    if net.pairs.params[0].queues:
        _count_losses(net, b)
    pair_of, starts = net.pair_of[b], net.starts[b]
    for pair in range(len(starts)):
        starts[pair] = 0
    for pair in pair_of:
        starts[pair] += 1
    for pair in range(1, len(starts)):
        starts[pair] += starts[pair - 1]
    for t in range(len(pair_of) - 1, -1, -1):
        starts[pair_of[t]] -= 1
        net.members[b, starts[pair_of[t]]] = t


@inline
def gather_users(net: NetworkBatch, b: int, pair: int) -> None:
    """Copy a pair's terminals into its run of user records."""
    for place in range(net.starts[b, pair], net.starts[b, pair + 1]):
        user, terminal = net.pairs.users[b, place], net.terminals[b, net.members[b, place]]
        user.flow, user.id = net.members[b, place], terminal.id
        user.demand_mbps, user.priority = terminal.demand_mbps, terminal.priority
        user.x_m, user.y_m = terminal.x_m, terminal.y_m
