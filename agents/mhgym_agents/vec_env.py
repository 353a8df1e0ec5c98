"""Stable-Baselines3's `VecEnv` for the cell and for the network, stepped by one compiled call."""

import warnings
from collections.abc import Sequence
from typing import Any

import gymnasium
import numpy as np
from gymnasium.vector import AutoresetMode

import mhgym
from mhgym.actions import action_space
from mhgym.config import ConfigSource
from mhgym.description import Description
from mhgym.layout import TRANSMITTERS
from mhgym.support import require

require("train", "a VecEnv for Stable-Baselines3")

from stable_baselines3.common.vec_env import VecEnv  # noqa: E402
from stable_baselines3.common.vec_env.base_vec_env import tile_images  # noqa: E402

# What a network answers with an array that has a row for each of its pairs.
_ANSWERED_BY_PAIR = ("observe", "power_gradient")
_OWN_LENGTH: Any = ...  # stands for the id's `episode_slots`, since None means no limit


class NativeVecEnv(VecEnv):
    """What the two classes below share: a native batch, with a row for each pair of sectors.

    Attributes:
        environment: what the id stands for.
        config: the settings, which all environments share.
        description: the blocks of a row's observation and action, and the metrics of its info.
        pairs: the rows of one environment; 1 for the cell.
    """

    def __init__(self, network: bool, num_envs: int, config: ConfigSource, **options: Any) -> None:
        kind: Any = mhgym.MultihopNetworkVectorEnv if network else mhgym.MultihopCellVectorEnv
        own_length = options.get("max_episode_steps", _OWN_LENGTH) is _OWN_LENGTH
        options |= {"max_episode_steps": None} if own_length else {}
        self._envs = envs = kind(num_envs, config, autoreset_mode=AutoresetMode.DISABLED, **options)
        if own_length:
            envs.max_episode_steps = envs.environment.episode_slots
        self.environment, self.config = envs.environment, envs.config
        self.description: Description = envs.description
        self.pairs = self.description.agents
        self._network = network
        self._actions: Any = None
        super().__init__(
            envs.num_envs * self.pairs,
            gymnasium.spaces.Box(0.0, 1.0, (self.description.observation_size,), np.float32),
            action_space(self.config.action_type, self.description.action_size),
        )

    @property
    def simulator(self) -> Any:
        return self._envs.simulator

    @property
    def observation_blocks(self) -> dict[str, slice]:
        """Where each named block lies in a row's observation."""
        return self.description.observation_blocks

    @property
    def action_blocks(self) -> dict[str, slice]:
        """Where each named block lies in a row's action, unless that is "discrete"."""
        return self.description.action_blocks

    def observe(self, version: int | None = None) -> Any:
        """The last slot's observations.

        Args:
            version: in the cell, 0 for the observation of the -v0 ids; None for its own.

        Returns:
            A (rows, observation size) array.
        """
        return self._rows(self._envs.observe() if version is None else self._envs.observe(version))

    def seed(self, seed: int | None = None) -> Sequence[int | None]:
        """Seed environment i with `seed + i` at the next `reset`.

        Args:
            seed: the first environment's; None draws one.

        Returns:
            Each row's seed. The pairs of a network share theirs.
        """
        own = super().seed(None if seed is None else int(seed))
        self._seeds = [own[row // self.pairs] for row in range(self.num_envs)]
        return self._seeds

    def reset(self) -> Any:
        """Start every environment, with the seeds of `seed` and the options of `set_options`.

        Returns:
            The (rows, observation size) observations.
        """
        seeds, options = self._seeds[:: self.pairs], self._merged_options()
        observations, infos = self._envs.reset(seed=seeds, options=options)
        self.reset_infos = self._row_infos(infos)
        self._reset_seeds()
        self._reset_options()
        return self._rows(observations)

    def _merged_options(self) -> dict[str, Any]:
        """What `set_options` gave each row, as the options of the batch."""
        merged = {name: value for own in self._options for name, value in (own or {}).items()}
        usual = {"initial_k": self.config.initial_k, "initial_power_db": (0.0,) * TRANSMITTERS}
        for name in usual.keys() & merged.keys():
            given = [(own or {}).get(name) for own in self._options]
            rows = [usual[name] if value is None else value for value in given]
            if self._network:  # a row that was given a value for each pair takes its own
                rows = [
                    value[i % self.pairs] if np.shape(value)[:-1] == (self.pairs,) else value
                    for i, value in enumerate(rows)
                ]
                rows = [rows[i : i + self.pairs] for i in range(0, len(rows), self.pairs)]
            merged[name] = rows
        if "start_hour" in merged:
            merged["start_hour"] = self._start_hours()
        return merged

    def _start_hours(self) -> list[Any]:
        """Each environment's first hour, which any of its rows may state; by default midnight."""
        given, hours = [(own or {}).get("start_hour") for own in self._options], []
        for first in range(0, self.num_envs, self.pairs):
            stated = [hour for hour in given[first : first + self.pairs] if hour is not None]
            if any(not np.array_equal(hour, stated[0]) for hour in stated[1:]):
                raise ValueError(
                    f"the {self.pairs} rows of a network share one clock, but those from row "
                    f"{first} were given different values of start_hour"
                )
            hours.append(stated[0] if stated else 0)
        return hours

    def step_async(self, actions: Any) -> None:
        if self._network:
            shape = (self.num_envs, *(self.action_space.shape or ()))
            if np.shape(actions) != shape:
                raise ValueError(
                    f"actions must have the shape {shape}, a row for each pair, "
                    f"not {np.shape(actions)}"
                )
            actions = np.reshape(actions, (-1, self.pairs, *shape[1:]))
        self._actions = actions

    def step_wait(self) -> Any:
        batched, rewards, _, ended, batch_info = self._envs.step(self._actions)
        observations, dones = self._rows(batched), ended.repeat(self.pairs)
        infos = self._row_infos(batch_info, {"TimeLimit.truncated": dones})
        if ended.any():
            last = observations
            batched, reset_info = self._envs.reset(options={"reset_mask": ended})
            observations, fresh = self._rows(batched), self._row_infos(reset_info)
            for i in np.flatnonzero(dones):
                infos[i]["terminal_observation"] = last[i]
                self.reset_infos[i] = fresh[i]
        return observations, self._row_rewards(rewards, batch_info), dones, infos

    def _rows(self, batched: Any) -> Any:
        return batched.reshape(self.num_envs, *batched.shape[2:]) if self._network else batched

    def _row_rewards(self, rewards: Any, infos: dict[str, Any]) -> Any:
        return self._rows(infos["agent_rewards"] if self._network else rewards).astype(np.float32)

    def _row_infos(
        self, infos: dict[str, Any], more: dict[str, Any] | None = None
    ) -> list[dict[str, Any]]:
        if self._network:
            infos = {key: self._rows(own) for key, own in self._envs.pair_info().items()}
        columns = {
            key: rows.tolist() if rows.ndim == 1 else list(rows)
            for key, rows in (infos | (more or {})).items()
            if not key.startswith("_")
        }
        return [dict(zip(columns, row, strict=True)) for row in zip(*columns.values(), strict=True)]

    def close(self) -> None:
        self._envs.close()

    def get_images(self) -> Sequence[Any]:
        """A frame for each row, or None without a `render_mode`. A pair's shows its network."""
        return self.env_method("render")

    def render(self, mode: str | None = None) -> Any:
        """One picture with a tile for each environment. A network is drawn once, not for each pair.

        Args:
            mode: None for the `render_mode` that the batch was made with.

        Returns:
            An (H, W, 3) RGB array, or None without a `render_mode`.
        """
        if self.render_mode == "rgb_array" and mode in (None, "rgb_array"):
            return tile_images(self._envs.render())
        return super().render(mode)

    def get_attr(self, attr_name: str, indices: Any = None) -> list[Any]:
        if callable(method := getattr(self._envs, attr_name, None)):  # Gymnasium would call it
            return [method for _ in self._get_indices(indices)]
        return self.env_method(attr_name, indices=indices)

    def set_attr(self, attr_name: str, value: Any, indices: Any = None) -> None:
        chosen = {range(self.num_envs)[i] for i in self._get_indices(indices)}
        if attr_name == "np_random":
            own, owners = self._envs.get_attr(attr_name), {row // self.pairs for row in chosen}
            self._envs.np_random = [value if i in owners else own[i] for i in range(len(own))]
        elif len(chosen) != self.num_envs:
            raise ValueError("the environments of a native batch share their attributes")
        else:
            if attr_name in type(self.config).model_fields:
                notice = f"setting {attr_name} changes nothing: it is fixed when the batch is made"
                warnings.warn(notice, stacklevel=2)
            setattr(self._envs, attr_name, value)

    def env_method(
        self, method_name: str, *args: Any, indices: Any = None, **kwargs: Any
    ) -> list[Any]:
        rows = list(self._get_indices(indices))
        name = args[0] if method_name == "get_wrapper_attr" else method_name
        if name in ("observation_space", "action_space"):
            return [getattr(self, name) for _ in rows]
        results = self._envs.call(method_name, *args, **kwargs)
        if self._network and method_name in _ANSWERED_BY_PAIR:
            return [results[row // self.pairs][row % self.pairs] for row in rows]
        return [results[row // self.pairs] for row in rows]

    def env_is_wrapped(
        self, wrapper_class: type[gymnasium.Wrapper[Any, Any, Any, Any]], indices: Any = None
    ) -> list[bool]:
        return [False for _ in self._get_indices(indices)]


class MultihopCellVecEnv(NativeVecEnv):
    """`num_envs` cells for Stable-Baselines3. Wrap it in `VecMonitor` to log returns.

    It gives the numbers of a `DummyVecEnv` of `gym.make`'s environments, much faster. An episode
    that times out starts again at once, and its info holds `terminal_observation` and
    `TimeLimit.truncated`.

    Args:
        num_envs: the number of environments.
        config: a `Config`, a dict or a TOML file, laid over the scenario's settings.
        max_episode_steps: the slots of an episode; by default the id's own, and None for no limit.
        **options: the other arguments of `mhgym.MultihopCellVectorEnv`: `scenario` (the id),
            `threads`, and any config field.

    Raises:
        ValueError: if the id is unknown or a network's, or a setting is invalid.

    Example:
        >>> envs = MultihopCellVecEnv(4, scenario="MultihopCell-v2")
        >>> envs.reset().shape
        (4, 29)
    """

    def __init__(
        self,
        num_envs: int = 1,
        config: ConfigSource = None,
        *,
        max_episode_steps: int | None = _OWN_LENGTH,
        **options: Any,
    ) -> None:
        super().__init__(False, num_envs, config, max_episode_steps=max_episode_steps, **options)


class MultihopNetworkVecEnv(NativeVecEnv):
    """Networks for one Stable-Baselines3 policy that all pairs share: a row for each pair.

    Row `i * pairs + p` is pair p of network i, so the attribute `num_envs` is the number of
    networks times `pairs`. A row has the pair's observation and action, the reward that
    `agent_reward` names, and the info of its PettingZoo agent. A network's rows time out together
    and start again at once, with `terminal_observation` and `TimeLimit.truncated` in their infos.

    `get_attr`, `env_method` and `get_images` answer once for each row. The spaces, `observe` and
    `power_gradient` are the pair's own. Everything else, such as `snapshot`, is its network's.

    Args:
        num_envs: the number of networks.
        config: a `NetworkConfig`, a dict or a TOML file, laid over the scenario's settings.
        max_episode_steps: the slots of an episode; by default the id's own, and None for no limit.
        **options: the other arguments of `mhgym.MultihopNetworkVectorEnv`: `scenario` (the id),
            `threads`, and any config field. A shared policy learns best from
            `agent_reward="priced"`, or from "local" where cells are switched off.

    Raises:
        ValueError: if the id is unknown or a cell's, or a setting is invalid.

    Example:
        >>> envs = MultihopNetworkVecEnv(2, scenario="MultihopNetwork-v2", sites=7)
        >>> envs.reset().shape, envs.action_space.shape
        ((42, 41), (8,))
    """

    def __init__(
        self,
        num_envs: int = 1,
        config: ConfigSource = None,
        *,
        max_episode_steps: int | None = _OWN_LENGTH,
        **options: Any,
    ) -> None:
        super().__init__(True, num_envs, config, max_episode_steps=max_episode_steps, **options)

    def power_gradient(self) -> Any:
        """How the network's throughput depends on each power, which is what `pricing` reads.

        Returns:
            (rows, 4) estimated Mb/s that a network gains per neper of each transmitter's power.
        """
        return self._rows(self._envs.power_gradient())
