"""Hemispheres: N, S, E or W before or after the degrees, or in a column of their own."""

import re

from mhgym.traces.tables.numbers import Column, is_number, missing

_WORDS = {"lat": ("north", "south"), "lon": ("east", "west")}
_LETTERED = {
    axis: re.compile(rf"\s*({words})?\s*([-+−]?[\d.,]+)\s*[°º]?\s*({words})?\s*", re.IGNORECASE)
    for axis, words in (("lat", "north|south|n|s"), ("lon", "east|west|e|w"))
}
_BRACKETS = re.compile(r"[(\[]([^(\[]*)[)\]]\s*$")
_SIGN_CONVENTION = re.compile(r"neg|minus|[</]|[-−](?!\d)")


def is_lettered(cell: str) -> bool:
    return _LETTERED["lat"].fullmatch(cell) is not None


def _hemisphere_words(axis: str) -> set[str]:
    return {spelling for word in _WORDS[axis] for spelling in (word, word[0])}


def names_hemispheres(axis: str, column: Column) -> bool:
    """Whether most of the column's filled cells are this axis's hemispheres."""
    words, filled = _hemisphere_words(axis), len(column.cells) - missing(column).sum()
    return bool(2 * sum(cell.strip().lower() in words for cell in column.cells) > filled)


def are_marked(axis: str, degrees: Column) -> bool:
    """Whether any of these degrees has a minus sign or a hemisphere's letter."""
    matches = filter(None, map(_LETTERED[axis].fullmatch, degrees.cells))
    return any(found[1] or found[3] or found[2][0] in "-−" for found in matches)


def _hemisphere_in_name(axis: str, name: str) -> str:
    """The south or the west, if a name such as "lat (°S)" puts all its degrees there, or else "".

    A name such as "lat (N-S)" or "lat (negative S)" only explains the sign.
    """
    bracketed = _BRACKETS.search(name.lower())
    if bracketed is None or _SIGN_CONVENTION.search(bracketed[1]):
        return ""
    words = _hemisphere_words(axis).intersection(re.findall("[a-z]+", bracketed[1]))
    negative = _WORDS[axis][1]
    return negative if {word[0] for word in words} == {negative[0]} else ""


def signed(axis: str, degrees: Column, hemispheres: Column | None) -> Column:
    """The degrees without letters, and negative in the south and the west.

    A number that is negative already stays so, since some loggers write both sign and letter.
    """
    in_name = _hemisphere_in_name(axis, degrees.name)
    sides = [in_name] * len(degrees.cells)
    if hemispheres is not None:
        sides, words = hemispheres.cells, _hemisphere_words(axis)
        for side in dict.fromkeys(sides):
            if side.strip().lower() not in words:
                letters = " or ".join(word[0].upper() for word in _WORDS[axis])
                raise hemispheres.error(side, f"is not {letters}")
    elif not in_name and not re.search(r"[NSEWnsew°º]", "".join(degrees.cells)):
        return degrees
    cells = []
    for cell, side in zip(degrees.cells, sides, strict=True):
        number = cell.strip()
        if (found := _LETTERED[axis].fullmatch(cell)) and not (found[1] and found[3]):
            number, side = found[2], found[1] or found[3] or side
        if side.strip()[:1].lower() == _WORDS[axis][1][0] and (found or is_number(number)):
            number = f"-{number.lstrip('+-−')}"
        cells.append(number)
    return degrees._replace(cells=cells)
