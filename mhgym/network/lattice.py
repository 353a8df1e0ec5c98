"""The wrapped-around lattice as a network's source: where users appear, and which pair is theirs.

Each pair's random stream draws an equal share of the crowds and of the users, who land anywhere in
the network. Nothing here reads k or the powers, so the actions never change who is there.
"""

from typing import Any, NamedTuple

import numpy as np
from numpy.typing import NDArray

from mhgym.compiled.jit import inline
from mhgym.compiled.randomness import uniform
from mhgym.compiled.records import Records
from mhgym.compiled.simd import prefetch
from mhgym.config import NetworkConfig
from mhgym.layout import BS1, RELAY1, TRANSMITTERS, Floats
from mhgym.model.propagation import Radio, new_radios, relay_gains, uses_power_law
from mhgym.model.state import Cell, Params
from mhgym.model.traffic import (
    anywhere,
    draw_class,
    draw_hotspot,
    happens,
    joins_crowd,
    near_a_crowd,
)
from mhgym.network.source import RelayReception, move_crowds, renew_users, survey_users
from mhgym.network.state import MAX_RECEIVED, Networks, Terminal
from mhgym.radio.links import (
    HEARD_STEPS,
    PAIR_LINKS,
    RELAYS,
    draw_links,
    set_gains,
    strongest_pilot,
)
from mhgym.radio.power_law import facing_sectors
from mhgym.radio.topology import (
    PAIRS_PER_SITE,
    SECTOR_AXES,
    SECTORS,
    Topology,
    nearest_site,
    residue,
    to_pair_frame,
)


class LatticeSource(NamedTuple):
    """A user's links are those from the 114 relays around it, and then from `audible` sectors."""

    radio: Radio
    tiers: int
    spacing_m: float
    sites_m: Floats  # (S, 2)
    site_of_residue: NDArray[np.int64]  # (S,)
    audible: NDArray[np.uint32]  # the sectors, as 6s + d, that the radio lets users hear


class Lattice(Topology):
    """The `Territory` of a config's hexagonal sites."""

    sectors_m = None

    def __init__(self, config: NetworkConfig) -> None:
        super().__init__(config.sites, config.cell_radius_m, config.relay_position_rc)
        self._config, self.terminals = config, self.pairs * config.users
        self._audible = facing_sectors() if uses_power_law(config) else np.arange(RELAYS)

    @property
    def heard(self) -> NDArray[np.uint32]:
        steps = self.steps[:, None, None] + HEARD_STEPS[:, None]
        pair, side = self.pair_of(steps, np.arange(SECTORS))
        stations = (TRANSMITTERS * pair + side).reshape(self.sites, -1)
        return np.hstack([stations + RELAY1, stations[:, self._audible]]).astype(np.uint32)

    def relay_reception(self) -> RelayReception:
        own, by_sector = relay_gains(self._config, SECTORS)
        pair, side = self.pair_of(self.steps[:, None], np.arange(SECTORS))
        region, sector = np.zeros((2, self.pairs, 2), np.int64)
        region[pair, side], sector[pair, side] = np.indices(pair.shape)
        links = np.hstack([np.arange(RELAYS), RELAYS + self._audible])
        return RelayReception(own, region, by_sector[:, links][sector])

    def constants(self) -> list[Any]:
        return []

    def state(self, source: LatticeSource) -> list[NDArray[Any]]:
        return []

    def sources(self, networks: int, threads: int) -> list[LatticeSource]:
        shared = self.tiers, self.spacing_m, self.sites_m, self.site_of_residue
        audible = self._audible.astype(np.uint32)
        return [LatticeSource(each, *shared, audible) for each in new_radios(self._config, threads)]


@inline
def _in_any_pair(sites_m: Floats, cell: Cell, x_m: float, y_m: float) -> tuple[float, float]:
    """Carry a point from a pair's frame into the network's, for a pair drawn by chance."""
    site, sector = divmod(int(uniform(cell) * (PAIRS_PER_SITE * len(sites_m))), PAIRS_PER_SITE)
    cos, sin = SECTOR_AXES[sector, 0], SECTOR_AXES[sector, 1]
    return sites_m[site, 0] + x_m * cos - y_m * sin, sites_m[site, 1] + x_m * sin + y_m * cos


