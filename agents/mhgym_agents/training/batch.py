"""The worlds that a run learns from, and the advantages that they make possible."""

from collections.abc import Sequence
from typing import Any

import numpy as np
from stable_baselines3.common.buffers import RolloutBuffer

from mhgym_agents.vec_env import MultihopCellVecEnv


class TrainingBatch(MultihopCellVecEnv):
    """Tells only what Stable-Baselines3 reads, and plays each episode in `twins` worlds at once."""

    def __init__(self, num_envs: int, twins: int, **options: Any) -> None:
        super().__init__(num_envs, **options)
        self._twins = twins

    def seed(self, seed: int | None = None) -> Sequence[int | None]:
        self._seeds = [own for own in super().seed(seed) for _ in range(self._twins)]
        del self._seeds[self.num_envs :]
        return self._seeds

    def step_wait(self) -> Any:
        observations, rewards, _, ended, _ = self._envs.step(self._actions)
        infos: list[dict[str, Any]] = [{}] * self.num_envs  # only an ended world's is written to
        if ended.any():
            for i in np.flatnonzero(ended):
                infos[i] = {"terminal_observation": observations[i], "TimeLimit.truncated": True}
            observations, _ = self._envs.reset(options={"reset_mask": ended})
        return observations, rewards.astype(np.float32), ended, infos


class TwinBuffer(RolloutBuffer):
    """Takes from each advantage the mean advantage of the world's twins.

    Users, links and fading ignore the actions, so twins have the same luck, and it cancels. A twin
    draws its own actions, so this baseline adds no bias to the policy gradient.
    """

    def __init__(self, model: Any, twins: int) -> None:
        spaces = model.observation_space, model.action_space
        super().__init__(
            model.n_steps, *spaces, model.device, model.gae_lambda, model.gamma, model.n_envs
        )
        self._family = np.arange(self.n_envs) // twins
        self._firsts = np.arange(0, self.n_envs, twins)
        self._others = np.maximum(np.bincount(self._family)[self._family] - 1, 1)

    def compute_returns_and_advantage(self, last_values: Any, dones: Any) -> None:
        super().compute_returns_and_advantage(last_values, dones)
        totals = np.add.reduceat(self.advantages, self._firsts, axis=1)[:, self._family]
        self.advantages -= (totals - self.advantages) / self._others
