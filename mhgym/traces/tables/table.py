"""From a table's columns to records. CSV and Parquet files both come this way."""

from collections.abc import Iterator, Mapping, Sequence
from typing import NamedTuple

import numpy as np

from mhgym.layout import Floats
from mhgym.traces.motion import leaps_to_and_fro, usual_speed
from mhgym.traces.projection import MAX_DEGREES, looks_like_degrees
from mhgym.traces.records import Records, Skipped
from mhgym.traces.tables import arcs, hemispheres, sumo, times
from mhgym.traces.tables.fixes import lack_position, select, without_lost_fixes
from mhgym.traces.tables.header import ID_HINT, NONE, TRACE, Place, Purpose, is_sumo
from mhgym.traces.tables.numbers import Column, customary_mark, parse_numbers, proven_mark

_STRAYS = 0.1  # so large a share of wild positions does not hide a table's unit
_CRAWL_M_S = 0.001  # no user is this slow, and none covers as many degrees in a second
_SHARED_ID_HINT = (
    "several users seem to share the id; with trace_columns, name a better column "
    "(--trace-columns id=NAME), or one that tells them apart (type=NAME)"
)


class Options(NamedTuple):
    """What the user says about a table, as the arguments of `read`, and what it is read for."""

    columns: str | Mapping[str, str | int] | None = None
    date_order: str | None = None
    decimal: str | None = None
    time_format: str | None = None
    purpose: Purpose = TRACE


class Table(NamedTuple):
    header: list[str]
    places: dict[str, Place]  # by role
    columns: dict[str, Column]  # by role
    named: dict[str, str]  # the roles whose columns the user named
    options: Options
    delimiter: str = ","
    doubts: Sequence[str] = ()

    @property
    def axes(self) -> tuple[str, str]:
        return ("lat", "lon") if "lat" in self.columns else ("x", "y")


def to_records(table: Table) -> Records:
    """The table's rows as records of moving users."""
    options, time_unit = table.options, table.places["time"].unit
    found, skipped = _rows_with_positions(table)
    found["time"] = times.combine(
        found["time"], found.get("date"), options.time_format, time_unit is not None
    )
    counted = times.holds_counts(found["time"])
    numbers = _numbers(table, found, ("time", "demand") if counted else ("demand",))
    if not counted:
        time_s = times.moments_to_seconds(found["time"], options.date_order, time_unit)
    elif time_unit is None:
        time_s = times.counts_to_seconds(found["time"], numbers["time"], "date" in found)
    else:
        time_s = numbers["time"]
    records = _placed(table, found, numbers, skipped)._replace(
        time_s=time_s,
        demand_mbps=numbers.get("demand"),
        in_leap_second=None if counted else times.in_leap_second(found["time"]),
    )
    if "id" in found:
        records = records._replace(ids=_ids(found))
    if is_sumo(table.header) and _unit_is_open(table):
        records = sumo.in_true_unit(found["x"].path, records, False, _STRAYS)
    records = _checked_for_merged_users(records, table)
    doubts = [*table.doubts, *records.doubts, *_unread_hemispheres(table, found)]
    return records._replace(doubts=[*doubts, *_degrees_as_metres(table, records)])


def to_positions(table: Table) -> Records:
    """The table's rows as bare positions: records of one user, all at time 0."""
    found, skipped = _rows_with_positions(table)
    records = _placed(table, found, _numbers(table, found, ()), skipped)
    return records._replace(doubts=list(_unread_hemispheres(table, found)))


def _rows_with_positions(table: Table) -> tuple[dict[str, Column], list[Skipped]]:
    """The columns without their lost fixes, and with degrees signed by their hemispheres."""
    found, skipped = without_lost_fixes(_confirmed(table))
    if "lat" in found:
        for axis, side in (("lat", "ns"), ("lon", "ew")):
            degrees = arcs.in_decimal_degrees(axis, found)
            found[axis] = hemispheres.signed(axis, degrees, found.get(side))
    return found, skipped


def _numbers(table: Table, found: dict[str, Column], others: tuple[str, ...]) -> dict[str, Floats]:
    """The coordinates and those of the other roles that are present, in our units, by role.

    A column that does not prove its own decimal mark takes the one that the others prove.
    """
    roles = [role for role in (*table.axes, *others) if role in found]
    marks = {role: table.options.decimal or proven_mark(found[role]) for role in roles}
    proven, numbers = set(marks.values()) - {None}, {}
    for role in roles:
        mark = marks[role] or (next(iter(proven)) if len(proven) == 1 else None)
        if mark is None and role in ("lat", "lon"):  # degrees never reach a thousand
            mark = "," if any("," in cell for cell in found[role].cells) else "."
        if mark is None:
            mark = customary_mark(found[role], table.delimiter, table.options.purpose.decimal_hint)
        values = parse_numbers(found[role], mark, optional=role == "demand")
        numbers[role] = values * (table.places[role].unit or 1.0)
    return numbers


def _placed(
    table: Table, found: dict[str, Column], numbers: dict[str, Floats], skipped: list[Skipped]
) -> Records:
    """Records that have their positions, but as yet one user and one time."""
    position, first = np.column_stack([numbers[role] for role in table.axes]), found[table.axes[0]]
    if _unit_is_open(table) and not is_sumo(table.header) and looks_like_degrees(position, _STRAYS):
        cause = f"looks like degrees, not metres; {table.options.purpose.degrees_hint}"
        raise first.error(first.cells[0], cause)
    ids, time_s = ["0"] * len(position), np.zeros(len(position))
    return Records(
        first.lines, ids, time_s, position, "lat" in found, skipped=skipped, unit=first.unit
    )


def _unit_is_open(table: Table) -> bool:
    """Whether the table has x and y, and neither its header nor the user says they are lengths."""
    return "x" in table.columns and "x" not in table.named and table.places["x"].unit is None


def _degrees_as_metres(table: Table, records: Records) -> Iterator[str]:
    """Columns that pass as x and y, but in which users move far too little for metres."""
    xy = records.position
    if records.geographic or table.places["x"].unit or np.abs(xy).max() > MAX_DEGREES[1]:
        return
    speed = usual_speed(records.ids, records.time_s, xy)
    if looks_like_degrees(xy, _STRAYS) or speed < _CRAWL_M_S:
        x, y = (table.places[axis].index + 1 for axis in "xy")
        yield (
            f"read as metres, all its positions lie within {np.ptp(xy, axis=0).max():.2g} m; if "
            f"they are degrees, name them as lon={x},lat={y} or lat={x},lon={y} in trace_columns "
            f"(--trace-columns), and if they are metres, as x={x}[m],y={y}[m]"
        )


def _confirmed(table: Table) -> dict[str, Column]:
    """The columns, less those that were guessed and whose values do not fit their roles."""
    found, places = dict(table.columns), table.places
    sides = {role: axis for role, axis in (("ns", "lat"), ("ew", "lon")) if role in found}
    placed = select(found, ~lack_position({a: found[a] for a in table.axes})) if sides else found
    fits = {role: hemispheres.names_hemispheres(axis, placed[role]) for role, axis in sides.items()}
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
        if not hemispheres.are_marked(axis, table.columns[axis]):
            yield (
                f"the column {table.columns[role].name!r:.40} names no hemisphere, so all "
                f"positions count as {side}; if they are, give --trace-columns {role}={NONE}"
            )


def _checked_for_merged_users(records: Records, table: Table) -> Records:
    """Say what two positions at one time would mean here: a coarse clock, or a shared id."""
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
