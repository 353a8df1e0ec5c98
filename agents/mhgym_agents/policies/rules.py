"""Policies that are not learned, and see the observation alone."""

from collections.abc import Sequence
from typing import Any, Self

import numpy as np
from numpy.typing import NDArray

from mhgym.description import CELL, NETWORK, Description
from mhgym.layout import (
    ACROSS_TO_RELAY1,
    ACROSS_TO_RELAY2,
    BS1,
    BS2,
    K_STEP,
    LAST_HOP,
    MIN_POWER_DB,
    POWER_STEP_DB,
    RELAY1,
    RELAY2,
    TRANSMITTERS,
    VIA_RELAY1,
    VIA_RELAY2,
)
from mhgym.planning import route_capacities
from mhgym_agents.policies.interface import Moves, Observations, Policy
from mhgym_agents.policies.task import Task

# Every observation begins with these blocks, but that of -v0 ends before the links. The rules take
# whole rows, so that a subclass can read any other block.
_Q, _K, _LINKS = (CELL.observation_blocks[name] for name in ("q", "k", "links"))
_BLOCKED_LINK = 0.25 / (1 + 0.25)  # a quarter of the peak rate, as the observation squashes it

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
    """How busy each transmitter is, as the paper's Table 1 reads it.

    Args:
        q: (..., 6) how full each route is, from 0 to 1.

    Returns:
        (..., 4) a base station's own Q, and for a relay that of the fuller of its two routes.
    """
    return np.stack([q[..., np.equal(LAST_HOP, i)].max(axis=-1) for i in range(TRANSMITTERS)], -1)


class _KRule(Policy):
    """A rule for k. It names no `writes`, so that a subclass can append other moves."""

    _begins_with_k = True


class Table1(_KRule):
    """The paper's rule: the two busiest transmitters pick the move. The first wins a tie.

    Example:
        >>> q = [0.9, 0.2, 1.0, 0.1, 0.0, 0.0]  # BS1 and relay 1 are the busiest
        >>> Table1().moves(np.array([q + [0.0] * 23])).tolist()
        [[-1.0, 1.0, -1.0, 1.0]]
    """

    aims_at_throughput = True

    def __init__(self) -> None:
        self._table = np.zeros((TRANSMITTERS, TRANSMITTERS, 4))
        for (a, b), move in _TABLE1.items():
            self._table[a, b] = self._table[b, a] = move

    def moves(self, observations: Observations) -> Moves:
        first, second = np.argsort(-self._loads(observations), axis=1, kind="stable")[:, :2].T
        return np.asarray(self._table[first, second])

    def _loads(self, observations: Observations) -> NDArray[Any]:
        return transmitter_loads(observations[:, _Q])


class Table1Pooled(Table1):
    """The paper's rule, with a relay's Q read as its two routes' load over their two capacities.

    A shut route then counts for nothing, so the rule does not get stuck where links are blocked.

    Args:
        backhaul_mbps: the rate from a base station to its relay. Only -v0 needs it, as the later
            observations hold the links' rates.
        relay_link_mbps: the rate between the relays, likewise.
        in_band: whether relays forward in the access band, which limits k12 and k21. `load` and
            `compare` replace it with the environment's own setting.
    """

    privileged = False
    _in_band = False

    def __init__(
        self, backhaul_mbps: float = 40.0, relay_link_mbps: float = 8.0, in_band: bool = False
    ) -> None:
        super().__init__()
        self._v0_links = np.array([backhaul_mbps, backhaul_mbps, relay_link_mbps])
        self._in_band = in_band

    @classmethod
    def _built_in_for(cls, task: Task) -> Self:
        return cls(task.config.backhaul_mbps, task.config.relay_link_mbps, task.config.in_band)

    def begin(self, env: Any, seed: int) -> None:
        config = getattr(getattr(env, "unwrapped", env), "config", None)
        self._in_band = getattr(config, "in_band", self._in_band)

    def _loads(self, observations: Observations) -> NDArray[Any]:
        seen, links = observations.astype(np.float64), self._v0_links[None]
        if (squashed := seen[:, _LINKS]).size:
            links = squashed / np.maximum(1 - squashed, 1e-9)  # only their ratios matter
        q, k = seen[:, _Q], seen[:, _K]
        capacities = route_capacities(k, links, self._in_band)[:, VIA_RELAY1:]
        capacities = capacities.reshape(-1, 2, 2)  # C3, C4; C5, C6: a column for each relay
        load = (q[:, VIA_RELAY1:].reshape(-1, 2, 2) * capacities).sum(axis=1)
        total, loads = capacities.sum(axis=1), transmitter_loads(q)
        # A relay with no capacity at all keeps the observation's reading: 1 if a user waits.
        np.divide(load, total, out=loads[:, RELAY1:], where=total > 1e-6 * links.max(1)[:, None])
        return loads.round(6)  # so that full transmitters tie


