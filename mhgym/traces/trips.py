"""When each user takes part, exactly: the parts of its straight legs that a region holds."""

from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from mhgym.layout import TIME_TOLERANCE_S, Floats
from mhgym.traces.placement import Region
from mhgym.traces.trace import Trace


class Legs(NamedTuple):
    """L straight legs inside the region, by user and time.

    A trip is a run of legs in which one user stays inside and is not idle.
    """

    record: NDArray[np.int64]  # (L,) the record that the leg leads away from
    start_s: Floats  # (L,)
    end_s: Floats  # (L,)

    def where(self, kept: NDArray[np.bool_]) -> "Legs":
        return Legs(self.record[kept], self.start_s[kept], self.end_s[kept])

    def opens_trip(self, trace: Trace) -> NDArray[np.bool_]:
        opens = np.isin(self.record, trace.visit_first)
        opens[1:] |= (np.diff(self.record) != 1) | (self.start_s[1:] != self.end_s[:-1])
        opens[:1] = True
        return opens


def legs_inside(trace: Trace, placement: Region) -> Legs:
    """The legs in the region, idle users' too. A visit's last record is a leg of no length."""
    ahead = trace.next_records()
    enters, leaves = np.zeros(len(ahead)), np.ones(len(ahead))  # as shares of the leg
    for beyond in placement.beyond_sides(trace.xy_m):
        out, out_ahead = beyond > 0, beyond[ahead] > 0
        crossing = np.divide(
            beyond, beyond - beyond[ahead], out=np.full(len(ahead), 2.0), where=out != out_ahead
        )
        np.maximum(enters, crossing, out=enters, where=out)
        np.minimum(leaves, crossing, out=leaves, where=out_ahead)
    record = np.flatnonzero(enters <= leaves)
    start_s, end_s = trace.time_s[record], trace.time_s[ahead[record]]
    span_s = end_s - start_s
    return Legs(record, start_s + enters[record] * span_s, end_s - (1 - leaves[record]) * span_s)


def active_legs(trace: Trace, placement: Region) -> Legs:
    """The legs of users who have a demand. A leg ends just before a record of no demand."""
    legs, idle = legs_inside(trace, placement), trace.demand_mbps == 0
    legs = legs.where(~idle[legs.record])
    ahead = trace.next_records()[legs.record]
    latest_s = trace.time_s[ahead] - 3 * TIME_TOLERANCE_S * idle[ahead]
    return legs._replace(end_s=np.minimum(legs.end_s, latest_s))
