"""The columns of a site list: which give positions, which select rows, and which are left unused.

A register often gives each position several times. All those columns are read, and
`site_positions` chooses between them.
"""

import re
from collections import Counter
from collections.abc import Collection, Iterator, Sequence
from contextlib import suppress
from functools import partial
from pathlib import Path

from mhgym.traces.formats import delimited, parquet
from mhgym.traces.formats.trace_file import TraceFile
from mhgym.traces.tables import units
from mhgym.traces.tables.header import (
    HeaderError,
    Place,
    Purpose,
    arc_places,
    guessed_places,
    receiver_places,
)
from mhgym.traces.tables.rows import LABEL, find_layout, first_rows, read_blocks
from mhgym.traces.tables.table import Options, Table

_NAMES_HINT = "a header must name x and y in metres, or latitude and longitude"
_UNIT_HINT = "name the unit as m, km, ft or US ft"
_SITES = Purpose(
    columns_hint=_NAMES_HINT,
    degrees_hint="rename x to longitude and y to latitude",
    decimal_hint="write the numbers with a decimal point, and without grouping their digits",
)
_BRACKETS = re.compile(r"[(\[].*?[)\]]")
# Words that say no more than that a latitude or a longitude is a site's, in decimal degrees.
_DEGREE_WORDS = re.compile(r"site|station|dd|dec|decimal|(?:wgs|etrs|nad|gda)\d*|8[349]|94|2020")
# Two numbers in one field, with as many decimals as degrees need.
_POINT = re.compile(r"\(?\s*[-+]?\d{1,3}[.,]\d{3,}\s*[,;\s]\s*[-+]?\d{1,3}[.,]\d{3,}\s*\)?")
_ANTENNA_WORDS = re.compile(
    r"height|azimut|hoehe|höhe|hauteur|altura|altezza|hoogte|altitud|elevation|bearing"
    r"|\b(?:hgt|ht|agl|alt|elev|az|azi|azim|tilt|downtilt)\b"
)
_OPERATOR_WORDS = re.compile(
    r"opera|owner|licen[cs]ee|carrier|provider|tenant|betreiber|techn|radio|system|generation"
    r"|\b(?:net|network|mnc|mno|tech|rat|band)\b"
)
_MOST_VALUES = 1000  # in a column that sorts sites into groups
_LARGE_GROUPS = 5  # so many of a column's values must hold half of the sites


def open_site_list(path: Path) -> TraceFile:
    return TraceFile.open(path, None, Options(purpose=_SITES))


def read_site_table(source: TraceFile, labels: Collection[str] = ()) -> Table:
    """The columns that give positions, and under the role `LABEL` + name each of `labels`.

    Further columns of the same degrees have the roles "lat 2", "lon 2" and so on. Degrees that
    share one column have that column as both "lat" and "lon".
    """
    read_table = parquet.read_table if parquet.recognises(source) else delimited.read_table
    return read_table(_finding(source, labels))


def _finding(source: TraceFile, labels: Collection[str]) -> TraceFile:
    """The same file, with a purpose that finds a site list's columns in it."""
    find = partial(_find_columns, point=_point_column(source), labels=labels)
    options = Options(purpose=_SITES._replace(find_columns=find))
    return TraceFile(source.path, source.content, source.encoding, options)


def _find_columns(
    header: list[str], point: str | None, labels: Collection[str]
) -> dict[str, Place]:
    found = {axis: _axis_places(axis, header) for axis in ("x", "y", "lat", "lon")}
    places = _degree_places(header, found, point)
    try:
        places |= _metre_places(header, found)
    except HeaderError:
        if not places:
            raise
    folded = [name.casefold() for name in header]
    for name in labels:
        if name in header or name.casefold() in folded:
            index = header.index(name) if name in header else folded.index(name.casefold())
            places[LABEL + name] = Place(index, None)
    return places


def _axis_places(axis: str, header: list[str]) -> list[Place]:
    """The columns with an axis's usual name, or else with that name and a remark."""
    plain = [_BRACKETS.sub("", name) for name in header]
    if axis in ("lat", "lon"):
        kept = ([w for w in units.words(name) if not _DEGREE_WORDS.fullmatch(w)] for name in plain)
        plain = [" ".join(words) for words in kept]
    return guessed_places(axis, header, set()) or guessed_places(axis, plain, set())


def _degree_places(
    header: list[str], found: dict[str, list[Place]], point: str | None
) -> dict[str, Place]:
    if not (found["lat"] and found["lon"]):
        shared = [Place(index, None) for index, name in enumerate(header) if name == point]
        return {"lat": shared[0], "lon": shared[0]} if shared else {}
    places = {
        axis if number == 1 else f"{axis} {number}": place
        for axis in ("lat", "lon")
        for number, place in enumerate(found[axis], 1)
    }
    sides = {role: guessed_places(role, header, set()) for role in ("ns", "ew")}
    return places | receiver_places(header, sides | {"fix": []}, places) | arc_places(header)


