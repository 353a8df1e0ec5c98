"""The reader of ns-2 movement files, as setdest, BonnMotion and SUMO's exporter write them."""

import math
import re
from array import array
from collections import defaultdict
from pathlib import Path

import numpy as np

from mhgym.layout import Floats
from mhgym.support.textfiles import FileError, TextFile
from mhgym.traces.formats.trace_file import TraceFile
from mhgym.traces.records import Records, check_count

_NUMBER = r"([-+.\deE]++)"
_SET = rf"set\s++([XYZ])_\s++{_NUMBER}"
_SETDEST = rf"setdest\s++{_NUMBER}\s++{_NUMBER}\s++{_NUMBER}"
_ORDER = rf"\$node_\(([^)]++)\)\s++(?:{_SETDEST}|{_SET})"
_LINE = re.compile(
    rf'\s*+(?:\$ns_?\s++at\s++{_NUMBER}\s++(")\s*+\\?)?{_ORDER}\s*+(?(2)")[\s;]*+(?:#.*\n?)?'
)
_START = re.compile(r"^\s*\$(node_|ns_|god_)", re.MULTILINE)
_IGNORED = re.compile(r"[\s\x1a]*+(?:#|$|set god_|.*\$god_)")
_JUMP_S = 1e-8  # how long a node takes when it is put somewhere else
_UNTIMED_S = -1.0  # lines without a time run before the clock starts


def recognises(source: TraceFile) -> bool:
    return _START.search(source.head) is not None


def read(source: TraceFile) -> Records:
    """Nodes never leave. The trace ends with its last order, or when the last node arrives."""
    file = source.short_lines()
    script = _read_orders(file)
    if not script:
        raise FileError(file.path, None, "no node is given a position")
    paths = [_walk(file.path, node, orders) for node, orders in script.items()]
    arrivals_s = [path[-1, 0] for path in paths]
    end_s, last_order_s = max(arrivals_s), max(orders[-1, 0] for orders in script.values())
    for i, path in enumerate(paths):
        path = np.vstack([path, [end_s, *path[-1, 1:]]])
        paths[i] = path[np.append(np.diff(path[:, 0]) > 0, True)]  # each time's last waypoint
    table = np.vstack(paths)
    return Records(
        lines=table[:, 1].astype(int).tolist(),
        ids=[node for node, path in zip(script, paths, strict=True) for _ in range(len(path))],
        time_s=table[:, 0],
        position=table[:, 2:],
        geographic=False,
        long_gap=(math.inf, 0.0),
        active_until_s=max(last_order_s, float(np.median(arrivals_s))),
    )


def _read_orders(file: TextFile) -> dict[str, Floats]:
    """Each node's (time, line, x, y, speed) rows by time.

    An order to head somewhere has a speed. A jump has an infinite speed, and NaN for a coordinate
    that stays as it is.
    """
    orders: dict[str, array[float]] = defaultdict(lambda: array("d"))
    count = 0
    for number, line in enumerate(file.open(), 1):
        found = _LINE.fullmatch(line)
        if found is None and _IGNORED.match(line):
            continue
        try:
            at, _, node, x, y, speed, axis, value = found.groups() if found else ()
            if axis is None:
                order = (float(at or 0), number, float(x), float(y), float(speed))
            elif axis == "Z":
                continue
            else:
                point = (float(value), math.nan) if axis == "X" else (math.nan, float(value))
                order = (float(at or _UNTIMED_S), number, *point, math.inf)
        except ValueError:
            cause = f"{line.strip()!r:.100} is cut off, or is no ns-2 movement"
            raise FileError(file.path, number, cause) from None
        if order[4] < 0 or (at and order[0] < 0):
            raise FileError(file.path, number, "a time or a speed is negative")
        orders[node].extend(order)
        check_count(file.path, number, count := count + 1)
    tables = {node: np.array(flat).reshape(-1, 5) for node, flat in orders.items()}
    return {node: rows[np.argsort(rows[:, 0], kind="stable")] for node, rows in tables.items()}


def _walk(source: Path, node: str, orders: Floats) -> Floats:
    """A node's (time, line, x, y) waypoints. Several may share a time."""
    path = array("d")
    start_s = arrival_s = max(float(orders[0, 0]), 0.0)  # of the current leg
    x = y = goal_x = goal_y = math.nan
    for time_s, line, to_x, to_y, speed in zip(*orders.T.tolist(), strict=True):
        time_s = max(time_s, 0.0)
        if arrival_s > time_s:  # a new order interrupts the leg
            done = (time_s - start_s) / (arrival_s - start_s)
            x, y = x + done * (goal_x - x), y + done * (goal_y - y)
        else:
            x, y = goal_x, goal_y
            path.extend((arrival_s, line, x, y))
        if speed == math.inf:
            if path[-4] < time_s - _JUMP_S:
                path.extend((time_s - _JUMP_S, line, x, y))
            x, y = x if math.isnan(to_x) else to_x, y if math.isnan(to_y) else to_y
        path.extend((time_s, line, x, y))
        start_s, arrival_s, goal_x, goal_y = time_s, time_s, x, y
        if 0 < speed < math.inf and (distance := math.hypot(to_x - x, to_y - y)) > 0:
            arrival_s, goal_x, goal_y = time_s + distance / speed, to_x, to_y
    path.extend((arrival_s, line, goal_x, goal_y))
    waypoints = np.array(path).reshape(-1, 4)
    if np.isnan(waypoints[waypoints[:, 0] == waypoints[0, 0]][-1]).any():
        raise FileError(source, int(orders[0, 1]), f"node {node} has no starting X_ and Y_")
    return waypoints
