"""A multihop cellular network as a Gymnasium environment. Importing it registers the ids."""

import importlib
from typing import TYPE_CHECKING, Any

from mhgym.envs.ids import register_id
from mhgym.scenarios import ENVIRONMENTS, SCENARIOS
from mhgym.scenarios import EPISODE_SLOTS as EPISODE_SLOTS

if TYPE_CHECKING:
    from mhgym.config import CityConfig, Config, NetworkConfig, TrafficClass, make_config
    from mhgym.env import MultihopCellEnv
    from mhgym.envs.network import MultihopNetworkEnv
    from mhgym.envs.network_vector import MultihopNetworkVectorEnv
    from mhgym.registration import register_scenario
    from mhgym.snapshot import Snapshot
    from mhgym.vector import MultihopCellVectorEnv

__all__ = [
    "ENVIRONMENTS",
    "SCENARIOS",
    "CityConfig",
    "Config",
    "MultihopCellEnv",
    "MultihopCellVectorEnv",
    "MultihopNetworkEnv",
    "MultihopNetworkVectorEnv",
    "NetworkConfig",
    "Snapshot",
    "TrafficClass",
    "make_config",
    "register_scenario",
]

_HOMES = {
    "CityConfig": "config",
    "Config": "config",
    "NetworkConfig": "config",
    "TrafficClass": "config",
    "make_config": "config",
    "MultihopCellEnv": "env",
    "MultihopCellVectorEnv": "vector",
    "MultihopNetworkEnv": "envs.network",
    "MultihopNetworkVectorEnv": "envs.network_vector",
    "Snapshot": "snapshot",
    "register_scenario": "registration",
}
_SUBMODULES = (
    "bounds",
    "city",
    "mmkp",
    "multiagent",
    "network",
    "placement",
    "planning",
    "radio",
    "rendering",
    "traces",
)


def __getattr__(name: str) -> Any:
    """Load the public names on first use, so that registering the ids costs no Numba import."""
    if name in _HOMES:
        return getattr(importlib.import_module(f"mhgym.{_HOMES[name]}"), name)
    if name in _SUBMODULES:
        return importlib.import_module(f"mhgym.{name}")
    if name == "__version__":
        return importlib.import_module("importlib.metadata").version("mhgym")
    raise AttributeError(f"module 'mhgym' has no attribute {name!r}")


for _environment in ENVIRONMENTS.values():
    register_id(_environment)
