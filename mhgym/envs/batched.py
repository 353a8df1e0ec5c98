"""Gymnasium's interface for a batch of environments, of cells or of networks."""

from abc import abstractmethod
from collections.abc import Sequence
from typing import Any

import numpy as np
from gymnasium.error import ResetNeeded
from gymnasium.vector import AutoresetMode, VectorEnv
from gymnasium.vector.utils import batch_space
from numpy.typing import NDArray

from mhgym.config import ConfigSource
from mhgym.config.arguments import unpack
from mhgym.engine import views
from mhgym.engine.forking import reseed
from mhgym.envs.base import RENDER_FPS, EnvBase, Observation, new_viewer
from mhgym.envs.forks import fork_seeds, source_rows, warn_of_new_generator
from mhgym.envs.info import Info, batch_info
from mhgym.envs.seeding import Generators, warn_if_another_copy_began
from mhgym.layout import Floats
from mhgym.scenarios import ScenarioSource
from mhgym.snapshot import Fairness, Tally
from mhgym.support.resources import episode_limit

Mask = NDArray[np.bool_]


class BatchedEnv(EnvBase, VectorEnv):
    """Seeding, autoreset, time limits and rendering, for B environments in one simulator."""

    def __init__(
        self,
        num_envs: int = 1,
        config: ConfigSource = None,
        *,
        scenario: ScenarioSource | None = None,
        version: int | None = None,
        max_episode_steps: int | None = None,
        autoreset_mode: AutoresetMode | str = AutoresetMode.NEXT_STEP,
        threads: int | None = None,
        tally: bool = False,
        disable_env_checker: bool | None = None,
        render_mode: str | None = None,
        **fields: Any,
    ) -> None:
        """Make the batch. The arguments that are not listed are those of a single environment.

        Args:
            num_envs: B.
            max_episode_steps: when episodes are truncated; None or -1 for never.
            autoreset_mode: a `gymnasium.vector.AutoresetMode`, or its value.
            threads: how many threads share the work; 1 by default. More pay from some tens of
                cells up.
            tally: accepted for older programs; every batch counts its flows.
            disable_env_checker: as in `gym.make`; a batch has no checker to disable.
            render_mode: None or "rgb_array".

        Raises:
            ValueError: for a bad argument, or a batch that needs over half of the memory.
        """
        if isinstance(num_envs, str):
            raise ValueError(
                f"the number of environments comes first: write {type(self).__name__}(8, "
                f"{num_envs!r})"
            )
        config, scenario, self.render_mode, max_episode_steps, threads = unpack(
            config,
            scenario=scenario,
            render_mode=render_mode,
            max_episode_steps=max_episode_steps,
            threads=threads,
        )
        self.autoreset_mode = _autoreset_mode(autoreset_mode)
        self.metadata = {
            "render_modes": ["rgb_array"],
            "render_fps": RENDER_FPS,
            "autoreset_mode": self.autoreset_mode,
        }
        self.max_episode_steps = episode_limit("max_episode_steps", max_episode_steps)
        self._build(config, scenario, version, fields, num_envs, 1 if threads is None else threads)
        self.num_envs = self.simulator.size
        self.single_observation_space, self.single_action_space = self._spaces()
        self.observation_space = batch_space(self.single_observation_space, self.num_envs)
        self.action_space = batch_space(self.single_action_space, self.num_envs)
        self._decode = self._decoder(self.num_envs)
        self._generators = Generators(self.num_envs)
        self._config_of_source: Any = None  # the last that `copy_from` found equal to its own
        self._attributes: dict[str, tuple[Any, ...]] = {}
        self._ended = np.zeros(self.num_envs, bool)
        viewers = (new_viewer(self.render_mode, self.metadata) for _ in range(self.num_envs))
        self._viewers = [viewer for viewer in viewers if viewer is not None]

    def _info(self) -> Info:
        """New arrays with the last slot's values, each with a first axis of B."""
        return batch_info(self.simulator)

    @abstractmethod
    def _rewards(self, info: Info) -> Floats:
        """(B,) rewards of a step. It may complete `info`."""

    @property
    def np_random(self) -> np.random.Generator:
        """Assign a generator for all envs to draw their episodes from, or one for each."""
        return super().np_random

    @np_random.setter
    def np_random(self, value: Any) -> None:
        if self._is_in_mid_episode(self.max_episode_steps):
            warn_of_new_generator()
        self._np_random, self._np_random_seed = self._generators.assign(value), -1

    def reset(
        self,
        *,
        seed: int | Sequence[int | None] | None = None,
        options: dict[str, Any] | None = None,
    ) -> tuple[Observation, Info]:
        """Start an episode in every environment, or in some.

        Args:
            seed: one for each environment, or s, which gives environment i the seed s + i.
            options: those of a single environment, for all or with a first axis of B; and
                `reset_mask`, (B,) booleans that mark the environments to reset.

        Returns:
            The observations, and `infos`.

        Raises:
            ValueError: for a seed or an option of the wrong shape or range.
        """
        start = self._start(options, self.num_envs)
        mask = self._reset_mask(options)
        super().reset(seed=self._generators.seed(seed, mask))
        keys = self._restart(mask, **start)
        if self._is_copy and seed is None:
            warn_if_another_copy_began(keys[0])
        self._is_copy = False
        return self._observations(), _masked(self._info(), mask)

    def step(self, actions: Any) -> tuple[Observation, Floats, Mask, Mask, Info]:
        """Simulate one slot in every environment. `autoreset_mode` says how ended ones restart.

        Args:
            actions: one for each environment.

        Returns:
            The observations, (B,) rewards, (B,) terminated, which is never true, (B,) truncated,
            and `infos`.

        Raises:
            ValueError: for an action of the wrong shape or range, which changes nothing, or if a
                `reward` function fails.
            ResetNeeded: before the first `reset`, or after an episode's end without autoreset.
        """
        simulator, restarting = self.simulator, self._ended
        self._decode(actions, simulator.batch.moves)
        if not restarting.any():
            simulator.step()
        elif self.autoreset_mode == AutoresetMode.NEXT_STEP:
            simulator.step(~restarting)
            simulator.reset(self._generators.keys(restarting), restarting)
        else:
            raise ResetNeeded(
                f"envs {np.flatnonzero(restarting).tolist()} have ended and autoreset is disabled: "
                "call reset(options={'reset_mask': mask})"
            )
        everyone = np.ones(self.num_envs, bool)
        self._record(everyone)
        truncated = simulator.batch.reports["trace_ended"][:: simulator.pairs] & ~restarting
        if self.max_episode_steps is not None:
            truncated |= simulator.slot >= self.max_episode_steps
        self._ended = truncated.copy()
        info, final = self._info(), {}
        rewards = np.where(restarting, 0.0, self._rewards(info))
        if self.autoreset_mode == AutoresetMode.SAME_STEP and truncated.any():
            final = self._final_infos(info, truncated)
            self._restart(truncated)
            for key, fresh in self._info().items():
                info[key][truncated] = fresh[truncated]
        infos = final | _masked(info, everyone)
        return self._observations(), rewards, ~everyone, truncated, infos

    def fork(
        self, seed: int | Sequence[int], num_envs: int | None = None, *, index: Any = None
    ) -> Any:
        """A native batch with the present of these environments, and new futures.

        Args:
            seed: the first fork's, or a list with one for each. See a single environment's `fork`.
            num_envs: the number of forks. By default it follows from `index` or a list of seeds,
                or else is this batch's own.
            index: as for `refill`.

        Returns:
            The forks, which are ready to step. They have no time limit.

        Raises:
            ValueError: for a bad seed, size or index.
            ResetNeeded: before the first `reset`.
        """
        self.simulator.require_start()
        listed = [np.size(each) for each in (index, seed) if np.ndim(each)]
        usual = listed[0] if listed else self.num_envs if index is None else 1
        forks = self._new_batch(usual if num_envs is None else num_envs)
        forks.refill(self, seed, index=index)
        return forks

    def refill(self, source: Any, seed: int | Sequence[int], *, index: Any = None) -> Observation:
        """Make this batch's environments forks of another's present, in place of what they were.

        Args:
            source: an environment or a native batch with the same settings. It does not change.
            seed: the first fork's, or a list with one for each. Equal seeds give common futures.
            index: which of a batch's environments to fork, for all or for each. By default each
                of them in turn gets an equal run of the forks.

        Returns:
            The observations, which are the source's.

        Raises:
            ValueError: for a bad seed or index, or a source with other settings.
            ResetNeeded: before the source's first `reset`.
        """
        seeds = fork_seeds(seed, self.num_envs)
        observations = self.copy_from(source, index=index)
        reseed(self.simulator.batch.cells, seeds)
        self._generators.seed_later(seeds)
        return observations

    def copy_from(self, source: Any, *, index: Any = None) -> Observation:
        """Like `refill`, but the environments keep the real future of the running episode.

        A planner on such copies sees what no agent can, so it is a reference and no competitor.

        Args:
            source: as for `refill`.
            index: likewise.

        Returns:
            The observations, which are the source's.
        """
        source = getattr(source, "unwrapped", source)
        if not isinstance(source, EnvBase):
            raise ValueError(f"the source must be one of our environments, not {source!r:.60}")
        if source.config is not self._config_of_source:
            if (vars(source.config), source.description) != (vars(self.config), self.description):
                raise ValueError(
                    "the source has other settings; make its forks with its own fork()"
                )
            self._config_of_source = source.config
        available = source.simulator.size
        if index is None and self.num_envs % available:
            raise ValueError(
                f"{self.num_envs} forks cannot be shared equally among {available} environments; "
                "say which to fork with index"
            )
        if index is None:
            rows = np.arange(self.num_envs) // (self.num_envs // available)
        else:
            rows = source_rows(index, self.num_envs, available)
        self.simulator.copy_from(source.simulator, rows)
        self._ended[:], self._is_copy = False, False
        self._record(~self._ended)
        return self._observations()

    def episode_settings(self, index: int = 0) -> dict[str, Any]:
        """What the running episode drew.

        Args:
            index: which environment.

        Returns:
            The value of each config field that an episode can draw.
        """
        return self._episode_settings(index)

    def tally(self) -> Tally:
        """The running episodes' flows, starved flows, traffic by route, and waits."""
        return views.tally(self.simulator.batch)

    def fairness(self) -> Fairness:
        """Jain's index of all users in the last slot, and of all flows in the running episode."""
        return views.fairness(self.simulator.batch)

    def call(self, name: str, *args: Any, **kwargs: Any) -> tuple[Any, ...]:
        """Call a single environment's method, or read its attribute, for each environment.

        Args:
            name: the method or attribute.
            *args: for the method.
            **kwargs: likewise.

        Returns:
            One result for each environment.

        Raises:
            AttributeError: for an unknown name, or a method that would change the environment.
        """
        envs = range(self.num_envs)
        if name in ("snapshot", "episode_settings"):
            return tuple(getattr(self, name)(i, *args, **kwargs) for i in envs)
        if name in ("observe", "render", "power_gradient"):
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
        """The same as `call(name)`, as in Gymnasium's own vector environments.

        Args:
            name: the attribute.

        Returns:
            Its value for each environment.
        """
        return self.call(name)

    def set_attr(self, name: str, values: Any) -> None:
        """Give each environment an attribute.

        Args:
            name: the attribute.
            values: one value, or a list or tuple with one for each environment.

        Raises:
            ValueError: for a setting, which is fixed when the batch is made.
        """
        each = tuple(values) if isinstance(values, list | tuple) else (values,) * self.num_envs
        if len(each) != self.num_envs:
            raise ValueError(f"values must be one value or {self.num_envs}, not {len(each)}")
        if name == "np_random":
            self.np_random = each
        elif name in type(self.config).model_fields or hasattr(self, name):
            raise ValueError(f"{name} is fixed when the batch is made: pass it to gym.make_vec")
        else:
            self._attributes[name] = each

    def render(self) -> Any:
        """An (H, W, 3) frame for each environment, or None without a `render_mode`."""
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

    def _restart(self, mask: Mask, **start: Floats) -> list[int]:
        keys = self._generators.keys(mask)
        self.simulator.reset(keys, mask, **start)
        self._ended[mask] = False
        self._record(mask)
        return keys

    def _record(self, mask: Mask) -> None:
        for i, viewer in enumerate(self._viewers):
            if mask[i]:
                viewer.record(self.simulator.snapshot(i))

    def _final_infos(self, info: Info, mask: Mask) -> Info:
        observations, last = np.full(self.num_envs, None, object), self._observations()
        for i in np.flatnonzero(mask):
            observations[i] = last[i]
        return {
            "final_obs": observations,
            "_final_obs": mask.copy(),
            "final_info": _masked({key: array.copy() for key, array in info.items()}, mask),
            "_final_info": mask.copy(),
        }


def _masked(info: Info, mask: Mask) -> Info:
    """Gymnasium's layout: beside each key, `_key` marks the environments that have a value."""
    if not mask.all():
        for array in info.values():
            array[~mask] = 0
    return info | {f"_{key}": mask.copy() for key in info}


def _autoreset_mode(mode: AutoresetMode | str) -> AutoresetMode:
    try:
        return AutoresetMode(mode)
    except ValueError:
        known = ", ".join(repr(member.value) for member in AutoresetMode)
        raise ValueError(f"autoreset_mode must be one of {known}, not {mode!r}") from None
