"""Lost fixes: records whose position is empty, NaN, NA or null."""

from itertools import compress

import numpy as np
from numpy.typing import NDArray

from mhgym.traces.records import Skipped, lost_fixes
from mhgym.traces.tables.numbers import Column, missing


def without_lost_fixes(
    columns: dict[str, Column], axes: tuple[str, str]
) -> tuple[dict[str, Column], list[Skipped]]:
    """The columns less the rows that lack either axis. A file of nothing else is an error."""
    first = columns[axes[0]]
    lost = missing(first) | missing(columns[axes[1]])
    skipped = lost_fixes(first.path, first.lines, lost, first.unit)
    return select(columns, ~lost), skipped


def select(columns: dict[str, Column], kept: NDArray[np.bool_]) -> dict[str, Column]:
    if kept.all():
        return columns
    flags, lines = kept.tolist(), np.asarray(next(iter(columns.values())).lines)[kept].tolist()
    return {
        role: column._replace(cells=list(compress(column.cells, flags)), lines=lines)
        for role, column in columns.items()
    }
