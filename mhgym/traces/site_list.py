"""Lists of sites: tables of positions with no times, read by the rules of a trace's table."""

import re
from collections.abc import Sequence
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
from mhgym.traces.formats.foreign import explaining_foreign_files
from mhgym.traces.formats.trace_file import TraceFile
from mhgym.traces.projection import Projection, on_earth
from mhgym.traces.records import Records, skipped_where
from mhgym.traces.site_columns import antenna_columns, open_site_list, read_site_table
from mhgym.traces.site_positions import choose_positions
from mhgym.traces.site_selection import parse_conditions, rows_where, sites_within


@dataclass(frozen=True, eq=False)
class SiteList:
    """The S sites that were kept of a table, in the order of its rows.

    Attributes:
        path: the file that was read.
        xy_m: (S, 2) metres: the table's own x and y, or east and north of a central site.
        projection: that site's `latitude` and `longitude`, if the table's degrees were read.
        degrees: (S, 2) the latitudes and longitudes, if they were read.
        lines: (S,) where each site stands in the file, counted from 1.
        unit: what `lines` counts: "line", or in a Parquet file "row".
        rows: how many rows the table has, whether they were kept or not.
        antenna_columns: the names of the columns of height or azimuth, which are not read.
    """

    path: Path
    xy_m: NDArray[np.float64]
    projection: Projection | None
    degrees: NDArray[np.float64] | None = None
    lines: NDArray[np.int64] | None = None
    unit: str = "line"
    rows: int = 0
    antenna_columns: tuple[str, ...] = ()

    @property
    def in_degrees(self) -> bool:
        """Whether the table gave latitude and longitude."""
        return self.projection is not None


def read_sites(
    path: PathLike,
    *,
    near: Sequence[float] | None = None,
    radius_m: float | None = None,
    where: str | Sequence[str] | None = None,
) -> SiteList:
    """Read a table of sites, or a district of it. A warning counts the rows with no position.

    Args:
        path: a CSV or Parquet file, gzipped or not, with columns for x and y or for latitude and
            longitude. They may have any name and unit that a trace's have. If it has both, x and
            y are read where their distances agree with the degrees, and otherwise the degrees.
        near: the centre of the district to keep, as (x, y) in metres or (latitude, longitude).
        radius_m: the radius of that district.
        where: "COLUMN=VALUE", to keep the rows with that value. Of several, a row must meet one
            for each column that they name.

    Returns:
        The sites in metres, and whether the table was in degrees.

    Raises:
        ValueError: if the file is missing, damaged or ambiguous, or no site is kept. The message
            gives the file, the line and the cause.
    """
    conditions, source = parse_conditions(where), open_site_list(Path(path))
    with explaining_foreign_files(source, "Sites are read from CSV and Parquet"):
        table = read_site_table(source, conditions)
        header, rows = table.header, len(next(iter(table.columns.values())).cells)
        found, degrees = choose_positions(rows_where(table, conditions))
    del table  # its text takes most of the memory
    if found.unit == "line":
        _refuse_total(source, found)
    if found.geographic:
        _refuse_swapped_degrees(source.path, found)
        if len(found.position) > 1 and not (found.position % 1).any():
            warn_user(
                f"{path}: all its degrees are whole numbers. If other columns hold the minutes and "
                "the seconds, name them lat_min, lat_sec, lon_min and lon_sec"
            )
    if near is not None or radius_m is not None:
        xy_m, skipped = None if found.geographic else found.position, list(found.skipped)
        kept = sites_within(str(path), xy_m, degrees, near, radius_m)
        if found.geographic:
            false = ~on_earth(found.position)
            skipped += skipped_where(source.path, found.lines, false, "false degrees", found.unit)
        found = found.where(kept)._replace(skipped=skipped)
    check_ranges(source.path, found)
    for doubt in (*notices.about_skipped(source.path, found.skipped), *found.doubts):
        warn_user(f"{path}: {doubt}")
    about = (np.array(found.lines, np.int64), found.unit, rows, antenna_columns(header))
    if not found.geographic:
        return SiteList(source.path, found.position, None, None, *about)
    projection = Projection.around(found.position)
    xy_m = projection.to_metres(found.position)
    return SiteList(source.path, xy_m, projection, found.position, *about)


def _refuse_total(source: TraceFile, found: Records) -> None:
    """A spreadsheet's row of totals would pass as a site, where a trace's fails on its time."""
    others, last, line = found.position[:-1], found.position[-1], found.lines[-1]
    if len(others) > 1 and np.allclose(others.sum(0), last):
        text = next(islice(source.text.open(), line - 1, None))
        if re.search("(?i)total|sum", text):
            raise FileError(source.path, line, "this row is the total of the others; remove it")


def _refuse_swapped_degrees(path: Path, found: Records) -> None:
    swapped = ~on_earth(found.position) & on_earth(found.position[:, ::-1])
    if swapped.mean() > 0.5:
        row = int(swapped.argmax())
        cause = (
            f"the latitude is {found.position[row, 0]:g}, outside -90 to 90; the latitudes and "
            "the longitudes seem to be swapped, so exchange their names in the header"
        )
        raise FileError(path, found.lines[row], cause, found.unit)
