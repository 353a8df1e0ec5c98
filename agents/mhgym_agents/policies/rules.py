"""Policies that are not learned, and see the observation alone."""

from collections.abc import Sequence
from typing import Any

import numpy as np
from numpy.typing import NDArray

from mhgym.layout import BS1, BS2, K_STEP, LAST_HOP, OBS_K, RELAY1, RELAY2, ROUTES, TRANSMITTERS
from mhgym_agents.policies.interface import Moves, Observations, Policy

# The paper's Table 1: the two busiest transmitters, and the move of (k1, k2, k12, k21).
_TABLE1 = {
    (BS1, RELAY1): (-1, +1, -1, +1),
    (BS1, RELAY2): (-1, +1, +1, -1),
    (BS1, BS2): (-1, -1, +1, -1),  # not mirror-symmetric, but as printed
    (BS2, RELAY1): (+1, -1, -1, +1),
    (BS2, RELAY2): (+1, -1, +1, -1),
    (RELAY1, RELAY2): (+1, +1, -1, -1),
}


def transmitter_loads(q: NDArray[Any]) -> NDArray[Any]:
    """(..., 6) Q to (..., 4): a base station's own, and for a relay the fuller of its routes."""
    return np.stack([q[..., np.equal(LAST_HOP, i)].max(axis=-1) for i in range(TRANSMITTERS)], -1)


class Table1(Policy):
    """The paper's rule: the two busiest transmitters pick the move. Ties go to the earlier."""

    def __init__(self) -> None:
        self._table = np.zeros((TRANSMITTERS, TRANSMITTERS, 4))
        for (a, b), move in _TABLE1.items():
            self._table[a, b] = self._table[b, a] = move

    def moves(self, observations: Observations) -> Moves:
        busy = transmitter_loads(observations[:, :ROUTES])
        first, second = np.argsort(-busy, axis=1, kind="stable")[:, :2].T
        return np.asarray(self._table[first, second])


class Hold(Policy):
    """Leaves k where it starts."""

    def moves(self, observations: Observations) -> Moves:
        return np.zeros((len(observations), 4))


class Random(Policy):
    """Lowers, holds or raises each k with equal chances."""

    def __init__(self, seed: int = 0) -> None:
        self.begin(None, seed)

    def begin(self, env: Any, seed: int) -> None:
        self._generator = np.random.default_rng(seed)

    def moves(self, observations: Observations) -> Moves:
        return self._generator.integers(-1, 2, (len(observations), 4)).astype(np.float64)


class Static(Policy):
    """Walks to one k and stays there."""

    def __init__(self, k: Sequence[float]) -> None:
        self.k = np.array(k, np.float64)
        if self.k.shape != (4,) or not ((self.k >= 0) & (self.k <= 1)).all():
            raise ValueError(f"k must be four numbers from 0 to 1, not {k!r:.60}")

    def moves(self, observations: Observations) -> Moves:
        steps = (self.k - observations[:, OBS_K : OBS_K + 4]) / K_STEP
        return np.asarray(np.rint(np.clip(steps, -1, 1)))
