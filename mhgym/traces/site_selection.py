"""Choosing some of a list's sites: by the value in a column, and by their distance from a point."""

import re
import unicodedata
from collections import Counter
from collections.abc import Sequence

import numpy as np
from numpy.typing import NDArray

from mhgym.layout import Floats
from mhgym.support.textfiles import FileError
from mhgym.traces.projection import distances_m, on_earth
from mhgym.traces.tables.fixes import select
from mhgym.traces.tables.numbers import Column
from mhgym.traces.tables.rows import LABEL
from mhgym.traces.tables.table import Table

_SEPARATORS = re.compile(r"[,;|/+]")
_WHOLE_NUMBER = re.compile(r"0*(\d+?)(?:\.0*)?")


def parse_conditions(where: str | Sequence[str] | None) -> dict[str, list[str]]:
    """The values that each column may have, from one or several of "COLUMN=VALUE"."""
    conditions: dict[str, list[str]] = {}
    for text in [where] if isinstance(where, str) else where or ():
        name, _, value = (part.strip() for part in text.partition("="))
        if not (name and value):
            raise ValueError(f"sites_where must be COLUMN=VALUE, as in operator=A, not {text!r}")
        conditions.setdefault(name, []).append(value)
    return conditions


def rows_where(table: Table, conditions: dict[str, list[str]]) -> Table:
    """The rows that have one of the wanted values in each of the named columns."""
    first = next(iter(table.columns.values()))
    kept = np.ones(len(first.cells), bool)
    for name, values in conditions.items():
        if LABEL + name not in table.columns:
            cause = (
                f"sites_where names the column {name!r}, but there are only {table.header!r:.400}"
            )
            raise FileError(first.path, None, cause)
        column = table.columns[LABEL + name]
        matching = {cell for value in values for cell in _cells_with(column, value)}
        kept &= np.fromiter(map(matching.__contains__, column.cells), bool, len(kept))
    if not kept.any():
        wanted = " and ".join(f"{name}={' or '.join(each)}" for name, each in conditions.items())
        raise FileError(first.path, None, f"no row has {wanted} together, as sites_where asks")
    return table._replace(columns=select(table.columns, kept))


def _cells_with(column: Column, value: str) -> list[str]:
    """The distinct cells that are this value, or that list it, as a shared mast's "A, B" does."""
    counts, wanted = Counter(column.cells), _folded(value)
    found = [cell for cell in counts if wanted in map(_folded, [cell, *_SEPARATORS.split(cell)])]
    if not found:
        usual = ", ".join(f"{cell!r:.40}" for cell, _ in counts.most_common(8))
        cause = (
            f"no row has {column.name}={value}, as sites_where asks; that column's "
            f"{'values' if len(counts) <= 8 else 'commonest values'} are {usual}"
        )
        raise FileError(column.path, None, cause)
    return found


def _folded(text: str) -> str:
    """Text without case or spare spaces. A spreadsheet may write the code 02 as 2 or as 2.0."""
    text = " ".join(unicodedata.normalize("NFKC", text).casefold().split())
    return number[1] if (number := _WHOLE_NUMBER.fullmatch(text)) else text


def sites_within(
    name: str,
    xy_m: Floats | None,
    degrees: Floats | None,
    near: Sequence[float] | None,
    radius_m: float | None,
) -> NDArray[np.bool_]:
    """Which sites lie within a radius of a point.

    Args:
        name: what an error calls the list.
        xy_m: (S, 2) the sites' own x and y, if they have any.
        degrees: (S, 2) their latitudes and longitudes, if they have any.
        near: the point, in either of these frames. It counts in the one where a site is nearer.
        radius_m: the radius.
    """
    if near is None or radius_m is None:
        raise ValueError(
            "sites_near (--sites-near) and sites_radius_m (--sites-radius-m) pick a district "
            "together, so give both"
        )
    point = np.array([near], np.float64)
    apart_m = _distances_m(xy_m, degrees, point)
    if apart_m.min() <= radius_m:
        return np.asarray(apart_m <= radius_m)
    frames = [("x, y", xy_m), ("latitude, longitude", degrees)]
    order = " or ".join(words for words, places in frames if places is not None)
    cause = f"no site lies within {radius_m:,g} m of sites_near={near[0]:.10g},{near[1]:.10g}"
    if np.isfinite(apart_m.min()):
        cause += f", and the nearest is {apart_m.min() / 1000:,.1f} km away"
    swapped = _distances_m(xy_m, degrees, point[:, ::-1]).min() <= radius_m
    remark = "its two numbers seem to be swapped, as " if swapped else ""
    raise ValueError(f"{name}: {cause}; {remark}for this list it must be {order}")


def _distances_m(xy_m: Floats | None, degrees: Floats | None, point: Floats) -> Floats:
    """(S,) from a (1, 2) point, in the frame in which a site is nearest to it."""
    in_frames = []
    if degrees is not None:
        known = on_earth(degrees) & on_earth(point)
        in_frames.append(np.where(known, distances_m(degrees, point), np.inf))
    if xy_m is not None:
        if in_frames and np.isfinite(in_frames[0].min()):
            # Rows that have no degrees are found by their x and y, from the nearest site that has.
            from_nearest_m = np.linalg.norm(xy_m - xy_m[in_frames[0].argmin()], axis=1)
            in_frames[0] = np.where(known, in_frames[0], from_nearest_m + in_frames[0].min())
        in_frames.append(np.linalg.norm(xy_m - point, axis=1))
    return min(in_frames, key=np.min)
