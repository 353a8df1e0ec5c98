"""The reader of SUMO's floating-car data (`sumo --fcd-output`)."""

import re
from array import array
from xml.parsers import expat

import numpy as np

from mhgym.support.textfiles import FileError, TextFile
from mhgym.traces.numbers import Column, parse_numbers
from mhgym.traces.projection import looks_like_degrees
from mhgym.traces.records import MAX_RECORDS, Records, check_count
from mhgym.traces.times import holds_counts, moments_to_seconds

_MOVERS = ("vehicle", "person", "container")
_GEO_OPTION = re.compile(r"fcd-output\.geo\s+value=\"(true|1)\"")
_CHUNK = 2**22
_MAX_DEPTH = 32
_MAX_SILENCE = 4 * _CHUNK  # characters without an element


class _Collector:
    """Expat's handlers, and the columns that they fill."""

    def __init__(self, file: TextFile) -> None:
        self.path = file.path
        self.lines = array("q")
        self.time, self.x, self.y = (
            Column(file.path, n, [], self.lines) for n in ("time", "x", "y")
        )
        self.ids: list[str] = []
        self.geographic = False
        self.others = 0  # elements that are no records
        self._users: dict[str, tuple[str, str]] = {}
        self._now: str | None = None
        self._depth = 0
        self.parser = expat.ParserCreate()
        self.parser.StartElementHandler = self._start
        self.parser.EndElementHandler = self._end
        self.parser.CommentHandler = self._comment
        self.parser.EntityDeclHandler = self._refuse_entity

    def error(self, cause: str) -> FileError:
        return FileError(self.path, self.parser.CurrentLineNumber, cause)

    def _refuse_entity(self, *_: object) -> None:
        raise self.error("XML entity declarations are refused")

    def _comment(self, text: str) -> None:
        self.geographic |= _GEO_OPTION.search(text) is not None

    def _end(self, tag: str) -> None:
        self._depth -= 1
        if tag == "timestep":
            self._now = None

    def _start(self, tag: str, attributes: dict[str, str]) -> None:
        self._depth += 1
        try:
            if tag in _MOVERS and self._now is not None and self._depth <= _MAX_DEPTH:
                name = attributes["id"]
                known, kind = self._users.setdefault(name, (name, tag))
                self.ids.append(known if kind == tag else f"{tag}:{name}")  # ids may be shared
                self.time.cells.append(self._now)
                self.x.cells.append(attributes["x"])
                self.y.cells.append(attributes["y"])
                self.lines.append(self.parser.CurrentLineNumber)
            else:
                self._start_other(tag, attributes)
        except KeyError as missing:
            raise self.error(f"<{tag}> has no attribute {missing}") from None

    def _start_other(self, tag: str, attributes: dict[str, str]) -> None:
        self.others += 1
        if self._depth == 1 and tag != "fcd-export":
            raise self.error(f"this is <{tag:.40}>, not SUMO's floating-car data, <fcd-export>")
        if self._depth > _MAX_DEPTH or self.others > MAX_RECORDS:
            raise self.error(f"the limits are {_MAX_DEPTH} levels and {MAX_RECORDS:,} time steps")
        if tag in _MOVERS:
            raise self.error(f"<{tag}> stands outside any <timestep>")
        if tag == "timestep":
            self._now = attributes["time"]


def read_sumo(file: TextFile) -> Records:
    found, text = _Collector(file), file.open()
    silence = 0
    try:
        chunk = text.read(_CHUNK).lstrip("\ufeff \t\n")
        while chunk:
            before = found.others + len(found.ids)
            found.parser.Parse(chunk.rstrip("\x1a"))
            check_count(file.path, found.parser.CurrentLineNumber, len(found.ids))
            silence = silence + len(chunk) if found.others + len(found.ids) == before else 0
            if silence > _MAX_SILENCE:
                raise found.error(f"no element begins within the limit of {_MAX_SILENCE >> 20} MiB")
            chunk = text.read(_CHUNK)
        found.parser.Parse("", True)
    except expat.ExpatError as error:
        cause = f"the XML is cut off or malformed: {expat.ErrorString(error.code)}"
        raise FileError(file.path, error.lineno, cause) from None
    if not found.ids:
        raise FileError(file.path, None, "there is no vehicle or person in any <timestep>")
    counted = holds_counts(found.time)
    time_s = parse_numbers(found.time, ".") if counted else moments_to_seconds(found.time, None)
    xy = np.column_stack([parse_numbers(found.x, "."), parse_numbers(found.y, ".")])
    geographic = found.geographic or looks_like_degrees(xy)
    position = xy[:, ::-1] if geographic else xy
    # SUMO lists everyone present at each step, so one missed step is an absence.
    return Records(found.lines, found.ids, time_s, position, geographic, long_gap=(0.0, 1.5))
