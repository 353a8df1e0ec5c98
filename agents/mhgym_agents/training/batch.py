"""The environments that a run learns from, and advantages under common random numbers."""

import warnings
from collections.abc import Sequence
from typing import Any

import numpy as np
from stable_baselines3.common.buffers import RolloutBuffer
from stable_baselines3.common.callbacks import BaseCallback

from mhgym.config import ConfigSource, NoEffectWarning
from mhgym.layout import MIN_POWER_DB, POWER_STEP_DB, TRANSMITTERS
from mhgym.scenarios import Environment
from mhgym_agents.vec_env import NativeVecEnv

_POWER_LEVELS_DB = np.arange(MIN_POWER_DB, POWER_STEP_DB / 2, POWER_STEP_DB)


class TrainingBatch(NativeVecEnv):
    """Cells or networks, whose infos hold only what Stable-Baselines3 reads.

    Args:
        twins: how many environments share each episode's traffic (common random numbers).
        random_powers: whether a network's episodes start from random powers, not full ones.
        random_hours: whether episodes start at random hours, spread evenly over the day.
        drop_weight: if given, the learner's reward holds minus this many times the dropped Mb/s in
            place of the throughput. Data is either served or dropped, and arrivals ignore the
            actions, so at a weight of 1 the same policy is best, and the reward is far less noisy.
    """

    def __init__(
        self,
        environment: Environment,
        num_envs: int,
        config: ConfigSource = None,
        *,
        twins: int = 1,
        random_powers: bool = False,
        random_hours: bool = False,
        drop_weight: float | None = None,
        **options: Any,
    ) -> None:
        with warnings.catch_warnings(action="ignore", category=NoEffectWarning):  # said before
            super().__init__(environment.network, num_envs, config, scenario=environment, **options)
        self._group = np.arange(num_envs) // twins
        self._random_powers, self._drop_weight = random_powers, drop_weight
        self._random_hours = random_hours
        self._generator = np.random.default_rng()
        self.throughput_mbps = self.reward = 0.0  # the last step's means over the environments

    def seed(self, seed: int | None = None) -> Sequence[int | None]:
        own = super().seed(seed)[:: self.pairs]
        self._seeds = [own[group] for group in self._group.tolist() for _ in range(self.pairs)]
        self._generator = np.random.default_rng(own[0])
        return self._seeds

    def reset(self) -> Any:
        seeds = self._seeds[:: self.pairs]
        self._reset_seeds()
        return self._rows(self._envs.reset(seed=seeds, options=self._start())[0])

    def step_wait(self) -> Any:
        batched, rewards, _, ended, batch_info = self._envs.step(self._actions)
        self.throughput_mbps = float(batch_info["throughput_mbps"].mean())
        self.reward = float(rewards.mean())
        observations, dones = self._rows(batched), ended.repeat(self.pairs)
        infos: list[dict[str, Any]] = [{}] * self.num_envs  # only an ended row's is written to
        if ended.any():
            for i in np.flatnonzero(dones):
                infos[i] = {"terminal_observation": observations[i], "TimeLimit.truncated": True}
            options = {"reset_mask": ended, **self._start()}
            observations = self._rows(self._envs.reset(options=options)[0])
        return observations, self._learning_rewards(rewards, batch_info), dones, infos

    def _learning_rewards(self, rewards: Any, info: dict[str, Any]) -> Any:
        own = self._row_rewards(rewards, info)
        if self._drop_weight is None:
            return own
        prefix = "" if getattr(self.config, "agent_reward", "team") == "team" else "pair_"
        less = info[f"{prefix}throughput_mbps"] + self._drop_weight * info[f"{prefix}dropped_mbps"]
        return (own.reshape(-1, self.pairs) - less.reshape(len(rewards), -1)).ravel()

    def _start(self) -> dict[str, Any]:
        groups, options = self._group[-1] + 1, {}
        if self._random_powers:
            shape = (groups, self.pairs, TRANSMITTERS)
            options["initial_power_db"] = self._generator.choice(_POWER_LEVELS_DB, shape)
        if self._random_hours:
            options["start_hour"] = 24 * (np.arange(groups) + self._generator.random()) / groups
        return {name: values[self._group] for name, values in options.items()}

    def rejoin_twins(self) -> Any:
        """Make each environment a copy of the first of its twins, and return the observations."""
        firsts = np.searchsorted(self._group, self._group)
        return self._rows(self._envs.copy_from(self._envs, index=firsts))


class RejoinTwins(BaseCallback):
    """Starts each rollout with all twins in one state.

    Twins that have switched different cells off meet the same traffic with different luck. From one
    state, their rewards differ only by what they do in this rollout.
    """

    def _on_rollout_start(self) -> None:
        envs: Any = self.model.get_vec_normalize_env()
        self.model._last_obs = envs.normalize_obs(envs.unwrapped.rejoin_twins())

    def _on_step(self) -> bool:
        return True


class CommonRandomNumbersBuffer(RolloutBuffer):
    """Subtracts from each advantage the mean of the others that met the same traffic.

    Users, links and fading ignore the actions, so their noise is the same in a group of `twins`
    environments, and cancels. Each environment draws its own actions, so this baseline adds no
    bias to the policy gradient. In the network, a pair is compared with the same pair of the
    group's other networks.
    """

    def __init__(self, model: Any, twins: int, pairs: int = 1) -> None:
        spaces = model.observation_space, model.action_space
        super().__init__(
            model.n_steps, *spaces, model.device, model.gae_lambda, model.gamma, model.n_envs
        )
        self._shape = (self.buffer_size, self.n_envs // pairs, pairs)
        self._group = np.arange(self._shape[1]) // twins
        self._firsts = np.arange(0, self._shape[1], twins)
        self._others = np.maximum(np.bincount(self._group)[self._group] - 1, 1)[:, None]

    def compute_returns_and_advantage(self, last_values: Any, dones: Any) -> None:
        super().compute_returns_and_advantage(last_values, dones)
        advantages = self.advantages.reshape(self._shape)  # a view
        totals = np.add.reduceat(advantages, self._firsts, axis=1)[:, self._group]
        advantages -= (totals - advantages) / self._others
