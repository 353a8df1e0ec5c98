"""The paper's propagation: a power law with log-normal shadowing, and no antenna pattern."""

import math
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from mhgym.compiled.decibels import from_db, to_db
from mhgym.compiled.jit import inline
from mhgym.compiled.records import Records
from mhgym.radio.links import HEARD_SITES, MASTS, RELAYS, SHADOWING, Links, set_gains
from mhgym.radio.topology import SECTORS, Topology, facing_sector


class PowerLaw(NamedTuple):
    """gain = g1 · max(d, d_min)^−n · 10^(σ·z / 10), with z standard normal (section 6)."""

    links: Records[Links]
    gain_at_1m_db: float
    exponent: float
    min_distance_m: float
    shadowing_db: float


@inline
def distance_squared(dx_m: float, dy_m: float, min_distance_m: float) -> float:
    return max(dx_m * dx_m + dy_m * dy_m, float(min_distance_m * min_distance_m))


@inline
def path_gain(squared_m2: float, exponent: float) -> float:
    """d^−n, from d²."""
    if exponent == 4.0:  # the default exponent needs no call of pow, so its loop vectorises
        return 1.0 / (squared_m2 * squared_m2)
    return math.pow(squared_m2, -0.5 * exponent)


def facing_sectors() -> NDArray[np.int64]:
    """The 30 sectors, as 6s + d, that a user can hear: those that face its site's hexagon."""
    topology = Topology(HEARD_SITES)
    # From each site to the central site's six relays, which form a ring inside its hexagon.
    offsets_m = topology.relays_m[0][:, None] - topology.sites_m
    sectors = facing_sector(offsets_m[..., 0], offsets_m[..., 1])
    return np.unique(SECTORS * np.arange(HEARD_SITES) + sectors)


@set_gains.register(PowerLaw)
def _set_gains(radio: PowerLaw, x_m: float, y_m: float) -> None:
    """A user hears one sector of each site: the one that faces it."""
    links = radio.links[0]
    for mast in range(MASTS):
        squared = distance_squared(
            x_m - links.x_m[mast], y_m - links.y_m[mast], radio.min_distance_m
        )
        loss_db = radio.exponent / 2 * to_db(squared)
        shadowing_db = radio.shadowing_db * links.mast_draws[SHADOWING, mast]
        links.mast_gain[mast] = from_db(radio.gain_at_1m_db - loss_db + shadowing_db)
    for relay in range(RELAYS):
        links.gain[relay], links.gain[RELAYS + relay] = links.mast_gain[relay], 0.0
    for site in range(HEARD_SITES):
        mast = RELAYS + site
        sector = facing_sector(x_m - links.x_m[mast], y_m - links.y_m[mast])
        links.gain[RELAYS + SECTORS * site + sector] = links.mast_gain[mast]
