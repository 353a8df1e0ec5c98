"""Generated traffic: flows that end and begin, and crowds that jump.

Nothing here reads k, so the actions never change who is there.
"""

import math
from typing import Any, Protocol

from mhgym.compiled.jit import inline, phase
from mhgym.compiled.randomness import normal_pair, uniform
from mhgym.compiled.records import Records
from mhgym.geometry import APOTHEM_RC, SQRT3, in_sectors
from mhgym.layout import RELAY1, RELAY2
from mhgym.model.flows import begin_flow, end_flow
from mhgym.model.propagation import Radio
from mhgym.model.reception import connect
from mhgym.model.state import Cell, Flows, Params, Report, Users

# A crowd much wider than the sectors tends to uniform, which is what a user gets after these.
_CROWD_TRIES = 64
# After so many draws in which another pair had the strongest pilot, a user stays all the same.
_PILOT_TRIES = 64


class Demanding(Protocol):
    """A cell's `User`, or a network's `Terminal`."""

    id: int
    demand_mbps: float
    priority: float


@inline
def happens(cell: Cell, probability: float) -> bool:
    """Whether a crowd or a user is drawn anew in this slot. In the first, all are."""
    return bool(cell.slot == 0 or uniform(cell) < probability)


@inline
def joins_crowd(cell: Cell, j: int, users: int) -> bool:
    """Whether new user j appears in a crowd. In the first slot, exactly the crowds' share does."""
    return bool(((j + 0.5) / users if cell.slot == 0 else uniform(cell)) < cell.crowd_share)


@inline
def draw_class(params: Params, cell: Cell, user: Demanding) -> None:
    draw = uniform(cell)
    kind = 0
    while draw >= params.class_threshold[kind]:
        kind += 1
    user.demand_mbps = params.class_rate_mbps[kind] * cell.rate_scale
    user.priority = params.class_priority[kind]


@inline
def anywhere(params: Params, cell: Cell) -> tuple[float, float]:
    """A point in the two sectors, uniformly by area."""
    up, down = uniform(cell), uniform(cell)  # along the two sides of the rhombus that leave BS1
    return APOTHEM_RC * params.cell_radius_m * (up + down), params.cell_radius_m * (up - down) / 2


@inline
def _draw_position(params: Params, cell: Cell, in_crowd: bool) -> tuple[float, float]:
    if in_crowd:
        crowd = int(uniform(cell) * cell.crowds)
        for _ in range(_CROWD_TRIES):
            dx, dy = normal_pair(cell)
            x_m = cell.crowd_x_m[crowd] + params.crowd_spread_m * dx
            y_m = cell.crowd_y_m[crowd] + params.crowd_spread_m * dy
            if in_sectors(x_m, y_m, params.cell_radius_m):
                return x_m, y_m
    return anywhere(params, cell)


@inline
def near_a_crowd(params: Params, cells: Records[Cell], cell: Cell) -> tuple[float, float]:
    """A point around any of the crowds that a network's `cells` hold, from one cell's stream."""
    pair, crowd = divmod(int(uniform(cell) * len(cells) * cell.crowds), cell.crowds)
    owner, (dx, dy) = cells[pair], normal_pair(cell)
    spread_m = params.crowd_spread_m
    return owner.crowd_x_m[crowd] + spread_m * dx, owner.crowd_y_m[crowd] + spread_m * dy


@inline
def draw_hotspot(params: Params, cell: Cell) -> tuple[float, float]:
    """Where a crowd forms: at either relay or anywhere, or else by its distance from a station."""
    if not math.isnan(params.crowd_at_relay_share):
        if uniform(cell) < params.crowd_at_relay_share:
            return params.transmitter_x_m[RELAY1 if uniform(cell) < 0.5 else RELAY2], 0.0
        return anywhere(params, cell)
    near_m, far_m = params.crowd_distance_m[0], params.crowd_distance_m[1]
    distance_m = near_m + (far_m - near_m) * uniform(cell)
    angle = (uniform(cell) - 0.5) * math.pi / 3
    x_m = distance_m * math.cos(angle)
    x_m = x_m if uniform(cell) < 0.5 else SQRT3 * params.cell_radius_m - x_m
    return x_m, distance_m * math.sin(angle)


@phase
def generate(
    params: Params,
    cell: Cell,
    report: Report,
    users: Users,
    totals: Any,
    flows: Flows,
    radio: Radio | None,
) -> None:
    """Fill slot 0 with users, or let crowds jump and new users replace those who leave."""
    for crowd in range(cell.crowds):
        if happens(cell, params.crowd_jump_probability):
            cell.crowd_x_m[crowd], cell.crowd_y_m[crowd] = draw_hotspot(params, cell)
    if cell.slot == 0:
        cell.flows_started = 0
        if not math.isnan(params.crowd_start_m[0]):
            cell.crowd_x_m[0] = params.crowd_start_m[0]
            cell.crowd_y_m[0] = params.crowd_start_m[1]
    for j in range(cell.users):
        if happens(cell, params.flow_end_probability):
            user = users[j]
            end_flow(cell, report, totals, flows, j)
            in_crowd = joins_crowd(cell, j, cell.users)
            user.id = cell.flows_started
            cell.flows_started += 1
            for _ in range(_PILOT_TRIES):
                user.x_m, user.y_m = _draw_position(params, cell, in_crowd)
                draw_class(params, cell, user)
                if connect(params, cell, user, radio):
                    break
            begin_flow(cell, user, flows, j)
