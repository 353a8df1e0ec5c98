"""The reader of SUMO's floating-car XML (`sumo --fcd-output`)."""

import re

import numpy as np

from mhgym.support.textfiles import FileError, TextFile, WrongKindError
from mhgym.traces.formats.markup import Collector
from mhgym.traces.formats.trace_file import TraceFile
from mhgym.traces.records import Records
from mhgym.traces.tables.fixes import without_lost_fixes
from mhgym.traces.tables.header import parse_option
from mhgym.traces.tables.numbers import parse_numbers
from mhgym.traces.tables.sumo import in_true_unit
from mhgym.traces.tables.times import holds_counts, moments_to_seconds

LONG_GAP = (0.0, 1.5)  # SUMO lists everyone present at each step, so one missed step is an absence

_MOVERS = ("vehicle", "person", "container")
_GEO_OPTION = re.compile(r"fcd-output\.geo\s+value=\"(true|1)\"")


class _Steps(Collector):
    def __init__(self, file: TextFile) -> None:
        super().__init__(file, "id", "time", "x", "y")
        self._ids, self._times, self._xs, self._ys = (c.cells for c in self.columns.values())
        self.geographic = False
        self._users: dict[str, tuple[str, str]] = {}
        self._now: str | None = None
        self.parser.CommentHandler = self._comment

    def _comment(self, text: str) -> None:
        self.geographic |= _GEO_OPTION.search(text) is not None

    def start(self, tag: str, attributes: dict[str, str]) -> None:
        if self.depth == 1 and tag != "fcd-export":
            cause = f"this is <{tag:.40}>, not SUMO's floating-car data, <fcd-export>"
            raise WrongKindError(self.file.path, self.line, cause)
        if tag in _MOVERS:
            if self._now is None:
                raise self.error(f"<{tag}> stands outside any <timestep>")
            name = attributes["id"]
            known, kind = self._users.setdefault(name, (name, tag))
            self._ids.append(known if kind == tag else f"{tag}:{name}")  # ids may be shared
            self._times.append(self._now)
            self._xs.append(attributes["x"])
            self._ys.append(attributes["y"])
            self.lines.append(self.line)
        elif tag == "timestep":
            self._now = attributes["time"]

    def end(self, tag: str) -> None:
        if tag == "timestep":
            self._now = None


def recognises(source: TraceFile) -> bool:
    return source.head.startswith("<")


def read(source: TraceFile) -> Records:
    steps = _Steps(source.text)
    steps.collect()
    if not steps.lines:
        raise FileError(source.path, None, "there is no vehicle or person in any <timestep>")
    found, skipped = without_lost_fixes(steps.columns)
    time = found["time"]
    time_s = parse_numbers(time, ".") if holds_counts(time) else moments_to_seconds(time, None)
    xy = np.column_stack([parse_numbers(found[axis], ".") for axis in "xy"])
    records = Records(
        lines=time.lines,
        ids=found["id"].cells,
        time_s=time_s,
        position=xy,
        geographic=False,
        long_gap=LONG_GAP,
        skipped=skipped,
        conflict_hint="SUMO lists each user once a step, so were two runs joined?",
    )
    named = parse_option(source.options.columns)
    if "lat" in named:
        return records._replace(position=xy[:, ::-1], geographic=True)
    return records if "x" in named else in_true_unit(source.path, records, steps.geographic, 0.0)
