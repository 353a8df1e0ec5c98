"""A trace under a config's settings: where it is replayed, and what its episodes will hold."""

import warnings
from collections.abc import Iterator
from dataclasses import dataclass
from typing import Any, Generic, overload

import numpy as np

from mhgym.config import Config
from mhgym.layout import MAX_USERS, Floats
from mhgym.support.textfiles import FileError
from mhgym.traces.occupancy import Occupancy
from mhgym.traces.overlay import count_lanes, overlay
from mhgym.traces.placement import Area, AreaPlacement, CellPlacement, P, place_area, place_cell
from mhgym.traces.projection import Projection
from mhgym.traces.reading import read
from mhgym.traces.trace import Trace
from mhgym.traces.trips import active_legs, legs_inside

FEW_USERS = 3  # a slot with fewer is nearly empty
_NEARBY_M = 2000


@dataclass(frozen=True, eq=False)
class PlacedTrace(Generic[P]):
    """A trace with the cell placed in it, and how full it makes the cell. `place` makes one.

    Attributes:
        config: the settings that placed it.
        recorded: the trace as it was read.
        placement: the base stations' positions in the trace's frame, `stations_m` (2, 2), and
            `cell_radius_m`. Its `to_cell` and `to_trace` convert (n, 2) metres between the frames.
            In a city it has the `area`, and the city's `origin_m` in the trace's frame.
        trips: the number of unbroken stays in the cell, as recorded.
        lanes: the number of users that `trace_overlay` keeps in the cell, or would.
        replayed: the recorded trace, or its overlay. A snapshot's `user_id` indexes its `ids`.
        occupancy: how many users the replayed trace puts in the cell in each slot.
    """

    config: Config
    recorded: Trace
    placement: P
    trips: int
    lanes: int
    replayed: Trace
    occupancy: Occupancy

    @property
    def _area(self) -> Area | None:
        return self.placement.area if isinstance(self.placement, AreaPlacement) else None

    @property
    def _region(self) -> str:
        """What messages call the region in which the trace is replayed."""
        return "the city" if self._area else "the cell"

    def check_inhabited(self) -> None:
        """Check that somebody is in the sectors, at a record or on the way between two.

        Raises:
            ValueError: if nobody is. The message says where the users are.
        """
        trace = self.recorded
        if self.trips or len(legs_inside(trace, self.placement).record):
            return
        users = _whereabouts(trace.xy_m, trace.projection)
        if area := self._area:
            cause = (
                f"nobody is inside the city; the users are {users}, and the city is "
                f"{_whereabouts(np.array(area.corners_m), area.projection)}. Give the sites in "
                "the trace's frame, or a number of sites to draw around the users"
            )
        else:
            cause = (
                f"nobody is inside the two sectors; the users are {users}. Move the cell with "
                "trace_stations (--trace-stations), or leave that out to centre it on them"
            )
        raise FileError(trace.path, None, cause)

    def obstacle(self) -> str | None:
        """Check whether an environment can replay the trace.

        Returns:
            The reason why none can, or None.
        """
        trace, config = self.replayed, self.config
        if trace.duration_s == 0:
            return "all its records have the same time, so there is no movement to replay"
        if (trace.visit_first == trace.visit_last).all():
            return (
                f"no user has two records within {trace.max_gap_s:g} s, so nobody stays in "
                f"{self._region}; check the id column, or raise trace_max_gap_s"
            )
        if trace.duration_s < config.trace_seconds_per_slot * (1 - 1e-12):
            return f"it lasts {trace.duration_s:g} s, under one slot; lower trace_seconds_per_slot"
        if config.trace_overlay and not self.lanes:
            return "its trips together last less than one slot; lower trace_seconds_per_slot"
        if (most := trace.most_present()) > MAX_USERS:
            return f"{most:,} users are present at once; the limit is {MAX_USERS:,}"
        return None

    def warn_if_sparse(self) -> None:
        """Warn if most of the slots in episodes are empty or nearly so."""
        users = self.occupancy.in_episodes
        least = max(FEW_USERS, self._area.pairs) if self._area else FEW_USERS
        empty, few = (users == 0).mean(), (users < least).mean()
        if few > 0.5:
            remedies = list(self._remedies(empty)) or ["use a trace with more users"]
            warnings.warn(
                f"{self.recorded.path}: {self._region} is "
                f"{'mostly' if empty > 0.5 else 'nearly'} empty, "
                f"so scores will say little: {few:.0%} of the slots in episodes hold fewer "
                f"than {least} users, and {empty:.0%} hold none. To fill it, "
                f"{'; or '.join(remedies)}",
                stacklevel=2,
            )

    def _remedies(self, empty: float) -> Iterator[str]:
        trace, overlaid = self.recorded, self.config.trace_overlay
        if not self.trips:
            yield "give its users a demand above 0"
        elif overlaid and self.lanes >= _lanes_wanted(self.config, self._area):
            yield f"raise users (--set users=N), which is {self.config.users}"
        elif not overlaid and self.lanes > max(self.occupancy.in_episodes.mean(), 1):
            yield (
                "lay its trips over one another in time with trace_overlay (--trace-overlay), "
                f"which keeps {self.lanes:,} users in {self._region}"
            )
        if (inside := self.placement.holds(trace.xy_m).mean()) < 0.5:
            means = "other sites" if self._area else "trace_stations (--trace-stations)"
            yield (
                f"move or widen {self._region}, which holds {inside:.0%} of the records, "
                f"with {means}"
            )
        if self.trips and empty > 0.5:
            yield "lower trace_seconds_per_slot, so that a trip lasts more slots"


