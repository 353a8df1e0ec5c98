"""`read`: tells a trace's format from its content, within limits."""

import re
import unicodedata
import warnings
from collections.abc import Iterator, Mapping
from numbers import Real
from pathlib import Path

from mhgym.support.files import PathLike
from mhgym.support.textfiles import FileError, TextFile, read_text
from mhgym.traces.ns2 import read_ns2
from mhgym.traces.records import MAX_RECORDS, assemble
from mhgym.traces.sumo import read_sumo
from mhgym.traces.table import read_table
from mhgym.traces.trace import Trace

MAX_BYTES = 2**30
MAX_LINES = 2 * MAX_RECORDS
MAX_LINE_LENGTH = 2**16

_NS2_LINE = re.compile(r"^\s*\$(node_|ns_|god_)", re.MULTILINE)


def read(
    path: PathLike,
    *,
    columns: str | Mapping[str, str | int] | None = None,
    date_order: str | None = None,
    decimal: str | None = None,
    encoding: str | None = None,
    max_gap_s: float | None = None,
) -> Trace:
    """Read a trace, or raise a ValueError that gives the file, the line and the cause.

    Args:
        columns: a CSV's columns where the guess fails, by name or by number from 1, as in
            "time=ts,id=car,x=east,y=north". The roles are time, date, id, x, y, lat, lon and
            demand. A unit may follow, as in "time=ts[ms]".
        date_order: "dmy", "mdy" or "ymd", for dates such as 01/02/2024.
        decimal: "." or ",", for numbers such as 1,234.
        encoding: for a file in a code page other than Windows-1252.
        max_gap_s: a user is absent between records further apart than this.
    """
    if date_order not in (None, "dmy", "mdy", "ymd"):
        raise ValueError(f"date_order must be 'dmy', 'mdy' or 'ymd', not {date_order!r}")
    if decimal not in (None, ".", ","):
        raise ValueError(f"decimal must be '.' or ',', not {decimal!r}")
    if max_gap_s is not None and not (isinstance(max_gap_s, Real) and max_gap_s > 0):
        raise ValueError(f"max_gap_s must be a number above 0, not {max_gap_s!r}")
    file = read_text(Path(path), MAX_BYTES, encoding)
    if max(file.content.count(b"\n"), file.content.count(b"\r")) > MAX_LINES:
        raise FileError(file.path, None, f"the file has more than the limit of {MAX_LINES:,} lines")
    head = file.open().read(MAX_LINE_LENGTH).lstrip("\ufeff \t\n")
    if not head and len(file.content) < MAX_LINE_LENGTH:
        raise FileError(file.path, None, "the file is empty")
    if head.startswith("<"):
        records = read_sumo(file)
    else:
        _check_line_lengths(file)
        is_ns2 = _NS2_LINE.search(head)
        records = read_ns2(file) if is_ns2 else read_table(file, columns, date_order, decimal)
    trace = assemble(file.path, records, max_gap_s)
    for doubt in _doubts_about(trace.ids, file):
        warnings.warn(f"{file.path}: {doubt}", stacklevel=2)
    return trace


def _doubts_about(ids: tuple[str, ...], file: TextFile) -> Iterator[str]:
    if file.guessed and not all(name.isascii() for name in ids):
        yield (
            "it is not UTF-8, so its ids were read as Windows-1252; "
            "if they look wrong, name its code page with trace_encoding"
        )
    seen: dict[str, str] = {}
    for name in ids:
        twin = seen.setdefault(unicodedata.normalize("NFKC", name).casefold().rstrip("."), name)
        if twin != name:
            yield f"the ids {twin!r} and {name!r} look alike, but count as two users"
            return


def _check_line_lengths(file: TextFile) -> None:
    text, line = file.open(), 1
    while chunk := text.read(MAX_LINE_LENGTH):
        rest = text.readline(MAX_LINE_LENGTH)
        line += chunk.count("\n")
        if len(chunk.rpartition("\n")[2] + rest) >= MAX_LINE_LENGTH:
            cause = f"the line is longer than the limit of {MAX_LINE_LENGTH:,} characters"
            raise FileError(file.path, line, cause)
        line += 1
