"""The reader of GPX 1.0 and 1.1. Each track is a user; routes and waypoints are plans.

Not gpxpy: it took three times the time and 2.6 times the memory, expands XML entities, and drops
a wrong time in silence.
"""

import re
import unicodedata
from array import array
from collections import Counter
from datetime import UTC, datetime

import numpy as np

from mhgym.layout import Floats
from mhgym.support.textfiles import TextFile
from mhgym.traces.formats.markup import Collector
from mhgym.traces.formats.source import Source
from mhgym.traces.records import NoRecordsError, Records, lost_fixes, skipped_where
from mhgym.traces.tables.fixes import select
from mhgym.traces.tables.numbers import Column, missing, parse_numbers

_ROOT = re.compile(r"(?:\s++|<!--.*?-->|<[?!][^>]*+>|\]>)*+<(?:[\w.-]+:)?gpx[\s/>]", re.DOTALL)


class _Tracks(Collector):
    def __init__(self, file: TextFile) -> None:
        super().__init__(file, "time", "lat", "lon")
        self._times, self._lats, self._lons = (column.cells for column in self.columns.values())
        self.names: list[str] = []  # of each track
        self.tracks, self.segments = array("q"), array("q")  # of each record
        self._segment = 0
        self._open: list[str] = []  # the elements around this one, without their prefixes
        self._text: list[str] = []

    def start(self, tag: str, attributes: dict[str, str]) -> None:
        tag, parent = tag.rpartition(":")[2], self._open[-1] if self._open else ""
        self._open.append(tag)
        if tag == "trkpt":
            if self.depth < 3 or self._open[1] != "trk":
                raise self.error("<trkpt> stands outside any <trk>")
            self._times.append("")
            self._lats.append(attributes["lat"])
            self._lons.append(attributes["lon"])
            self.tracks.append(len(self.names) - 1)
            self.segments.append(self._segment)
            self.lines.append(self.line)
        elif (tag, parent) == ("time", "trkpt") or (tag, parent, self.depth) == ("name", "trk", 3):
            self.parser.CharacterDataHandler = self._text.append
        elif tag == "trkseg":
            self._segment += 1
        elif tag == "trk" and self.depth == 2:
            self.names.append("")

    def end(self, tag: str) -> None:
        tag = self._open.pop()
        if self.parser.CharacterDataHandler is not None and tag in ("time", "name"):
            (self._times if tag == "time" else self.names)[-1] = "".join(self._text).strip()
            self.parser.CharacterDataHandler = None
            self._text.clear()


def recognises(source: Source) -> bool:
    return _ROOT.match(source.head) is not None


def read(source: Source) -> Records:
    found, path = _Tracks(source.text), source.path
    found.collect()
    columns, lines = found.columns, found.lines
    untimed = missing(columns["time"])
    if untimed.all():
        cause = "no track point has a <time>" if lines else "there is no track point, <trkpt>"
        raise NoRecordsError(path, None, f"{cause}; a planned route cannot be replayed")
    lost = missing(columns["lat"]) | missing(columns["lon"])
    skipped = lost_fixes(path, lines, lost) + skipped_where(path, lines, untimed & ~lost, "no time")
    kept = ~(lost | untimed)
    if not kept.any():
        raise NoRecordsError(path, None, "no track point has both a position and a <time>")
    columns = select(columns, kept)
    names = _distinct_names(found.names)
    return Records(
        lines=columns["time"].lines,
        ids=[names[track] for track in np.array(found.tracks)[kept].tolist()],
        time_s=_seconds(columns["time"]),
        position=np.column_stack([parse_numbers(columns[axis], ".") for axis in ("lat", "lon")]),
        geographic=True,
        segment=np.array(found.segments)[kept],
        coarse_clock=True,
        skipped=skipped,
    )


def _distinct_names(names: list[str]) -> list[str]:
    """Tracks that share a name, or have none, are told apart by their numbers in the file."""
    names = [unicodedata.normalize("NFC", " ".join(name.split())) for name in names]
    counts = Counter(name.casefold() for name in names)
    plain = [name if name and counts[name.casefold()] == 1 else None for name in names]
    taken = set(plain)
    for i, name in enumerate(names):
        if plain[i] is None:
            names[i] = f"{name or 'track'} {i + 1}"
            while names[i] in taken:
                names[i] += "'"
    return names


def _seconds(column: Column) -> Floats:
    """Unix time. GPX keeps UTC, so a time without a zone is in that."""
    seconds = array("d")
    for cell in column.cells:
        try:
            moment = datetime.fromisoformat(cell)
        except ValueError:
            raise column.error(cell, "is not a time such as 2024-01-31T12:00:00Z") from None
        seconds.append((moment if moment.tzinfo else moment.replace(tzinfo=UTC)).timestamp())
    return np.array(seconds)
