"""Cutting a table's text into columns: its header, its delimiter, and the rows that count.

We use neither pandas nor pyarrow. They cut rows five times faster, but each read only 5 of 10
layouts that people save, and pandas silently shifts a row that has a field too many or too few.
"""

import csv
import itertools
import re
import unicodedata
from array import array
from collections import Counter
from collections.abc import Iterator, Sequence
from functools import cache
from operator import itemgetter, methodcaller
from typing import Any, NamedTuple

from mhgym.support.textfiles import FileError, TextFile, WrongKindError
from mhgym.traces.records import NoRecordsError, check_count
from mhgym.traces.tables.header import HeaderError, Place, Purpose, find_columns, person_twins
from mhgym.traces.tables.hemispheres import is_lettered
from mhgym.traces.tables.numbers import Column, is_number

LABEL = "label "  # begins the role of a column of names, whose equal cells share their memory

_DELIMITERS = ";\t|,"  # the comma last, since it may be the others' decimal mark
_PUNCTUATION = re.compile(r"[;|]|,(?!\d)")
_BLOCK = 128
_HEADER_SEARCH_LINES = 200
_JUNK = "\ufeff\x1a\u200b\u00a0 \t\n"


class TableShape(NamedTuple):
    lines_above: int  # before the first row of data
    delimiter: str
    header: list[str]
    places: dict[str, Place]
    doubts: tuple[str, ...] = ()

    @property
    def key(self) -> int:
        """A column that every ordinary row fills: the id, or else the first coordinate."""
        return next(self.places[role].index for role in ("id", "x", "lat") if role in self.places)


def _rows(lines: Iterator[str], delimiter: str) -> Iterator[list[str]]:
    if delimiter == " ":
        lines = (line.replace("\t", " ").strip() for line in lines)
    return csv.reader(lines, delimiter=delimiter, skipinitialspace=True)


def first_rows(file: TextFile) -> Iterator[tuple[str, list[list[str]]]]:
    """Each delimiter other than the space, and the cells into which it cuts the first lines."""
    lines = [line.strip(_JUNK[:3]) for line in itertools.islice(file.open(), _HEADER_SEARCH_LINES)]
    for delimiter in _DELIMITERS:
        yield delimiter, [_cells(line.lstrip("#"), delimiter) for line in lines]


def _cells(line: str, delimiter: str) -> list[str]:
    return [cell.strip(_JUNK) for cell in next(_rows(iter([line]), delimiter), [])]


def find_layout(file: TextFile, named: dict[str, str], purpose: Purpose) -> TableShape:
    """The first line that a delimiter splits into the columns that the purpose needs.

    Spaces come last, since a title such as "time, id, x and y of cars" splits at them too.
    For the same reason, a line without an id counts only if no other names more columns.
    """
    lines = list(itertools.islice(file.open(), _HEADER_SEARCH_LINES))
    texts = [(n, line.lstrip("\ufeff#").strip("\n ")) for n, line in enumerate(lines, 1)]
    if any(name[0].isdecimal() for name in named.values()):  # any line would pass as a header
        texts = [(n, text) for n, text in texts if not lines[n - 1].startswith("#")]

    @cache
    def usual_width(delimiter: str) -> int:
        widths = Counter(len(_cells(text, delimiter)) for _, text in texts if text.strip(_JUNK))
        return widths.most_common(1)[0][0]

    closest = (-1, 0)
    failure: FileError = WrongKindError(
        file.path, None, f"there is no header; {purpose.columns_hint}"
    )
    one_track: TableShape | None = None
    for delimiters in (_DELIMITERS, " "):
        for (number, text), delimiter in itertools.product(texts, delimiters):
            if not text.strip(_JUNK) or (delimiter == " " and _has_other_delimiter(lines, number)):
                continue
            header = _cells(text, delimiter)
            try:
                places = find_columns(header, named, purpose)
            except HeaderError as error:
                # A row whose fields hold commas can be wider than the header, but is unusual.
                fits = delimiter != " " and len(header) == usual_width(delimiter)
                if (closeness := (error.roles, len(header) * fits)) > closest:
                    kind = FileError if error.placed else WrongKindError
                    closest, failure = closeness, kind(file.path, number, str(error))
                continue
            coordinate = header[places["x" if "x" in places else "lat"].index]
            if is_number(coordinate) or is_lettered(coordinate):  # no header
                return one_track or _without_header(lines, number, delimiter, places)
            if "id" in places:
                return TableShape(number, delimiter, header, places)
            if one_track is None or len(places) > len(one_track.places):
                one_track = TableShape(number, delimiter, header, places)
        if closest[0] >= 3:
            break
    if one_track and len(one_track.places) >= closest[0]:
        return one_track
    raise failure


def _without_header(
    lines: list[str], first: int, delimiter: str, places: dict[str, Place]
) -> TableShape:
    """The layout of numbered columns. A first line of another width than the rest is a title."""
    texts = (line.lstrip("\ufeff").strip("\n ") for line in lines[first - 1 :])
    width, *below = (
        len(next(_rows(iter([text]), delimiter))) for text in texts if text[:1] not in ("", "#")
    )
    doubts: tuple[str, ...] = ()
    needed = max(place.index for place in places.values())
    if len(below) > 1 and len(set(below)) == 1 and width != below[0] > needed:
        doubts = (
            f"line {first} has {width} fields and the rest {below[0]}, so it counts as a title",
        )
        first, width = first + 1, below[0]
    return TableShape(
        first - 1, delimiter, [f"column {i + 1}" for i in range(width)], places, doubts
    )


