"""From a file's records, in any order, to a trace."""

from collections.abc import Sequence
from pathlib import Path
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from mhgym.layout import Floats
from mhgym.support.textfiles import FileError
from mhgym.traces.motion import leaps_to_and_fro, number_users
from mhgym.traces.projection import MAX_DEGREES, Projection
from mhgym.traces.records import NoRecordsError, Records, Skipped, skipped_where
from mhgym.traces.trace import Trace

_MAX_COORDINATE_M = 1e9
_MAX_TIME_S = 1e12
_MAX_DEMAND_MBPS = 10_000
_DEGREES_HINT = "; it must be in decimal degrees"


class Tracks(NamedTuple):
    """Sound records, sorted by user and time, without repeats."""

    ids: list[str]  # (U,)
    user: NDArray[np.int64]  # (R,) index into ids
    time_s: Floats  # (R,)
    position: Floats  # (R, 2)
    demand_mbps: Floats  # (R,)
    segment: NDArray[np.int64]  # (R,)


def sort_records(path: Path, records: Records) -> tuple[Tracks, list[Skipped]]:
    """The tracks, and the records that were left out. Contradictions and wild values are errors."""
    records = _without_impossible_degrees(path, records)
    check_ranges(path, records)
    count = len(records.ids)
    demand = np.full(count, np.nan) if records.demand_mbps is None else records.demand_mbps
    segment = np.zeros(count, np.int64) if records.segment is None else records.segment
    ids, user = number_users(records.ids)
    kept, skipped = _distinct(path, records, user, demand)
    time_s, position = records.time_s[kept], records.position[kept]
    tracks = Tracks(ids, user[kept], time_s, position, demand[kept], segment[kept])
    return tracks, [*records.skipped, *skipped]


def join(parts: Sequence[Tracks]) -> Tracks:
    """Join several files' tracks, which share a clock but have no user in common."""
    firsts = np.cumsum([0, *(len(part.ids) for part in parts[:-1])])
    parts = [part._replace(user=part.user + n) for part, n in zip(parts, firsts, strict=True)]
    ids, *columns = zip(*parts, strict=True)
    return Tracks([name for names in ids for name in names], *map(np.concatenate, columns))


def assemble(
    path: Path, tracks: Tracks, kind: Records, max_gap_s: float | None, origin: Projection | None
) -> Trace:
    """Make a trace of the tracks.

    `kind` is the records of any one file, which say what holds for the format. Degrees are
    projected about `origin`, or else about a central record.
    """
    user, position, start_s = tracks.user, tracks.position, tracks.time_s.min()
    time_s = np.round(tracks.time_s - start_s, kind.time_decimals)
    projection = (origin or Projection.around(position)) if kind.geographic else None
    joined, intervals = user[1:] == user[:-1], np.diff(time_s)
    if max_gap_s is None:
        joined &= np.diff(tracks.segment) == 0
        seconds, count = kind.long_gap
        usual = np.quantile(intervals[joined], 0.5, method="lower") if joined.any() else 0.0
        max_gap_s = max(seconds, count * float(usual))
    breaks = np.flatnonzero(~joined | (intervals > max_gap_s))
    first, last = np.append(0, breaks + 1), np.append(breaks, len(user) - 1)
    return Trace(
        path=path,
        ids=tuple(tracks.ids),
        time_s=time_s,
        xy_m=position if projection is None else projection.to_metres(position),
        demand_mbps=tracks.demand_mbps,
        visit_user=user[first],
        visit_first=first,
        visit_last=last,
        max_gap_s=max_gap_s,
        active_s=float(min(time_s.max(), kind.active_until_s - start_s)),
        projection=projection,
    )


def _without_impossible_degrees(path: Path, records: Records) -> Records:
    """A receiver may write a stray place that is not on Earth. Many such mean a wrong column."""
    impossible = np.asarray((np.abs(records.position) > MAX_DEGREES).any(axis=1))
    if not records.geographic or not 0 < impossible.mean() < 0.5:
        return records
    reason = "an impossible latitude or longitude"
    skipped = skipped_where(path, records.lines, impossible, reason, records.unit)
    return records.where(~impossible)._replace(skipped=[*records.skipped, *skipped])


def check_ranges(path: Path, records: Records) -> None:
    """Refuse a position, a time or a demand that cannot be true."""
    first, second = records.position.T
    names, limits = ("x", "y"), (_MAX_COORDINATE_M, _MAX_COORDINATE_M)
    if records.geographic:
        names, limits = ("latitude", "longitude"), MAX_DEGREES
    demand = np.zeros(0) if records.demand_mbps is None else np.nan_to_num(records.demand_mbps)
    for name, values, low, high in (
        (names[0], first, -limits[0], limits[0]),
        (names[1], second, -limits[1], limits[1]),
        ("time in seconds", records.time_s, -_MAX_TIME_S, _MAX_TIME_S),
        ("demand in Mb/s", demand, 0, _MAX_DEMAND_MBPS),
    ):
        for i in np.flatnonzero(~((values >= low) & (values <= high)))[:1]:
            cause = f"the {name} is {values[i]:g}, outside {low:g} to {high:g}"
            if name in ("latitude", "longitude"):
                raise NoRecordsError(path, records.lines[i], cause + _DEGREES_HINT, records.unit)
            raise FileError(path, records.lines[i], cause, records.unit)


def _distinct(
    path: Path, records: Records, user: NDArray[np.int64], demand: Floats
) -> tuple[NDArray[np.intp], list[Skipped]]:
    """The records in order of user and time, without repeats."""
    order = np.lexsort((records.time_s, user))
    repeats = np.flatnonzero((np.diff(user[order]) == 0) & (np.diff(records.time_s[order]) == 0))
    earlier, later = order[repeats], order[repeats + 1]
    moved = (records.position[earlier] != records.position[later]).any(axis=1)
    changed = np.nan_to_num(demand[earlier], nan=-1) != np.nan_to_num(demand[later], nan=-1)
    conflicts = moved | changed
    if records.in_leap_second is not None:
        conflicts &= records.in_leap_second[earlier] == records.in_leap_second[later]
    for i in np.flatnonzero(conflicts)[:1] if records.conflict_hint else ():
        if records.coarse_clock and not _doubles_back(records, user, later[conflicts]):
            break
        what = "position" if moved[i] else "demand"
        cause = (
            f"user {records.ids[later[i]]!r:.40} has another {what} for the same time "
            f"on {records.unit} {records.lines[earlier[i]]}; {records.conflict_hint}"
        )
        raise FileError(path, records.lines[later[i]], cause, records.unit)
    surplus = np.isin(np.arange(len(order)), later[moved | changed])
    reason = "the time of an earlier one"
    skipped = skipped_where(path, records.lines, surplus, reason, records.unit)
    return np.delete(order, repeats + 1), skipped


def _doubles_back(records: Records, user: NDArray[np.int64], suspect: NDArray[np.intp]) -> bool:
    """Whether these records' users leap to and fro, in a file that runs forward or backward."""
    rows = np.flatnonzero(np.isin(user, user[suspect]))
    orders = (rows[np.lexsort((way * rows, records.time_s[rows], user[rows]))] for way in (1, -1))
    return all(leaps_to_and_fro(user[i], records.position[i], records.geographic) for i in orders)
