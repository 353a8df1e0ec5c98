"""Where transmitters stand, and what a user hears of each. Nothing here knows of routes.

`topology` lays out the sites, and `links` lists the transmitters that a user hears. Three
propagation models give those links their gains: the paper's `power_law`, 3GPP's `tr38901` with its
`antenna`, and a user's own `table`.
"""

import importlib
from typing import TYPE_CHECKING, Any

if TYPE_CHECKING:
    from mhgym.radio.calibration import Calibration, calibrate
    from mhgym.radio.topology import Topology

__all__ = ["Calibration", "Topology", "calibrate"]

_HOMES = {"Calibration": "calibration", "calibrate": "calibration", "Topology": "topology"}


def __getattr__(name: str) -> Any:
    """Load the public names on first use, so that the paper's radio never imports 3GPP's."""
    if name not in _HOMES:
        raise AttributeError(f"module 'mhgym.radio' has no attribute {name!r}")
    return getattr(importlib.import_module(f"mhgym.radio.{_HOMES[name]}"), name)