@move_crowds.register(LatticeSource)
def _move_crowds(source: LatticeSource, net: Networks, b: int) -> None:
    """Place the crowds that each pair's stream draws, or let them jump."""
    params, pairs = net.pairs.params[0], PAIRS_PER_SITE * len(source.sites_m)
    for cell in net.pairs.cells[b * pairs : (b + 1) * pairs]:
        for crowd in range(cell.crowds):
            if happens(cell, params.crowd_jump_probability):
                x_m, y_m = draw_hotspot(params, cell)
                x_m, y_m = _in_any_pair(source.sites_m, cell, x_m, y_m)
                cell.crowd_x_m[crowd], cell.crowd_y_m[crowd] = x_m, y_m


@inline
def _draw_position(
    params: Params, sites_m: Floats, cells: Records[Cell], cell: Cell, in_crowd: bool
) -> tuple[float, float]:
    if not in_crowd:
        x_m, y_m = anywhere(params, cell)
        return _in_any_pair(sites_m, cell, x_m, y_m)
    return near_a_crowd(params, cells, cell)


@inline
def _attach(
    source: LatticeSource,
    params: Params,
    terminal: Terminal,
    received: NDArray[np.float32],
    x_m: float,
    y_m: float,
) -> int:
    """Give a terminal its gains from the radio's draws; return the link of its strongest pilot."""
    links, powers = source.radio.links[0], params.power_over_noise
    along, up, dx_m, dy_m = nearest_site(x_m, y_m, source.spacing_m)
    terminal.region = source.site_of_residue[residue(along, up, source.tiers)]
    terminal.offset_m[0], terminal.offset_m[1] = dx_m, dy_m
    set_gains(source.radio, dx_m, dy_m)
    station_power, relay_power = powers[BS1], powers[RELAY1]
    pilot = strongest_pilot(links, station_power, relay_power)
    mast = RELAYS + pilot // SECTORS
    terminal.x_m, terminal.y_m = to_pair_frame(
        dx_m - links.x_m[mast], dy_m - links.y_m[mast], pilot % SECTORS, source.spacing_m
    )
    for i in range(TRANSMITTERS):
        terminal.received[i] = min(powers[i] * links.gain[PAIR_LINKS[pilot, i]], MAX_RECEIVED)
        links.gain[PAIR_LINKS[pilot, i]] = 0.0
    for link in range(RELAYS):
        received[link] = min(relay_power * links.gain[link], MAX_RECEIVED)
    for i, sector in enumerate(source.audible):
        received[RELAYS + i] = min(station_power * links.gain[RELAYS + sector], MAX_RECEIVED)
    return pilot


@renew_users.register(LatticeSource)
def _renew_users(source: LatticeSource, net: Networks, b: int, share: int) -> None:
    """End flows and begin new ones, in the places that this pair's stream looks after."""
    params, pairs = net.pairs.params[0], PAIRS_PER_SITE * len(source.sites_m)
    cells, count = net.pairs.cells[b * pairs : (b + 1) * pairs], net.terminals.shape[1] // pairs
    cell = cells[share]
    for j in range(count):
        if not happens(cell, params.flow_end_probability):
            continue
        t = share * count + j
        terminal, received = net.terminals[b, t], net.received[b, t]
        prefetch(received)
        terminal.id = cell.flows_started * pairs + share
        cell.flows_started += 1
        x_m, y_m = _draw_position(params, source.sites_m, cells, cell, joins_crowd(cell, j, count))
        draw_class(params, cell, terminal)
        draw_links(source.radio.links[0], cell)
        pilot = _attach(source, params, terminal, received, x_m, y_m)
        net.pair_of[b, t] = net.heard[terminal.region, pilot] // TRANSMITTERS
        net.renewed[b, t] = True


@survey_users.register(LatticeSource)
def _survey_users(source: LatticeSource, net: Networks, b: int) -> None:
    """The lattice's users never change pair, so there is nothing to add."""
