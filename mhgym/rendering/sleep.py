"""How a transmitter's sleep is shown, in the pictures of a cell and of a network."""

from typing import Any

import numpy as np
from numpy.typing import NDArray

from mhgym.support import palette

State = tuple[str, str]  # its name and its colour

DARK = "#3d4358"
_AWAKE, _WAKING = ("awake", "#ffffff"), ("waking", palette.ORANGE)


def legend_of(snapshot: Any) -> list[State]:
    """The states that the power model has: the modes of `info["sleep"]`, and then waking."""
    if getattr(snapshot, "switches_cells_off", False) and snapshot.sleep_modes == 1:
        return [("on", _AWAKE[1]), ("off", DARK), _WAKING]
    if snapshot.sleep_modes == 1:
        return [_AWAKE, ("asleep", DARK), _WAKING]
    return [_AWAKE, ("light sleep", "#b3b8c4"), ("deep sleep", DARK), _WAKING]


def states_of(snapshot: Any) -> NDArray[np.int64]:
    """Each transmitter's place in `legend_of`. All are awake where nothing can sleep."""
    if snapshot.sleep is None:
        return np.zeros(snapshot.k.shape, np.int64)
    waking = snapshot.sleep_modes + 1
    return np.asarray(np.where(snapshot.waking_slots > 0, waking, snapshot.sleep))
