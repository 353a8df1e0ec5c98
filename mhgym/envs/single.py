"""Gymnasium's interface for one environment, of a cell or of a network."""

import copy
import math
from abc import abstractmethod
from collections.abc import Sequence
from typing import Any

import gymnasium
import numpy as np
from gymnasium.utils import seeding

from mhgym.config.arguments import unpack
from mhgym.engine.driver import draw_key
from mhgym.engine.forking import reseed
from mhgym.envs.base import RENDER_FPS, EnvBase, Observation, new_viewer
from mhgym.envs.forks import fork_seeds, warn_of_new_generator
from mhgym.envs.info import Info
from mhgym.envs.seeding import warn_if_another_copy_began
from mhgym.scenarios import EPISODE_SLOTS, ScenarioSource
from mhgym.support.resources import episode_limit
from mhgym.support.warning import warn_user

Outcome = tuple[Observation, float, bool, bool, Info]

_ENDLESS_SLOTS = 50 * EPISODE_SLOTS


class SingleEnv(EnvBase, gymnasium.Env[Observation, Any]):
    """Steps, seeding, time limits and rendering. A subclass gives `_read_slot`."""

    metadata = {"render_modes": ["rgb_array", "human"], "render_fps": RENDER_FPS}  # noqa: RUF012
    _warns_of_no_limit = True

    def _set_up(
        self,
        config: Any,
        fields: dict[str, Any],
        scenario: ScenarioSource | None,
        version: int | None,
        render_mode: str | None,
        max_episode_steps: int | None,
        threads: int = 1,
    ) -> None:
        config, scenario, self.render_mode, max_episode_steps = unpack(
            config, scenario=scenario, render_mode=render_mode, max_episode_steps=max_episode_steps
        )
        self._limit = episode_limit("max_episode_steps", max_episode_steps)
        self._build(config, scenario, version, fields, threads=threads)
        self.observation_space, self.action_space = self._spaces()
        self._decode = self._decoder().__call__  # a method is quicker to call than an object
        self._viewer = new_viewer(self.render_mode, self.metadata)
        self._slot = 0
        # From this slot on, a step is truncated or warns that none will be.
        endless = max_episode_steps is None and self.config.trace is None
        self._late_slot = self._limit or (_ENDLESS_SLOTS if endless else math.inf)

    @abstractmethod
    def _read_slot(self) -> tuple[Observation, float, bool, Info]:
        """The last slot's observation, its reward, whether the trace has ended, and its `info`."""

    def reset(
        self, *, seed: int | None = None, options: dict[str, Any] | None = None
    ) -> tuple[Observation, Info]:
        """Draw new users and solve their first slot.

        Args:
            seed: decides this episode and those after it.
            options: may give this episode's `initial_k`, in a network its `initial_power_db`, and
                with a `load_profile` its `start_hour`.

        Returns:
            The first observation, and `info`.

        Raises:
            ValueError: for an option of the wrong shape or range.
        """
        start = self._start(options)
        super().reset(seed=seed)
        key = draw_key(self.np_random)
        if self._is_copy and seed is None:
            warn_if_another_copy_began(key)
        self.simulator.reset([key], **start)
        self._slot, self._is_copy = 0, False
        if self._viewer is not None:
            self._viewer.record(self.simulator.snapshot())
        observation, *_, info = self._read_slot()
        return observation, info

    def step(self, action: Any) -> Outcome:
        """Apply the moves, and simulate one slot.

        Args:
            action: an element of `action_space`.

        Returns:
            The observation, the reward, False (terminated), whether it is truncated, and `info`.

        Raises:
            ValueError: for an action of the wrong shape or range, which changes nothing, or if a
                `reward` function fails.
            ResetNeeded: before the first `reset`.
        """
        simulator = self.simulator
        self._decode(action, simulator.batch.moves)
        simulator.step()
        self._slot += 1
        if self._viewer is not None:
            self._viewer.record(simulator.snapshot())
        observation, reward, truncated, info = self._read_slot()
        if self._slot >= self._late_slot:
            truncated |= self._is_out_of_time()
        return observation, reward, False, truncated, info

    def fork(self, seed: int | Sequence[int], num_envs: int | None = None) -> Any:
        """An environment with the same present and a new future. This one does not change.

        A plain copy continues exactly as the original will, so a planner that tries actions on
        copies sees the real future. A fork draws everything later from `seed`. Only a replayed
        trace, and the day that was drawn from a load's table, stay as they are.

        Args:
            seed: decides the future, whatever the actions are. Forks in a batch get `seed`,
                `seed` + 1 and so on, or each its own from a list.
            num_envs: None for one environment, or the size of a native batch, whose `refill`
                makes new forks without building it again.

        Returns:
            The fork, which is ready to step. It has no wrappers, and no time limit.

        Raises:
            ValueError: for a bad seed or size.
            ResetNeeded: before the first `reset`.
        """
        self.simulator.require_start()
        if num_envs is not None or isinstance(seed, list | tuple | np.ndarray):
            forks = self._new_batch(np.size(seed) if num_envs is None else num_envs)
            forks.refill(self, seed)
            return forks
        seeds = fork_seeds(seed, 1)
        # The copy shares the city's sites and map, which never change. It opens no window.
        shared = {id(each): each for each in self.simulator.constants()}
        windowed = self.render_mode == "human"
        fork = copy.deepcopy(self, shared | ({id(self._viewer): None} if windowed else {}))
        reseed(fork.simulator.batch.cells, seeds)
        fork._np_random, fork._np_random_seed = seeding.np_random(int(seeds[0]))
        fork.render_mode = None if windowed else self.render_mode
        fork._limit, fork._late_slot, fork._is_copy = None, math.inf, False
        return fork

    @property
    def np_random(self) -> np.random.Generator:
        """The generator that `reset` draws episodes from. A running episode does not use it."""
        return super().np_random

    @np_random.setter
    def np_random(self, value: np.random.Generator) -> None:
        if hasattr(self, "_slot") and self._is_in_mid_episode(self._limit):
            warn_of_new_generator()
        self._np_random, self._np_random_seed = value, -1

    def episode_settings(self) -> dict[str, Any]:
        """The config fields that an episode can draw for itself, as this one has them."""
        return self._episode_settings(0)

    def render(self) -> Any:
        """The last slot as an (H, W, 3) RGB array if `render_mode` is "rgb_array", else None."""
        return None if self._viewer is None else self._viewer.render()

    def close(self) -> None:
        """Close the window and stop the threads, if there are any."""
        self.simulator.close()
        if self._viewer is not None:
            self._viewer.close()

    def _is_out_of_time(self) -> bool:
        """Whether a step from `_late_slot` on is truncated. With no limit, warn once instead."""
        if self._limit is not None:
            return True
        self._late_slot = math.inf
        if self.spec is None and self._warns_of_no_limit:
            slots = self.environment.episode_slots
            warn_user(
                f"this episode has run for {self._slot:,} steps, and {type(self).__name__} never "
                f"ends one by itself; gym.make({self.env_id!r}) truncates after {slots}, "
                f"and so does max_episode_steps={slots}"
            )
        return False
