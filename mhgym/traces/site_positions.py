"""The positions in a site list, which may give each in degrees, in metres, or in both."""

import re
from typing import NamedTuple

import numpy as np

from mhgym.layout import Floats
from mhgym.support.textfiles import FileError
from mhgym.traces.projection import distances_m, on_earth
from mhgym.traces.records import NoRecordsError, Records
from mhgym.traces.tables import units
from mhgym.traces.tables.numbers import Column, is_number, missing
from mhgym.traces.tables.table import Table, to_positions

_SCALE_TOLERANCE = 0.02  # national grids are true to under 1%
_SAME_DEGREES = 2e-4  # about 20 m, which allows for a copy with four decimals
_DEGREE_M = 111_000.0
_COMPARED_ROWS = 2000
_POINTS = [
    re.compile(rf"\s*\(?\s*([-+]?{number})\s*[,;\s]\s*([-+]?{number})\s*\)?\s*")
    for number in (r"\d+(?:\.\d*)?", r"\d+,\d+")
]


class Positions(NamedTuple):
    """The positions that a city uses."""

    records: Records
    degrees: Floats | None  # (R, 2) the same rows' degrees, NaN where they have none


def choose_positions(table: Table) -> Positions:
    """Take x and y, unless the table's degrees show that those are not metres on the ground."""
    if "lat" not in table.columns:
        return Positions(_in_metres(table), None)
    try:
        metres = _in_metres(table) if "x" in table.columns else None
    except FileError:  # such as x and y that are empty, or are the degrees again
        metres = None
    if metres is None:
        degrees = _in_degrees(table)
        return Positions(degrees, degrees.position)
    fault = None
    try:
        degrees = _in_degrees(table)
    except NoRecordsError:
        return Positions(metres, None)
    except FileError as error:  # the fault matters only if the other rows disprove x and y
        try:
            fault, degrees = error, _in_degrees(_with_legible_degrees(table))
        except FileError:
            _, line, cause, unit = error.args
            doubt = f"x and y were not checked against the degrees, as on {unit} {line} {cause}"
            return Positions(_with(metres, doubt), None)
    beside = np.full_like(metres.position, np.nan)
    _, here, there = np.intersect1d(metres.lines, degrees.lines, True, return_indices=True)
    beside[here] = degrees.position[there]
    rounding_m = _rounding_m(table.columns["lat"])
    scale = _false_scale(metres.position, beside, rounding_m)
    if scale is None:
        return Positions(metres, beside)
    if fault is not None:
        raise fault
    if scale < 10 / _DEGREE_M:  # x and y are degrees too
        return Positions(degrees, degrees.position)
    swapped, names = beside[:, ::-1], " and ".join(repr(table.columns[a].name) for a in "xy")
    if on_earth(swapped).any() and _false_scale(metres.position, swapped, rounding_m) is None:
        doubt = (
            f"{names} were read as metres, but their distances agree with the degrees only if the "
            "latitudes and the longitudes are swapped; correct the header, or remove the wrong pair"
        )
        return Positions(_with(metres, doubt), swapped)
    doubt = (
        f"distances in {names} are {scale:.3g} times those of the latitudes and longitudes, so "
        "they are not metres on the ground, and the degrees were read instead"
    )
    return Positions(_with(degrees, doubt), degrees.position)


def _with_legible_degrees(table: Table) -> Table:
    """The table with an empty latitude wherever the degrees are not plain numbers."""
    lat, lon = table.columns["lat"], table.columns["lon"]
    legible = is_number if lat.name != lon.name else _POINTS[0].fullmatch
    rows = zip(lat.cells, lon.cells, strict=True)
    cells = [first if legible(first) and legible(second) else "" for first, second in rows]
    return table._replace(columns=table.columns | {"lat": lat._replace(cells=cells)})


def _with(records: Records, doubt: str) -> Records:
    return records._replace(doubts=[*records.doubts, doubt])


def _only(table: Table, roles: dict[str, str]) -> Table:
    """The table with some of its columns. `roles` maps each one's new role to its present one."""
    roles = {new: old for new, old in roles.items() if old in table.columns}
    return table._replace(
        columns={new: table.columns[old] for new, old in roles.items()},
        places={new: table.places[old] for new, old in roles.items()},
    )


