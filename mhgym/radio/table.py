"""A user's own path gain, tabulated once so that the step stays compiled.

The table is polar, and read by bilinear interpolation in dB.
"""

import math
from collections.abc import Callable
from typing import Any, NamedTuple

import numpy as np

from mhgym.compiled.decibels import from_db, to_db
from mhgym.compiled.jit import inline
from mhgym.compiled.records import Records
from mhgym.layout import Floats
from mhgym.radio.links import MASTS, RELAYS, SHADOWING, Links, set_gains
from mhgym.radio.topology import SECTORS

STEPS_PER_DECADE = 100  # rings for each decade of distance from 1 m; each is 2.3% wider
ANGLES = 360  # a degree apart

_REACH_RC = 20.0  # the table reaches three times as far as any transmitter that a user hears
_NO_SIGNAL_DB = -400.0
_KINDS = ("relay", "bs")
_RELAY, _BS = range(2)


class GainTable(NamedTuple):
    """Gains in dB by the kind of transmitter, the distance, and the angle from 0° to 360°."""

    links: Records[Links]
    gain_db: Floats  # (2, rings, ANGLES + 1)
    shadowing_db: float


def tabulate(function: Callable[[Floats, str], Any], name: str, cell_radius_m: float) -> Floats:
    """Call a `path_gain` function once for each kind of transmitter, and check what it returns."""
    rings = math.ceil(STEPS_PER_DECADE * math.log10(_REACH_RC * cell_radius_m)) + 1
    angles = np.radians(np.arange(ANGLES) * 360 / ANGLES)
    directions = np.column_stack([np.cos(angles), np.sin(angles)])
    offsets_m = np.multiply.outer(10 ** (np.arange(rings) / STEPS_PER_DECADE), directions)
    gains = [_call(function, name, offsets_m.reshape(-1, 2), kind) for kind in _KINDS]
    table = np.maximum(np.reshape(gains, (len(_KINDS), rings, ANGLES)), _NO_SIGNAL_DB)
    return np.concatenate([table, table[..., :1]], axis=2)


def _call(
    function: Callable[[Floats, str], Any], name: str, offsets_m: Floats, kind: str
) -> Floats:
    subject = f"path_gain {name}, for {kind!r},"
    try:
        returned = function(offsets_m.copy(), kind)
        gains = np.asarray(returned)
    except Exception as error:
        raise ValueError(f"{subject} raised {type(error).__name__}: {error}") from error
    if gains.shape != (len(offsets_m),) or gains.dtype.kind not in "iuf":
        found = f"{gains.dtype} of shape {gains.shape}" if gains.ndim else f"{returned!r:.60}"
        raise ValueError(
            f"{subject} must return (n,) gains in dB for (n, 2) offsets, but with n = "
            f"{len(offsets_m)} it returned {found}"
        )
    if (bad := ~(gains < np.inf)).any():
        x_m, y_m = offsets_m[bad.argmax()]
        cause = "NaN" if np.isnan(gains[bad.argmax()]) else "infinity"
        raise ValueError(
            f"{subject} returned {cause} at the offset ({x_m:.4g}, {y_m:.4g}) m; it must give a "
            f"number, or -inf for no signal, from 1 to {offsets_m.max():,.0f} m"
        )
    if gains[-ANGLES:].min() >= 0:
        raise ValueError(
            f"{subject} returned {gains[-ANGLES]:.4g} at {offsets_m.max():,.0f} m, but a gain "
            "in dB is negative there: return minus the path loss, in dB"
        )
    return gains.astype(np.float64)


@inline
def _look_up(table: Floats, kind: int, ring: float, angle: float) -> float:
    i, j = int(ring), int(angle)
    outward, around, j = ring - i, angle - j, j % ANGLES
    inner = table[kind, i, j] + around * (table[kind, i, j + 1] - table[kind, i, j])
    outer = table[kind, i + 1, j] + around * (table[kind, i + 1, j + 1] - table[kind, i + 1, j])
    return float(inner + outward * (outer - inner))


@set_gains.register(GainTable)
def _set_gains(radio: GainTable, x_m: float, y_m: float) -> None:
    links, last_ring = radio.links[0], radio.gain_db.shape[1] - 1.000001
    for mast in range(MASTS):
        dx_m, dy_m = x_m - links.x_m[mast], y_m - links.y_m[mast]
        ring = min(STEPS_PER_DECADE / 20 * to_db(max(dx_m**2 + dy_m**2, 1.0)), last_ring)
        angle = ANGLES * (2.0 + math.atan2(dy_m, dx_m) / math.tau)  # above zero for every sector
        shadowing_db = radio.shadowing_db * links.mast_draws[SHADOWING, mast]
        if mast < RELAYS:
            kind, first, count = _RELAY, mast, 1
        else:
            kind, first, count = _BS, RELAYS + SECTORS * (mast - RELAYS), SECTORS
        for link in range(first, first + count):
            off_axis = angle - link % SECTORS * ANGLES / SECTORS
            links.gain[link] = from_db(_look_up(radio.gain_db, kind, ring, off_axis) + shadowing_db)
