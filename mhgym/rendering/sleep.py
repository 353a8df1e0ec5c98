"""How a transmitter's sleep is shown, in the pictures of a cell and of a network."""

from typing import Any

import numpy as np
from numpy.typing import NDArray

from mhgym.support import palette

# The name and colour of each state. The first three are the modes of `info["sleep"]`.
STATES = (
    ("awake", "#ffffff"),
    ("light sleep", "#b3b8c4"),
    ("deep sleep", "#3d4358"),
    ("waking", palette.ORANGE),
)


def states_of(snapshot: Any) -> NDArray[np.int64]:
    """Each transmitter's place in `STATES`. All are awake where nothing can sleep."""
    if snapshot.sleep is None:
        return np.zeros(snapshot.k.shape, np.int64)
    return np.where(snapshot.waking_slots > 0, len(STATES) - 1, snapshot.sleep)
