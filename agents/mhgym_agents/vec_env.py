"""The native Stable-Baselines3 `VecEnv`."""

import warnings
from collections.abc import Sequence
from typing import Any

import gymnasium
import numpy as np
from gymnasium.vector import AutoresetMode

from mhgym.config import Config, ConfigSource
from mhgym.scenarios import EPISODE_SLOTS
from mhgym.support import require
from mhgym.vector import MultihopCellVectorEnv

require("train", "MultihopCellVecEnv")

from stable_baselines3.common.vec_env import VecEnv  # noqa: E402


class MultihopCellVecEnv(VecEnv):
    """`num_envs` environments for Stable-Baselines3, stepped by one compiled call.

    It takes the arguments of `mhgym.MultihopCellVectorEnv`. Wrap it in `VecMonitor` to log
    returns. All its environments share one config.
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
        self.environment, self.config = self._envs.environment, self._envs.config
        self._actions: Any = None
        self._keys = (*self._envs.info_keys, "k")
        super().__init__(
            num_envs, self._envs.single_observation_space, self._envs.single_action_space
        )

    @property
    def simulator(self) -> Any:
        return self._envs.simulator

    def observe(self, version: int | None = None) -> Any:
        """The last slot's observations; with `version=0`, as -v0 would give them."""
        return self._envs.observe(version)

    def reset(self) -> Any:
        observations, infos = self._envs.reset(seed=self._seeds, options=self._merged_options())
        self.reset_infos = _split(infos, self._keys)
        self._reset_seeds()
        self._reset_options()
        return observations

    def _merged_options(self) -> dict[str, Any]:
        """What `set_options` gave each environment, as the options of the batch."""
        merged = {name: value for own in self._options for name, value in (own or {}).items()}
        if "initial_k" in merged:
            chosen = [(own or {}).get("initial_k") for own in self._options]
            merged["initial_k"] = [self._envs.config.initial_k if k is None else k for k in chosen]
        return merged

    def step_async(self, actions: Any) -> None:
        self._actions = actions

    def step_wait(self) -> Any:
        observations, rewards, _, ended, batched = self._envs.step(self._actions)
        infos = _split(
            batched | {"TimeLimit.truncated": ended}, (*self._keys, "TimeLimit.truncated")
        )
        if ended.any():
            last = observations
            observations, batched = self._envs.reset(options={"reset_mask": ended})
            fresh = _split(batched, self._keys)
            for i in np.flatnonzero(ended):
                infos[i]["terminal_observation"] = last[i]
                self.reset_infos[i] = fresh[i]
        return observations, rewards.astype(np.float32), ended, infos

    def close(self) -> None:
        self._envs.close()

    def get_images(self) -> Sequence[Any]:
        return self._envs.render() or [None] * self.num_envs

    def get_attr(self, attr_name: str, indices: Any = None) -> list[Any]:
        if callable(method := getattr(self._envs, attr_name, None)):  # Gymnasium would call it
            return [method for _ in self._get_indices(indices)]
        return self.env_method(attr_name, indices=indices)

    def set_attr(self, attr_name: str, value: Any, indices: Any = None) -> None:
        chosen = {range(self.num_envs)[i] for i in self._get_indices(indices)}
        if attr_name == "np_random":
            own = self._envs.get_attr(attr_name)
            self._envs.np_random = [value if i in chosen else own[i] for i in range(len(own))]
        elif len(chosen) != self.num_envs:
            raise ValueError("the environments of a native batch share their attributes")
        else:
            if attr_name in Config.model_fields:
                notice = f"setting {attr_name} changes nothing: it is fixed when the batch is made"
                warnings.warn(notice, stacklevel=2)
            setattr(self._envs, attr_name, value)

    def env_method(
        self, method_name: str, *args: Any, indices: Any = None, **kwargs: Any
    ) -> list[Any]:
        results = self._envs.call(method_name, *args, **kwargs)
        return [results[i] for i in self._get_indices(indices)]

    def env_is_wrapped(
        self, wrapper_class: type[gymnasium.Wrapper[Any, Any, Any, Any]], indices: Any = None
    ) -> list[bool]:
        return [False for _ in self._get_indices(indices)]


def _split(infos: dict[str, Any], keys: Sequence[str]) -> list[dict[str, Any]]:
    columns = [list(infos[key]) if key == "k" else infos[key].tolist() for key in keys]
    return [dict(zip(keys, row, strict=True)) for row in zip(*columns, strict=True)]
