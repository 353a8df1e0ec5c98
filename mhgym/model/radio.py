"""What rate each link gives."""

import math

from mhgym.geometry import SQRT3
from mhgym.layout import BS1, BS2, RELAY1, RELAY2, TRANSMITTERS
from mhgym.model.randomness import normal_pair
from mhgym.model.state import INTERFERERS, Record
from mhgym.support.jit import inline, phase, summing

_NEPERS_PER_DB = math.log(10.0) / 10
_BITS_PER_NEPER = 1 / math.log(2.0)

Gains = tuple[float, float, float, float]  # of power, on a user's four links
NO_FADING = (1.0, 1.0, 1.0, 1.0)


@inline
def _distance_squared(params: Record, dx_m: float, dy_m: float) -> float:
    return max(dx_m * dx_m + dy_m * dy_m, float(params.min_distance_m * params.min_distance_m))


@inline
def _path_gain(distance_squared: float, exponent: float) -> float:
    if exponent == 4.0:  # the default needs no call of pow, so its loop vectorises
        return 1.0 / (distance_squared * distance_squared)
    return math.pow(distance_squared, -0.5 * exponent)


@inline
def _interference(params: Record, x_m: float, y_m: float, exponent: float) -> float:
    total = 0.0
    for i in range(INTERFERERS):
        dx_m, dy_m = x_m - params.interferer_x_m[i], y_m - params.interferer_y_m[i]
        total += params.interferer_gain[i] * _path_gain(
            _distance_squared(params, dx_m, dy_m), exponent
        )
    return total


@summing
def _background(params: Record, x_m: float, y_m: float) -> float:
    """Noise plus every transmitter outside the played four, at full power, over the noise."""
    spacing_m = SQRT3 * params.cell_radius_m
    if x_m > spacing_m / 2:
        x_m, y_m = spacing_m - x_m, -y_m
    if params.path_loss_exponent == 4.0:
        return 1.0 + _interference(params, x_m, y_m, 4.0)
    return 1.0 + _interference(params, x_m, y_m, params.path_loss_exponent)


@phase
def connect(params: Record, cell: Record, user: Record) -> None:
    """Draw the shadowing of a user who has a position and a demand, and rate its four links."""
    shadowing = normal_pair(cell) + normal_pair(cell)
    for i in range(TRANSMITTERS):
        distance_squared = _distance_squared(params, user.x_m - params.transmitter_x_m[i], user.y_m)
        user.received[i] = (
            params.transmitter_gain[i]
            * _path_gain(distance_squared, params.path_loss_exponent)
            * math.exp(_NEPERS_PER_DB * params.shadowing_db * shadowing[i])
        )
    user.background = _background(params, user.x_m, user.y_m)
    rate_links(params, cell, user, NO_FADING)


@inline
def _covers(params: Record, transmitter: int, user: Record) -> bool:
    if transmitter < RELAY1 or params.coverage_radius_m == math.inf:
        return True
    own_relay = RELAY1 if 2 * user.x_m <= params.transmitter_x_m[BS2] else RELAY2
    dx_m = user.x_m - params.transmitter_x_m[transmitter]
    distance_m = math.sqrt(dx_m * dx_m + user.y_m * user.y_m)
    return transmitter == own_relay and distance_m < params.coverage_radius_m


@phase
def rate_links(params: Record, cell: Record, user: Record, gains: Gains) -> None:
    """R_ij = W · min(0.6 · log2(1 + SINR), 4.4) with the defaults, and zero below the threshold.

    The user's home is the transmitter with the best rate.
    """
    powers = (
        user.received[BS1] * gains[BS1],
        user.received[BS2] * gains[BS2],
        user.received[RELAY1] * gains[RELAY1] * cell.working[RELAY1],
        user.received[RELAY2] * gains[RELAY2] * cell.working[RELAY2],
    )
    user.home = BS1
    best_rate = 0.0
    for i in range(TRANSMITTERS):
        interference = user.background
        for other in range(TRANSMITTERS):
            interference += powers[other] * (other != i)
        sinr = powers[i] / interference
        rate = 0.0
        if sinr >= params.min_sinr and _covers(params, i, user):
            bits = math.log(1.0 + sinr) * _BITS_PER_NEPER
            rate = min(params.mbps_per_bit * bits, params.peak_rate_mbps)
        user.rate_mbps[i] = rate
        if rate > best_rate:
            user.home, best_rate = i, rate
    time_links(user)


@inline
def time_links(user: Record) -> None:
    """The share of a slot that each transmitter would take to serve the user's demand."""
    for i in range(TRANSMITTERS):
        rate = user.rate_mbps[i]
        user.airtime[i] = user.demand_mbps / rate if rate > 0.0 else math.inf
