"""A city's generated users. They appear as the lattice's do, in the sites' outline, and stay put.

Nothing here reads k, and the powers decide only which pair serves a user, so the actions never
change who is there.
"""

import math
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from mhgym.city.handover import (
    Coverage,
    enter_square,
    hand_over_if_due,
    join,
    set_position,
)
from mhgym.city.maps import OFF_THE_MAP, RadioMap, square_at
from mhgym.compiled.decibels import from_db
from mhgym.compiled.jit import inline, phase
from mhgym.compiled.randomness import uniform
from mhgym.compiled.records import Records
from mhgym.layout import BS1, BS2, RELAY1, Floats
from mhgym.model.state import Cell, Params
from mhgym.model.traffic import draw_class, draw_hotspot, happens, joins_crowd, near_a_crowd
from mhgym.network.state import Networks
from mhgym.radio.links import draw_user
from mhgym.radio.tr38901 import place_user

_TRIES = 64  # of a position; then a user leaves its crowd, which may lie where nobody can be


class Habitat(NamedTuple):
    """Where users appear: within their district's outline, in a square that has a signal."""

    radio_map: RadioMap
    reached: NDArray[np.bool_]  # (Q,) whether some transmitter reaches a square
    centres_m: Floats  # (n, 2) of the squares that are reached
    borders: Floats  # (S, H, 3) the sides of each site's district


class GeneratedUsers(NamedTuple):
    """What a city with no trace draws its users from."""

    habitat: Habitat
    transmitters_m: Floats  # (P, 4, 2)
    has_buildings: bool  # whether users may be indoors, which they never are on a user's own map
    carrier_ghz: float
    draws: Floats  # (7,) this thread's scratch space


@inline
def _habitable_square(habitat: Habitat, x_m: float, y_m: float) -> int:
    """The square of a position, or OFF_THE_MAP if no user appears there."""
    square = square_at(habitat.radio_map, x_m, y_m)
    if square == OFF_THE_MAP or not habitat.reached[square]:
        return OFF_THE_MAP
    sides = habitat.borders[habitat.radio_map.region[square]]
    for i in range(len(sides)):
        if sides[i, 0] * x_m + sides[i, 1] * y_m + sides[i, 2] > 0.0:
            return OFF_THE_MAP
    return square


@phase
def _anywhere(habitat: Habitat, cell: Cell) -> tuple[float, float]:
    """A position in the habitat, uniformly by area."""
    x_m = y_m = 0.0
    for _ in range(_TRIES):
        centre_m = habitat.centres_m[int(uniform(cell) * len(habitat.centres_m))]
        x_m = centre_m[0] + habitat.radio_map.square_m * (uniform(cell) - 0.5)
        y_m = centre_m[1] + habitat.radio_map.square_m * (uniform(cell) - 0.5)
        if _habitable_square(habitat, x_m, y_m) != OFF_THE_MAP:
            break
    return x_m, y_m


@inline
def _draw_crowd(source: GeneratedUsers, params: Params, cell: Cell) -> tuple[float, float]:
    """Where a crowd forms: at any relay or anywhere, or else by its distance from a station."""
    pair = source.transmitters_m[int(uniform(cell) * len(source.transmitters_m))]
    if math.isnan(params.crowd_at_relay_share):
        x_m, y_m = draw_hotspot(params, cell)
        along, across = x_m / params.transmitter_x_m[BS2], y_m / params.transmitter_x_m[BS2]
        dx_m, dy_m = pair[BS2, 0] - pair[BS1, 0], pair[BS2, 1] - pair[BS1, 1]
        x_m, y_m = along * dx_m - across * dy_m, along * dy_m + across * dx_m
        return pair[BS1, 0] + x_m, pair[BS1, 1] + y_m
    if uniform(cell) < params.crowd_at_relay_share:
        relay = RELAY1 + int(2 * uniform(cell))
        return pair[relay, 0], pair[relay, 1]
    return _anywhere(source.habitat, cell)


@inline
def place_crowds(source: GeneratedUsers, net: Networks, b: int) -> None:
    """Place the crowds that each pair's stream draws, or let them jump."""
    params, pairs = net.pairs.params[0], len(source.transmitters_m)
    for cell in net.pairs.cells[b * pairs : (b + 1) * pairs]:
        for crowd in range(cell.crowds):
            if happens(cell, params.crowd_jump_probability):
                cell.crowd_x_m[crowd], cell.crowd_y_m[crowd] = _draw_crowd(source, params, cell)


@inline
def _draw_position(
    habitat: Habitat, params: Params, cells: Records[Cell], cell: Cell, in_crowd: bool
) -> tuple[float, float]:
    if in_crowd:
        for _ in range(_TRIES):
            x_m, y_m = near_a_crowd(params, cells, cell)
            if _habitable_square(habitat, x_m, y_m) != OFF_THE_MAP:
                return x_m, y_m
    return _anywhere(habitat, cell)


@inline
def generate_users(
    source: GeneratedUsers, coverage: Coverage, net: Networks, b: int, share: int
) -> None:
    """End flows and begin new ones in a share of the terminals, and hand the others over."""
    params, pairs = net.pairs.params[0], len(source.transmitters_m)
    cells, count = net.pairs.cells[b * pairs : (b + 1) * pairs], net.terminals.shape[1] // pairs
    cell = cells[share]
    for j in range(count):
        t = share * count + j
        if not happens(cell, params.flow_end_probability):
            hand_over_if_due(coverage, net, b, t)
            continue
        terminal, place, received = net.terminals[b, t], coverage.places[b, t], net.received[b, t]
        terminal.id = cell.flows_started * pairs + share
        cell.flows_started += 1
        x_m, y_m = _draw_position(source.habitat, params, cells, cell, joins_crowd(cell, j, count))
        draw_class(params, cell, terminal)
        draw_user(source.draws, cell)
        building_db = place_user(source.draws, source.carrier_ghz)[2]
        wall = from_db(-building_db) if source.has_buildings else 1.0
        square = square_at(coverage.radio_map, x_m, y_m)
        enter_square(coverage, terminal, place, received, square, wall)
        set_position(coverage, terminal, x_m, y_m)
        net.pair_of[b, t] = join(coverage, terminal, place, received, b)
        net.renewed[b, t] = True
