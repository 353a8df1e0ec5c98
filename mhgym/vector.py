"""The native Gymnasium vector environment, which is what `gym.make_vec` returns."""

from collections.abc import Sequence
from numbers import Integral
from typing import Any

import numpy as np
from gymnasium.error import ResetNeeded
from gymnasium.utils import seeding
from gymnasium.vector import AutoresetMode, VectorEnv
from gymnasium.vector.utils import batch_space
from numpy.typing import NDArray

from mhgym.actions import Decoder, action_space
from mhgym.config import Config, ConfigSource, make_config
from mhgym.env import MultihopCellEnv, Observation, new_viewer, observation_space
from mhgym.model.simulator import Simulator, draw_key
from mhgym.snapshot import Snapshot
from mhgym.support.resources import episode_limit

Mask = NDArray[np.bool_]

INFO_KEYS = ("throughput_mbps", "offered_mbps", "served_users", "users", "fairness")


class MultihopCellVectorEnv(VectorEnv):
    """`num_envs` copies of `MultihopCellEnv`, stepped by one compiled call.

    After `reset(seed=s)`, env i equals a single environment seeded s + i, bit for bit, whatever
    `threads` is. `reset(options={"reset_mask": mask})` resets some of them.

    Args:
        max_episode_steps: when episodes are truncated; None or -1 for never.
        autoreset_mode: a `gymnasium.vector.AutoresetMode`, or its value.
        threads: how many threads share the worlds. It pays from some tens of worlds up.

    The other arguments are those of `MultihopCellEnv`.
    """

    def __init__(
        self,
        num_envs: int = 1,
        config: ConfigSource = None,
        *,
        scenario: str = "default",
        max_episode_steps: int | None = None,
        autoreset_mode: AutoresetMode | str = AutoresetMode.NEXT_STEP,
        threads: int = 1,
        render_mode: str | None = None,
        **fields: Any,
    ) -> None:
        self.autoreset_mode = _autoreset_mode(autoreset_mode)
        self.metadata = {
            **MultihopCellEnv.metadata,
            "render_modes": ["rgb_array"],
            "autoreset_mode": self.autoreset_mode,
        }
        self.max_episode_steps = episode_limit("max_episode_steps", max_episode_steps)
        self.simulator = Simulator(
            make_config(config, scenario=scenario, **fields), num_envs, threads
        )
        self.scenario = scenario
        self.num_envs = self.simulator.size
        self.render_mode = render_mode
        self.single_observation_space = observation_space()
        self.single_action_space = action_space(self.config.action_type)
        self.observation_space = batch_space(self.single_observation_space, self.num_envs)
        self.action_space = batch_space(self.single_action_space, self.num_envs)
        self._decode = Decoder(self.config.action_type, (self.num_envs,))
        self._generators: dict[int, np.random.Generator] = {}
        self._ended = np.zeros(self.num_envs, bool)
        viewers = (new_viewer(render_mode, self.metadata) for _ in range(self.num_envs))
        self._viewers = [viewer for viewer in viewers if viewer is not None]

    @property
    def config(self) -> Config:
        return self.simulator.config

    def reset(
        self,
        *,
        seed: int | Sequence[int | None] | None = None,
        options: dict[str, Any] | None = None,
    ) -> tuple[Observation, dict[str, Any]]:
        mask = self._reset_mask(options)
        seeds = self._seeds(seed)
        seeded = {
            i: seeding.np_random(own)[0]
            for i, own in enumerate(seeds)
            if own is not None and mask[i]
        }
        self._generators.update(seeded)
        super().reset(seed=seeds[0])
        self._reset_worlds(mask)
        return self.simulator.batch.observations.copy(), self._infos(mask)

    def step(
        self, actions: Any
    ) -> tuple[Observation, NDArray[np.float64], Mask, Mask, dict[str, Any]]:
        batch, restarting = self.simulator.batch, self._ended
        self._decode(actions, batch.moves)
        if not restarting.any():
            self.simulator.step()
        elif self.autoreset_mode == AutoresetMode.NEXT_STEP:
            self.simulator.step_or_reset(self._keys(restarting), restarting)
        else:
            raise ResetNeeded(
                f"envs {np.flatnonzero(restarting).tolist()} have ended and autoreset is disabled: "
                "call reset(options={'reset_mask': mask})"
            )
        everyone = np.ones(self.num_envs, bool)
        self._record(everyone)
        rewards = np.where(restarting, 0.0, batch.reports["throughput_mbps"])
        truncated = batch.reports["trace_ended"] & ~restarting
        if self.max_episode_steps is not None:
            truncated |= batch.worlds["slot"] >= self.max_episode_steps
        self._ended = truncated.copy()
        final = {}
        if self.autoreset_mode == AutoresetMode.SAME_STEP and truncated.any():
            final = self._final_infos(truncated)
            self._reset_worlds(truncated)
        infos = final | self._infos(everyone)
        return batch.observations.copy(), rewards, ~everyone, truncated, infos

    def snapshot(self, index: int = 0) -> Snapshot:
        """A frozen copy of the last slot of one env."""
        return self.simulator.snapshot(index)

    def render(self) -> Any:
        return tuple(viewer.render() for viewer in self._viewers) or None

    def close_extras(self, **kwargs: Any) -> None:
        if hasattr(self, "simulator"):  # Gymnasium 1.1 also closes an env that failed to build
            self.simulator.close()

    def _reset_mask(self, options: dict[str, Any] | None) -> Mask:
        if not options or "reset_mask" not in options:
            return np.ones(self.num_envs, bool)
        mask = np.asarray(options["reset_mask"])
        if mask.dtype != bool or mask.shape != (self.num_envs,) or not mask.any():
            raise ValueError(f"reset_mask must be {self.num_envs} booleans, at least one true")
        return mask

    def _seeds(self, seed: Any) -> list[int | None]:
        if seed is None:
            return [None] * self.num_envs
        if isinstance(seed, Integral):
            return list(range(int(seed), int(seed) + self.num_envs))
        if len(seed) != self.num_envs:
            raise ValueError(f"seed must be one number or {self.num_envs}, not {len(seed)}")
        return [int(own) if isinstance(own, Integral) else own for own in seed]

    def _keys(self, mask: Mask) -> list[int]:
        indices = np.flatnonzero(mask).tolist()
        for i in indices:
            if i not in self._generators:
                self._generators[i] = np.random.default_rng()
        return [draw_key(self._generators[i]) for i in indices]

    def _reset_worlds(self, mask: Mask) -> None:
        self.simulator.reset(self._keys(mask), mask)
        self._ended[mask] = False
        self._record(mask)

    def _record(self, mask: Mask) -> None:
        for i, viewer in enumerate(self._viewers):
            if mask[i]:
                viewer.record(self.snapshot(i))

    def _infos(self, mask: Mask) -> dict[str, Any]:
        batch = self.simulator.batch
        values = {key: batch.reports[key].copy() for key in INFO_KEYS} | {"k": batch.k.copy()}
        if not mask.all():
            for array in values.values():
                array[~mask] = 0
        return values | {f"_{key}": mask.copy() for key in values}

    def _final_infos(self, mask: Mask) -> dict[str, Any]:
        observations = np.full(self.num_envs, None, object)
        for i in np.flatnonzero(mask):
            observations[i] = self.simulator.batch.observations[i].copy()
        return {
            "final_obs": observations,
            "_final_obs": mask.copy(),
            "final_info": self._infos(mask),
            "_final_info": mask.copy(),
        }


def _autoreset_mode(mode: AutoresetMode | str) -> AutoresetMode:
    try:
        return AutoresetMode(mode)
    except ValueError:
        known = ", ".join(repr(member.value) for member in AutoresetMode)
        raise ValueError(f"autoreset_mode must be one of {known}, not {mode!r}") from None