class Threshold(_KRule):
    """Gives a relay more time when its route is nearly full, and less when it is half idle.

    k1 follows Q3 and k2 follows Q4. k12 and k21 fall, so nothing goes from relay to relay.

    Args:
        low: below this Q, k falls.
        high: above this Q, k rises.

    Example:
        >>> Threshold().moves(np.array([[0.0, 0.0, 0.9, 0.6] + [0.0] * 25])).tolist()
        [[1.0, 0.0, -1.0, -1.0]]
    """

    aims_at_throughput = True

    def __init__(self, low: float = 0.5, high: float = 0.8) -> None:
        self.low, self.high = low, high

    def moves(self, observations: Observations) -> Moves:
        q = observations[:, _Q][:, [VIA_RELAY1, VIA_RELAY2]]
        moves = np.full((len(observations), 4), -1.0)
        moves[:, :2] = 1.0 * (q > self.high) - (q < self.low)
        return moves


class Bypass(Threshold):
    """`Threshold`, which also sends around a blocked backhaul link, through the other relay.

    A link counts as blocked below a quarter of the peak access rate. Its base station then stops
    forwarding, and the other relay's k follows the Q of the route around. -v0 does not observe
    the links, so there it is `Threshold`.

    Args:
        low: below this Q of the route around, that k falls.
        high: above it, that k rises.
    """

    def __init__(self, low: float = 0.7, high: float = 0.9) -> None:
        super().__init__()
        self._around = low, high

    def moves(self, observations: Observations) -> Moves:
        moves, (low, high) = super().moves(observations), self._around
        if (links := observations[:, _LINKS]).size:
            blocked = links[:, :2] < _BLOCKED_LINK
            q = observations[:, _Q][:, [ACROSS_TO_RELAY2, ACROSS_TO_RELAY1]]
            moves[:, :2][blocked] = -1.0
            moves[:, 2:] = np.where(blocked[:, ::-1] & ~blocked, 1.0 * (q > high) - (q < low), -1)
        return moves


class Hold(_KRule):
    """Leaves k where it starts."""

    def moves(self, observations: Observations) -> Moves:
        return np.zeros((len(observations), 4))


class NoRelay(Hold):
    """The same users with the relays switched off: they send nothing, and k is 0."""

    playable, _reference = False, "no-relay"


class Random(_KRule):
    """Lowers, holds or raises each k with equal chances.

    Args:
        seed: the seed of its random numbers.
    """

    privileged = False

    def __init__(self, seed: int = 0) -> None:
        self.begin(None, seed)

    def begin(self, env: Any, seed: int) -> None:
        self._generator = np.random.default_rng(seed)

    def moves(self, observations: Observations) -> Moves:
        return self._generator.integers(-1, 2, (len(observations), 4)).astype(np.float64)


class Static(Policy):
    """Walks to one k, and in the network to two constant powers, and stays there.

    Args:
        k: (k1, k2, k12, k21), each from 0 to 1.
        power_db: the power of all base stations and that of all relays, in dB from -16 to 0 of
            their maximum. A cell has no use for it.

    Raises:
        ValueError: if a number is out of its range.
    """

    writes = ("k", "power")

    def __init__(self, k: Sequence[float], power_db: Sequence[float] = (0.0, 0.0)) -> None:
        self.k, self.power_db = np.array(k, np.float64), np.array(power_db, np.float64)
        if self.k.shape != (4,) or not ((self.k >= 0) & (self.k <= 1)).all():
            raise ValueError(f"k must be four numbers from 0 to 1, not {k!r:.60}")
        in_range = (self.power_db >= MIN_POWER_DB) & (self.power_db <= 0)
        if self.power_db.shape != (2,) or not in_range.all():
            raise ValueError(
                f"power_db must be two numbers from {MIN_POWER_DB:g} to 0, not {power_db!r:.60}"
            )

    def __str__(self) -> str:
        powers = ", base stations at {:g} dB and relays at {:g} dB".format(*self.power_db)
        return f"k = {self.k.tolist()}{powers if self.power_db.any() else ''}"

    def _reads_in(self, description: Description) -> tuple[str, ...]:
        """Later blocks are left out, so that whatever follows a cell's blocks is a network's."""
        names = super()._reads_in(description)
        return names if self.reads else tuple(n for n in names if n in NETWORK.observation_blocks)

    def moves(self, observations: Observations) -> Moves:
        steps = (self.k - observations[:, _K]) / K_STEP
        if observations.shape[1] == NETWORK.observation_size:
            power = observations[:, NETWORK.observation_blocks["power"]]
            steps = np.hstack([steps, power_steps(power, self.power_db)])
        return np.asarray(np.rint(np.clip(steps, -1, 1)))


def power_steps(observed: NDArray[Any], target_db: NDArray[Any]) -> Moves:
    """(B, 4) steps from the observed powers to a power for base stations and one for relays."""
    return np.asarray((target_db.repeat(2) - MIN_POWER_DB * (1 - observed)) / POWER_STEP_DB)
