"""What the running episodes of a batch have come to, beyond their rewards."""

from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray


class Tally(NamedTuple):
    """For each of B worlds, since its last reset. D is the deadline, and 0 without queues."""

    flows: NDArray[np.int64]  # (B,) that have asked for data, ended or not
    starved: NDArray[np.int64]  # (B,) those of them that have had none
    routes_mbit: NDArray[np.float64]  # (B, 6) what the steps served over each route
    waits_mbit: NDArray[np.float64]  # (B, D) what the steps served after a wait of 0, 1, ... slots
