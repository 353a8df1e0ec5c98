"""From a table's columns to records. CSV and Parquet files both come this way."""

from collections.abc import Mapping
from typing import NamedTuple

import numpy as np

from mhgym.layout import Floats
from mhgym.traces.projection import Projection, crawls, looks_like_degrees
from mhgym.traces.records import Records
from mhgym.traces.tables import times
from mhgym.traces.tables.fixes import without_lost_fixes
from mhgym.traces.tables.header import HINT, ID_HINT, NONE, Place, is_sumo
from mhgym.traces.tables.numbers import Column, customary_mark, parse_numbers, proven_mark

_LEAP_M = 50.0  # more than a receiver's jitter
_SUMO_HINT = "if a person shares a vehicle's id, have SUMO write the attributes lane and edge too"


class Options(NamedTuple):
    """What the user says about a table. See `read`."""

    columns: str | Mapping[str, str | int] | None
    date_order: str | None
    decimal: str | None


class Table(NamedTuple):
    header: list[str]
    places: dict[str, Place]  # by role
    columns: dict[str, Column]  # by role
    named: dict[str, str]  # the roles whose columns the user named
    delimiter: str = ","


def to_records(table: Table, date_order: str | None, decimal: str | None) -> Records:
    geographic = "lat" in table.columns
    axes = ("lat", "lon") if geographic else ("x", "y")
    found, skipped = without_lost_fixes(table.columns, axes)
    if "date" in found:
        found["time"] = times.join(found["date"], found["time"])
    counted = times.holds_counts(found["time"])
    numeric = [*axes, *["time"] * counted, *["demand"] * ("demand" in found)]
    marks = {role: decimal or proven_mark(found[role]) for role in numeric}
    proven = set(marks.values()) - {None}

    def numbers(role: str) -> Floats:
        mark = marks[role] or (next(iter(proven)) if len(proven) == 1 else None)
        if mark is None and role in ("lat", "lon"):  # degrees never reach a thousand
            mark = "," if any("," in cell for cell in found[role].cells) else "."
        mark = mark or customary_mark(found[role], table.delimiter)
        values = parse_numbers(found[role], mark, optional=role == "demand")
        return values * (table.places[role].unit or 1.0)

    if not counted:
        time_s = times.moments_to_seconds(found["time"], date_order, table.places["time"].unit)
    elif table.places["time"].unit is None:
        time_s = times.counts_to_seconds(found["time"], numbers("time"), "date" in found)
    else:
        time_s = numbers("time")
    position, first = np.column_stack([numbers(role) for role in axes]), found[axes[0]]
    ids = _ids(found) if "id" in found else ["0"] * len(time_s)
    if not geographic and "x" not in table.named and table.places["x"].unit is None:
        small = looks_like_degrees(position, strays=0.1)
        if is_sumo(table.header) and (small or crawls(ids, time_s, position)):
            geographic, position = True, position[:, ::-1]  # from --fcd-output.geo
        elif small:
            cause = f"looks like degrees, not metres; {HINT} or 'lat=y,lon=x'"
            raise first.error(first.cells[0], cause)
    demand = numbers("demand") if "demand" in found else None
    records = Records(
        first.lines, ids, time_s, position, geographic, demand, skipped=skipped, unit=first.unit
    )
    if is_sumo(table.header) and "edge" not in found:
        return records._replace(hint=_SUMO_HINT)
    if "id" in found:
        return records
    if "id" in table.named:  # the user vouches for one track, so fixes that share a time are its
        return records._replace(coarse_clock=True)
    one_track = f"or give id={NONE} to keep one track's first fix for each time"
    records = records._replace(hint=f"the file has no id column; {ID_HINT}, {one_track}")
    if len(table.header) > len(found) and _leaps_to_and_fro(records):
        doubt = f"it has no id column, so it is one user, who leaps to and fro; {ID_HINT}"
        return records._replace(doubts=[doubt])
    return records


def _ids(found: dict[str, Column]) -> list[str]:
    ids = found["id"]
    for name in dict.fromkeys(ids.cells):
        if "\n" in name:
            raise ids.error(name, "spans lines: a quote is not closed")
        if not name:
            raise ids.error(name, f"is empty; for one track, give --trace-columns id={NONE}")
    if "edge" not in found:
        return ids.cells
    # SUMO lets a person, who has an edge and no lane, share a vehicle's id.
    places = zip(found["edge"].cells, found["lane"].cells, strict=True)
    kinds = ("person" if edge and not lane else "vehicle" for edge, lane in places)
    first: dict[str, str] = {}
    return [
        name if first.setdefault(name, kind) == kind else f"{kind}:{name}"
        for name, kind in zip(ids.cells, kinds, strict=True)
    ]


def _leaps_to_and_fro(records: Records) -> bool:
    """Whether the track often turns straight back, as the records of several users in turn do."""
    xy = records.position[np.argsort(records.time_s, kind="stable")]
    legs = np.diff(Projection.around(xy).to_metres(xy) if records.geographic else xy, axis=0)
    reversals = (legs[1:] * legs[:-1]).sum(axis=1) < -(_LEAP_M**2)
    return bool(reversals.sum() > max(1, len(reversals) / 10))
