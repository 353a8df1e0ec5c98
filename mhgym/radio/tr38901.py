"""The large-scale model of 3GPP TR 38.901, version 14: urban macro and urban micro street canyon.

Distances and heights are in metres, and the carrier in GHz. `distance_m` is along the ground. The
functions take single numbers, and run from Python as they do in compiled code.
"""

import math
from typing import Any, NamedTuple

import numpy as np

from mhgym.compiled.decibels import DB_PER_NEPER, from_db, to_db
from mhgym.compiled.jit import inline
from mhgym.compiled.records import Records
from mhgym.radio import links as heard
from mhgym.radio.antenna import Element, array_gain, element_gain_dbi
from mhgym.radio.links import (
    CLUTTER,
    HEARD_SITES,
    LINE_OF_SIGHT,
    RELAYS,
    SHADOWING,
    Links,
    set_gains,
)
from mhgym.radio.topology import SECTORS

CARRIERS_GHZ = (0.5, 100.0)  # where the standard holds
MIN_DISTANCE_M = 10.0  # the standard's formulas begin here, so no distance counts as shorter
RELAY_GAIN_DBI = 5.0

_LIGHT_M_PER_NS = 0.3  # as the standard rounds it
_INDOOR_SHARE, _HIGH_LOSS_SHARE = 0.8, 0.5
STREET_HEIGHT_M, _FLOOR_HEIGHT_M = 1.5, 3.0
_MAX_DEPTH_M = 25.0
LOS_SHADOWING_DB = 4.0


class Deployment(NamedTuple):
    """One scenario's constants in tables 7.4.1-1 and 7.4.2-1. Slopes are in dB a decade."""

    height_m: float
    los_db: float
    los_slope: float
    nlos_db: float
    nlos_slope: float
    nlos_carrier_slope: float
    nlos_db_per_m: float  # the loss falls by so much for each metre of the user's height
    nlos_shadowing_db: float
    los_range_m: float
    above_roofs: float  # 1 if the masts stand above the roofs, so that high floors see further


UMA = Deployment(25.0, 28.0, 22.0, 13.54, 39.08, 20.0, 0.6, 6.0, 63.0, 1.0)
UMI = Deployment(10.0, 32.4, 21.0, 22.4, 35.3, 21.3, 0.3, 7.82, 36.0, 0.0)


class UrbanRadio(NamedTuple):
    """Sites of one deployment with sector antennas, and omnidirectional UMi relays."""

    links: Records[Links]
    carrier_ghz: float
    sites: Deployment
    element: Element


@inline
def _high_floor_term(model: Deployment, distance_m: float, user_height_m: float) -> float:
    """C = ((h − 13) / 10)^1.5 · 5/4 · (d / 100)³ · e^(−d / 150) in UMa, above 13 m; else 0."""
    if model.above_roofs == 0.0:
        return 0.0
    rise, hundreds = max(user_height_m - 13.0, 0.0) / 10, distance_m / 100
    decay = from_db(-DB_PER_NEPER / 150 * distance_m)
    return (
        rise * math.sqrt(rise) * 1.25 * hundreds * hundreds * hundreds * decay * (distance_m > 18)
    )


@inline
def los_probability(model: Deployment, distance_m: float, user_height_m: float) -> float:
    """(18/d + e^(−d / range)·(1 − 18/d))·(1 + C) beyond 18 m, of table 7.4.2-1.

    For a user indoors, `distance_m` ends at the building's wall.
    """
    near = 18.0 / max(distance_m, 18.0)
    street = near + from_db(-DB_PER_NEPER / model.los_range_m * distance_m) * (1.0 - near)
    return min(street * (1.0 + _high_floor_term(model, distance_m, user_height_m)), 1.0)


@inline
def clutter_height_m(
    model: Deployment, distance_m: float, user_height_m: float, draw: float
) -> float:
    """h_E of table 7.4.1-1's note 1, for a uniform `draw`.

    It is 1 m with the chance 1 / (1 + C), and otherwise any of 12, 15, ..., h − 1.5.
    """
    c = _high_floor_term(model, distance_m, user_height_m)
    beyond = draw * (1.0 + c) - 1.0  # where it is not negative, it is uniform up to c
    choices = np.floor((user_height_m - 13.5) / 3) + 1.0
    return 1.0 if beyond < 0.0 else float(12.0 + 3.0 * np.floor(beyond / c * choices))


@inline
def path_loss_db(
    model: Deployment,
    line_of_sight: bool,
    distance_m: float,
    user_height_m: float,
    carrier_ghz: float,
    clutter_m: float,
) -> float:
    """Table 7.4.1-1, with d the distance in three dimensions and h the user's height.

    With line of sight the loss is A + B·log d + 20·log f, and steepens to 40 dB a decade beyond
    the breakpoint 4·(h_BS − h_E)·(h − h_E)·f / c, where h_E is `clutter_m`. Without line of sight
    it is the larger of that loss and A' + B'·log d + F·log f − H·(h − 1.5).
    """
    rise_m = model.height_m - user_height_m
    heights_m2 = (model.height_m - clutter_m) * (user_height_m - clutter_m)
    breakpoint_m = 4.0 * heights_m2 * carrier_ghz / _LIGHT_M_PER_NS
    log_d = to_db(distance_m * distance_m + rise_m * rise_m) * 0.05
    log_breakpoint = to_db(breakpoint_m * breakpoint_m + rise_m * rise_m) * 0.05
    log_f = to_db(carrier_ghz) * 0.1
    beyond_db = (40.0 - model.los_slope) * max(log_d - log_breakpoint, 0.0)
    los_db = model.los_db + 20.0 * log_f + model.los_slope * log_d + beyond_db
    lift_db = model.nlos_db_per_m * (user_height_m - STREET_HEIGHT_M)
    nlos_db = model.nlos_db + model.nlos_carrier_slope * log_f - lift_db + model.nlos_slope * log_d
    return los_db if line_of_sight else max(los_db, nlos_db)