def _in_metres(table: Table) -> Records:
    return to_positions(_only(table, {"x": "x", "y": "y"}))


def _in_degrees(table: Table) -> Records:
    """The degrees. If several columns give them, the fullest counts, and all must agree."""
    if table.places["lat"].index == table.places["lon"].index:
        return _from_one_column(table)
    others = ("ns", "ew", "lat minutes", "lat seconds", "lon minutes", "lon seconds")
    copies = {
        axis: sorted(
            (role for role in table.columns if re.fullmatch(rf"{axis}( \d+)?", role)),
            key=lambda role: missing(table.columns[role]).sum(),
        )
        for axis in ("lat", "lon")
    }
    roles = {axis: each[0] for axis, each in copies.items()} | {role: role for role in others}
    first = to_positions(_only(table, roles))
    for axis, (chosen, *rest) in copies.items():
        for role in (role for role in rest if not missing(table.columns[role]).all()):
            second = to_positions(_only(table, roles | {axis: role}))
            lines, here, there = np.intersect1d(first.lines, second.lines, True, True)
            differs = abs(first.position[here] - second.position[there]).max(axis=1) > _SAME_DEGREES
            for line in lines[differs][:1].tolist():
                one, other = table.columns[chosen], table.columns[role]
                cause = (
                    f"{one.name!r} and {other.name!r} could each be the {axis}, and here they "
                    "differ; rename or remove one of them"
                )
                raise FileError(one.path, line, cause, one.unit)
    return first


def _from_one_column(table: Table) -> Records:
    """Degrees that share a field. The latitude is first, unless the column's name says not."""
    column, firsts, seconds = table.columns["lat"], [], []
    for cell, empty in zip(column.cells, missing(column).tolist(), strict=True):
        found = _POINTS[0].fullmatch(cell) if "." in cell else _POINTS[1].fullmatch(cell)
        if not (found or empty):
            raise column.error(cell, "is not a latitude and a longitude")
        firsts.append(found[1] if found else "")
        seconds.append(found[2] if found else "")
    name, order, doubts = "".join(units.words(column.name)), ("lat", "lon"), []
    if re.search("(?:lon|lng).*lat", name):
        order = ("lon", "lat")
    elif not re.search("lat.*(?:lon|lng)", name):
        doubts = [
            f"the column {column.name!r} was read as latitude and then longitude; name it lat_lon "
            "to confirm that, or lon_lat for the other order"
        ]
    halves = (column._replace(cells=cells) for cells in (firsts, seconds))
    records = to_positions(table._replace(columns=dict(zip(order, halves, strict=True))))
    return records._replace(doubts=doubts)


def _rounding_m(latitudes: Column) -> float:
    """The length of the last decimal to which the degrees are written."""
    decimals = re.findall(r"[.,](\d+)", " ".join(latitudes.cells[:_COMPARED_ROWS]))
    return float(_DEGREE_M * 0.1 ** max(map(len, decimals))) if decimals else 0.0


def _false_scale(xy: Floats, degrees: Floats, rounding_m: float) -> float | None:
    """Distances in x and y over those on the ground, or None if no difference can be shown."""
    rows = np.flatnonzero(on_earth(degrees))
    rows = rows[:: 1 + len(rows) // _COMPARED_ROWS]
    if len(rows) < 2:
        return None
    # Each row is compared with the one half the list further north, and further east.
    orders = rows[np.argsort(degrees[rows].T)]
    rows, others = orders.ravel(), np.roll(orders, len(rows) // 2, axis=1).ravel()
    apart_m = distances_m(degrees[rows], degrees[others])
    if not (far := apart_m > rounding_m).any():
        return None
    ratios = np.linalg.norm(xy[rows] - xy[others], axis=1)[far] / apart_m[far]
    agree = abs(ratios - 1) <= _SCALE_TOLERANCE + rounding_m / apart_m[far]
    return None if agree.mean() > 0.7 else float(np.median(ratios[~agree]))
