"""The CSV reader."""

from collections.abc import Mapping

import numpy as np

from mhgym.layout import Floats
from mhgym.support.textfiles import TextFile
from mhgym.traces import times
from mhgym.traces.header import HINT, parse_option
from mhgym.traces.numbers import customary_mark, parse_numbers, proven_mark
from mhgym.traces.projection import looks_like_degrees
from mhgym.traces.records import Records
from mhgym.traces.rows import find_layout, read_columns


def read_table(
    file: TextFile,
    columns: str | Mapping[str, str | int] | None,
    date_order: str | None,
    decimal: str | None,
) -> Records:
    named = parse_option(columns)
    layout = find_layout(file, named)
    found = read_columns(file, layout)
    if "date" in found:
        found["time"] = times.join(found["date"], found["time"])
    geographic = "lat" in found
    axes = ("lat", "lon") if geographic else ("x", "y")
    counted = times.holds_counts(found["time"])
    numeric = [*axes, *["time"] * counted, *["demand"] * ("demand" in found)]
    marks = {role: decimal or proven_mark(found[role]) for role in numeric}
    proven = set(marks.values()) - {None}

    def numbers(role: str) -> Floats:
        mark = marks[role] or (next(iter(proven)) if len(proven) == 1 else None)
        if mark is None and role in ("lat", "lon"):  # degrees never reach a thousand
            mark = "," if any("," in cell for cell in found[role].cells) else "."
        mark = mark or customary_mark(found[role], layout.delimiter)
        values = parse_numbers(found[role], mark, optional=role == "demand")
        return values * (layout.places[role].unit or 1.0)

    if not counted:
        time_s = times.moments_to_seconds(found["time"], date_order, layout.places["time"].unit)
    elif layout.places["time"].unit is None:
        time_s = times.counts_to_seconds(found["time"], numbers("time"), "date" in found)
    else:
        time_s = numbers("time")
    position = np.column_stack([numbers(role) for role in axes])
    unstated = not geographic and "x" not in named and layout.places["x"].unit is None
    if unstated and looks_like_degrees(position, strays=0.1):
        cause = f"looks like degrees, not metres; {HINT} or 'lat=y,lon=x'"
        raise found["x"].error(found["x"].cells[0], cause)
    ids = found["id"]
    for name in dict.fromkeys(ids.cells):
        if not name or "\n" in name:
            raise ids.error(name, "spans lines: a quote is not closed" if name else "is empty")
    demand = numbers("demand") if "demand" in found else None
    return Records(ids.lines, ids.cells, time_s, position, geographic, demand)
