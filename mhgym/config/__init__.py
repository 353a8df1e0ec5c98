"""The environment's settings: frozen, validated, and with units in their names.

`cell`, `network`, `sites` and `city` hold the fields. `resolving` lays a user's changes over a
scenario, `files` reads them from TOML, and `no_effect` warns of those that change nothing.
"""

from typing import Any

from mhgym import compat
from mhgym.config.cell import (
    DEFAULTS_3GPP,
    ActionType,
    Config,
    OptionalFunction,
    Point,
    Seed,
    Share,
    Solver,
    TrafficClass,
)
from mhgym.config.city import CityConfig
from mhgym.config.files import ConfigSource, stated_fields
from mhgym.config.network import NetworkConfig
from mhgym.config.no_effect import NoEffectWarning
from mhgym.config.power_models import POWER_MODELS, PowerModel, SleepMode
from mhgym.config.resolving import changes_from, make_config
from mhgym.support.settings import Settings

__all__ = [
    "DEFAULTS_3GPP",
    "POWER_MODELS",
    "ActionType",
    "CityConfig",
    "Config",
    "ConfigSource",
    "NetworkConfig",
    "NoEffectWarning",
    "OptionalFunction",
    "Point",
    "PowerModel",
    "Seed",
    "Settings",
    "Share",
    "SleepMode",
    "Solver",
    "TrafficClass",
    "changes_from",
    "make_config",
    "stated_fields",
]


def __getattr__(name: str) -> Any:
    return compat.moved(__name__, name)
