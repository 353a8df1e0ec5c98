"""A daily load from a table of times and loads, which is read by the rules of a trace's table."""

import re
from functools import lru_cache, partial
from pathlib import Path

import numpy as np

from mhgym.config import Config
from mhgym.layout import Floats
from mhgym.scenarios import LOAD_PROFILES
from mhgym.support.files import file_version
from mhgym.support.textfiles import FileError
from mhgym.support.warning import warn_user
from mhgym.traces.formats import delimited, parquet
from mhgym.traces.formats.foreign import explaining_foreign_files
from mhgym.traces.formats.trace_file import TraceFile
from mhgym.traces.tables import times, units
from mhgym.traces.tables.header import TRACE, HeaderError, Place, guessed_places
from mhgym.traces.tables.numbers import Column, customary_mark, parse_numbers, proven_mark
from mhgym.traces.tables.table import Options, Table

_HOUR_S, _DAY_S = 3600, 86_400
_MOST_LEVELS = 1440  # of a day; finer records are averaged
_LONGEST_STEP = 1.5  # times the usual one; a day with a longer step has a gap
_LOAD = "x"  # the role of the column that the table reader expects every row to fill
_HOURS = ("hour", "hours", "hr", "h", "hourofday")
_HINT = "a load table needs a header that names a time, such as time or hour, and a load"
_ZONE = re.compile(r"(?<=:\d\d)([.,]\d+)?\s*[+-]\d\d(:?\d\d)?\s*$")
_UTC = re.compile(r"\d\s*(Z|UTC|GMT)\s*$", re.IGNORECASE)


def read_days(config: Config) -> Floats:
    """(days, n) the loads of each whole day in a config's table, at even steps from midnight.

    Raises:
        ValueError: for an unreadable file, a negative load, no load at all, or no whole day.
    """
    path = Path(str(config.load_table))
    if not path.suffix and not path.exists():
        names = ", ".join(map(repr, LOAD_PROFILES))
        raise ValueError(
            f"load_profile {str(path)!r} is neither a file nor one of the names {names}"
        )
    options, encoding = Options(), None
    if config.trace is None:  # or else these settings are the trace's
        options = Options(
            None, config.trace_date_order, config.trace_decimal, config.trace_time_format
        )
        encoding = config.trace_encoding
    return _read(path.absolute(), file_version(path), config.load_column, options, encoding)


@lru_cache(maxsize=4)  # a comparison builds many environments on one file, and warns once
def _read(
    path: Path, version: object, column: str | None, options: Options, encoding: str | None
) -> Floats:
    purpose = TRACE._replace(columns_hint=_HINT, find_columns=partial(_find_columns, column))
    source = TraceFile.open(path, encoding, options._replace(purpose=purpose))
    reader = parquet if parquet.recognises(source) else delimited
    with explaining_foreign_files(source, "A load is read from CSV and Parquet"):
        table = reader.read_table(source)
    cells = table.columns[_LOAD]
    time_s, loads = _times_s(table), _numbers(table, cells, optional=True)
    if (loads < 0).any():
        raise cells.error(cells.cells[(loads < 0).argmax()], "is negative, which no load can be")
    known = ~np.isnan(loads)
    if not loads[known].any():
        raise FileError(path, None, f"every load in {cells.name!r} is zero or empty")
    days = _whole_days(path, time_s[known], loads[known])
    if not days.any():
        raise FileError(path, None, "every load of its whole days is zero")
    return days


def _find_columns(wanted: str | None, header: list[str]) -> dict[str, Place]:
    found = {role: guessed_places(role, header, set()) for role in ("time", "date")}
    hours = [i for i, name in enumerate(header) if "".join(units.words(name)) in _HOURS]
    found["time"] = found["time"] or [Place(i, _HOUR_S) for i in hours]
    if not found["time"]:
        found = {"time": found["date"], "date": []}
    if not found["time"]:
        raise HeaderError(
            f"there is no column for the time among {header!r:.120}; {_HINT}", 0, False
        )
    if len(found["time"]) > 1:
        both = " and ".join(repr(header[place.index]) for place in found["time"])
        raise HeaderError(f"{both} could each be the time; rename or remove one", 1, True)
    places = {role: each[0] for role, each in found.items() if each}
    if units.has_unknown_unit("time", name := header[places["time"].index]):
        raise HeaderError(f"the unit of {name!r} is unknown; write it as time_s or time_h", 1, True)
    taken = {place.index for place in places.values()}
    others = [i for i, name in enumerate(header) if i not in taken and name]
    named = [i for i in others if header[i].casefold() == (wanted or "load").casefold()]
    chosen = named if named or wanted is not None else others
    if len(chosen) != 1:
        listed = f"{[header[i] for i in others]!r:.120}"
        cause = f"any of {listed} could be the load; name it with load_column"
        if not chosen:
            cause = f"there is no column {f'named {wanted!r}' if wanted else 'for the load'}"
            cause += f" among {header!r:.120}"
        raise HeaderError(cause, 1 + bool(others), len(header) > 1)
    return places | {_LOAD: Place(chosen[0], None)}


