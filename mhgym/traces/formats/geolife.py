"""The reader of GeoLife's .plt: six lines of title, and then one track with no header."""

import re

import numpy as np

from mhgym.traces.formats.trace_file import TraceFile
from mhgym.traces.records import Records
from mhgym.traces.tables.fixes import without_lost_fixes
from mhgym.traces.tables.header import Place
from mhgym.traces.tables.numbers import parse_numbers
from mhgym.traces.tables.rows import Layout, read_columns
from mhgym.traces.tables.times import combine, unix_seconds

_TITLE = re.compile(r".*\nWGS ?84[ ,]*\n(?:.*\n){3}\d+[ ,]*\n")
_TITLE_LINES = 6
_HEADER = ["lat", "lon", "flag", "altitude", "days", "date", "time"]
_PLACES = {role: Place(_HEADER.index(role), None) for role in ("lat", "lon", "date", "time")}


def recognises(source: TraceFile) -> bool:
    return _TITLE.match(source.head) is not None


def read(source: TraceFile) -> Records:
    """The times are Unix times, so that a folder's files share a clock."""
    file = source.short_lines()
    above = next(n for n, line in enumerate(file.open()) if line.strip("\ufeff \t\n"))
    layout = Layout(above + _TITLE_LINES, ",", _HEADER, _PLACES)
    found, skipped = without_lost_fixes(read_columns(file, layout))
    return Records(
        lines=found["time"].lines,
        ids=["0"] * len(found["time"].cells),
        time_s=unix_seconds(combine(found["time"], found["date"], source.options.time_format)),
        position=np.column_stack([parse_numbers(found[axis], ".") for axis in ("lat", "lon")]),
        geographic=True,
        time_decimals=6,
        skipped=skipped,
    )
