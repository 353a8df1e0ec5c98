"""The reader of GPX 1.0 and 1.1. Each track is a user; routes and waypoints are ignored.

We do not use gpxpy: it took three times the time and 2.6 times the memory, it expands XML
entities, and it drops a wrong time in silence.
"""

import re
import unicodedata
from array import array
from collections import Counter

import numpy as np

from mhgym.support.textfiles import TextFile
from mhgym.traces.formats.markup import Collector
from mhgym.traces.formats.trace_file import TraceFile
from mhgym.traces.records import NoRecordsError, Records, skipped_where
from mhgym.traces.tables.fixes import find_lost, select
from mhgym.traces.tables.numbers import missing, parse_numbers
from mhgym.traces.tables.times import unix_seconds

_ROOT = re.compile(r"(?:\s++|<!--.*?-->|<[?!][^>]*+>|\]>)*+<(?:[\w.-]+:)?gpx[\s/>]", re.DOTALL)
_NAMESPACE = "topografix.com/GPX/1/"


class _Tracks(Collector):
    def __init__(self, file: TextFile) -> None:
        super().__init__(file, "time", "lat", "lon", "fix")
        self._times, self._lats, self._lons, self._fixes = (c.cells for c in self.columns.values())
        self._texts = {"time": self._times, "fix": self._fixes}
        self.names: list[str] = []  # of each track
        self.tracks, self.segments = array("q"), array("q")  # of each record
        self._segment = 0
        self._open: list[str] = []  # the elements around this one; "" stands for a foreign one
        self._prefixes = {""}  # those that stand for GPX's namespace
        self._namespace = ""
        self._text: list[str] = []

    def start(self, tag: str, attributes: dict[str, str]) -> None:
        parent = self._open[-1] if self._open else "the document"
        tag = self._own_name(tag, attributes) if parent not in ("", "extensions") else ""
        self._open.append(tag)
        if tag == "trkpt":
            if self.depth < 3 or self._open[1] != "trk":
                raise self.error("<trkpt> stands outside any <trk>")
            self._times.append("")
            self._fixes.append("")
            self._lats.append(attributes["lat"])
            self._lons.append(attributes["lon"])
            self.tracks.append(len(self.names) - 1)
            self.segments.append(self._segment)
            self.lines.append(self.line)
        elif (parent == "trkpt" and tag in self._texts) or (
            (parent, tag, self.depth) == ("trk", "name", 3)
        ):
            self.parser.CharacterDataHandler = self._text.append
        elif tag == "trkseg":
            self._segment += 1
        elif tag == "trk" and self.depth == 2:
            self.names.append("")

    def _own_name(self, tag: str, attributes: dict[str, str]) -> str:
        """The tag without its prefix, or "" if it belongs to another namespace than GPX's."""
        prefix, _, name = tag.rpartition(":")
        declared = attributes.get(f"xmlns:{prefix}" if prefix else "xmlns")
        if self.depth == 1:
            self._namespace = declared or ""
            own = [key for key, value in attributes.items() if _NAMESPACE in value]
            self._prefixes |= {prefix, *(key[6:] for key in own if key.startswith("xmlns:"))}
        if declared is None:
            return name if prefix in self._prefixes else ""
        if declared not in ("", self._namespace) and _NAMESPACE not in declared:
            return ""
        self._prefixes.add(prefix)
        return name

    def end(self, tag: str) -> None:
        tag = self._open.pop()
        if self.parser.CharacterDataHandler is not None and tag in ("time", "fix", "name"):
            self._texts.get(tag, self.names)[-1] = "".join(self._text).strip()
            self.parser.CharacterDataHandler = None
            self._text.clear()


def recognises(source: TraceFile) -> bool:
    return _ROOT.match(source.head) is not None


def read(source: TraceFile) -> Records:
    found, path = _Tracks(source.text), source.path
    found.collect()
    columns, lines = found.columns, found.lines
    untimed = missing(columns["time"])
    if untimed.all():
        cause = "no track point has a <time>" if lines else "there is no track point, <trkpt>"
        raise NoRecordsError(path, None, f"{cause}; a planned route cannot be replayed")
    unplaced, skipped = find_lost(columns)
    skipped += skipped_where(path, lines, untimed & ~unplaced, "no time")
    kept = ~(unplaced | untimed)
    if not kept.any():
        raise NoRecordsError(path, None, "no track point has both a position and a <time>")
    columns = select(columns, kept)
    names = _distinct_names(found.names)
    return Records(
        lines=columns["time"].lines,
        ids=[names[track] for track in np.array(found.tracks)[kept].tolist()],
        time_s=unix_seconds(columns["time"]),
        position=np.column_stack([parse_numbers(columns[axis], ".") for axis in ("lat", "lon")]),
        geographic=True,
        segment=np.array(found.segments)[kept],
        time_decimals=6,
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
