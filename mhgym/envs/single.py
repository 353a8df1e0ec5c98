"""Gymnasium's interface for one environment, of a cell or of a network."""

import math
from abc import abstractmethod
from typing import Any

import gymnasium

from mhgym.config.arguments import unpack
from mhgym.engine.driver import draw_key
from mhgym.envs.base import RENDER_FPS, EnvBase, Observation, new_viewer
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
            options: may give `initial_k`, and in a network `initial_power_db`, for this episode.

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
        """For a step from `_late_slot` on: whether it is truncated."""
        if self._limit is not None:
            return True
        self._late_slot = math.inf
        if self.spec is None and self._warns_of_no_limit:
            warn_user(
                f"this episode has run for {self._slot:,} steps, and {type(self).__name__} never "
                f"ends one by itself; gym.make({self.env_id!r}) truncates after {EPISODE_SLOTS}, "
                f"and so does max_episode_steps={EPISODE_SLOTS}"
            )
        return False
