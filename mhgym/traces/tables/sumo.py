"""What SUMO's floating-car data leaves open: its unit, and who is who under a shared id."""

from collections import defaultdict
from pathlib import Path

import numpy as np

from mhgym.layout import Floats
from mhgym.support.textfiles import FileError
from mhgym.traces.motion import number_users, usual_speed
from mhgym.traces.projection import looks_like_degrees
from mhgym.traces.records import Records

# In the file's unit a second: 1 cm is too slow for a walker, and 0.01° (1 km) is too fast for a
# vehicle.
_DIVIDING_SPEED = 0.01
_KINDS = ("", "person:", "container:")  # in the order in which SUMO lists them in a step


def in_true_unit(path: Path, records: Records, declared_degrees: bool, strays: float) -> Records:
    """The records as latitude and longitude, if x and y are degrees from --fcd-output.geo.

    Under that option SUMO still writes metres if the network has no projection.
    """
    xy = records.position
    degrees = looks_like_degrees(xy, strays)
    if not degrees and (declared_degrees or (np.abs(xy) <= (180, 90)).all()):
        speed = usual_speed(records.ids, records.time_s, xy)
        degrees = speed < _DIVIDING_SPEED
        if declared_degrees and np.isnan(speed):
            degrees = bool(np.ptp(xy, axis=0).max() < 1)
    if declared_degrees and not degrees:
        raise FileError(
            path,
            None,
            "the header says --fcd-output.geo, but x and y look like metres, which SUMO writes if "
            "the network has no projection; run SUMO without that option, or read them as metres "
            "with trace_columns (--trace-columns x=x,y=y)",
        )
    return records._replace(position=xy[:, ::-1], geographic=True) if degrees else records


def ids_by_kind(ids: list[str], kinds: list[str]) -> list[str]:
    """A user who shares an id with an earlier one of another kind is called "kind:id"."""
    first: dict[str, str] = {}
    return [
        name if first.setdefault(name, kind) == kind else f"{kind}:{name}"
        for name, kind in zip(ids, kinds, strict=True)
    ]


def split_shared_ids(records: Records) -> Records:
    """Tell a vehicle from a person with its id, in a table that does not say which is which."""
    names, user = number_users(records.ids)
    order = np.lexsort((records.time_s, user))
    twice = (np.diff(user[order]) == 0) & (np.diff(records.time_s[order]) == 0)
    twice &= np.diff(records.position[order], axis=0).any(axis=1)
    shared = np.unique(user[order][1:][twice])
    steps: dict[int, dict[float, list[int]]] = defaultdict(lambda: defaultdict(list))
    for row in order[np.isin(user[order], shared)].tolist():
        steps[user[row]][records.time_s[row]].append(row)
    ids = list(records.ids)
    for number, by_time in steps.items():
        name = names[number].removeprefix("person:")
        kinds = _KINDS[name != names[number] :]
        if max(map(len, by_time.values())) <= len(kinds):
            for row, rank in _follow(list(by_time.values()), records.position).items():
                ids[row] = kinds[rank] + name
    if ids == records.ids:
        return records
    doubt = (
        f"some ids, such as {names[shared[0]]!r:.40}, are in two places at once, and were read as "
        "a vehicle and a person who share the id"
    )
    return records._replace(ids=ids, doubts=[doubt])


def _follow(steps: list[list[int]], xy: Floats) -> dict[int, int]:
    """Number the users who share an id, by row.

    In a step that lists them all, a row's place gives its user. Otherwise the nearest user does.
    """
    fullest = max(range(len(steps)), key=lambda step: len(steps[step]))
    ranks = {}
    for run in (steps[fullest:], steps[fullest::-1]):
        latest = xy[steps[fullest]]
        for rows in run:
            free = list(range(len(latest)))
            for row in rows:
                distances = np.linalg.norm(latest[free] - xy[row], axis=1)
                ranks[row] = free.pop(0 if len(rows) == len(latest) else distances.argmin())
                latest[ranks[row]] = xy[row]
    return ranks
