"""The transmitters that a user hears: those of its own site, and of the two tiers around it.

The user's own site is the nearest, and lies at the origin. A mast is a place that transmits: one
of the 114 relays, or one of the 19 sites, whose six sectors share its line of sight and shadowing.
Link 6s + d is from the relay in sector d of site s, and link 114 + 6s + d from that sector itself.
"""

from typing import Annotated, Any

import numpy as np
from numpy.typing import NDArray

from mhgym.compiled.jit import by_class, inline, phase
from mhgym.compiled.randomness import normal, uniform
from mhgym.compiled.records import Record, Records, new_records
from mhgym.layout import Floats
from mhgym.radio.topology import SECTOR_STEPS, SECTORS, Topology, lattice_steps

HEARD_SITES = 19
HEARD_STEPS = lattice_steps(2)
RELAYS = HEARD_SITES * SECTORS
MASTS = RELAYS + HEARD_SITES  # the relays, then the sites
HEARD_LINKS = 2 * RELAYS
UNHEARD = HEARD_LINKS  # stands for a transmitter beyond the two tiers; its gain is always zero

# The random numbers that are drawn once for each flow: three for each mast, and seven for the user.
# The shadowing and the wall's loss are standard normal, and all others are uniform. Only 3GPP's
# radio reads more than the shadowing.
SHADOWING, LINE_OF_SIGHT, CLUTTER = range(3)
USER_DRAWS = 7
INDOOR, FLOORS, FLOOR, HIGH_LOSS, DEPTH_A, DEPTH_B, WALL = range(USER_DRAWS)


class Links(Record):
    """One user's links. A single record lets the compiler vectorise the loops over them."""

    x_m: Annotated[Floats, "f8", MASTS]
    y_m: Annotated[Floats, "f8", MASTS]
    mast_draws: Annotated[Floats, "f8", 3, MASTS]
    user_draws: Annotated[Floats, "f8", USER_DRAWS]
    mast_gain: Annotated[Floats, "f8", MASTS]  # scratch space for the models
    azimuth: Annotated[Floats, "f8", HEARD_SITES]  # scratch space: from each site to the user
    zenith: Annotated[Floats, "f8", HEARD_SITES]  # scratch space: from each site to the user
    gain: Annotated[Floats, "f8", HEARD_LINKS + 1]  # received power over transmitted power
    urban: bool  # whether all the draws are needed


def new_links(
    cell_radius_m: float, relay_position_rc: float, urban: bool = False
) -> Records[Links]:
    """One record with the masts' positions filled in. Each thread needs its own record."""
    heard = Topology(HEARD_SITES, cell_radius_m, relay_position_rc)
    links: Records[Links] = new_records(Links, 1)
    links["x_m"], links["y_m"] = np.vstack([heard.relays_m.reshape(-1, 2), heard.sites_m]).T
    links["urban"] = urban
    return links


def _pair_links() -> NDArray[np.int64]:
    place = {tuple(step): s for s, step in enumerate(HEARD_STEPS.tolist())}
    table = np.full((RELAYS, 4), UNHEARD)
    for relay in range(RELAYS):
        site, sector = divmod(relay, SECTORS)
        side = sector // 3
        table[relay, [side, side + 2]] = RELAYS + relay, relay
        if (facing := place.get(tuple(HEARD_STEPS[site] + SECTOR_STEPS[sector]))) is not None:
            other = SECTORS * facing + (sector + 3) % SECTORS
            table[relay, [1 - side, 3 - side]] = RELAYS + other, other
    return table


# Row 6s + d: the links from BS1, BS2, relay 1 and relay 2 of the pair that this sector is in.
PAIR_LINKS = _pair_links()


@inline
def draw_user(draws: Any, stream: Any) -> None:
    """Draw what decides whether a new user is indoors, and where in its building."""
    for i in range(WALL):
        draws[i] = uniform(stream)
    draws[WALL] = normal(stream)


@phase
def draw_links(links: Links, stream: Any) -> None:
    """Draw all that is random about a new user's links."""
    for mast in range(MASTS):
        links.mast_draws[SHADOWING, mast] = normal(stream)
    if links.urban:
        for mast in range(MASTS):
            links.mast_draws[LINE_OF_SIGHT, mast] = uniform(stream)
        for mast in range(RELAYS, MASTS):
            links.mast_draws[CLUTTER, mast] = uniform(stream)
        draw_user(links.user_draws, stream)


@by_class
def set_gains(radio: Any, x_m: float, y_m: float) -> None:
    """Write `radio.links[0].gain` for a user at this offset from its site, given the draws.

    `radio` is a named tuple of a propagation model, which registers its own version of this
    function.
    """


@inline
def strongest_pilot(links: Links, bs_power: float, relay_power: float) -> int:
    """The sector, as 6s + d, whose base station or relay is received best at these powers."""
    best, best_power = 0, -1.0
    for i in range(RELAYS):
        power = max(relay_power * links.gain[i], bs_power * links.gain[RELAYS + i])
        if power > best_power:
            best, best_power = i, power
    return best
