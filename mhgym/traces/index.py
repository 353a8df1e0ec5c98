"""From a config's trace settings to the arrays that the compiled slot replays."""

from dataclasses import dataclass, field
from functools import lru_cache
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import NDArray

from mhgym.compiled.records import Record, Records, new_records
from mhgym.config import Config
from mhgym.support.files import file_version
from mhgym.support.textfiles import FileError
from mhgym.traces.folders import trace_files
from mhgym.traces.occupancy import BLIND_TRIES
from mhgym.traces.placed import place
from mhgym.traces.placement import SIDE, Area, AreaPlacement

_TRACE_FIELDS = {
    "cell_radius_m",
    *(name for name in Config.model_fields if name.startswith("trace")),
}


class Waypoint(Record):
    time_s: float
    x_m: float
    y_m: float
    demand_mbps: float


class Visit(Record):
    user: int
    first: int  # of its waypoints
    last: int
    start_s: float
    end_s: float


class TraceIndex(NamedTuple):
    """A trace in an environment's frame, indexed so that a slot looks only at users near its time.

    A visit is one user's unbroken run of waypoints. Time is cut into equal periods, and each
    lists the visits that overlap it.
    """

    waypoints: Records[Waypoint]  # (R,); a NaN demand is drawn from the traffic classes
    visits: Records[Visit]  # (V,) period by period
    period_starts: NDArray[np.int64]  # (P + 1,) into visits
    sides: NDArray[Any]  # (K,) SIDE; users take part while they are within all of them
    duration_s: float
    start_slots: int  # an episode's first slot is drawn from those before this one
    blind_tries: int  # the most such draws that look for a slot with someone in the region
    openings: NDArray[np.int64]  # slots with someone in the region, for when those draws fail


def empty_index() -> TraceIndex:
    """An index with nobody in it, for compiled code that needs the type where there is no trace."""
    nothing = np.zeros(0, np.int64)
    waypoints, visits, sides = new_records(Waypoint, 0), new_records(Visit, 0), np.zeros(0, SIDE)
    return TraceIndex(waypoints, visits, nothing, sides, 0.0, 0, 0, nothing)


def load_index(config: Config) -> tuple[TraceIndex, int, float]:
    """The index, the most users ever present at once, and the cell's radius."""
    index, most, placement = _cached(config, None)
    return index, most, placement.cell_radius_m


def load_area_index(config: Config, area: Area) -> tuple[TraceIndex, int, AreaPlacement]:
    """The index for a whole area, the most users ever present at once, and where the area lies."""
    return _cached(config, area)


def _cached(config: Config, area: Area | None) -> tuple[TraceIndex, int, Any]:
    fields = _TRACE_FIELDS | ({"users"} if config.trace_overlay else set())
    settings = config.model_dump(include=fields - {"trace", "trace_start_s"})
    versions = tuple(map(file_version, trace_files(str(config.trace))))
    loaded = _load(_Request(config, area, (*settings.items(), *versions)))
    duration_s, start_s = loaded[0].duration_s, config.trace_start_s
    if start_s is not None and start_s + config.trace_seconds_per_slot > duration_s:
        raise ValueError(
            f"trace_start_s={start_s:g} leaves no slot to play: it counts from the beginning of "
            f"{config.trace}, whose replay lasts {duration_s:g} s"
        )
    return loaded


@dataclass(frozen=True)
class _Request:
    config: Config = field(compare=False)
    area: Area | None
    key: tuple[object, ...]  # all else that decides the index, however the path is spelt


@lru_cache(maxsize=2)  # a comparison builds many environments on one file, and warns once
def _load(request: _Request) -> tuple[TraceIndex, int, Any]:
    placed = place(request.config, request.area) if request.area else place(request.config)
    trace, placement, occupancy = placed.replayed, placed.placement, placed.occupancy
    placed.check_inhabited()
    if cause := placed.obstacle():
        raise FileError(trace.path, None, cause)
    placed.warn_if_sparse()

    waypoints = new_records(Waypoint, len(trace.time_s))
    waypoints["time_s"], waypoints["demand_mbps"] = trace.time_s, trace.demand_mbps
    waypoints["x_m"], waypoints["y_m"] = placement.to_environment(trace.xy_m).T
    visits, most = new_records(Visit, len(trace.visit_user)), trace.most_present()
    visits["user"] = trace.visit_user
    visits["first"], visits["last"] = trace.visit_first, trace.visit_last
    visits["start_s"], visits["end_s"] = trace.visit_spans_s()
    index = TraceIndex(
        waypoints,
        *_index(visits, trace.duration_s, most),
        placement.sides(),
        trace.duration_s,
        occupancy.start_slots,
        BLIND_TRIES,
        occupancy.openings,
    )
    return index, most, placement


def _index(visits: Any, duration_s: float, most: int) -> tuple[Any, NDArray[np.int64]]:
    """List the visits period by period. At most `most` of them cross each boundary of periods."""
    periods = 4 * len(visits) // most
    first, last = (
        np.clip((visits[edge] / duration_s * periods).astype(np.int64), 0, periods - 1)
        for edge in ("start_s", "end_s")
    )
    spans = last - first + 1
    visit = np.repeat(np.arange(len(visits)), spans)
    period = first[visit] + np.arange(len(visit)) - np.repeat(np.cumsum(spans) - spans, spans)
    order = np.argsort(period, kind="stable")
    return visits[visit[order]], np.searchsorted(period[order], np.arange(periods + 1))
