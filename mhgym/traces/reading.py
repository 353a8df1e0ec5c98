"""`read`: tells a trace's format from its content, within limits."""

import warnings
from collections.abc import Mapping
from dataclasses import dataclass, field
from numbers import Real
from pathlib import Path

from mhgym.support.files import PathLike
from mhgym.support.textfiles import FileError
from mhgym.traces import notices
from mhgym.traces.assembly import Tracks, assemble, join, sort_records
from mhgym.traces.folders import format_by_name, trace_files, track_prefixes, visible_entries
from mhgym.traces.formats import FORMATS
from mhgym.traces.formats.foreign import explaining_foreign_files
from mhgym.traces.formats.trace_file import TraceFile, check_size
from mhgym.traces.projection import Projection
from mhgym.traces.records import NoRecordsError, Records, Skipped, check_count
from mhgym.traces.tables.table import Options
from mhgym.traces.trace import Trace


@dataclass
class _Found:
    """What the files of a trace have given so far."""

    parts: list[Tracks] = field(default_factory=list)
    skipped: list[Skipped] = field(default_factory=list)
    doubts: list[str] = field(default_factory=list)

    def add(self, source: TraceFile, records: Records) -> None:
        tracks, skipped = sort_records(source.path, records)
        self.parts.append(tracks)
        self.skipped += skipped
        self.doubts += [*records.doubts, *notices.about_ids(tracks.ids, source.guessed)]


def read(
    path: PathLike,
    *,
    columns: str | Mapping[str, str | int] | None = None,
    date_order: str | None = None,
    time_format: str | None = None,
    decimal: str | None = None,
    encoding: str | None = None,
    max_gap_s: float | None = None,
    projection: Projection | None = None,
) -> Trace:
    """Read a mobility trace. Its content tells the format, and a warning counts what is skipped.

    Args:
        path: a file in one of `FORMATS`, gzipped or not, or a folder of GPX or GeoLife files.
        columns: a table's columns where the guess fails, by name or by number from 1, as in
            "time=ts,id=car,x=east,y=north". The roles are time, date, id, x, y, lat, lon, demand,
            ns and ew (hemispheres), fix (a receiver's status) and type (which tells apart users
            who share an id). A unit may follow, as in "time=ts[ms]". "id=none" reads one track.
        date_order: "dmy", "mdy" or "ymd", for dates such as 01/02/2024.
        time_format: how a table writes its times, as for `datetime.strptime`: "%H%M%S". With a
            date column too, it may cover both, with a space between them: "%d%m%y %H%M%S".
        decimal: "." or ",", for numbers such as 1,234.
        encoding: the file's code page, if it is neither Unicode nor Windows-1252.
        max_gap_s: a user is absent between records more than this many seconds apart. By default
            the format decides.
        projection: the `projection` of another trace or of a `SiteList`, whose frame this trace
            then shares if it is in degrees. By default the origin is a central record.

    Returns:
        The trace, in seconds from its first record and in metres.

    Raises:
        ValueError: if the file is missing, damaged or ambiguous. The message gives the file, the
            line, the cause and any option that settles it.

    Example:
        >>> from mhgym.traces import EXAMPLE, read
        >>> trace = read(EXAMPLE)
        >>> len(trace.ids), trace.duration_s
        (150, 900.0)
    """
    if date_order not in (None, "dmy", "mdy", "ymd"):
        raise ValueError(f"date_order must be 'dmy', 'mdy' or 'ymd', not {date_order!r}")
    if time_format is not None and not (isinstance(time_format, str) and "%" in time_format):
        raise ValueError(f"time_format must be a pattern such as '%H%M%S', not {time_format!r}")
    if decimal not in (None, ".", ","):
        raise ValueError(f"decimal must be '.' or ',', not {decimal!r}")
    if max_gap_s is not None and not (isinstance(max_gap_s, Real) and max_gap_s > 0):
        raise ValueError(f"max_gap_s must be a number above 0, not {max_gap_s!r}")
    path, options, found = Path(path), Options(columns, date_order, decimal, time_format), _Found()

    if path.is_dir():
        kind = _read_folder(path, encoding, options, found)
    else:
        kind = _read_file(TraceFile.open(path, encoding, options), found)
    trace = assemble(path, join(found.parts), kind, max_gap_s, projection)
    doubts = [
        *notices.about_skipped(path, found.skipped),
        *found.doubts,
        *notices.about_jumps(trace),
        *notices.about_gaps(trace),
    ]
    for doubt in dict.fromkeys(doubts):
        warnings.warn(f"{path}: {doubt}", stacklevel=2)
    return trace


def _read_file(source: TraceFile, found: _Found) -> Records:
    with explaining_foreign_files(source, f"Traces are read from {', '.join(FORMATS)}"):
        records = next(form for form in FORMATS.values() if form.recognises(source)).read(source)
    found.add(source, records)
    return records


def _read_folder(folder: Path, encoding: str | None, options: Options, found: _Found) -> Records:
    """Add each file to `found`, and return the last one's records. The limits hold for them all."""
    files, size, count, records = trace_files(folder), 0, 0, None
    name = format_by_name(files[0])
    unused = sorted(set(visible_entries(folder)) - set(files))
    for file, prefix in zip(files, track_prefixes(files), strict=True):
        source = TraceFile.open(file, encoding, options)
        check_size(folder, size := size + len(source.content), "its files are larger than")
        if not FORMATS[name].recognises(source):
            raise FileError(file, None, f"it is named as {name}, but does not begin like it")
        try:
            found.add(source, records := FORMATS[name].read(source))
        except NoRecordsError:
            unused.append(file)
            continue
        check_count(folder, None, count := count + len(records.ids))
        names = found.parts[-1].ids
        names[:] = [f"{prefix}/{track}" for track in names] if names[1:] else [prefix]
    if records is None or not found.parts:
        raise FileError(folder, None, "none of its files has a track with positions and times")
    found.doubts += notices.about_unused(unused)
    return records
