"""The propagation model that a config asks for. Only that one is imported and compiled."""

import math
from typing import Any, NamedTuple

import numpy as np

from mhgym.config import Config
from mhgym.layout import Floats
from mhgym.radio import links as heard
from mhgym.radio.links import new_links, set_gains
from mhgym.radio.power_law import PowerLaw
from mhgym.radio.topology import SECTORS
from mhgym.support.functions import function_name, load_function
from mhgym.support.warning import warn_user

Radio = Any  # a named tuple that `mhgym.radio.links.set_gains` takes

_MAX_3GPP_DISTANCE_M = 5000.0


class RelayGains(NamedTuple):
    """The gains from a pair's four transmitters to its two relays, each (..., 2, 4)."""

    line_of_sight: Floats  # with no shadowing and no beams, for the in-band links' signals
    outdoor: Floats  # those of an outdoor user who stands there, for their interference


def uses_power_law(config: Config) -> bool:
    """Whether it is the paper's radio."""
    return config.radio == "paper" and config.path_gain is None


def new_radios(config: Config, threads: int) -> list[Radio]:
    """One for each thread: they share all but their scratch space."""
    radio = _new_radio(config)
    if radio.links["urban"][0]:
        masts_m = np.hypot(radio.links["x_m"], radio.links["y_m"])
        warn_of_long_links(masts_m.max() + config.cell_radius_m)
    return [radio._replace(links=radio.links.copy()) for _ in range(threads)]


def warn_of_long_links(longest_m: float) -> None:
    """Warn if the 3GPP radio must rate links that are longer than the standard covers."""
    if longest_m > _MAX_3GPP_DISTANCE_M:
        warn_user(
            f"users hear transmitters up to {longest_m / 1000:.1f} km away, but the 3GPP radio's "
            "path loss holds only to 5 km and is extrapolated beyond. It is meant for sites some "
            "hundreds of metres apart."
        )


def relay_gains(config: Config, sectors: int = 1) -> tuple[RelayGains, Floats]:
    """What an outdoor user hears at a relay of the lattice, without shadowing.

    On the 3GPP radio, a gain is the mean over whether the link has line of sight.

    Returns:
        The gains from the relay's own pair, and (`sectors`, links) those from all other
        transmitters to the relay in each of a site's first sectors.
    """
    radio = _new_radio(config)
    radio = radio._replace(links=radio.links.view(np.recarray))
    links, outside = radio.links[0], np.zeros((sectors, heard.HEARD_LINKS))
    links.user_draws[heard.INDOOR] = 1.0
    for sector in reversed(range(sectors)):
        place_m = links.x_m[sector], links.y_m[sector]
        links.mast_draws[heard.LINE_OF_SIGHT] = -1.0
        set_gains(radio, *place_m)
        clear = outdoor = links.gain.copy()
        if links.urban:
            links.mast_draws[heard.LINE_OF_SIGHT] = 1.0
            set_gains(radio, *place_m)
            chance = _line_of_sight_chances(
                np.hypot(links.x_m - place_m[0], links.y_m - place_m[1])
            )
            outdoor = chance * clear + (1 - chance) * links.gain
        outside[sector] = outdoor[: heard.HEARD_LINKS]
        outside[sector, heard.PAIR_LINKS[sector]] = 0.0
    # Sector 0 holds relay 1. Relay 2 hears the same with the sides swapped.
    both_relays = heard.PAIR_LINKS[0][[[0, 1, 2, 3], [1, 0, 3, 2]]]
    return RelayGains(clear[both_relays], outdoor[both_relays]), outside


def _line_of_sight_chances(distances_m: Floats) -> Floats:
    """For each link of a user in the street, from the distance to each mast."""
    from mhgym.radio.tr38901 import UMA, UMI, los_probability

    relays = [los_probability(UMI, each, 1.5) for each in distances_m[: heard.RELAYS]]
    sites = [los_probability(UMA, each, 1.5) for each in distances_m[heard.RELAYS :]]
    return np.array([*relays, *np.repeat(sites, SECTORS), 0.0])


def _new_radio(config: Config) -> Radio:
    place = (config.cell_radius_m, config.relay_position_rc)
    if config.path_gain is not None:
        from mhgym.radio.table import GainTable, tabulate

        function = load_function(config.path_gain, "path_gain")
        table = tabulate(function, function_name(config.path_gain), config.cell_radius_m)
        return GainTable(new_links(*place), table, config.shadowing_db)
    if config.radio == "3gpp":
        from mhgym.radio.antenna import SIX_SECTORS
        from mhgym.radio.tr38901 import UMA, UrbanRadio

        return UrbanRadio(new_links(*place, urban=True), config.carrier_ghz, UMA, SIX_SECTORS)
    exponent = config.path_loss_exponent
    gain_at_1m_db = 10 * exponent * math.log10(1000) - config.path_loss_at_1km_db
    return PowerLaw(
        new_links(*place), gain_at_1m_db, exponent, config.min_distance_m, config.shadowing_db
    )