@inline
def building_loss_db(high_loss: bool, carrier_ghz: float, depth_m: float, draw: float) -> float:
    """The wall's loss + 0.5 dB a metre + σ × a normal `draw`: tables 7.4.3-1 and -2."""
    concrete = from_db(-5.0 - 4.0 * carrier_ghz)
    if high_loss:
        through, sigma_db = 0.7 * from_db(-23.0 - 0.3 * carrier_ghz) + 0.3 * concrete, 6.5
    else:
        through, sigma_db = 0.3 * from_db(-2.0 - 0.2 * carrier_ghz) + 0.7 * concrete, 4.4
    return 5.0 - to_db(through) + 0.5 * depth_m + sigma_db * draw


@inline
def place_user(draws: Any, carrier_ghz: float) -> tuple[float, float, float]:
    """A user's height, depth indoors and building loss, which all its links share.

    An indoor user is on floor n of N, with N uniform in 4 to 8 (table 7.2-1), at a depth that is
    the lesser of two uniform draws up to 25 m (section 7.4.3.1).
    """
    if draws[heard.INDOOR] >= _INDOOR_SHARE:
        return STREET_HEIGHT_M, 0.0, 0.0
    floors = 4 + int(5 * draws[heard.FLOORS])
    height_m = STREET_HEIGHT_M + _FLOOR_HEIGHT_M * int(floors * draws[heard.FLOOR])
    depth_m = _MAX_DEPTH_M * min(draws[heard.DEPTH_A], draws[heard.DEPTH_B])
    high_loss = draws[heard.HIGH_LOSS] < _HIGH_LOSS_SHARE
    return height_m, depth_m, building_loss_db(high_loss, carrier_ghz, depth_m, draws[heard.WALL])


@inline
def _distance_m(links: Links, mast: int, x_m: float, y_m: float) -> float:
    dx_m, dy_m = x_m - links.x_m[mast], y_m - links.y_m[mast]
    return max(math.sqrt(dx_m * dx_m + dy_m * dy_m), MIN_DISTANCE_M)


@inline
def _loss_db(
    model: Deployment,
    links: Links,
    mast: int,
    distance_m: float,
    user: tuple[float, float, float],
    carrier_ghz: float,
) -> float:
    """Path loss, shadowing and building loss from one mast: (7.4-2)."""
    height_m, depth_m, building_db = user
    chance = los_probability(model, distance_m - depth_m, height_m)
    los = links.mast_draws[LINE_OF_SIGHT, mast] < chance
    clutter_m = 1.0
    if model.above_roofs != 0.0:
        clutter_m = clutter_height_m(model, distance_m, height_m, links.mast_draws[CLUTTER, mast])
    sigma_db = LOS_SHADOWING_DB if los else model.nlos_shadowing_db
    path_db = path_loss_db(model, los, distance_m, height_m, carrier_ghz, clutter_m)
    return float(path_db + building_db - sigma_db * links.mast_draws[SHADOWING, mast])


@set_gains.register(UrbanRadio)
def _set_gains(radio: UrbanRadio, x_m: float, y_m: float) -> None:
    links, carrier_ghz = radio.links[0], radio.carrier_ghz
    user = place_user(links.user_draws, carrier_ghz)
    for relay in range(RELAYS):
        loss_db = _loss_db(
            UMI, links, relay, _distance_m(links, relay, x_m, y_m), user, carrier_ghz
        )
        links.gain[relay] = from_db(RELAY_GAIN_DBI - loss_db)
    for mast in range(RELAYS, RELAYS + HEARD_SITES):
        distance_m = _distance_m(links, mast, x_m, y_m)
        loss_db = _loss_db(radio.sites, links, mast, distance_m, user, carrier_ghz)
        links.mast_gain[mast] = from_db(-loss_db)
    for site in range(HEARD_SITES):
        mast, rise_m = RELAYS + site, radio.sites.height_m - user[0]
        slope = rise_m / _distance_m(links, mast, x_m, y_m)
        links.zenith[site] = 90.0 + math.degrees(math.atan(slope))
        links.azimuth[site] = math.degrees(math.atan2(y_m - links.y_m[mast], x_m - links.x_m[mast]))
        links.mast_gain[mast] *= array_gain(-slope / math.sqrt(1.0 + slope * slope))
    for sector in range(SECTORS):
        for site in range(HEARD_SITES):
            azimuth_deg = 180.0 - abs(abs(links.azimuth[site] - 60.0 * sector) - 180.0)
            gain_dbi = element_gain_dbi(radio.element, links.zenith[site], azimuth_deg)
            gain = links.mast_gain[RELAYS + site] * from_db(gain_dbi)
            links.gain[RELAYS + SECTORS * site + sector] = gain