def _has_other_delimiter(lines: list[str], number: int) -> bool:
    """Whether the spaces on this line lie within names, as in "Start Time, Lat, Lon"."""
    line, below = lines[number - 1].lstrip("\ufeff#"), "".join(lines[number : number + 1])
    aligned = any(line.count(mark) == below.count(mark) > 0 for mark in _DELIMITERS)
    unequal_words = len(line.split()) != len(below.split())
    return (aligned and unequal_words) or len(_PUNCTUATION.findall(line)) > 1


def read_columns(file: TextFile, layout: TableShape) -> dict[str, Column]:
    """The cells of the layout's columns, by role."""
    lines = array("q")
    found = {
        role: Column(file.path, layout.header[place.index], [], lines)
        for role, place in layout.places.items()
    }
    clean = cache(lambda name: unicodedata.normalize("NFC", name.strip(_JUNK)))
    for numbers, block in read_blocks(file, layout):
        lines.extend(numbers)
        for role, place in layout.places.items():
            cells = map(itemgetter(place.index), block)
            is_name = role == "id" or role.startswith(LABEL)
            found[role].cells.extend(map(clean, cells) if is_name else cells)
    if not lines:
        raise NoRecordsError(file.path, layout.lines_above, "no records follow the header")
    return found


def read_blocks(
    file: TextFile, layout: TableShape
) -> Iterator[tuple[Sequence[int], list[list[str]]]]:
    """The line numbers and the rows that hold records, a block at a time.

    Blocks of ordinary rows are taken whole; only other blocks are looked at row by row.
    """
    rows: Any = _rows(itertools.islice(file.open(), layout.lines_above, None), layout.delimiter)
    key_of, tidy = itemgetter(layout.key), methodcaller("strip", _JUNK)
    done, count = layout.lines_above, 0
    try:
        while block := list(itertools.islice(rows, _BLOCK)):
            numbers: Sequence[int] = range(done + 1, layout.lines_above + rows.line_num + 1)
            done += len(numbers)
            if not (
                len(numbers) == len(block)
                and set(map(len, block)) == {len(layout.header)}
                and {"", layout.header[layout.key]}.isdisjoint(map(tidy, map(key_of, block)))
            ):
                kept = dict(_sift(file, layout, numbers[0], block))
                numbers, block = list(kept), list(kept.values())
            count += len(block)
            check_count(file.path, done, count)
            yield numbers, block
    except csv.Error:
        cause = "a quote on or after this line is not closed"
        raise FileError(file.path, done + 1, cause) from None


def _sift(
    file: TextFile, layout: TableShape, line: int, block: list[list[str]]
) -> Iterator[tuple[int, list[str]]]:
    """The rows that hold records, with their lines."""
    width, key = len(layout.header), layout.key
    for row in block:
        continuations = "\0".join(row).split("\n")[1:]
        if any(part.count(layout.delimiter) >= 3 for part in continuations):
            raise FileError(file.path, line, "a quote is not closed, and swallows later rows")
        if len(row) == width and row[key].strip(_JUNK) not in ("", layout.header[key]):
            yield line, row
        elif row and (mended := _unusual_row(file, layout, line, row)):
            yield line, mended
        line += 1 + len(continuations)


def _unusual_row(file: TextFile, layout: TableShape, line: int, row: list[str]) -> list[str] | None:
    """The row at the header's width, or None if it holds no record."""
    cells, width = [cell.strip(_JUNK) for cell in row], len(layout.header)
    padded = cells[:width] + [""] * (width - len(cells))
    id_index = layout.key if "id" in layout.places else None
    twins = person_twins(layout.header) if not padded[layout.key] else {}
    for vehicle, person in twins.items():  # a person may share a vehicle's id
        prefix = "person:" if vehicle == id_index and padded[person] else ""
        padded[vehicle] = prefix + padded[person]
    blank = not any(padded[p.index] for r, p in layout.places.items() if r not in ("time", "date"))
    nobody = blank and len(cells) == width and id_index is not None
    if not any(cells) or padded == layout.header or nobody:
        return None  # empty, the header again, or a time step in which nobody is present
    if cells[0].startswith("#") and (blank or len(cells) != width):
        return None
    ends_file = not file.content[-4:].rstrip(b"\0").endswith((b"\n", b"\r"))
    optional = layout.places["demand"].index if "demand" in layout.places and not ends_file else -1
    if any(cells[width:]):
        cause = "a decimal comma needs quotes, or semicolons between the columns"
        if layout.delimiter != ",":
            cause = f"a field that holds {layout.delimiter!r} needs quotes"
    elif any(layout.header[i] and i != optional for i in range(len(cells), width)):
        cause = "the row is cut off, or lacks a field"
    else:
        return padded
    raise FileError(file.path, line, f"found {len(cells)} fields for {width} columns: {cause}")
