"""Lost fixes: records whose position is empty, NaN, NA or null, or is marked as no fix."""

from itertools import compress

import numpy as np
from numpy.typing import NDArray

from mhgym.traces.records import Skipped, lost_fixes
from mhgym.traces.tables.numbers import Column, missing

_NO_FIX = frozenset(["none", "no fix", "nofix", "no_fix", "nosoln", "invalid"])


def lost(columns: dict[str, Column]) -> NDArray[np.bool_]:
    """Which rows lack a coordinate or its hemisphere, or have a receiver's word for no fix."""
    needed = [columns[role] for role in ("x", "y", "lat", "lon", "ns", "ew") if role in columns]
    flags = np.any([missing(column) for column in needed], axis=0)
    if "fix" in columns:
        flags |= [cell.strip().lower() in _NO_FIX for cell in columns["fix"].cells]
    return np.asarray(flags)


def without_lost_fixes(columns: dict[str, Column]) -> tuple[dict[str, Column], list[Skipped]]:
    """The columns less their lost fixes. A file of nothing else is an error."""
    first, flags = next(iter(columns.values())), lost(columns)
    return select(columns, ~flags), lost_fixes(first.path, first.lines, flags, first.unit)


def select(columns: dict[str, Column], kept: NDArray[np.bool_]) -> dict[str, Column]:
    if kept.all():
        return columns
    flags, lines = kept.tolist(), np.asarray(next(iter(columns.values())).lines)[kept].tolist()
    return {
        role: column._replace(cells=list(compress(column.cells, flags)), lines=lines)
        for role, column in columns.items()
    }
