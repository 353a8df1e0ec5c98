"""From a file's records, in any order, to a trace."""

from collections.abc import Sequence
from pathlib import Path
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from mhgym.layout import Floats
from mhgym.support.textfiles import FileError
from mhgym.traces.projection import MAX_DEGREES, Projection
from mhgym.traces.trace import Trace

MAX_RECORDS = 10_000_000
_MAX_COORDINATE_M = 1e9
_MAX_TIME_S = 1e12
_MAX_DEMAND_MBPS = 10_000


class Records(NamedTuple):
    """What a format's reader found."""

    lines: Sequence[int]  # (R,) where each record stands
    ids: list[str]  # (R,)
    time_s: Floats  # (R,)
    position: Floats  # (R, 2) x and y, or latitude and longitude
    geographic: bool
    demand_mbps: Floats | None = None  # (R,)
    # A gap is long if it exceeds both this many seconds and this many usual intervals.
    long_gap: tuple[float, float] = (60.0, 10.0)
    active_until_s: float = np.inf  # on the file's clock; see `Trace.active_s`


def check_count(path: Path, line: int, count: int) -> None:
    if count > MAX_RECORDS:
        raise FileError(path, line, f"the file has more than the limit of {MAX_RECORDS:,} records")


def assemble(path: Path, records: Records, max_gap_s: float | None) -> Trace:
    demand = (
        np.full(len(records.ids), np.nan) if records.demand_mbps is None else records.demand_mbps
    )
    _check_ranges(path, records, demand)
    ids = sorted(set(records.ids))
    numbers = {name: number for number, name in enumerate(ids)}
    user = np.fromiter(map(numbers.__getitem__, records.ids), np.int64, len(records.ids))
    kept = _distinct(path, records, user, demand)
    user, position = user[kept], records.position[kept]
    time_s = np.round(records.time_s[kept] - records.time_s.min(), 9)

    projection = Projection.around(position) if records.geographic else None
    same_user, intervals = user[1:] == user[:-1], np.diff(time_s)
    if max_gap_s is None:
        seconds, count = records.long_gap
        usual = np.quantile(intervals[same_user], 0.5, method="lower") if same_user.any() else 0.0
        max_gap_s = max(seconds, count * float(usual))
    breaks = np.flatnonzero(~same_user | (intervals > max_gap_s))
    first, last = np.append(0, breaks + 1), np.append(breaks, len(user) - 1)
    return Trace(
        path=path,
        ids=tuple(ids),
        time_s=time_s,
        xy_m=position if projection is None else projection.to_metres(position),
        demand_mbps=demand[kept],
        visit_user=user[first],
        visit_first=first,
        visit_last=last,
        max_gap_s=max_gap_s,
        active_s=float(min(time_s.max(), records.active_until_s - records.time_s.min())),
        projection=projection,
    )


def _check_ranges(path: Path, records: Records, demand: Floats) -> None:
    first, second = records.position.T
    names, limits = ("x", "y"), (_MAX_COORDINATE_M, _MAX_COORDINATE_M)
    if records.geographic:
        names, limits = ("latitude", "longitude"), MAX_DEGREES
    for name, values, low, high in (
        (names[0], first, -limits[0], limits[0]),
        (names[1], second, -limits[1], limits[1]),
        ("time in seconds", records.time_s, -_MAX_TIME_S, _MAX_TIME_S),
        ("demand in Mb/s", np.nan_to_num(demand), 0, _MAX_DEMAND_MBPS),
    ):
        for i in np.flatnonzero(~((values >= low) & (values <= high)))[:1]:
            cause = f"the {name} is {values[i]:g}, outside {low:g} to {high:g}"
            raise FileError(path, records.lines[i], cause)


def _distinct(
    path: Path, records: Records, user: NDArray[np.int64], demand: Floats
) -> NDArray[np.intp]:
    """The records in order of user and time, without repeats. Contradictions are errors."""
    order = np.lexsort((records.time_s, user))
    repeats = np.flatnonzero((np.diff(user[order]) == 0) & (np.diff(records.time_s[order]) == 0))
    earlier, later = order[repeats], order[repeats + 1]
    moved = (records.position[earlier] != records.position[later]).any(axis=1)
    changed = np.nan_to_num(demand[earlier], nan=-1) != np.nan_to_num(demand[later], nan=-1)
    for i in np.flatnonzero(moved | changed)[:1]:
        what = "position" if moved[i] else "demand"
        raise FileError(
            path,
            records.lines[later[i]],
            f"user {records.ids[later[i]]!r:.40} has another {what} for the same time "
            f"on line {records.lines[earlier[i]]}",
        )
    return np.delete(order, repeats + 1)
