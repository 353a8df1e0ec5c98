"""The reader of ns-2 movement files, as setdest, BonnMotion and SUMO's exporter write them."""

import math
import re
from collections import defaultdict
from pathlib import Path
from typing import NamedTuple

import numpy as np

from mhgym.textfiles import FileError, TextFile
from mhgym.traces.records import Records, check_count

_NUMBER = r"([+-]?(?:\d+\.?\d*|\.\d+)(?:[eE][+-]?\d+)?)"
_SET = rf"set\s+([XYZ])_\s+{_NUMBER}"
_SETDEST = rf"setdest\s+{_NUMBER}\s+{_NUMBER}\s+{_NUMBER}"
_ORDER = rf"\$node_\(([^)]+)\)\s+(?:{_SET}|{_SETDEST})"
_LINE = re.compile(rf'(?:\$ns_?\s+at\s+{_NUMBER}\s+(")\s*\\?)?{_ORDER}\s*(?(2)")\s*;?\s*(?:#.*)?')
_JUMP_S = 1e-8  # how long a node takes when it is put somewhere else


class _Order(NamedTuple):
    """Head for (x, y) at this speed. A jump has infinite speed, and NaN for what stays."""

    time_s: float
    line: int
    x: float
    y: float
    speed: float


class _Waypoint(NamedTuple):
    time_s: float
    line: int
    x: float
    y: float


def read_ns2(file: TextFile) -> Records:
    """Nodes never leave. The trace ends with its last order, or when the last node arrives."""
    script = _read_orders(file)
    paths = {node: _walk(file.path, node, orders) for node, orders in script.items()}
    if not paths:
        raise FileError(file.path, None, "no node is given a position")
    arrivals_s = [path[-1].time_s for path in paths.values()]
    end_s, last_order_s = max(arrivals_s), max(orders[-1].time_s for orders in script.values())
    active_s = max(last_order_s, float(np.median(arrivals_s)))
    for path in paths.values():
        _extend(path, path[-1]._replace(time_s=end_s))
    table = np.array([waypoint for path in paths.values() for waypoint in path])
    ids = [node for node, path in paths.items() for _ in path]
    lines = table[:, 1].astype(int).tolist()
    return Records(
        lines,
        ids,
        table[:, 0],
        table[:, 2:],
        False,
        long_gap=(math.inf, 0.0),
        active_until_s=active_s,
    )


def _read_orders(file: TextFile) -> dict[str, list[_Order]]:
    orders: dict[str, list[_Order]] = defaultdict(list)
    count = 0
    for number, line in enumerate(file.open(), 1):
        text = line.strip().strip("\ufeff\x1a")
        if not text or text.startswith("#") or "$god_" in text or text.startswith("set god_"):
            continue
        found = _LINE.fullmatch(text)
        if found is None:
            raise FileError(file.path, number, f"{text!r:.100} is cut off, or no ns-2 movement")
        at, _, node, axis, value, x, y, speed = found.groups()
        time_s = -1.0 if at is None else float(at)  # untimed lines run before the clock starts
        if axis is None:
            order = _Order(max(time_s, 0.0), number, float(x), float(y), float(speed))
        elif axis == "Z":
            continue
        else:
            point = (float(value), math.nan) if axis == "X" else (math.nan, float(value))
            order = _Order(time_s, number, *point, math.inf)
        if order.speed < 0 or (at is not None and time_s < 0):
            raise FileError(file.path, number, "a time or a speed is negative")
        orders[node].append(order)
        check_count(file.path, number, count := count + 1)
    return orders


def _extend(path: list[_Waypoint], waypoint: _Waypoint) -> None:
    """Add a waypoint, in place of the last if that is no earlier."""
    if path[-1].time_s >= waypoint.time_s:
        path.pop()
    path.append(waypoint)


def _cut(path: list[_Waypoint], time_s: float, line: int) -> _Waypoint:
    """End the path at this time, interrupting a leg that is still under way."""
    last = path[-1]
    x, y = last.x, last.y
    if last.time_s > time_s:
        path.pop()
        start = path[-1]
        done = (time_s - start.time_s) / (last.time_s - start.time_s)
        x, y = start.x + done * (x - start.x), start.y + done * (y - start.y)
    _extend(path, here := _Waypoint(time_s, line, x, y))
    return here


def _walk(source: Path, node: str, orders: list[_Order]) -> list[_Waypoint]:
    orders.sort()
    path = [_Waypoint(max(orders[0].time_s, 0.0), orders[0].line, math.nan, math.nan)]
    for time_s, line, x, y, speed in orders:
        here = _cut(path, max(time_s, 0.0), line)
        if speed == math.inf:
            if len(path) > 1 and path[-2].time_s < here.time_s - _JUMP_S:
                path.insert(-1, here._replace(time_s=here.time_s - _JUMP_S))
            path[-1] = here._replace(
                x=here.x if math.isnan(x) else x, y=here.y if math.isnan(y) else y
            )
        elif speed > 0 and (distance := math.hypot(x - here.x, y - here.y)) > 0:
            _extend(path, _Waypoint(time_s + distance / speed, line, x, y))
    if math.isnan(path[0].x + path[0].y):
        raise FileError(source, orders[0].line, f"node {node} has no starting X_ and Y_")
    return path
