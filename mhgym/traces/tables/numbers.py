"""Columns of numbers, with either decimal mark and with or without grouping."""

import re
from collections.abc import Sequence
from operator import methodcaller
from pathlib import Path
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from mhgym.layout import Floats
from mhgym.support.textfiles import FileError

_OTHER_MARK = {".": ",", ",": "."}
_MISSING = frozenset(["", "na", "n/a", "#n/a", "<na>", "nan", "-nan", "null", "none"])
_TIDY = str.maketrans(
    {"−": "-", "\u00a0": " ", "\u202f": " ", "\u2009": " ", "\u2019": " ", "'": " "}
)


def _pattern(mark: str) -> re.Pattern[str]:
    point, group = re.escape(mark), re.escape(_OTHER_MARK[mark])
    whole = rf"[1-9]\d{{0,2}}(?:[{group} ]\d{{3}})+|\d*"
    return re.compile(rf"[+-]?(?=[.,]?\d)(?:{whole})(?:{point}\d*)?(?:[eE][+-]?\d+)?")


_NUMBER = {mark: _pattern(mark) for mark in _OTHER_MARK}


class Column(NamedTuple):
    """One column's cells, and where they came from."""

    path: Path
    name: str
    cells: list[str]
    lines: Sequence[int]
    unit: str = "line"  # what `lines` counts

    def error(self, cell: str, cause: str) -> FileError:
        """An error at the first line that holds this cell."""
        line = self.lines[self.cells.index(cell)]
        return FileError(self.path, line, f"{self.name} {cell!r:.60} {cause}", self.unit)


def _tidy(cell: str) -> str:
    return cell.translate(_TIDY).strip()


def missing(column: Column) -> NDArray[np.bool_]:
    """Which cells are empty, or say NaN, NA or null."""
    folded = map(str.lower, map(str.strip, column.cells))
    return np.fromiter(map(_MISSING.__contains__, folded), bool, len(column.cells))


def is_number(cell: str) -> bool:
    return any(pattern.fullmatch(_tidy(cell)) for pattern in _NUMBER.values())


def proven_mark(column: Column) -> str | None:
    """The decimal mark of the first cell that can be read only one way."""
    for cell in column.cells:
        if "." in cell or "," in cell:
            fitting = [mark for mark, pattern in _NUMBER.items() if pattern.fullmatch(_tidy(cell))]
            if len(fitting) == 1:
                return fitting[0]
    return None


def customary_mark(column: Column, delimiter: str, hint: str) -> str:
    """The likely decimal mark of numbers such as 1.234, in a file that proves neither mark."""
    marked = [cell for cell in column.cells if ("." in cell or "," in cell) and is_number(cell)]
    if not marked:
        return "."
    mark = "." if "." in marked[0] else ","
    if (mark == ",") == (delimiter == ";") or (mark == "." and len(marked) == len(column.cells)):
        return mark
    raise column.error(marked[0], f"is ambiguous: {mark!r} may mark decimals or thousands; {hint}")


def parse_numbers(column: Column, mark: str, *, optional: bool = False) -> Floats:
    """The column's values. With `optional`, an empty cell or NA is NaN."""
    cells = column.cells
    if mark == "." or "." not in "".join(cells):
        try:
            pointed = cells if mark == "." else map(methodcaller("replace", ",", "."), cells)
            values = np.fromiter(map(float, pointed), np.float64, len(cells))
            if np.isfinite(values).all():
                return values
        except ValueError:
            pass
    pattern, plain = _NUMBER[mark], str.maketrans({mark: ".", _OTHER_MARK[mark]: "", " ": ""})

    def careful(cell: str) -> float:
        if pattern.fullmatch(tidy := _tidy(cell)):
            return float(tidy.translate(plain))
        if optional and tidy.lower() in _MISSING:
            return np.nan
        if is_number(cell):
            raise column.error(cell, f"does not use the decimal mark {mark!r} of the other rows")
        raise column.error(cell, "is not a number" if tidy else "is empty")

    return np.fromiter(map(careful, cells), np.float64, len(cells))