def _whereabouts(xy_m: Floats, projection: Projection | None) -> str:
    if projection is not None:
        distance_m = np.linalg.norm(np.median(xy_m, axis=0))
        about = f"over {distance_m // 1000:,.0f} km from" if distance_m > _NEARBY_M else "around"
        return f"{about} {projection}"
    (x0, y0), (x1, y1) = xy_m.min(axis=0), xy_m.max(axis=0)
    return f"at x from {x0:.0f} to {x1:.0f} m and y from {y0:.0f} to {y1:.0f} m"


def _lanes_wanted(config: Config, area: Area | None) -> int:
    return config.users * (area.pairs if area else 1)


@overload
def place(config: Config) -> PlacedTrace[CellPlacement]: ...
@overload
def place(config: Config, area: Area) -> PlacedTrace[AreaPlacement]: ...
def place(config: Config, area: Area | None = None) -> PlacedTrace[Any]:
    """Read a config's trace, place the cell in it, and overlay its trips if the config says so.

    Args:
        config: its `trace` names the file, and its other `trace_*` fields say how to read it.
        area: a city's region and frame, which then take the place of the cell.

    Returns:
        The trace as an environment with this config replays it.

    Raises:
        ValueError: if there is no trace, it cannot be read, or `trace_stations` give no valid cell.

    Example:
        >>> from mhgym import Config
        >>> from mhgym.traces import EXAMPLE, place
        >>> place(Config(trace=EXAMPLE)).placement.stations_m.shape
        (2, 2)
    """
    if config.trace is None:
        raise ValueError("the config names no trace")
    recorded = replayed = read(
        config.trace,
        columns=config.trace_columns,
        date_order=config.trace_date_order,
        time_format=config.trace_time_format,
        decimal=config.trace_decimal,
        encoding=config.trace_encoding,
        max_gap_s=config.trace_max_gap_s,
        projection=area.projection if area else None,
    )
    placement = place_area(recorded, area) if area else place_cell(recorded, config)
    legs, step_s = active_legs(recorded, placement), config.trace_seconds_per_slot
    trips = int(legs.opens_trip(recorded).sum())
    lanes = count_lanes(recorded, legs, _lanes_wanted(config, area), step_s)
    if config.trace_overlay and lanes:
        replayed = overlay(recorded, legs, lanes)
        legs = active_legs(replayed, placement)
    occupancy = Occupancy.of(replayed, legs, step_s)
    return PlacedTrace(config, recorded, placement, trips, lanes, replayed, occupancy)


Staging, stage = PlacedTrace, place  # their names in version 1.1
