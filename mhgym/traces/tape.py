"""From a config's trace settings to the arrays that the compiled slot replays."""

from functools import lru_cache
from pathlib import Path

import numpy as np
from numpy.typing import NDArray

from mhgym.config import Config
from mhgym.layout import MAX_USERS, TIME_TOLERANCE_S
from mhgym.replay import VISIT, WAYPOINT, Tape
from mhgym.state import Records
from mhgym.textfiles import FileError
from mhgym.traces.placement import Placement, check_inhabited, place
from mhgym.traces.reading import read
from mhgym.traces.trace import Trace

_FILE_FIELDS = {
    "cell_radius_m",
    *(name for name in Config.model_fields if name.startswith("trace")),
}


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
