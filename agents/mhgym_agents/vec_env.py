"""The native Stable-Baselines3 `VecEnv`."""

from collections.abc import Sequence
from typing import Any

import gymnasium
import numpy as np
from gymnasium.vector import AutoresetMode

from mhgym.config import ConfigSource
from mhgym.model.simulator import Simulator
from mhgym.scenarios import EPISODE_SLOTS
from mhgym.support import require
from mhgym.vector import INFO_KEYS, MultihopCellVectorEnv

require("train", "MultihopCellVecEnv")

from stable_baselines3.common.vec_env import VecEnv  # noqa: E402

_KEYS = (*INFO_KEYS, "k", "TimeLimit.truncated")


class MultihopCellVecEnv(VecEnv):
    """`num_envs` environments for Stable-Baselines3, stepped by one compiled call.

    It takes the arguments of `mhgym.MultihopCellVectorEnv`. Wrap it in `VecMonitor` to log
    returns. All its environments share one config, so they share their attributes too.
    """

    def __init__(
        self,
        num_envs: int = 1,
        config: ConfigSource = None,
        *,
        max_episode_steps: int | None = EPISODE_SLOTS,
        **options: Any,
    ) -> None:
        self._envs = MultihopCellVectorEnv(
            num_envs,
            config,
            max_episode_steps=max_episode_steps,
            autoreset_mode=AutoresetMode.DISABLED,
            **options,
        )
        self._actions: Any = None
        super().__init__(
            num_envs, self._envs.single_observation_space, self._envs.single_action_space
        )

    @property
    def simulator(self) -> Simulator:
        return self._envs.simulator

    def reset(self) -> Any:
        observations, infos = self._envs.reset(seed=self._seeds)
        self.reset_infos = _split(infos, _KEYS[:-1])
        self._reset_seeds()
        self._reset_options()
        return observations

    def step_async(self, actions: Any) -> None:
        self._actions = actions

    def step_wait(self) -> Any:
        observations, rewards, _, ended, batched = self._envs.step(self._actions)
        infos = _split(batched | {"TimeLimit.truncated": ended}, _KEYS)
        if ended.any():
            last = observations
            observations, batched = self._envs.reset(options={"reset_mask": ended})
            fresh = _split(batched, _KEYS[:-1])
            for i in np.flatnonzero(ended):
                infos[i]["terminal_observation"] = last[i]
                self.reset_infos[i] = fresh[i]
        return observations, rewards.astype(np.float32), ended, infos

    def close(self) -> None:
        self._envs.close()

    def get_images(self) -> Sequence[Any]:
        return self._envs.render() or [None] * self.num_envs

    def get_attr(self, attr_name: str, indices: Any = None) -> list[Any]:
        name = f"single_{attr_name}" if attr_name.endswith("_space") else attr_name
        return [getattr(self._envs, name) for _ in self._get_indices(indices)]

    def set_attr(self, attr_name: str, value: Any, indices: Any = None) -> None:
        if len(set(self._get_indices(indices))) != self.num_envs:
            raise ValueError("the environments of a native batch share their attributes")
        setattr(self._envs, attr_name, value)

    def env_method(
        self, method_name: str, *args: Any, indices: Any = None, **kwargs: Any
    ) -> list[Any]:
        if method_name != "snapshot":
            raise AttributeError(f"a native batch offers 'snapshot' per env, not {method_name!r}")
        return [self._envs.snapshot(i) for i in self._get_indices(indices)]

    def env_is_wrapped(
        self, wrapper_class: type[gymnasium.Wrapper[Any, Any, Any, Any]], indices: Any = None
    ) -> list[bool]:
        return [False for _ in self._get_indices(indices)]


def _split(infos: dict[str, Any], keys: Sequence[str]) -> list[dict[str, Any]]:
    columns = [list(infos[key]) if key == "k" else infos[key].tolist() for key in keys]
    return [dict(zip(keys, row, strict=True)) for row in zip(*columns, strict=True)]
