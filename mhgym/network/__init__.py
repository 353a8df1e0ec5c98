"""All pairs of sectors together.

In `mhgym.MultihopNetworkEnv`, interference follows what the pairs do. `Network` and `Drops` are
the paper's own experiment: stationary users in 19 cells whose transmitters are always on.
"""

import importlib
from typing import TYPE_CHECKING, Any

from mhgym import compat

if TYPE_CHECKING:
    from mhgym.network.drops import PAIRS, Drops, Network
    from mhgym.network.snapshot import NetworkSnapshot

__all__ = [
    "PAIRS",
    "Drops",
    "MultihopNetworkEnv",
    "MultihopNetworkVectorEnv",
    "Network",
    "NetworkSnapshot",
]

_HOMES = {
    "PAIRS": "drops",
    "Drops": "drops",
    "Network": "drops",
    "NetworkSnapshot": "snapshot",
}


def __getattr__(name: str) -> Any:
    """Load the public names on first use, so that a user of one imports none of the others."""
    if name not in _HOMES:
        return compat.moved(__name__, name)
    return getattr(importlib.import_module(f"mhgym.network.{_HOMES[name]}"), name)
