"""A multihop cellular network as a Gymnasium environment. Importing it registers the ids."""

import importlib
from typing import TYPE_CHECKING, Any

import gymnasium

from mhgym.scenarios import EPISODE_SLOTS, SCENARIOS

if TYPE_CHECKING:
    from mhgym.config import Config, TrafficClass, make_config
    from mhgym.env import MultihopCellEnv
    from mhgym.snapshot import Snapshot
    from mhgym.vector import MultihopCellVectorEnv

__all__ = [
    "SCENARIOS",
    "Config",
    "MultihopCellEnv",
    "MultihopCellVectorEnv",
    "Snapshot",
    "TrafficClass",
    "make_config",
]

_HOMES = {
    "Config": "config",
    "TrafficClass": "config",
    "make_config": "config",
    "MultihopCellEnv": "env",
    "MultihopCellVectorEnv": "vector",
    "Snapshot": "snapshot",
}
_SUBMODULES = ("bounds", "mmkp", "multiagent", "network", "rendering", "traces")


def __getattr__(name: str) -> Any:
    """Load the public names on first use, so that registering the ids costs no Numba import."""
    if name in _HOMES:
        return getattr(importlib.import_module(f"mhgym.{_HOMES[name]}"), name)
    if name in _SUBMODULES:
        return importlib.import_module(f"mhgym.{name}")
    if name == "__version__":
        return importlib.import_module("importlib.metadata").version("mhgym")
    raise AttributeError(f"module 'mhgym' has no attribute {name!r}")


for _name, _scenario in SCENARIOS.items():
    gymnasium.register(
        _scenario.env_id,
        entry_point="mhgym.env:MultihopCellEnv",
        vector_entry_point="mhgym.vector:MultihopCellVectorEnv",
        max_episode_steps=EPISODE_SLOTS,
        kwargs={"scenario": _name},
    )
