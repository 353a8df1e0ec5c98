"""The reader of GeoLife's .plt: six lines of title, and then one track with no header."""

import re

import numpy as np

from mhgym.support.textfiles import FileError
from mhgym.traces.formats.trace_file import TraceFile
from mhgym.traces.records import Records
from mhgym.traces.tables.fixes import without_lost_fixes
from mhgym.traces.tables.header import NONE, TRACE, HeaderError, find_columns, parse_option
from mhgym.traces.tables.numbers import parse_numbers
from mhgym.traces.tables.rows import TableShape, read_columns
from mhgym.traces.tables.times import combine, unix_seconds

_TITLE = re.compile(r".*\nWGS ?84[ ,]*\n(?:.*\n){3}\d+[ ,]*\n")
_TITLE_LINES = 6
_HEADER = ["lat", "lon", "flag", "altitude", "days", "date", "time"]
_ROLES = ("lat", "lon", "date", "time")
_DAYS_HINT = (
    "; if OziExplorer wrote the file, read its count of days with trace_columns "
    '(--trace-columns "time=5[d]")'
)


def recognises(source: TraceFile) -> bool:
    return _TITLE.match(source.head) is not None


def read(source: TraceFile) -> Records:
    """The times have a fixed origin, so that a folder's files share a clock."""
    file, named = source.short_lines(), parse_option(source.options.columns)
    try:
        places = find_columns(_HEADER, {r: n for r, n in named.items() if r in _ROLES}, TRACE)
    except HeaderError as error:
        raise FileError(source.path, None, str(error)) from None
    above = next(n for n, line in enumerate(file.open()) if line.strip("\ufeff \t\n"))
    layout = TableShape(above + _TITLE_LINES, ",", _HEADER, places)
    found, skipped = without_lost_fixes(read_columns(file, layout))
    if unit := places["time"].unit:
        time_s = unit * parse_numbers(found["time"], ".")
    else:
        moments = combine(found["time"], found.get("date"), source.options.time_format)
        time_s = unix_seconds(moments, _DAYS_HINT)
    unused = [role for role, name in named.items() if role not in _ROLES and name.lower() != NONE]
    return Records(
        lines=found["time"].lines,
        ids=["0"] * len(time_s),
        time_s=time_s,
        position=np.column_stack([parse_numbers(found[axis], ".") for axis in ("lat", "lon")]),
        geographic=True,
        time_decimals=6,
        skipped=skipped,
        doubts=[f"a .plt file has no {role}, so that named column is ignored" for role in unused],
    )
