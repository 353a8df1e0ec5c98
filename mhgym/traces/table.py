"""The CSV reader."""

import csv
import itertools
import re
import sys
import unicodedata
from array import array
from collections.abc import Iterator, Mapping
from typing import Any, NamedTuple

import numpy as np

from mhgym.textfiles import FileError, TextFile
from mhgym.traces import times
from mhgym.traces.header import HINT, HeaderError, Place, find_columns, parse_option
from mhgym.traces.numbers import (
    Column,
    Floats,
    customary_mark,
    is_number,
    parse_numbers,
    proven_mark,
)
from mhgym.traces.projection import looks_like_degrees
from mhgym.traces.records import Records, check_count

_DELIMITERS = ",;\t|"
_HEADER_SEARCH_LINES = 200
_JUNK = "\ufeff\x1a\u200b\u00a0 \t\n"


class _Layout(NamedTuple):
    lines_above: int  # before the first row of data
    delimiter: str
    header: list[str]
    places: dict[str, Place]


def read_table(
    file: TextFile,
    columns: str | Mapping[str, str | int] | None,
    date_order: str | None,
    decimal: str | None,
) -> Records:
    named = parse_option(columns)
    layout = _find_layout(file, named)
    found = _read_columns(file, layout)
    if "date" in found:
        found["time"] = _join(found["date"], found["time"])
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
        time_s = times.moments_to_seconds(found["time"], date_order)
    elif layout.places["time"].unit is None:
        time_s = times.counts_to_seconds(found["time"], numbers("time"))
    else:
        time_s = numbers("time")
    position = np.column_stack([numbers(role) for role in axes])
    unstated = not geographic and "x" not in named and layout.places["x"].unit is None
    if unstated and looks_like_degrees(position):
        cause = f"looks like degrees, not metres; {HINT} or 'lat=y,lon=x'"
        raise found["x"].error(found["x"].cells[0], cause)
    ids = found["id"]
    for name in dict.fromkeys(ids.cells):
        if not name or "\n" in name:
            raise ids.error(name, "spans lines: a quote is not closed" if name else "is empty")
    demand = numbers("demand") if "demand" in found else None
    return Records(ids.lines, ids.cells, time_s, position, geographic, demand)


def _rows(lines: Iterator[str], delimiter: str) -> Iterator[list[str]]:
    if delimiter == " ":
        lines = (line.replace("\t", " ").strip() for line in lines)
    return csv.reader(lines, delimiter=delimiter, skipinitialspace=True)


def _find_layout(file: TextFile, named: dict[str, str]) -> _Layout:
    """The first line that a delimiter splits into the columns that a trace needs.

    Spaces come last, since a title such as "time, id, x and y of cars" splits at them too.
    """
    lines = list(itertools.islice(file.open(), _HEADER_SEARCH_LINES))
    texts = [(n, line.lstrip("\ufeff#").strip("\n ")) for n, line in enumerate(lines, 1)]
    closest, failure = (-1, 0), FileError(file.path, None, f"there is no header; {HINT}")
    for delimiters in (_DELIMITERS, " "):
        for (number, text), delimiter in itertools.product(texts, delimiters):
            if not text.strip(_JUNK):
                continue
            header = [cell.strip(_JUNK) for cell in next(_rows(iter([text]), delimiter))]
            try:
                places = find_columns(header, named)
            except HeaderError as error:
                if (closeness := (error.roles, len(header) * (delimiter != " "))) > closest:
                    closest, failure = closeness, FileError(file.path, number, str(error))
                continue
            if is_number(header[places["x" if "x" in places else "lat"].index]):  # no header
                header, number = [f"column {i + 1}" for i in range(len(header))], number - 1
            return _Layout(number, delimiter, header, places)
        if closest[0] >= 3:
            break
    raise failure


def _read_columns(file: TextFile, layout: _Layout) -> dict[str, Column]:
    text = file.open()
    rows: Any = _rows(itertools.islice(text, layout.lines_above, None), layout.delimiter)
    lines = array("q")
    found = {
        role: Column(file.path, layout.header[place.index], [], lines)
        for role, place in layout.places.items()
    }
    sinks = [(found[role].cells.append, place.index) for role, place in layout.places.items()]
    width, id_index, id_name = len(layout.header), layout.places["id"].index, found["id"].name
    try:
        for row in rows:
            line = layout.lines_above + rows.line_num
            ordinary = len(row) == width and row[id_index].strip() and row[id_index] != id_name
            if not ordinary or row[0].startswith(("#", "\ufeff")):
                row = _unusual_row(file, layout, line, row)
                if row is None:
                    continue
            row[id_index] = sys.intern(unicodedata.normalize("NFC", row[id_index].strip(_JUNK)))
            for append, index in sinks:
                append(row[index])
            lines.append(line)
            check_count(file.path, line, len(lines))
    except csv.Error as error:
        line = lines[-1] + 1 if lines else layout.lines_above + 1
        raise FileError(file.path, line, f"a quote is never closed, or {error}") from None
    if not lines:
        raise FileError(file.path, layout.lines_above, "no records follow the header")
    return found


def _unusual_row(file: TextFile, layout: _Layout, line: int, row: list[str]) -> list[str] | None:
    """The row at the header's width, or None if it holds no record."""
    cells, width = [cell.strip(_JUNK) for cell in row], len(layout.header)
    padded = cells[:width] + [""] * (width - len(cells))
    blank = not any(padded[p.index] for r, p in layout.places.items() if r not in ("time", "date"))
    if not any(cells) or padded == layout.header or (blank and len(cells) == width):
        return None  # empty, the header again, or a time step in which nobody is present
    if cells[0].startswith("#") and (blank or len(cells) != width):
        return None
    needed = 1 + max(p.index for role, p in layout.places.items() if role != "demand")
    ends_file = not file.content.rstrip(b"\0").endswith((b"\n", b"\r"))
    named_width = 1 + max(i for i, name in enumerate(layout.header) if name)
    if any(cells[width:]):
        cause = "a decimal comma needs quotes, or semicolons between the columns"
    elif len(cells) < needed or (len(cells) < named_width and ends_file):
        cause = "the row is cut off"
    else:
        return padded
    raise FileError(file.path, line, f"found {len(cells)} fields for {width} columns: {cause}")


def _join(dates: Column, clocks: Column) -> Column:
    """A date column and a time column as one, unless the times need no date."""
    if times.holds_counts(clocks) and len(days := dict.fromkeys(dates.cells)) > 1:
        cause = "starts a second day, but the times are plain numbers; merge the two columns"
        raise dates.error(list(days)[1], cause)
    if not re.match(r"\s*\d+:", clocks.cells[0]):
        return clocks
    cells = [
        f"{day.strip()} {clock.strip()}"
        for day, clock in zip(dates.cells, clocks.cells, strict=True)
    ]
    return clocks._replace(cells=cells)
