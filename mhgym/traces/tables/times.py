"""Columns of times: counts of seconds, clock times, or dates.

We do not use dateutil: it takes 40 times as long, and it reads a 01/02/2024 that follows
31/01/2024 as 2 January.
"""

import re
from array import array
from contextlib import suppress
from datetime import UTC, date, datetime, timedelta

import numpy as np
from numpy.typing import NDArray

from mhgym.layout import Floats
from mhgym.support.textfiles import FileError
from mhgym.traces.tables import patterns
from mhgym.traces.tables.numbers import Column, is_number

FORMAT_HINT = 'give the pattern with trace_time_format, as in --trace-time-format "%d%m%y %H%M%S"'

_DAY_S = 86_400
_MONTHS = ("jan", "feb", "mar", "apr", "may", "jun", "jul", "aug", "sep", "oct", "nov", "dec")
_COMPACT = re.compile(
    r"((?:19|20)\d\d[01]\d[0-3]\d)([0-2]\d[0-5]\d)(?:([0-5]\d|60)(?:[.,](\d+)|(\d{3}))?)?"
)
_MOMENT = re.compile(
    r"(?:(?P<day>.*?)[ T,]+)??(?P<h>\d{1,3}):(?P<m>[0-5]\d)"
    r"(?::(?P<s>(?:[0-5]\d|60)(?:[.,]\d+)?))?"
    r"\s*(?P<half>[ap]\.?m\.?)?\s*(?P<zone>Z|UTC|GMT|[+-]\d\d(?::?\d\d)?)?",
    re.IGNORECASE,
)
# A clock time with other marks than colons, as in 2019.12.14_10.16.30, or with none.
_ODD_CLOCK = re.compile(
    r"\s*(\d+[-./_]\w+[-./_]\d+|\d{8}|\d{6})[ T_-]+"
    r"([0-2]?\d(?=\D)|[0-2]\d)([-._:]?)([0-5]\d)\3([0-5]\d|60)(?!\d)(.*)"
)
_HHMMSS = re.compile(
    r"\s*([01]\d|2[0-3]|24(?=0000))([0-5]\d)((?:[0-5]\d|(?<=59)60)(?:[.,]\d+)?)\s*"
)
_LEAP_SECOND = re.compile(r"\d:\d\d:60|^\d{12}60")
_SECONDS = re.compile(r":\d\d:([0-5]\d(?:[.,]\d+)?)")
_DAY = re.compile(r"(?:[a-z]{3,9},? )??(\w+)([-/. ]) ?(\w+)[-/., ]+(\d+)\.?", re.IGNORECASE)


def holds_counts(column: Column) -> bool:
    """Whether the column holds plain numbers, as opposed to dates such as 20240131120000."""
    return is_number(column.cells[0]) and not all(map(_COMPACT.fullmatch, column.cells))


def needs_no_date(column: Column) -> bool:
    """Whether the column holds plain numbers that cannot be clock times, hhmmss."""
    clocks = (_HHMMSS.fullmatch(re.sub(r"^\s*\d+", _six_digits, cell)) for cell in column.cells)
    return holds_counts(column) and not all(clocks)


def _six_digits(number: re.Match[str]) -> str:
    return number[0].strip().zfill(6)


def combine(
    times: Column, dates: Column | None, time_format: str | None, has_unit: bool = False
) -> Column:
    """Join the times to their dates where they need them, and write clock times with colons."""
    if time_format is not None:
        times = patterns.in_iso_8601(times, dates, time_format)
    elif dates is not None and not has_unit and all(map(_HHMMSS.fullmatch, times.cells)):
        times = times._replace(cells=[_HHMMSS.sub(r"\1:\2:\3", cell) for cell in times.cells])
    if dates is not None:
        times = _join(dates, times)
    if _with_colons(first := times.cells[0]) not in (first, first.replace("T", " ", 1)):
        return times._replace(cells=list(map(_with_colons, times.cells)))
    return times


def _with_colons(cell: str) -> str:
    if (found := _ODD_CLOCK.fullmatch(cell)) is None:
        return cell
    day, hours, _, minutes, seconds, rest = found.groups()
    return f"{_with_dashes(day)} {hours}:{minutes}:{seconds}{rest}"


def _with_dashes(day: str) -> str:
    """A date such as 240131 or 20240131 in three parts, whose order is settled later."""
    day = day.strip().replace("_", "-")
    if not day.isdecimal():
        return day
    if len(day) == 8 and not _COMPACT.fullmatch(f"{day}0000"):  # the year comes last
        return f"{day[:2]}-{day[2:4]}-{day[4:]}"
    return f"{day[:-4]}-{day[-4:-2]}-{day[-2:]}" if len(day) in (6, 8) else day


