"""From a config's trace settings to the arrays that the compiled slot replays."""

from functools import lru_cache
from pathlib import Path
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import NDArray

from mhgym.config import Config
from mhgym.layout import MAX_USERS, TIME_TOLERANCE_S
from mhgym.support.textfiles import FileError
from mhgym.traces.placement import Placement, check_inhabited, place
from mhgym.traces.reading import read
from mhgym.traces.trace import Trace

_FILE_FIELDS = {
    "cell_radius_m",
    *(name for name in Config.model_fields if name.startswith("trace")),
}

Records = NDArray[Any]

WAYPOINT = np.dtype([("time_s", "f8"), ("x_m", "f8"), ("y_m", "f8"), ("demand_mbps", "f8")])
VISIT = np.dtype(
    [("user", "i8"), ("first", "i8"), ("last", "i8"), ("start_s", "f8"), ("end_s", "f8")]
)


class Tape(NamedTuple):
    """A trace in the cell's frame, indexed so that a slot looks only at users near its time.

    A visit is one user's unbroken run of waypoints. Time is cut into equal periods, and each
    lists the visits that overlap it.
    """

    waypoints: Records  # (R,) WAYPOINT; a NaN demand is drawn from the traffic classes
    visits: Records  # (V,) VISIT, period by period
    period_starts: NDArray[np.int64]  # (P + 1,) into visits
    duration_s: float
    active_s: float  # episodes are placed within this first part


def open_trace(config: Config) -> tuple[Trace, Placement]:
    trace = read(
        str(config.trace),
        columns=config.trace_columns,
        date_order=config.trace_date_order,
        decimal=config.trace_decimal,
        encoding=config.trace_encoding,
        max_gap_s=config.trace_max_gap_s,
    )
    return trace, place(trace, config)


def load_tape(config: Config) -> tuple[Tape, int, float]:
    """The tape, the most users ever present at once, and the cell's radius."""
    path = Path(str(config.trace))
    status = path.stat() if path.exists() else None
    version = status and (path.resolve(), status.st_mtime_ns, status.st_ctime_ns, status.st_size)
    return _load(Config(**config.model_dump(include=_FILE_FIELDS)), version)


@lru_cache(maxsize=2)  # a comparison builds many environments on one file
def _load(config: Config, version: object) -> tuple[Tape, int, float]:
    trace, placement = open_trace(config)
    check_inhabited(trace, placement)
    if (trace.visit_first == trace.visit_last).all():
        raise FileError(
            trace.path,
            None,
            f"no user has two records within {trace.max_gap_s:g} s, so nobody stays; "
            "check the id column, or raise trace_max_gap_s",
        )
    if trace.duration_s < config.trace_seconds_per_slot:
        cause = f"it lasts {trace.duration_s:g} s, under one slot; lower trace_seconds_per_slot"
        raise FileError(trace.path, None, cause)
    starts = trace.time_s[trace.visit_first] - TIME_TOLERANCE_S
    ends = trace.time_s[trace.visit_last] + TIME_TOLERANCE_S
    gone = np.searchsorted(np.sort(ends), np.sort(starts), side="left")
    most = int((np.arange(1, len(starts) + 1) - gone).max())
    if most > MAX_USERS:
        raise FileError(
            trace.path, None, f"{most:,} users are present at once; the limit is {MAX_USERS:,}"
        )

    waypoints = np.zeros(len(trace.time_s), WAYPOINT)
    waypoints["time_s"], waypoints["demand_mbps"] = trace.time_s, trace.demand_mbps
    waypoints["x_m"], waypoints["y_m"] = placement.to_cell(trace.xy_m).T
    visits = np.zeros(len(starts), VISIT)
    visits["user"], visits["first"], visits["last"] = (
        trace.visit_user,
        trace.visit_first,
        trace.visit_last,
    )
    visits["start_s"], visits["end_s"] = starts, ends
    return (
        Tape(waypoints, *_index(visits, trace.duration_s, most), trace.duration_s, trace.active_s),
        most,
        placement.cell_radius_m,
    )


def _index(visits: Records, duration_s: float, most: int) -> tuple[Records, NDArray[np.int64]]:
    """List the visits period by period. Each boundary repeats at most `most` of them."""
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
