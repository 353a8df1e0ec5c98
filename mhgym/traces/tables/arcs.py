"""Degrees with minutes and seconds of arc, in the same field or in columns of their own."""

import re

import numpy as np

from mhgym.traces.tables.numbers import Column, missing, parse_numbers

_WHOLE_DEGREES = re.compile(r"(\D*\d+)(?:[.,]0*)?(\D*)")
_NUMBER = r"\s*([0-5]?\d(?:[.,]\d+)?)\s*"  # below 60
_WITH_SIGNS = re.compile(
    rf"(\D*\d+)\s*[°º]{_NUMBER}['\u2032\u2019](?:{_NUMBER}(?:[\"\u2033\u201d]|''))?(\D*)"
)


def in_decimal_degrees(axis: str, columns: dict[str, Column]) -> Column:
    """The column of an axis, "lat" or "lon", with its minutes and seconds as decimals.

    Beside degrees that have decimals already, a column such as lat_min is left unread.
    """
    degrees = columns[axis]
    if f"{axis} minutes" not in columns or missing(columns[f"{axis} minutes"]).all():
        if re.search(r"[°º]\s*\d", ",".join(degrees.cells)):
            return degrees._replace(cells=list(map(_without_signs, degrees.cells)))
        return degrees
    whole = {cell: _WHOLE_DEGREES.fullmatch(cell) for cell in set(degrees.cells)}
    around = {cell: (found[1], found[2]) for cell, found in whole.items() if found}
    if len(around) < len(whole):
        return degrees
    fractions = np.zeros(len(degrees.cells))
    for part, per_degree in (("minutes", 60), ("seconds", 3600)):
        if (column := columns.get(f"{axis} {part}")) is not None:
            values = parse_numbers(column, "," if "," in "".join(column.cells) else ".")
            for row in ((values < 0) | (values > 60)).nonzero()[0][:1]:
                raise column.error(column.cells[row], f"is not 0 to 60 {part} of arc")
            fractions += values / per_degree
    rows = zip(degrees.cells, fractions.tolist(), strict=True)
    return degrees._replace(cells=[_written(*around[cell], fraction) for cell, fraction in rows])


def _without_signs(cell: str) -> str:
    """A field such as 48°30'N as 48.5N. Any other field stays as it is."""
    if (found := _WITH_SIGNS.fullmatch(cell)) is None:
        return cell
    minutes, seconds = (float((part or "0").replace(",", ".")) for part in found.group(2, 3))
    return _written(found[1], found[4], minutes / 60 + seconds / 3600)


def _written(whole: str, letter: str, fraction: float) -> str:
    """Decimals are put between the digits and any letter, so that a sign holds for them too."""
    return whole + f"{min(fraction, 1 - 1e-9):.9f}"[1:] + letter
