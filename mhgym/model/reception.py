"""What a user of the lone cell receives, while all other transmitters are always on.

`radio` is None for the paper's, on which only the pair's four links are shadowed and the rest add
up to a sum that needs no random numbers.
"""

import math

from mhgym.compiled.jit import inline, phase, summing
from mhgym.compiled.randomness import normal_pair
from mhgym.geometry import SQRT3
from mhgym.layout import BS1, RELAY1, RELAY2, TRANSMITTERS
from mhgym.model.propagation import Radio
from mhgym.model.rates import NO_FADING, rate_links
from mhgym.model.state import INTERFERERS, Cell, Params, User
from mhgym.radio.links import PAIR_LINKS, RELAYS, draw_links, set_gains, strongest_pilot
from mhgym.radio.power_law import distance_squared, path_gain
from mhgym.radio.topology import SECTORS

_NEPERS_PER_DB = math.log(10.0) / 10

# The user's own sector and the one that faces it, as 6s + d, and the masts that trade places when
# the picture is turned.
_NEAR, _FAR = int(PAIR_LINKS[0, RELAY1]), int(PAIR_LINKS[0, RELAY2])
_FACING_MASTS = ((_NEAR, _FAR), (RELAYS + _NEAR // SECTORS, RELAYS + _FAR // SECTORS))


@inline
def _from_own_site(params: Params, x_m: float, y_m: float) -> tuple[float, float, bool]:
    """A user in BS2's sector sees what one in BS1's does, turned by half a circle."""
    spacing_m = SQRT3 * params.cell_radius_m
    return (spacing_m - x_m, -y_m, True) if x_m > spacing_m / 2 else (x_m, y_m, False)


@inline
def _interference(params: Params, x_m: float, y_m: float, exponent: float) -> float:
    total = 0.0
    for i in range(INTERFERERS):
        dx_m, dy_m = x_m - params.interferer_x_m[i], y_m - params.interferer_y_m[i]
        squared = distance_squared(dx_m, dy_m, params.min_distance_m)
        total += params.interferer_gain[i] * path_gain(squared, exponent)
    return total


@summing
def _background(params: Params, x_m: float, y_m: float) -> float:
    """Noise plus every transmitter outside the pair, at full power, over the noise."""
    x_m, y_m, _ = _from_own_site(params, x_m, y_m)
    if params.path_loss_exponent == 4.0:
        return 1.0 + _interference(params, x_m, y_m, 4.0)
    return 1.0 + _interference(params, x_m, y_m, params.path_loss_exponent)


@inline
def _receive_power_law(params: Params, cell: Cell, user: User) -> None:
    shadowing = normal_pair(cell) + normal_pair(cell)
    for i in range(TRANSMITTERS):
        dx_m = user.x_m - params.transmitter_x_m[i]
        user.received[i] = (
            params.transmitter_gain[i]
            * path_gain(
                distance_squared(dx_m, user.y_m, params.min_distance_m), params.path_loss_exponent
            )
            * math.exp(_NEPERS_PER_DB * params.shadowing_db * shadowing[i])
        )
    user.background = _background(params, user.x_m, user.y_m)


@inline
def _receive_all_links(params: Params, cell: Cell, user: User, radio: Radio) -> bool:
    """Return whether the pair has the strongest pilot, if the radio asks for that."""
    links = radio.links[0]
    x_m, y_m, turned = _from_own_site(params, user.x_m, user.y_m)
    draw_links(links, cell)
    if turned:  # a replayed user keeps the shadowing of its four links when it changes sectors
        for near, far in _FACING_MASTS:
            for row in links.mast_draws:
                row[near], row[far] = row[far], row[near]
    set_gains(radio, x_m, y_m)
    pilot = _NEAR
    if params.relay_pilot > 0.0:
        pilot = strongest_pilot(links, 1.0, params.relay_pilot)
    for i in range(TRANSMITTERS):
        link = PAIR_LINKS[0, i ^ turned]
        user.received[i] = params.power_over_noise[i] * links.gain[link]
        links.gain[link] = 0.0
    relays = sectors = 0.0
    for i in range(RELAYS):
        relays += links.gain[i]
        sectors += links.gain[RELAYS + i]
    powers = params.power_over_noise
    user.background = 1.0 + powers[BS1] * sectors + powers[RELAY1] * relays
    return pilot in (_NEAR, _FAR)


@phase
def connect(params: Params, cell: Cell, user: User, radio: Radio | None) -> bool:
    """Draw the channel of a user who has a position and a demand, and rate its four links.

    Return False if another pair should serve it, which only 3GPP's radio asks.
    """
    if radio is None:
        _receive_power_law(params, cell, user)
        belongs = True
    else:
        belongs = _receive_all_links(params, cell, user, radio)
    rate_links(params, cell, user, NO_FADING)
    return belongs
