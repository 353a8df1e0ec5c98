"""Replayed traffic: who is in the sectors at a slot's time in a trace."""

import math
from typing import TYPE_CHECKING

import numpy as np

from mhgym.geometry import in_sectors
from mhgym.layout import TIME_TOLERANCE_S
from mhgym.model.radio import connect
from mhgym.model.randomness import scramble, uniform
from mhgym.model.state import Record, Records
from mhgym.model.traffic import draw_class
from mhgym.support.jit import inline, phase

if TYPE_CHECKING:
    from mhgym.traces.tape import Tape

_OPENING_TRIES = 16  # rounding at the cell's edge can leave an opening empty


@inline
def _waypoint_before(tape: "Tape", visit: Record, time_s: float) -> int:
    low, high = visit.first, visit.last
    while low < high:
        middle = (low + high + 1) // 2
        if tape.waypoints[middle].time_s <= time_s + TIME_TOLERANCE_S:
            low = middle
        else:
            high = middle - 1
    return int(low)


@phase
def _locate(params: Record, tape: "Tape", time_s: float, users: Records) -> int:
    """Write the id, position and recorded demand of everyone in the sectors; return how many."""
    periods = len(tape.period_starts) - 1
    period = min(int(time_s / tape.duration_s * periods), periods - 1)
    count = 0
    for v in range(tape.period_starts[period], tape.period_starts[period + 1]):
        visit = tape.visits[v]
        if not visit.start_s <= time_s <= visit.end_s:
            continue
        index = _waypoint_before(tape, visit, time_s)
        here, ahead = tape.waypoints[index], tape.waypoints[min(index + 1, visit.last)]
        span_s = ahead.time_s - here.time_s
        progress = max(time_s - here.time_s, 0.0) / span_s if span_s > 0.0 else 0.0
        x_m = here.x_m + progress * (ahead.x_m - here.x_m)
        y_m = here.y_m + progress * (ahead.y_m - here.y_m)
        if here.demand_mbps != 0.0 and in_sectors(x_m, y_m, params.cell_radius_m):
            user = users[count]
            user.id, user.x_m, user.y_m, user.demand_mbps = visit.user, x_m, y_m, here.demand_mbps
            count += 1
    return count


@phase
def replay(params: Record, world: Record, users: Records, tape: "Tape") -> bool:
    """Put the trace's users into the world; return whether the trace has no further slot.

    An episode starts on a whole slot with someone in the sectors, if the trace has such a slot.
    """
    step_s = params.trace_seconds_per_slot
    slots = math.floor(tape.duration_s / step_s * (1 + 1e-12))
    for attempt in range(tape.blind_tries + _OPENING_TRIES * (len(tape.openings) > 0)):
        if world.slot == 0 and attempt < tape.blind_tries:
            world.trace_start_slot = int(uniform(world) * tape.start_slots)
        elif world.slot == 0:
            world.trace_start_slot = tape.openings[int(uniform(world) * len(tape.openings))]
        time_s = min((world.trace_start_slot + world.slot) * step_s, tape.duration_s)
        world.users = _locate(params, tape, time_s, users)
        if world.slot > 0 or world.users > 0:
            break
    state = world.random_state
    for j in range(world.users):
        # Each user has a stream of its own, so it keeps its class and shadowing all episode.
        user = users[j]
        world.random_state = scramble(world.key ^ scramble(np.uint64(user.id + 1)))
        recorded_mbps = user.demand_mbps
        draw_class(params, world, user)
        if not math.isnan(recorded_mbps):
            user.demand_mbps, user.priority = recorded_mbps, 1.0
        connect(params, world, user)
    world.random_state = state
    return bool(world.trace_start_slot + world.slot >= slots)
