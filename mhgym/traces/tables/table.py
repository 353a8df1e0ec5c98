"""From a table's columns to records. CSV and Parquet files both come this way."""

import re
from collections.abc import Iterator, Mapping
from typing import NamedTuple

import numpy as np

from mhgym.layout import Floats
from mhgym.traces.motion import leaps_to_and_fro
from mhgym.traces.projection import looks_like_degrees
from mhgym.traces.records import Records
from mhgym.traces.tables import hemispheres, sumo, times
from mhgym.traces.tables.fixes import without_lost_fixes
from mhgym.traces.tables.header import HINT, ID_HINT, NONE, Place, is_sumo
from mhgym.traces.tables.numbers import Column, customary_mark, parse_numbers, proven_mark

_STRAYS = 0.1  # the share of wild positions that does not hide a table's unit
_SHARED_ID_HINT = (
    "several users seem to share the id; with trace_columns, name a better column "
    "(--trace-columns id=NAME), or one that tells them apart (type=NAME)"
)


class Options(NamedTuple):
    """What the user says about a table. See `read`."""

    columns: str | Mapping[str, str | int] | None
    date_order: str | None
    decimal: str | None
    time_format: str | None


class Table(NamedTuple):
    header: list[str]
    places: dict[str, Place]  # by role
    columns: dict[str, Column]  # by role
    named: dict[str, str]  # the roles whose columns the user named
    delimiter: str = ","


def to_records(table: Table, options: Options) -> Records:
    geographic = "lat" in table.columns
    axes = ("lat", "lon") if geographic else ("x", "y")
    found, skipped = without_lost_fixes(_confirmed(table))
    if geographic:
        for axis, side in (("lat", "ns"), ("lon", "ew")):
            found[axis] = hemispheres.signed(axis, found[axis], found.get(side))
    time_unit = table.places["time"].unit
    found["time"] = times.combine(
        found["time"], found.get("date"), options.time_format, time_unit is not None
    )
    counted = times.holds_counts(found["time"])
    numeric = [*axes, *["time"] * counted, *["demand"] * ("demand" in found)]
    marks = {role: options.decimal or proven_mark(found[role]) for role in numeric}
    proven = set(marks.values()) - {None}

    def numbers(role: str) -> Floats:
        mark = marks[role] or (next(iter(proven)) if len(proven) == 1 else None)
        if mark is None and role in ("lat", "lon"):  # degrees never reach a thousand
            mark = "," if any("," in cell for cell in found[role].cells) else "."
        mark = mark or customary_mark(found[role], table.delimiter)
        values = parse_numbers(found[role], mark, optional=role == "demand")
        return values * (table.places[role].unit or 1.0)

    if not counted:
        time_s = times.moments_to_seconds(found["time"], options.date_order, time_unit)
    elif time_unit is None:
        time_s = times.counts_to_seconds(found["time"], numbers("time"), "date" in found)
    else:
        time_s = numbers("time")
    position, first = np.column_stack([numbers(role) for role in axes]), found[axes[0]]
    ids = _ids(found) if "id" in found else ["0"] * len(time_s)
    demand = numbers("demand") if "demand" in found else None
    records = Records(
        first.lines, ids, time_s, position, geographic, demand, skipped=skipped, unit=first.unit
    )
    if not geographic and "x" not in table.named and table.places["x"].unit is None:
        if is_sumo(table.header):
            records = sumo.in_true_unit(first.path, records, False, _STRAYS)
        elif looks_like_degrees(position, _STRAYS):
            cause = f"looks like degrees, not metres; {HINT} or 'lat=y,lon=x'"
            raise first.error(first.cells[0], cause)
    records = _checked_for_merged_users(records, table)
    return records._replace(doubts=[*records.doubts, *_unread_hemispheres(table, found)])


def _confirmed(table: Table) -> dict[str, Column]:
    """The columns, less those that were guessed and whose values do not fit their roles."""
    found, places = dict(table.columns), table.places
    sides = {role: axis for role, axis in (("ns", "lat"), ("ew", "lon")) if role in found}
    fits = {role: hemispheres.names_hemispheres(axis, found[role]) for role, axis in sides.items()}
    for role in sides.keys() - table.named.keys():
        if not (all(fits.values()) if places[role].tentative else fits[role]):
            del found[role]
    if "date" in found and places["date"].tentative and times.needs_no_date(found["time"]):
        del found["date"]
    if "date" in found and places["time"].tentative and ":" in found["date"].cells[0]:
        found["time"] = found.pop("date")  # it has the time of day already
    return found


def _unread_hemispheres(table: Table, found: dict[str, Column]) -> Iterator[str]:
    """A column that is named for a hemisphere and gives none may leave the track mirrored."""
    for role, axis, side in (("ns", "lat", "north"), ("ew", "lon", "east")):
        if role in found or role not in table.columns or table.places[role].tentative:
            continue
        if not any(re.search(r"^\s*[-−]|[NSEWnsew]", cell) for cell in table.columns[axis].cells):
            yield (
                f"the column {table.columns[role].name!r:.40} names no hemisphere, so all "
                f"positions count as {side}; if they are, give --trace-columns {role}={NONE}"
            )


def _checked_for_merged_users(records: Records, table: Table) -> Records:
    """Two positions at one time come from a coarse clock, or from users who pass as one."""
    if "id" not in table.columns:
        if "id" in table.named:  # id=none: the user vouches for one track
            return records._replace(time_decimals=6)
        one_track = f"or give id={NONE} to keep one track's first fix for each time"
        hint = f"the file has no id column; {ID_HINT}, {one_track}"
        doubts = []
        if len(table.header) > len(table.columns) and _doubles_back(records):
            doubts = [f"it has no id column, so it is one user, who leaps to and fro; {ID_HINT}"]
        return records._replace(conflict_hint=hint, doubts=doubts)
    if is_sumo(table.header):
        return sumo.split_shared_ids(records)._replace(conflict_hint=_SHARED_ID_HINT)
    return records._replace(conflict_hint=_SHARED_ID_HINT, coarse_clock=True)


def _doubles_back(track: Records) -> bool:
    position = track.position[np.argsort(track.time_s, kind="stable")]
    return leaps_to_and_fro(np.zeros(len(position), np.int64), position, track.geographic)


def _ids(found: dict[str, Column]) -> list[str]:
    ids = found["id"]
    for name in dict.fromkeys(ids.cells):
        if "\n" in name:
            raise ids.error(name, "spans lines: a quote is not closed")
        if not name:
            raise ids.error(name, f"is empty; for one track, give --trace-columns id={NONE}")
    if "type" in found:
        return sumo.ids_by_kind(ids.cells, [kind.strip() for kind in found["type"].cells])
    if "edge" in found:  # in SUMO's tables a person has an edge and no lane
        places = zip(found["edge"].cells, found["lane"].cells, strict=True)
        kinds = ["person" if edge and not lane else "vehicle" for edge, lane in places]
        return sumo.ids_by_kind(ids.cells, kinds)
    return ids.cells
