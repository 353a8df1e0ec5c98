"""Lists of sites: tables of positions with no times, read by the rules of a trace's table."""

import re
from dataclasses import dataclass
from itertools import islice
from pathlib import Path

import numpy as np
from numpy.typing import NDArray

from mhgym.support.files import PathLike
from mhgym.support.textfiles import FileError
from mhgym.support.warning import warn_user
from mhgym.traces import notices
from mhgym.traces.assembly import check_ranges
from mhgym.traces.formats import delimited, parquet
from mhgym.traces.formats.foreign import explaining_foreign_files
from mhgym.traces.formats.trace_file import TraceFile
from mhgym.traces.projection import Projection
from mhgym.traces.records import Records
from mhgym.traces.tables.header import Purpose
from mhgym.traces.tables.table import Options, to_positions

_NAMES_HINT = "a header must name x and y in metres, or latitude and longitude"
_SITES = Purpose(
    timed=False,
    columns_hint=_NAMES_HINT,
    degrees_hint="rename x to longitude and y to latitude",
    decimal_hint="write the numbers with a decimal point, and without grouping their digits",
)


@dataclass(frozen=True, eq=False)
class SiteList:
    """The S sites of a table, in the order of its rows.

    Attributes:
        path: the file that was read.
        xy_m: (S, 2) metres: the table's own x and y, or east and north of a central site.
        projection: that site's `latitude` and `longitude`, if the table gave degrees.
    """

    path: Path
    xy_m: NDArray[np.float64]
    projection: Projection | None

    @property
    def in_degrees(self) -> bool:
        """Whether the table gave latitude and longitude."""
        return self.projection is not None


def read_sites(path: PathLike) -> SiteList:
    """Read a table of sites. A warning counts the rows that have no position.

    Args:
        path: a CSV or Parquet file, gzipped or not, with columns for x and y or for latitude and
            longitude. They may have any name and unit that a trace's have. Others are ignored.

    Returns:
        The sites in metres, and whether the table was in degrees.

    Raises:
        ValueError: if the file is missing, damaged or ambiguous. The message gives the file, the
            line and the cause.
    """
    source = TraceFile.open(Path(path), None, Options(purpose=_SITES))
    reader = parquet if parquet.recognises(source) else delimited
    with explaining_foreign_files(source, "Sites are read from CSV and Parquet"):
        found = to_positions(reader.read_table(source))
    if reader is delimited:
        _refuse_total(source, found)
    check_ranges(source.path, found)
    for doubt in (*notices.about_skipped(source.path, found.skipped), *found.doubts):
        warn_user(f"{path}: {doubt}")
    if not found.geographic:
        return SiteList(source.path, found.position, None)
    projection = Projection.around(found.position)
    return SiteList(source.path, projection.to_metres(found.position), projection)


def _refuse_total(source: TraceFile, found: Records) -> None:
    """A spreadsheet's row of totals would pass as a site, where a trace's fails on its time."""
    others, last, line = found.position[:-1], found.position[-1], found.lines[-1]
    text = next(islice(source.text.open(), line - 1, None))
    if len(others) > 1 and re.search("(?i)total|sum", text) and np.allclose(others.sum(0), last):
        raise FileError(source.path, line, "this row is the total of the others; remove it")
