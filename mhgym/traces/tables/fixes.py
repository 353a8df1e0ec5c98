"""Lost fixes: records whose position is empty, NaN, NA or null, or is marked as no fix."""

import re
from itertools import compress

import numpy as np
from numpy.typing import NDArray

from mhgym.traces.records import NoRecordsError, Skipped, lost_fixes, skipped_where
from mhgym.traces.tables.numbers import Column, missing

# How receivers and loggers say no. NMEA writes the quality 0, or the status V for void.
_NO_FIX = re.compile(r"\s*(?:none|no[ _]?fix|nosoln|invalid|v(?:oid)?|f(?:alse)?|no?|0[.,]?0*)\s*")


def lack_position(columns: dict[str, Column]) -> NDArray[np.bool_]:
    """Which rows lack a coordinate or its hemisphere."""
    needed = [columns[role] for role in ("x", "y", "lat", "lon", "ns", "ew") if role in columns]
    return np.asarray(np.any([missing(column) for column in needed], axis=0))


def find_lost(columns: dict[str, Column]) -> tuple[NDArray[np.bool_], list[Skipped]]:
    """Which rows are lost fixes, and how many for each reason. It is an error if all are."""
    path, _, _, lines, unit = next(iter(columns.values()))
    lost = lack_position(columns)
    skipped = lost_fixes(path, lines, lost, unit)
    if (status := columns.get("fix")) is None:
        return lost, skipped
    denials = {cell for cell in set(status.cells) if _NO_FIX.fullmatch(cell.lower())}
    void = ~lost & np.array([cell in denials for cell in status.cells])
    if (lost | void).all():
        cause = (
            f"{status.name!r:.40} says that no record has a fix; if that is a table's column "
            "with another meaning, give trace_columns (--trace-columns fix=none)"
        )
        raise NoRecordsError(path, lines[0], cause, unit)
    return lost | void, skipped + skipped_where(path, lines, void, "no fix", unit)


def without_lost_fixes(columns: dict[str, Column]) -> tuple[dict[str, Column], list[Skipped]]:
    lost, skipped = find_lost(columns)
    return select(columns, ~lost), skipped


def select(columns: dict[str, Column], kept: NDArray[np.bool_]) -> dict[str, Column]:
    """The columns with only the rows that are flagged as kept."""
    if kept.all():
        return columns
    flags, lines = kept.tolist(), np.asarray(next(iter(columns.values())).lines)[kept].tolist()
    return {
        role: column._replace(cells=list(compress(column.cells, flags)), lines=lines)
        for role, column in columns.items()
    }
