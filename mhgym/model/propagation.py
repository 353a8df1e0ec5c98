"""The propagation model that a config asks for. Only that one is imported and compiled."""

import math
from typing import Any

from mhgym.config import Config
from mhgym.radio.links import new_links
from mhgym.radio.power_law import PowerLaw
from mhgym.support.functions import function_name, load_function

Radio = Any  # a named tuple that `mhgym.radio.links.set_gains` takes


def uses_power_law(config: Config) -> bool:
    """Whether it is the paper's radio."""
    return config.radio == "paper" and config.path_gain is None


def new_radios(config: Config, threads: int) -> list[Radio]:
    """One for each thread: they share all but their scratch space."""
    radio = _new_radio(config)
    return [radio._replace(links=radio.links.copy()) for _ in range(threads)]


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