def _metre_places(header: list[str], found: dict[str, list[Place]]) -> dict[str, Place]:
    has_degrees = (found["lat"] or found["lon"]) and not (found["x"] and found["y"])
    axes = ("lat", "lon") if has_degrees else ("x", "y")
    roles = sum(bool(found[axis]) for axis in axes)
    refusal = partial(HeaderError, roles=roles, placed=roles == 2)
    for axis in axes:
        if not found[axis]:
            raise refusal(f"there is no column for the {axis} among {header!r:.120}; {_NAMES_HINT}")
    if has_degrees:
        return {}
    for axis in axes:
        names = [header[place.index] for place in found[axis]]
        if len(names) > 1:
            both = " and ".join(map(repr, names))
            raise refusal(f"{both} could each be the {axis}; rename or remove all but one")
        if units.has_unknown_unit(axis, names[0]):
            raise refusal(f"the unit of {names[0]!r} is unknown; {_UNIT_HINT}")
    return {axis: found[axis][0] for axis in axes}


def _point_column(source: TraceFile) -> str | None:
    """The name of the first column whose first cells hold two numbers like degrees."""
    tables: list[list[list[str]]]
    if parquet.recognises(source):
        header, blocks = _parquet_blocks(source, 200)
        tables = [[header, *map(list, zip(*next(blocks, []), strict=True))]]
    else:
        # A whole line of two numbers is two columns, unless quotes keep its comma in one field.
        tables = [
            [row for row in rows if len(row) > 1 or (mark == "," and not _is_two_fields(row))]
            for mark, rows in first_rows(source.short_lines())
        ]
    for rows in tables:
        for number, row in enumerate(rows):
            above = [each for each in rows[:number] if len(each) == len(row)]
            for index in (i for i, cell in enumerate(row) if above and _POINT.fullmatch(cell)):
                name = max(above, key=lambda cells: sum(map(bool, cells)))[index]
                if name and not _POINT.fullmatch(name):
                    return name
    return None


def _is_two_fields(row: list[str]) -> bool:
    return bool(row and _POINT.fullmatch(row[0]) and "," not in row[0])


def _parquet_blocks(source: TraceFile, rows: int) -> tuple[list[str], Iterator[list[list[str]]]]:
    """The names of the plain columns, and blocks of their cells. A damaged file gives none."""
    with suppress(ImportError):  # the reader itself explains a missing package, or any damage
        import pyarrow
        from pyarrow.parquet import ParquetFile

        damage = (pyarrow.ArrowException, OSError, UnicodeError)

        def blocks() -> Iterator[list[list[str]]]:
            with suppress(*damage):
                for batch in file.iter_batches(rows, columns=names, use_threads=False):
                    texts = (column.cast(pyarrow.string()).fill_null("") for column in batch)
                    yield [each.to_pylist() for each in texts]

        with suppress(*damage):
            file = ParquetFile(pyarrow.BufferReader(source.content))
            kinds = {each.name: str(each.type) for each in file.schema_arrow}
            plain = re.compile(r"(?:large_)?string|u?int|dictionary<values=string|double|bool")
            names = [name for name, kind in kinds.items() if plain.match(kind)]
            return names, blocks()
    return [], iter([])


def antenna_columns(header: Sequence[str]) -> tuple[str, ...]:
    """The names that speak of an antenna's height or direction."""
    return tuple(name for name in header if _ANTENNA_WORDS.search(" ".join(units.words(name))))


def grouping_columns(path: Path) -> dict[str, Counter[str]]:
    """The columns that sort the sites into a few groups, with the number of rows of each value.

    Columns that are named for an operator or a technology come first.
    """
    source = open_site_list(path)
    columns: Iterator[Sequence[Sequence[str]]]
    if parquet.recognises(source):
        header, columns = _parquet_blocks(source, 2**14)
    else:
        file = source.short_lines()
        layout = find_layout(file, {}, _finding(source, ()).options.purpose)
        header = layout.header
        columns = (list(zip(*rows, strict=True)) for _, rows in read_blocks(file, layout) if rows)
    placing = {_point_column(source), *antenna_columns(header)}
    with suppress(HeaderError):
        placing |= {header[place.index] for place in _find_columns(header, None, ()).values()}
    counts = {i: Counter[str]() for i, name in enumerate(header) if name and name not in placing}
    for block in columns:
        for index in list(counts):
            counts[index].update(block[index])
            if len(counts[index]) > _MOST_VALUES:
                del counts[index]
    groups = {}
    for index, each in counts.items():
        rows = each.total()
        each.pop("", 0)
        largest = sum(count for _, count in each.most_common(_LARGE_GROUPS))
        if 1 < len(each) <= rows / 2 <= largest:
            groups[header[index]] = each
    order = sorted(groups, key=lambda name: not _OPERATOR_WORDS.search(" ".join(units.words(name))))
    return {name: groups[name] for name in order}