def _numbers(table: Table, column: Column, optional: bool = False) -> Floats:
    mark = table.options.decimal or proven_mark(column)
    mark = mark or customary_mark(column, table.delimiter, TRACE.decimal_hint)
    return parse_numbers(column, mark, optional=optional)


def _times_s(table: Table) -> Floats:
    """Seconds from some midnight, by the clock that the table shows. That is what load follows."""
    options, unit = table.options, table.places["time"].unit
    column, dates = table.columns["time"], table.columns.get("date")
    if unit is not None and times.holds_counts(column):
        counted = _numbers(table, column) * unit
        if dates is None or counted.max() > _DAY_S:
            return counted
        if times.holds_counts(dates):  # the days are numbered
            return counted + _DAY_S * np.unique(_numbers(table, dates), return_inverse=True)[1]
        return counted + times.moments_to_seconds(dates, options.date_order)
    column = column._replace(cells=[_ZONE.sub("", cell) for cell in column.cells])
    column = times.combine(column, dates, options.time_format)
    if times.holds_counts(column):
        time_s = times.counts_to_seconds(column, _numbers(table, column), dates is not None)
    else:
        time_s = times.moments_to_seconds(column, options.date_order, _HOUR_S)
    if _UTC.search(column.cells[0]) or time_s.min() > 1e8:  # the latter is Unix time
        warn_user(f"{column.path}: its times are in UTC, so its days begin at midnight in UTC")
    return time_s


def _whole_days(path: Path, time_s: Floats, loads: Floats) -> Floats:
    time_s, places = np.unique(np.round(time_s, 3), return_inverse=True)
    loads = np.bincount(places, loads) / np.bincount(places)
    step_s = float(np.median(np.diff(time_s))) if len(time_s) > 1 else np.inf
    firsts = np.flatnonzero(np.diff(time_s // _DAY_S)) + 1
    days, with_gaps = [], 0
    for clock_s, own in zip(
        np.split(time_s % _DAY_S, firsts), np.split(loads, firsts), strict=True
    ):
        longest_s = np.diff(clock_s, append=clock_s[0] + _DAY_S).max()
        if len(clock_s) > 1 and longest_s <= _LONGEST_STEP * step_s:
            days.append(_at_even_steps(clock_s, own, step_s))
        else:
            with_gaps += bool(clock_s.any())  # a lone midnight only closes the day before
    if not days:
        span_h = np.ptp(time_s) / _HOUR_S
        cause = f"its times span {span_h:.3g} hours"
        if span_h >= 24 - step_s / _HOUR_S:
            cause = f"each day from midnight lacks some of its steps of {step_s / 60:.3g} minutes"
        elif span_h < 1:
            cause += ". Plain numbers are seconds, unless the column is hour, time_min or time_d"
        raise FileError(path, None, f"the table holds no whole day: {cause}")
    if with_gaps:
        count = with_gaps + len(days)
        warn_user(f"{path}: {with_gaps:,} of its {count:,} days have gaps, and are left out")
    return np.array(days)


def _at_even_steps(clock_s: Floats, loads: Floats, step_s: float) -> Floats:
    count = min(max(round(_DAY_S / step_s), 2), _MOST_LEVELS)
    if len(loads) > _MOST_LEVELS:
        minutes = np.unique(clock_s * count // _DAY_S, return_inverse=True)[1]
        clock_s, loads = (np.bincount(minutes, x) / np.bincount(minutes) for x in (clock_s, loads))
    return np.interp(np.arange(count) * _DAY_S / count, clock_s, loads, period=_DAY_S)
