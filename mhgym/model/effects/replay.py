"""Replayed traffic: who is in the replayed region at a slot's time in a trace."""

import math
from typing import TYPE_CHECKING

import numpy as np

from mhgym.compiled.jit import inline, phase
from mhgym.compiled.randomness import scramble, uniform
from mhgym.compiled.records import Record, Records
from mhgym.layout import TIME_TOLERANCE_S
from mhgym.model.propagation import Radio
from mhgym.model.reception import connect
from mhgym.model.state import Cell, Params, Users
from mhgym.model.traffic import Demanding, draw_class

if TYPE_CHECKING:
    from mhgym.traces.index import TraceIndex, Visit

_OPENING_TRIES = 16  # rounding at the cell's edge can leave an opening empty


class Sighting(Record):
    """A user of the trace in this slot. A `User` has these fields too."""

    id: int
    x_m: float
    y_m: float
    demand_mbps: float


@inline
def _waypoint_before(trace: "TraceIndex", visit: "Visit", time_s: float) -> int:
    low, high = visit.first, visit.last
    while low < high:
        middle = (low + high + 1) // 2
        if trace.waypoints[middle].time_s <= time_s + TIME_TOLERANCE_S:
            low = middle
        else:
            high = middle - 1
    return int(low)


@inline
def _inside(trace: "TraceIndex", x_m: float, y_m: float) -> bool:
    for s in range(len(trace.sides)):
        side = trace.sides[s]
        if side.east * (x_m - side.x_m) + side.north * (y_m - side.y_m) > side.reach_m:
            return False
    return True


@phase
def _locate(trace: "TraceIndex", time_s: float, users: Users | Records[Sighting]) -> int:
    """Write the id, position and recorded demand of everyone in the region; return how many."""
    periods = len(trace.period_starts) - 1
    period = min(int(time_s / trace.duration_s * periods), periods - 1)
    count = 0
    for v in range(trace.period_starts[period], trace.period_starts[period + 1]):
        visit = trace.visits[v]
        if not visit.start_s <= time_s <= visit.end_s:
            continue
        index = _waypoint_before(trace, visit, time_s)
        here, ahead = trace.waypoints[index], trace.waypoints[min(index + 1, visit.last)]
        span_s = ahead.time_s - here.time_s
        progress = max(time_s - here.time_s, 0.0) / span_s if span_s > 0.0 else 0.0
        x_m = here.x_m + progress * (ahead.x_m - here.x_m)
        y_m = here.y_m + progress * (ahead.y_m - here.y_m)
        if here.demand_mbps != 0.0 and _inside(trace, x_m, y_m):
            user = users[count]
            user.id, user.x_m, user.y_m, user.demand_mbps = visit.user, x_m, y_m, here.demand_mbps
            count += 1
    return count


@phase
def find_users(
    params: Params, trace: "TraceIndex", cell: Cell, users: Users | Records[Sighting]
) -> bool:
    """List who is in the region in this slot; return whether the trace has no further slot.

    `cell.users` counts them, and each gets its `id`, `x_m`, `y_m` and recorded `demand_mbps`.
    Unless the start is set, slot 0 draws one with someone in the region, if there is one.
    """
    step_s, start_s = params.trace_seconds_per_slot, params.trace_start_s
    drawn = math.isnan(start_s)
    start_s = 0.0 if drawn else start_s
    slots = math.floor((trace.duration_s - start_s) / step_s * (1 + 1e-12))
    for attempt in range(trace.blind_tries + _OPENING_TRIES * (len(trace.openings) > 0)):
        if not drawn:
            cell.trace_start_slot = 0
        elif cell.slot == 0 and attempt < trace.blind_tries:
            cell.trace_start_slot = int(uniform(cell) * trace.start_slots)
        elif cell.slot == 0:
            cell.trace_start_slot = trace.openings[int(uniform(cell) * len(trace.openings))]
        time_s = min(start_s + (cell.trace_start_slot + cell.slot) * step_s, trace.duration_s)
        cell.users = _locate(trace, time_s, users)
        if cell.slot > 0 or cell.users > 0 or not drawn:
            break
    return bool(cell.trace_start_slot + cell.slot >= slots)


@inline
def set_demand(params: Params, key: np.uint64, cell: Cell, user: Demanding) -> None:
    """Keep a user's recorded demand, or draw its class if that is NaN.

    This switches the cell to a random stream that is the user's own, so that the user keeps its
    class and its shadowing all episode. The caller restores the cell's stream.
    """
    cell.random_state = scramble(key ^ scramble(np.uint64(user.id + 1)))
    recorded_mbps = user.demand_mbps
    draw_class(params, cell, user)
    if not math.isnan(recorded_mbps):
        user.demand_mbps, user.priority = recorded_mbps, 1.0


@phase
def replay(
    params: Params, cell: Cell, users: Users, trace: "TraceIndex", radio: Radio | None
) -> bool:
    """Put the trace's users into the cell; return whether the trace has no further slot."""
    ended = find_users(params, trace, cell, users)
    state = cell.random_state
    for j in range(cell.users):
        set_demand(params, cell.key, cell, users[j])
        connect(params, cell, users[j], radio)
    cell.random_state = state
    return ended
