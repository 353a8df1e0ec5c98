"""A trace under a config's settings: where the cell lies, and what its episodes will hold."""

import warnings
from collections.abc import Iterator
from dataclasses import dataclass

from mhgym.config import Config
from mhgym.layout import MAX_USERS
from mhgym.support.textfiles import FileError
from mhgym.traces.occupancy import Occupancy
from mhgym.traces.overlay import count_lanes, overlay
from mhgym.traces.placement import Placement, place
from mhgym.traces.reading import read
from mhgym.traces.trace import Trace
from mhgym.traces.trips import active_legs, legs_inside

FEW_USERS = 3  # a slot with fewer is nearly empty


@dataclass(frozen=True, eq=False)
class Staging:
    """A trace as a config places it in the cell, and how full it makes the cell."""

    config: Config
    recorded: Trace
    placement: Placement
    trips: int  # unbroken stays in the cell, as recorded
    lanes: int  # the users that `trace_overlay` keeps in the cell, or would
    replayed: Trace  # the recorded trace, or its overlay; a snapshot's `user_id` indexes its ids
    occupancy: Occupancy  # of the replayed trace

    def check_inhabited(self) -> None:
        """Raise unless somebody is in the sectors, at a record or on the way between two."""
        trace = self.recorded
        if self.trips or len(legs_inside(trace, self.placement).record):
            return
        if trace.projection is None:
            (x0, y0), (x1, y1) = trace.xy_m.min(axis=0), trace.xy_m.max(axis=0)
            where = f"at x from {x0:.0f} to {x1:.0f} m and y from {y0:.0f} to {y1:.0f} m"
        else:
            where = f"around {trace.projection}"
        raise FileError(
            trace.path,
            None,
            f"nobody is inside the two sectors; the users are {where}. Move the cell with "
            "trace_stations (--trace-stations), or leave that out to centre it on them",
        )

    def obstacle(self) -> str | None:
        """Why no environment can replay this, if none can."""
        trace, config = self.replayed, self.config
        if trace.duration_s == 0:
            return "all its records have the same time, so nobody stays"
        if (trace.visit_first == trace.visit_last).all():
            return (
                f"no user has two records within {trace.max_gap_s:g} s, so nobody stays; "
                "check the id column, or raise trace_max_gap_s"
            )
        if trace.duration_s < config.trace_seconds_per_slot * (1 - 1e-12):
            return f"it lasts {trace.duration_s:g} s, under one slot; lower trace_seconds_per_slot"
        if config.trace_overlay and not self.lanes:
            return "its trips together fill no slot to overlay; lower trace_seconds_per_slot"
        if (most := trace.most_present()) > MAX_USERS:
            return f"{most:,} users are present at once; the limit is {MAX_USERS:,}"
        return None

    def warn_if_sparse(self) -> None:
        """Warn if most of the slots that episodes play are empty or nearly so."""
        users = self.occupancy.played
        empty, few = (users == 0).mean(), (users < FEW_USERS).mean()
        if few > 0.5:
            remedies = list(self._remedies(empty)) or ["use a trace with more users"]
            warnings.warn(
                f"{self.recorded.path}: the cell is {'mostly' if empty > 0.5 else 'nearly'} empty, "
                f"so scores will say little: {few:.0%} of the slots that episodes play hold fewer "
                f"than {FEW_USERS} users, and {empty:.0%} hold none. To fill it, "
                f"{'; or '.join(remedies)}",
                stacklevel=2,
            )

    def _remedies(self, empty: float) -> Iterator[str]:
        trace, overlaid = self.recorded, self.config.trace_overlay
        if not self.trips:
            yield "give its users a demand above 0"
        elif overlaid and self.lanes >= self.config.users:
            yield f"raise users (--set users=N), which is {self.config.users}"
        elif not overlaid and self.lanes > max(self.occupancy.played.mean(), 1):
            yield (
                "lay its trips over one another in time with trace_overlay (--trace-overlay), "
                f"which keeps {self.lanes:,} users in the cell"
            )
        if (inside := self.placement.holds(trace.xy_m).mean()) < 0.5:
            yield (
                f"move or widen the cell, which holds {inside:.0%} of the records, "
                "with trace_stations (--trace-stations)"
            )
        if self.trips and empty > 0.5:
            yield "lower trace_seconds_per_slot, so that a trip lasts more slots"


def stage(config: Config) -> Staging:
    """Read `config.trace`, place the cell in it, and overlay its trips if the config says so."""
    if config.trace is None:
        raise ValueError("the config names no trace")
    recorded = replayed = read(
        config.trace,
        columns=config.trace_columns,
        date_order=config.trace_date_order,
        decimal=config.trace_decimal,
        encoding=config.trace_encoding,
        max_gap_s=config.trace_max_gap_s,
    )
    placement, step_s = place(recorded, config), config.trace_seconds_per_slot
    legs = active_legs(recorded, placement)
    trips = int(legs.opens_trip(recorded).sum())
    lanes = count_lanes(recorded, legs, config.users, step_s)
    if config.trace_overlay and lanes:
        replayed = overlay(recorded, legs, lanes)
        legs = active_legs(replayed, placement)
    occupancy = Occupancy.of(replayed, legs, step_s)
    return Staging(config, recorded, placement, trips, lanes, replayed, occupancy)
