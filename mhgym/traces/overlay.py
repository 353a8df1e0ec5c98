"""Laying separate trips over one another in time, so that a sparse log makes a busy cell.

The trips are put end to end, and that line is cut into equal lanes which run at once. So the
cell holds one user for each lane at all times, and every recorded second is replayed exactly once.
"""

from collections import Counter
from dataclasses import replace

import numpy as np

from mhgym.layout import MAX_USERS, TIME_TOLERANCE_S
from mhgym.scenarios import EPISODE_SLOTS
from mhgym.traces.trace import Trace
from mhgym.traces.trips import Legs

_LONG_LANE_SLOTS = 2 * EPISODE_SLOTS  # the shortest trace in which every episode is whole


def count_lanes(trace: Trace, legs: Legs, users: int, step_s: float) -> int:
    """The number of lanes: `users`, or fewer if there is not a trip or a long part of one for each.

    It is 0 if the trips together do not fill one slot.
    """
    legs = _lasting(legs)
    slots = float((legs.end_s - legs.start_s).sum()) / step_s
    supply = max(int(legs.opens_trip(trace).sum()), slots / _LONG_LANE_SLOTS)
    most = MAX_USERS // 2  # a lane holds two users at the moment when a trip ends
    return int(min(max(users, 1), supply, slots, most))


def overlay(trace: Trace, legs: Legs, lanes: int) -> Trace:
    """Each trip, or part of a trip that a lane's end cuts, is a user: "phone #1", "phone #2"."""
    legs = _lasting(legs)
    line_s = np.append(0.0, np.cumsum(legs.end_s - legs.start_s))
    lane_s = line_s[-1] / lanes
    cuts_s = np.arange(lanes) * lane_s

    # A piece is as much of one leg as lies in one lane.
    marks_s = np.union1d(line_s, cuts_s)
    solid = np.diff(marks_s) > TIME_TOLERANCE_S / 2  # rounding leaves slivers beside a cut
    begin_s, end_s = marks_s[:-1][solid], marks_s[1:][solid]
    leg, lane = (marks.searchsorted(begin_s, "right") - 1 for marks in (line_s, cuts_s))
    trip = np.cumsum(legs.opens_trip(trace))[leg]
    closes = np.append((np.diff(trip) != 0) | (np.diff(lane) != 0), True)

    # Each piece gives a record at its beginning, and a user's last piece also gives one at its end.
    piece = np.repeat(np.arange(len(leg)), 1 + closes)
    last = np.flatnonzero(np.diff(piece) == 0) + 1
    at_s = begin_s[piece]
    at_s[last] = end_s[closes]
    leg, record = leg[piece], legs.record[leg[piece]]
    elapsed_s = (legs.start_s[leg] - trace.time_s[record]) + (at_s - line_s[leg])
    progress = elapsed_s / (trace.time_s[record + 1] - trace.time_s[record])
    here, ahead = trace.xy_m[record], trace.xy_m[record + 1]
    owners = trace.visit_user[trace.visit_first.searchsorted(record[last], "right") - 1]
    time_s = np.round(at_s - cuts_s[lane[piece]], 9)
    return replace(
        trace,
        ids=_numbered([trace.ids[user] for user in owners.tolist()]),
        time_s=time_s,
        xy_m=here + progress[:, None] * (ahead - here),
        demand_mbps=trace.demand_mbps[record],
        visit_user=np.arange(len(last)),
        visit_first=np.append(0, last[:-1] + 1),
        visit_last=last,
        active_s=float(time_s.max()),
    )


def _lasting(legs: Legs) -> Legs:
    return legs.where(legs.end_s - legs.start_s > TIME_TOLERANCE_S)


def _numbered(names: list[str]) -> tuple[str, ...]:
    seen: Counter[str] = Counter()
    numbered = []
    for name in names:
        seen[name] += 1
        numbered.append(f"{name} #{seen[name]}")
    return tuple(numbered)
