"""What the users' movement shows about a file: its unit, and whether one id is several users."""

import numpy as np
from numpy.typing import NDArray

from mhgym.layout import Floats
from mhgym.traces.projection import Projection

_LEAP_M = 50.0  # more than a receiver's jitter
_SHARP_TURN_COSINE = -0.45  # about 117°: sharper than a street corner


def number_users(ids: list[str]) -> tuple[list[str], NDArray[np.int64]]:
    """The distinct ids in order, and each record's index into them."""
    names = sorted(set(ids))
    numbers = {name: number for number, name in enumerate(names)}
    return names, np.fromiter(map(numbers.__getitem__, ids), np.int64, len(ids))


def usual_speed(ids: list[str], time_s: Floats, xy: Floats) -> float:
    """The median speed of those who move, in the file's unit a second. NaN if nobody moves."""
    user = number_users(ids)[1]
    order = np.lexsort((time_s, user))
    steps, spans_s = np.linalg.norm(np.diff(xy[order], axis=0), axis=1), np.diff(time_s[order])
    moving = (np.diff(user[order]) == 0) & (steps > 0) & (spans_s > 0)
    return float(np.median(steps[moving] / spans_s[moving])) if moving.any() else np.nan


def leaps_to_and_fro(user: NDArray[np.int64], position: Floats, geographic: bool) -> bool:
    """Whether tracks keep doubling back, as the records of several users in turn do.

    The records are sorted by user and time.
    """
    xy_m = Projection.around(position).to_metres(position) if geographic else position
    legs = np.diff(xy_m, axis=0)
    lengths_m = np.linalg.norm(legs, axis=1)
    long = (lengths_m > _LEAP_M) & (np.diff(user) == 0)
    turns = long[1:] & long[:-1]
    back = (legs[1:] * legs[:-1]).sum(axis=1) < _SHARP_TURN_COSINE * lengths_m[1:] * lengths_m[:-1]
    return bool((turns & back).sum() > max(1, len(turns) / 10, 0.3 * turns.sum()))