def _join(dates: Column, clocks: Column) -> Column:
    first = clocks.cells[0].strip()
    if holds_counts(clocks) and not re.match(r"\d{9}", first):  # too small for Unix time
        for day in list(dict.fromkeys(dates.cells))[1:2]:
            cause = "starts a second day, but the times are plain numbers"
            fixes = "--trace-columns date=none or, for clock times, --trace-time-format %H%M%S"
            raise dates.error(day, f"{cause}; if they run on across days, give {fixes}")
    if not re.match(r"\d+:|\d\d?([-.])\d\d\1\d\d(?:[.,]\d+)?$", first):
        return clocks
    days = {day: _with_dashes(day) for day in set(dates.cells)}
    cells = zip(dates.cells, clocks.cells, strict=True)
    return clocks._replace(cells=[f"{days[day]} {clock.strip()}" for day, clock in cells])


def _ambiguous(column: Column, doubt: str, fix: str) -> FileError:
    option = f'--trace-columns "time={column.name}[{fix}]"'
    return column.error(
        column.cells[0], f"may be {doubt}; give the unit with trace_columns, as in {option}"
    )


def counts_to_seconds(column: Column, counts: Floats, dated: bool) -> Floats:
    """Read counts with no stated unit as seconds, and refuse those that may be days or hhmmss.

    Counts that are too large for seconds are Unix time in milliseconds or a finer unit.
    """
    distinct = np.unique(counts)
    steps, least = np.diff(distinct), np.abs(distinct).min()
    if len(steps) and least > 25_000 and distinct[-1] < 80_000:
        usual = np.median(steps)
        if usual < 0.045 or "date" in column.name.lower():
            raise _ambiguous(column, "seconds or a spreadsheet's days", "d")
    in_minute = (distinct % 100 < 60) | (np.floor(distinct) % 10_000 == 5960)  # a leap second
    on_clock = in_minute & (distinct % 10_000 < 6000) & (distinct <= 240_000)
    if on_clock.all() and np.ptp(distinct // 100) > 0:  # within a minute the readings agree
        padded = any(cell.lstrip()[0] == "0" for cell in column.cells if _HHMMSS.fullmatch(cell))
        skips_to_next_minute = steps.max() > 40 > np.median(steps)
        if (
            padded
            or "hhmmss" in column.name.lower()
            or (least >= 10_000 and (dated or skips_to_next_minute))
        ):
            raise column.error(
                column.cells[0],
                "may be seconds or a clock time, hhmmss; for a clock give trace_time_format "
                f"(--trace-time-format {'%H%M%S.%f' if '.' in column.cells[0] else '%H%M%S'}), "
                f'and for seconds give trace_columns (--trace-columns "time={column.name}[s]")',
            )
    return counts / next((unit for unit in (1e9, 1e6, 1e3) if least > 1e8 * unit), 1.0)


def moments_to_seconds(column: Column, date_order: str | None, unit: float | None = None) -> Floats:
    """Dates and clock times, as seconds from an arbitrary origin.

    `unit` is that of the first field of a time such as 00:58.
    """
    texts, minutes, offsets = _by_minute(column.cells)
    days, clocks, zoned = zip(*(_split(column, text) for text in texts), strict=True)
    for flags, part in ((zoned, "a time zone"), ([day != "" for day in days], "a date")):
        if any(flags) and not all(flags):
            odd = texts[list(flags).index(not flags[0])]
            raise column.error(odd, f"differs from the first row in whether it has {part}")
    seconds = np.array(clocks)
    if not days[0] and all(re.fullmatch(r"\s*\d+:\d\d\s*", text) for text in texts):
        if unit in (60, 3600):
            seconds *= unit / 3600
        elif seconds.min() < 3600 or seconds.max() > _DAY_S:
            raise _ambiguous(column, "hours and minutes, or minutes and seconds", "min")
    if days[0]:
        numbers = _day_numbers(column, dict(zip(days[::-1], texts[::-1], strict=True)), date_order)
        seconds += _DAY_S * np.array([numbers[day] for day in days])
    elif (
        len(seconds) > 1 and seconds.max() < _DAY_S and np.diff(np.sort(seconds)).max() > _DAY_S / 2
    ):
        raise column.error(texts[seconds.argmin()], "may lie after midnight; add the dates")
    return np.asarray(np.round(seconds[minutes] + offsets, 6))


def unix_seconds(column: Column, hint: str = "") -> Floats:
    """Unix time from ISO 8601. A time without a zone is in UTC. `hint` ends an error."""
    seconds = array("d")
    for cell in column.cells:
        try:
            moment = datetime.fromisoformat(cell)
        except ValueError:  # it may be a leap second, or the 24:00 that ends a day
            try:
                day, clock_s, _ = _split(column._replace(cells=[cell]), cell)
                moment = datetime.fromisoformat(day) + timedelta(seconds=clock_s)
            except (OverflowError, ValueError):
                cause = f"is not a time such as 2024-01-31T12:00:00Z{hint}"
                raise column.error(cell, cause) from None
        seconds.append((moment if moment.tzinfo else moment.replace(tzinfo=UTC)).timestamp())
    return np.array(seconds)


def in_leap_second(column: Column) -> NDArray[np.bool_]:
    """Which times have the second 60. As in Unix time, it counts as the next minute's first."""
    return np.array(["60" in cell and bool(_LEAP_SECOND.search(cell)) for cell in column.cells])


def _by_minute(cells: list[str]) -> tuple[list[str], NDArray[np.int64], Floats]:
    """Group the times by their minute, so that the slow parsing of a date happens once a minute.

    Returns:
        The first time in each minute, the index of each time's minute, and each time's seconds
        after the first in its minute.
    """
    known: dict[str, tuple[int, float]] = {}
    firsts: list[str] = []
    minutes, offsets = array("q"), array("d")
    for cell in cells:
        found = _SECONDS.search(cell)
        written = found[1] if found else ""
        seconds = float(written.replace(",", ".") or 0)
        key = cell[: found.start(1)] + cell[found.end() :] if found else cell
        if key not in known:
            known[key] = len(firsts), seconds
            firsts.append(cell)
        minute, first_seconds = known[key]
        minutes.append(minute)
        offsets.append(seconds - first_seconds)
    return firsts, np.array(minutes), np.array(offsets)


def _split(column: Column, cell: str) -> tuple[str, float, bool]:
    """A moment's day as written, its seconds into that day in UTC, and whether it names a zone."""
    text = cell.strip()
    if compact := _COMPACT.fullmatch(text):
        second = f"{compact[3] or '00'}.{compact[4] or compact[5] or 0}"
        text = f"{_with_dashes(compact[1])}T{compact[2][:2]}:{compact[2][2:]}:{second}"
    with suppress(ValueError):
        moment = datetime.fromisoformat(text)
        zoned = moment.tzinfo is not None
        if zoned:
            moment = moment.astimezone(UTC)
        clock = moment.hour * 3600 + moment.minute * 60 + moment.second + moment.microsecond / 1e6
        return moment.date().isoformat(), clock, zoned
    found = _MOMENT.fullmatch(text)
    if found is None:
        if _DAY.fullmatch(text):
            return text, 0.0, False
        hint = f"; {FORMAT_HINT}" if re.search(r"\d\d", text) else ""
        raise column.error(cell, f"is not a number, a clock time or a date{hint}")
    day, hours, minutes, seconds, half, zone = found.groups()
    if int(hours) > (12 if half else 24 if day else 999):
        raise column.error(cell, "has an hour that does not exist")
    hour = int(hours) % 12 + 12 * (half[0] in "pP") if half else int(hours)
    clock = hour * 3600 + int(minutes) * 60 + float((seconds or "0").replace(",", "."))
    if zone and zone[0] in "+-":
        clock -= int(zone[0] + "1") * (int(zone[1:3]) * 3600 + int(zone[3:].strip(":") or 0) * 60)
    return day or "", clock, zone is not None


def _day_numbers(column: Column, cells: dict[str, str], date_order: str | None) -> dict[str, int]:
    """Each written day's number from the earliest. `cells` gives a cell in which each occurs.

    The order of day and month may stay unknown, so long as both orders put the days equally far
    apart.
    """
    readings, failures = [], []
    for order in [date_order] if date_order else ["dmy", "mdy"]:
        numbers = {day: _day_number(day, order) for day in cells}
        valid = {day: number for day, number in numbers.items() if number is not None}
        failures.append([day for day in cells if day not in valid])
        if not failures[-1]:
            origin = min(valid.values())
            readings.append({day: number - origin for day, number in valid.items()})
    if not readings:
        order = f" in the order {date_order}" if date_order else " in the order of the other rows"
        cell = cells[min(failures, key=len)[-1]]
        raise column.error(cell, f"is not a date{order}; correct it, or {FORMAT_HINT}")
    if readings[0] != readings[-1]:
        day = next(d for d in reversed(cells) if _day_number(d, "dmy") != _day_number(d, "mdy"))
        raise column.error(
            cells[day],
            "is ambiguous: day and month could be either way round; "
            "set trace_date_order (--trace-date-order) to dmy or mdy",
        )
    year_first = [_day_number(day, "ymd") or 0 for day in cells]
    if not date_order and all(year_first) and np.ptp(year_first) < max(readings[0].values()):
        raise column.error(
            next(reversed(cells.values())),
            "is ambiguous: the year could come first or last; "
            "set trace_date_order (--trace-date-order) to ymd, dmy or mdy, "
            f"or {FORMAT_HINT}",
        )
    return readings[0]


def _day_number(text: str, order: str) -> int | None:
    found = _DAY.fullmatch(text)
    if found is None:
        return None
    first, separator, second, third = found.groups()
    if first.isdigit() and (len(first) == 4 or order == "ymd"):
        year, month, day = first, second, third
    elif first.isalpha() or (second.isdigit() and order == "mdy" and separator != "."):
        month, day, year = first, second, third
    else:
        day, month, year = first, second, third
    try:
        month_number = int(month) if month.isdigit() else _MONTHS.index(month[:3].lower()) + 1
        century = 0 if len(year) > 2 else 1900 if int(year) > 68 else 2000
        return date(century + int(year), month_number, int(day)).toordinal()
    except (OverflowError, ValueError):
        return None
