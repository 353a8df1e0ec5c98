"""Times that follow a pattern which the user gives, as for `datetime.strptime`."""

import re
import time
from contextlib import suppress
from datetime import UTC, datetime, timedelta
from functools import cache

from mhgym.traces.tables.numbers import Column

_SAMPLE = datetime(2000, 10, 10, 10, 10, 10, tzinfo=UTC)
# Clock times that `datetime` lacks, a leap second and the end of a day: the digits as written,
# a stand-in that it reads, and where ISO 8601 then shows the stand-in.
_BEYOND_THE_CLOCK = (("60", "59", r"(?<=\d\d:\d\d:)59"), ("24", "00", r"(?<![\d:])00(?=:00:00)"))


def in_iso_8601(times: Column, dates: Column | None, pattern: str) -> Column:
    """The times in ISO 8601. The pattern is for the time column, or for the date and it."""
    dated = _tells_the_day(pattern)
    # A spreadsheet drops leading zeros, and strptime would read 10203 as 10:20:03.
    words = re.split(r"[ .,]+", _written(_SAMPLE.replace(tzinfo=None), pattern.replace("%f", "")))
    widths = [len(word) if word.isdecimal() else 0 for word in words]

    @cache
    def parse(text: str) -> str | None:
        parts = re.split(r"([ .,]+)", text)
        for i, width in zip(range(0, len(parts), 2), widths, strict=False):
            parts[i] = parts[i].zfill(width) if parts[i].isdecimal() else parts[i]
        text = "".join(parts)
        return _parse(text, pattern, dated) or _parse_beyond_the_clock(text, pattern, dated)

    texts = list(map(str.strip, times.cells))
    if dates is not None and dated and parse(texts[0]) is None:
        texts = [f"{day.strip()} {text}" for day, text in zip(dates.cells, texts, strict=True)]
    written, cells = times._replace(cells=texts), [parse(text) or "" for text in texts]
    if "" in cells:
        raise written.error(texts[cells.index("")], f"does not fit trace_time_format {pattern!r}")
    if not dated and dates is None:
        _check_one_day(written, pattern)
    return times._replace(cells=cells)


def _written(moment: datetime, pattern: str) -> str:
    """Windows raises for an unknown directive, which other systems leave as it stands."""
    try:
        return moment.strftime(pattern)
    except ValueError:
        return pattern


def _tells_the_day(pattern: str) -> bool:
    """Whether a day that is written in this pattern reads back as later than the day before."""
    written = (_written(moment, pattern) for moment in (_SAMPLE, _SAMPLE + timedelta(days=1)))
    return len({_parse(text, pattern, dated=True) for text in written}) == 2


def _parse(text: str, pattern: str, dated: bool) -> str | None:
    try:
        moment = datetime.strptime(text, pattern)
    except (ValueError, re.error):
        return None
    return (moment if dated else moment.timetz()).isoformat()


def _parse_beyond_the_clock(text: str, pattern: str, dated: bool) -> str | None:
    for digits, stand_in, place in _BEYOND_THE_CLOCK:
        for found in re.finditer(digits, text):
            moment = _parse(text[: found.start()] + stand_in + text[found.end() :], pattern, dated)
            if moment and re.search(place, moment):
                return re.sub(place, digits, moment, count=1)
    return None


def _check_one_day(times: Column, pattern: str) -> None:
    """A part of a date that fixes no day, such as a weekday alone, is dropped if it is constant."""
    if not re.search("%[^HIMSfpXzZ%]", pattern):
        return
    days = set()
    for text in dict.fromkeys(times.cells):
        with suppress(ValueError):
            fields = time.strptime(text, pattern)
            days.add((fields.tm_year, fields.tm_mon, fields.tm_wday))
        if len(days) > 1:
            cause = f"lies on another day, but trace_time_format {pattern!r} gives no whole date"
            raise times.error(text, cause)
