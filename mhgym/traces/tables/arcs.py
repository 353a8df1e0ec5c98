"""Degrees whose minutes and seconds of arc stand in columns of their own."""

import re

import numpy as np

from mhgym.traces.tables.numbers import Column, missing, parse_numbers

_WHOLE_DEGREES = re.compile(r"(\D*\d+)(?:[.,]0*)?(\D*)")


def in_decimal_degrees(axis: str, columns: dict[str, Column]) -> Column:
    """The column of an axis, "lat" or "lon", with its minutes and seconds as decimals.

    Beside degrees that have decimals already, a column such as lat_min is left unread.
    """
    degrees = columns[axis]
    if f"{axis} minutes" not in columns or missing(columns[f"{axis} minutes"]).all():
        return degrees
    whole = {cell: _WHOLE_DEGREES.fullmatch(cell) for cell in set(degrees.cells)}
    around = {cell: found.groups() for cell, found in whole.items() if found}
    if len(around) < len(whole):
        return degrees
    fractions = np.zeros(len(degrees.cells))
    for part, per_degree in (("minutes", 60), ("seconds", 3600)):
        if (column := columns.get(f"{axis} {part}")) is not None:
            values = parse_numbers(column, "," if "," in "".join(column.cells) else ".")
            for row in ((values < 0) | (values > 60)).nonzero()[0][:1]:
                raise column.error(column.cells[row], f"is not 0 to 60 {part} of arc")
            fractions += values / per_degree
    # The decimals go between the digits and any letter, so that a sign holds for them too.
    decimals = (f"{fraction:.9f}"[1:] for fraction in fractions.clip(max=1 - 1e-9).tolist())
    cells = [each.join(around[cell]) for cell, each in zip(degrees.cells, decimals, strict=True)]
    return degrees._replace(cells=cells)
