"""Power control by interference prices (Huang, Berry and Honig, IEEE JSAC 24(5), 2006)."""

from typing import Any, Self

import numpy as np

from mhgym.description import NETWORK
from mhgym.layout import Floats
from mhgym_agents.policies.interface import Moves, Observations
from mhgym_agents.policies.rules import Threshold
from mhgym_agents.policies.task import Task
from mhgym_agents.policies.tunable import needs_power_control

# `Pricing`'s arguments for each radio, from tools/tune_network.py.
TUNED: dict[str, dict[str, Any]] = {
    "paper": {"drift_mbps": (0.1, -0.4), "deadband_mbps": 0.2, "memory": 0.25},
    "3gpp": {"drift_mbps": (1.0, 16.0), "deadband_mbps": 1.0, "memory": 0.0},
}


class Pricing(Threshold):
    """`Threshold` for k, and each power follows the gradient of its gain less its harm to others.

    The gradient comes from the network's `power_gradient()`, which is more than the observation
    holds, so it needs the environment: `load("pricing", env=env)`.

    Args:
        drift_mbps: added to the gradient of a base station and of a relay, in Mb/s per neper.
            It offsets the estimate's bias, by which all powers could sink together.
        deadband_mbps: a power holds while its gradient is no further than this from zero.
        memory: the weight, from 0 to 1, of the earlier slots in the gradient's moving average.
    """

    privileged = True
    observation_size = NETWORK.observation_size

    def __init__(
        self,
        drift_mbps: tuple[float, float] = (0.0, 0.0),
        deadband_mbps: float = 0.0,
        memory: float = 0.0,
    ) -> None:
        super().__init__()
        self.drift_mbps, self.deadband_mbps, self.memory = drift_mbps, deadband_mbps, memory
        self.begin(None, 0)

    @classmethod
    def _built_in_for(cls, task: Task) -> Self:
        return cls(**TUNED[task.config.radio])

    def begin(self, env: Any, seed: int) -> None:
        self._network = getattr(env, "unwrapped", env)
        self._average: Floats | float = 0.0

    def unsuitable_for(self, task: Task) -> str | None:
        return needs_power_control(task)

    def moves(self, observations: Observations) -> Moves:
        ask = getattr(self._network, "power_gradient", None)
        gradient = np.empty((0, 4)) if ask is None else ask().reshape(-1, 4)
        if len(gradient) != len(observations):
            raise ValueError(
                "pricing sees more than the observation: pass the network that it controls, "
                "as in load('pricing', env=env)"
            )
        self._average = self.memory * self._average + (1 - self.memory) * gradient
        pull = self._average + np.repeat(self.drift_mbps, 2)
        powers = np.sign(pull) * (np.abs(pull) > self.deadband_mbps)
        return np.hstack([super().moves(observations), powers])
