"""What rate each link gives."""

import math

from mhgym.compiled.jit import inline, phase
from mhgym.layout import BS1, BS2, RELAY1, RELAY2, TRANSMITTERS
from mhgym.model.state import Cell, Flows, Params, User, Users

_BITS_PER_NEPER = 1 / math.log(2.0)

Gains = tuple[float, float, float, float]  # of power, on a user's four links
NO_FADING = (1.0, 1.0, 1.0, 1.0)


@inline
def fading_of(params: Params, user: User, flows: Flows) -> Gains:
    """This slot's |h|² on a user's four links."""
    if not params.fading:
        return NO_FADING
    gain = flows[user.flow].gain
    return gain[BS1], gain[BS2], gain[RELAY1], gain[RELAY2]


@inline
def received_powers(cell: Cell, user: User, gains: Gains) -> Gains:
    """What the user receives from each of its pair's transmitters, over the noise."""
    return (
        user.received[BS1] * gains[BS1] * cell.sending[BS1],
        user.received[BS2] * gains[BS2] * cell.sending[BS2],
        user.received[RELAY1] * gains[RELAY1] * cell.sending[RELAY1],
        user.received[RELAY2] * gains[RELAY2] * cell.sending[RELAY2],
    )


@inline
def interference(cell: Cell, user: User, powers: Gains, serving: int) -> float:
    """Noise + Σ a_t·p_t·g_t over all transmitters t but the serving one, over the noise."""
    total = user.background
    for other in range(TRANSMITTERS):
        total += powers[other] * cell.activity[other] * (other != serving)
    return float(total)


@inline
def _covers(params: Params, transmitter: int, user: User) -> bool:
    if transmitter < RELAY1 or params.coverage_radius_m == math.inf:
        return True
    own_relay = RELAY1 if 2 * user.x_m <= params.transmitter_x_m[BS2] else RELAY2
    dx_m = user.x_m - params.transmitter_x_m[transmitter]
    distance_m = math.sqrt(dx_m * dx_m + user.y_m * user.y_m)
    return transmitter == own_relay and distance_m < params.coverage_radius_m


@inline
def access_rate_mbps(params: Params, sinr: float) -> float:
    """W · min(0.6 · log2(1 + SINR), 4.4) with the defaults, and zero below the threshold."""
    if sinr < params.min_sinr:
        return 0.0
    bits = math.log(1.0 + sinr) * _BITS_PER_NEPER
    return float(min(params.mbps_per_bit * bits, params.peak_rate_mbps))


@phase
def rate_links(params: Params, cell: Cell, user: User, gains: Gains) -> None:
    """Set the user's rate from each transmitter, and its home: the one with the best rate."""
    powers = received_powers(cell, user, gains)
    home, best_rate = BS1, 0.0
    for i in range(TRANSMITTERS):
        sinr = powers[i] / interference(cell, user, powers, i)
        rate = 0.0
        if sinr >= params.min_sinr and _covers(params, i, user):
            rate = access_rate_mbps(params, sinr)
        user.rate_mbps[i] = rate
        home = i if rate > best_rate else home
        best_rate = max(rate, best_rate)
    user.home, user.home_rate_mbps = home, best_rate
    if params.sleep_control:
        _go_home_to_strongest_pilot(params, cell, user, gains, powers)
    time_links(user)


@inline
def _go_home_to_strongest_pilot(
    params: Params, cell: Cell, user: User, gains: Gains, powers: Gains
) -> None:
    """Where transmitters sleep, a user counts toward its strongest pilot, even one asleep."""
    strongest = -1.0
    for i in range(TRANSMITTERS):
        piloting = cell.sending[i] if params.switches_cells_off else cell.working[i]
        if piloting and user.received[i] > strongest and _covers(params, i, user):
            user.home, strongest = i, user.received[i]
    home = user.home
    user.home_rate_mbps = user.rate_mbps[home]
    if not cell.sending[home]:
        sinr = strongest * gains[home] / interference(cell, user, powers, home)
        user.home_rate_mbps = access_rate_mbps(params, sinr)


@inline
def rate_users(params: Params, cell: Cell, users: Users, flows: Flows) -> None:
    """Rate every user's links again, with this slot's fading."""
    for j in range(cell.users):
        rate_links(params, cell, users[j], fading_of(params, users[j], flows))


@inline
def time_links(user: User) -> None:
    """The share of a slot that each transmitter would take to serve the user's demand."""
    for i in range(TRANSMITTERS):
        rate = user.rate_mbps[i]
        user.airtime[i] = user.demand_mbps / rate if rate > 0.0 else math.inf
