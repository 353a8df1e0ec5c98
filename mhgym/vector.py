"""The native Gymnasium vector environment, which is what `gym.make_vec` returns."""

from collections.abc import Sequence
from typing import Any

import numpy as np
from gymnasium.error import ResetNeeded
from gymnasium.vector import AutoresetMode, VectorEnv
from gymnasium.vector.utils import batch_space
from numpy.typing import NDArray

from mhgym.actions import Decoder, action_space
from mhgym.api import reset_options
from mhgym.api.base import INFO_KEYS as INFO_KEYS
from mhgym.api.base import CellBase, Observation, new_viewer, observation_space
from mhgym.api.seeding import Generators
from mhgym.config import Config, ConfigSource
from mhgym.env import MultihopCellEnv
from mhgym.layout import Floats
from mhgym.model import views
from mhgym.scenarios import ScenarioSource
from mhgym.snapshot import Snapshot, Tally
from mhgym.support.resources import episode_limit

Mask = NDArray[np.bool_]


class MultihopCellVectorEnv(CellBase, VectorEnv):
    """`num_envs` copies of `MultihopCellEnv`, stepped by one compiled call.

    After `reset(seed=s)`, env i equals a single environment seeded s + i, bit for bit, whatever
    `threads` is. `reset(options={"reset_mask": mask})` resets some of them.

    Args:
        max_episode_steps: when episodes are truncated; None or -1 for never.
        autoreset_mode: a `gymnasium.vector.AutoresetMode`, or its value.
        threads: how many threads share the worlds. It pays from some tens of worlds up.
        tally: whether to count flows, for `tally()`. It costs a little time.
        disable_env_checker: as in `gym.make`; a batch has no checker to disable.

    The other arguments are those of `MultihopCellEnv`.
    """

    def __init__(
        self,
        num_envs: int = 1,
        config: ConfigSource = None,
        *,
        scenario: ScenarioSource = "default",
        version: int = 0,
        max_episode_steps: int | None = None,
        autoreset_mode: AutoresetMode | str = AutoresetMode.NEXT_STEP,
        threads: int = 1,
        tally: bool = False,
        disable_env_checker: bool | None = None,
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
        self._build(scenario, version, config, fields, cells=num_envs, threads=threads, tally=tally)
        self.num_envs = self.simulator.size
        self.render_mode = render_mode
        self.single_observation_space = observation_space(self.environment.observation_size)
        self.single_action_space = action_space(self.config.action_type)
        self.observation_space = batch_space(self.single_observation_space, self.num_envs)
        self.action_space = batch_space(self.single_action_space, self.num_envs)
        self._decode = Decoder(self.config.action_type, (self.num_envs,))
        self._generators = Generators(self.num_envs)
        self._attributes: dict[str, tuple[Any, ...]] = {}
        self._ended = np.zeros(self.num_envs, bool)
        viewers = (new_viewer(render_mode, self.metadata) for _ in range(self.num_envs))
        self._viewers = [viewer for viewer in viewers if viewer is not None]

    @property
    def np_random(self) -> np.random.Generator:
        """Assign a generator for all envs to draw their episodes from, or one for each."""
        return super().np_random

    @np_random.setter
    def np_random(self, value: Any) -> None:
        self._np_random, self._np_random_seed = self._generators.assign(value), -1

    @property
    def q(self) -> Floats:
        """(B, 6) the last slot's Q, in double precision."""
        return views.q(self.simulator.batch).copy()

    def reset(
        self,
        *,
        seed: int | Sequence[int | None] | None = None,
        options: dict[str, Any] | None = None,
    ) -> tuple[Observation, dict[str, Any]]:
        """Start every env, or those that `options["reset_mask"]` marks.

        `seed` is one for each env, or the first env's. `options` may also give `initial_k`.
        """
        initial_k = reset_options.initial_k(options, self.num_envs)
        mask = self._reset_mask(options)
        super().reset(seed=self._generators.seed(seed, mask))
        self._reset_worlds(mask, initial_k)
        return self.simulator.batch.observations.copy(), self._infos(mask)

    def step(
        self, actions: Any
    ) -> tuple[Observation, NDArray[np.float64], Mask, Mask, dict[str, Any]]:
        """Play one slot in every env. `autoreset_mode` says how those that ended start again."""
        batch, restarting = self.simulator.batch, self._ended
        self._decode(actions, batch.moves)
        if not restarting.any():
            self.simulator.step()
        elif self.autoreset_mode == AutoresetMode.NEXT_STEP:
            self.simulator.step_or_reset(self._generators.keys(restarting), restarting)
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
            truncated |= batch.cells["slot"] >= self.max_episode_steps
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

    def observe(self, version: int | None = None) -> Observation:
        """The last slot's observations; with `version=0`, as -v0 would give them."""
        self.simulator.require_start()
        return views.observations(self.simulator.batch, version)

    def episode_settings(self, index: int = 0) -> dict[str, Any]:
        """The config fields that an episode can draw for itself, as one env has them."""
        self.simulator.require_start()
        return views.episode_settings(self.simulator.batch, self.config, index)

    def tally(self) -> Tally:
        """The running episodes' flows, starved flows, traffic by route, and waits."""
        return views.tally(self.simulator.batch)

    def call(self, name: str, *args: Any, **kwargs: Any) -> tuple[Any, ...]:
        """For each env, what a single environment's method would return, or its attribute."""
        envs = range(self.num_envs)
        if name in ("snapshot", "episode_settings"):
            return tuple(getattr(self, name)(i, *args, **kwargs) for i in envs)
        if name in ("observe", "render"):
            results = getattr(self, name)(*args, **kwargs)
            return (None,) * self.num_envs if results is None else tuple(results)
        if name in ("np_random", "np_random_seed"):
            return tuple(self._generators.of(i)[name == "np_random_seed"] for i in envs)
        if name == "has_wrapper_attr":
            return (args[0] in self._attributes or hasattr(self, args[0]),) * self.num_envs
        if name == "get_wrapper_attr" and not callable(getattr(self, args[0], None)):
            return self._attributes.get(args[0]) or self.call(args[0])
        if name in self._attributes:
            values = self._attributes[name]
            return tuple(each(*args, **kwargs) if callable(each) else each for each in values)
        shared = name in ("observation_space", "action_space")
        if callable(value := getattr(self, f"single_{name}" if shared else name)):
            raise AttributeError(
                "a native batch calls snapshot, episode_settings, observe and render for each "
                f"env, not {name!r}"
            )
        return (value,) * self.num_envs

    def get_attr(self, name: str) -> tuple[Any, ...]:
        """The same as `call(name)`, as in Gymnasium's own vector environments."""
        return self.call(name)

    def set_attr(self, name: str, values: Any) -> None:
        """Give each env an attribute: one value for all, or a list or tuple with one for each."""
        each = tuple(values) if isinstance(values, list | tuple) else (values,) * self.num_envs
        if len(each) != self.num_envs:
            raise ValueError(f"values must be one value or {self.num_envs}, not {len(each)}")
        if name == "np_random":
            self.np_random = each
        elif name in Config.model_fields or hasattr(self, name):
            raise ValueError(f"{name} is fixed when the batch is made: pass it to gym.make_vec")
        else:
            self._attributes[name] = each

    def render(self) -> Any:
        """A frame for each env, or None without a `render_mode`."""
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

    def _reset_worlds(self, mask: Mask, initial_k: Floats | None = None) -> None:
        self.simulator.reset(self._generators.keys(mask), mask, initial_k)
        self._ended[mask] = False
        self._record(mask)

    def _record(self, mask: Mask) -> None:
        for i, viewer in enumerate(self._viewers):
            if mask[i]:
                viewer.record(self.snapshot(i))

    def _infos(self, mask: Mask) -> dict[str, Any]:
        batch = self.simulator.batch
        values = {key: batch.reports[key].copy() for key in self.info_keys} | {"k": batch.k.copy()}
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
