"""The reader of BonnMotion's own .movements: a line of waypoints for each node.

Its DisasterArea model writes one number a line instead: `t x y status`, node after node.
"""

import math
import re
from array import array
from itertools import repeat
from pathlib import Path

import numpy as np
from numpy.typing import NDArray

from mhgym.layout import Floats
from mhgym.support.textfiles import FileError, WrongKindError
from mhgym.traces.formats.trace_file import TraceFile
from mhgym.traces.records import MAX_RECORDS, Records, check_count, lost_fixes
from mhgym.traces.tables.header import HINT
from mhgym.traces.tables.numbers import Column, parse_numbers

_ENDING = ".movements"
_COMMENT = re.compile(r"^[ \t]*+#.*", re.MULTILINE)
_VALUE = r"(?:[-+.\de]++|nan?|null)"
_NUMBERS = re.compile(rf"\s*+(?:{_VALUE}[ \t]++){{2}}(?:{_VALUE}|[\s\x1a])++", re.IGNORECASE)
_ONE_A_LINE = re.compile(rf"\s*+(?:{_VALUE}[ \t]*+\n\s*+){{4,}}+[-+.\de\x1a]*+", re.IGNORECASE)
_SWITCHES_ON, _SWITCHES_OFF = 1, 2  # a waypoint's status; 0 changes nothing
_THREE_D = re.compile(r"^#[ \t]*3D[ \t]*$", re.MULTILINE)


def recognises(source: TraceFile) -> bool:
    """Whether the text is bare numbers whose columns the user has not named.

    In a file that is named .movements, only the start has to be numbers.
    """
    text = _COMMENT.sub("", source.head)
    found = _NUMBERS.match(text) or _ONE_A_LINE.match(text)
    if found is None or source.options.columns:
        return False
    return found.end() == len(text) or _ENDING in source.path.name


def read(source: TraceFile) -> Records:
    """Nodes are numbered from 0. They wait at their first and last waypoints, and never leave."""
    values, node_lines, counts = _read_numbers(source)
    if (counts[:4] == 1).all():
        return _read_disaster_area(source.path, values, np.repeat(node_lines, counts))
    starts = np.cumsum(counts) - counts
    if _ENDING not in source.path.name and _is_a_table(values, starts, counts):
        raise WrongKindError(source.path, node_lines[0], f"there is no header; {HINT}")
    marked = _THREE_D.search(source.head) is not None
    width = 4 if marked or (_fits(values, counts, 4) and not _fits(values, counts, 3)) else 3
    for i in np.flatnonzero(counts % width)[:1]:
        cause = f"{counts[i]:,} numbers do not make whole waypoints of {width}: is it cut off?"
        raise FileError(source.path, node_lines[i], cause)
    waypoints, node = (
        values.reshape(-1, width)[:, :3],
        np.arange(len(counts)).repeat(counts // width),
    )
    lines = np.array(node_lines)[node]
    check_count(source.path, None, len(node))
    lost = np.isnan(waypoints[:, 1]) | np.isnan(waypoints[:, 2])
    skipped = lost_fixes(source.path, lines.tolist(), lost)
    waypoints, node = waypoints[~lost], node[~lost]
    time_s, same = waypoints[:, 0], np.diff(node) == 0
    for i in np.flatnonzero(np.isnan(time_s) | np.append(False, same & (np.diff(time_s) < 0)))[:1]:
        cause = f"the time {time_s[i]:g} does not follow the one before it"
        raise FileError(source.path, node_lines[node[i]], cause)
    for edge, moment_s in (
        (np.append(True, ~same), time_s.min()),
        (np.append(~same, True), time_s.max()),
    ):
        held = np.flatnonzero(edge & (time_s != moment_s))
        waits = np.column_stack([np.full(len(held), moment_s), waypoints[held, 1:]])
        waypoints, node = np.vstack([waypoints, waits]), np.append(node, node[held])
    names = list(map(str, range(len(counts))))
    return Records(
        lines=np.array(node_lines)[node].tolist(),
        ids=list(map(names.__getitem__, node.tolist())),
        time_s=waypoints[:, 0],
        position=waypoints[:, 1:],
        geographic=False,
        long_gap=(math.inf, 0.0),
        skipped=skipped,
        conflict_hint="a node cannot be in two places at once",
    )


def _read_disaster_area(path: Path, values: Floats, lines: NDArray[np.int64]) -> Records:
    """A node begins where the time starts again. It is absent while it is switched off."""
    if len(values) % 4:
        cause = f"{len(values):,} numbers, one a line, do not make whole waypoints of t x y status"
        raise FileError(path, int(lines[-1]), f"{cause}: is it cut off?")
    (time_s, x, y, status), lines = values.reshape(-1, 4).T, lines[::4]
    begins = np.append(True, np.diff(time_s) < 0)
    odd = ~np.isin(status, (0, _SWITCHES_ON, _SWITCHES_OFF)) | (begins & (time_s != time_s[0]))
    for i in np.flatnonzero(odd)[:1]:
        cause = "one number a line is DisasterArea's t x y status, but this waypoint does not fit"
        raise FileError(path, int(lines[i]), cause)
    node, present = np.cumsum(begins) - 1, status != 0
    for rows in np.split(np.arange(len(node)), np.flatnonzero(begins)[1:]):
        switches = rows[status[rows] != 0]
        on_at_first = not len(switches) or status[switches[0]] == _SWITCHES_OFF
        on = np.append(on_at_first, status[switches] == _SWITCHES_ON)
        present[rows] |= on[switches.searchsorted(rows, "right")]
    return Records(
        lines=lines[present].tolist(),
        ids=list(map(str, node[present].tolist())),
        time_s=time_s[present],
        position=np.column_stack([x, y])[present],
        geographic=False,
        long_gap=(math.inf, 0.0),
        segment=np.cumsum(np.append(False, status[:-1] == _SWITCHES_OFF))[present],
    )


def _read_numbers(source: TraceFile) -> tuple[Floats, list[int], NDArray[np.int64]]:
    """All the numbers, each node's line in the file, and the count of numbers on that line."""
    cells: list[str] = []
    lines, node_lines, counts = array("q"), [], []
    for number, line in enumerate(source.text.open(), 1):
        line = line.strip("\ufeff\x1a \t\n")
        if not line or line.startswith("#"):
            continue
        words = line.split(maxsplit=4 * MAX_RECORDS)
        check_count(source.path, number, (len(cells) + len(words) + 3) // 4)
        cells += words
        lines.extend(repeat(number, len(words)))
        node_lines.append(number)
        counts.append(len(words))
    values = parse_numbers(Column(source.path, "the value", cells, lines), ".", optional=True)
    return values, node_lines, np.array(counts)


def _is_a_table(values: Floats, starts: NDArray[np.int64], counts: NDArray[np.int64]) -> bool:
    """Whether the lines are equally long, and do not all start at one time, as nodes do.

    A table's first line may be a title of numbers, such as the ONE simulator's bounds.
    """
    if np.ptp(counts) == 0:
        return bool(counts[0] < 6 or np.ptp(values[starts]) != 0)
    return bool(np.ptp(counts[1:]) == 0 and np.ptp(values[starts[1:]]) != 0)


def _fits(values: Floats, counts: NDArray[np.int64], width: int) -> bool:
    """Whether waypoints of this many numbers fill each line, with rising times."""
    if (counts % width).any():
        return False
    rising = np.diff(values[::width]) > 0
    rising[np.cumsum(counts // width)[:-1] - 1] = True
    return bool(rising.all())
