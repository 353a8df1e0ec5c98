"""What every Gymnasium environment shares: of a cell or a network, single or batched."""

import dataclasses
import warnings
from abc import abstractmethod
from typing import TYPE_CHECKING, Any, ClassVar

import gymnasium
import numpy as np
from gymnasium.envs.registration import EnvSpec, load_env_creator
from gymnasium.vector.utils import batch_space
from numpy.typing import NDArray

from mhgym import compat
from mhgym.actions import Decoder, action_space
from mhgym.config import Config, stated_fields
from mhgym.config.arguments import resolve
from mhgym.description import Description
from mhgym.engine import views
from mhgym.envs.ids import anchored, entry_points
from mhgym.envs.reset_options import read_options
from mhgym.envs.reward import Reward
from mhgym.layout import OBSERVATION_SIZE
from mhgym.scenarios import ENVIRONMENTS, ScenarioSource
from mhgym.support.settings import portable

if TYPE_CHECKING:
    from mhgym.rendering import Viewer

Observation = NDArray[np.float32]

RENDER_FPS = 10


def observation_space(size: int = OBSERVATION_SIZE) -> gymnasium.Space[Any]:
    """The space of an observation of `size` numbers from 0 to 1."""
    return gymnasium.spaces.Box(0.0, 1.0, (size,), np.float32)


def new_viewer(render_mode: str | None, metadata: dict[str, Any]) -> "Viewer | None":
    """What draws for this render mode. Nothing that draws is imported without one."""
    if render_mode is None:
        return None
    if render_mode not in metadata["render_modes"]:
        modes = ", ".join(metadata["render_modes"])
        raise ValueError(f"render_mode must be None or one of {modes}, not {render_mode!r}")
    from mhgym.rendering import Viewer

    return Viewer(render_mode, metadata["render_fps"])


class EnvBase:
    """An id, its settings, and the simulator that runs them.

    A concrete class has three parents. `CellBase` or `NetworkBase` gives it its simulator, and
    `SingleEnv` or `BatchedEnv` gives it Gymnasium's interface. It also names Gymnasium's own class,
    because skrl recognises an environment by its direct parents alone.
    """

    _NETWORK: ClassVar[bool]
    simulator: Any

    def _build(
        self,
        config: Any,
        scenario: ScenarioSource | None,
        version: int | None,
        fields: dict[str, Any],
        size: int = 1,
        threads: int = 1,
    ) -> None:
        self.environment, made = resolve(config, scenario, fields, version, network=self._NETWORK)
        self.env_id = self.environment.env_id  # `config` may differ from the id's own settings
        named = self.environment.name if scenario is None else scenario
        self.scenario = named if isinstance(named, str) else self.env_id
        self._reward = None if made.reward is None else Reward(made.reward, size)
        self.simulator = self._new_simulator(made, size, threads)
        self.description: Description = self.simulator.description
        self._is_copy = False

    def __setstate__(self, state: dict[str, Any]) -> None:
        self.__dict__.update(state, _is_copy=True)

    @abstractmethod
    def _new_simulator(self, config: Any, size: int, threads: int) -> Any: ...

    def _spaces(self) -> tuple[gymnasium.Space[Any], gymnasium.Space[Any]]:
        """The observation and action spaces of one environment."""
        description, spaces = self.description, gymnasium.spaces
        observations = observation_space(description.observation_size)
        actions = action_space(self.config.action_type, description.action_size)
        if not description.network:
            return observations, actions
        observations = batch_space(observations, description.agents)
        if isinstance(actions, spaces.MultiDiscrete):  # Gymnasium would batch it as a Box
            return observations, spaces.MultiDiscrete(
                np.tile(actions.nvec, (description.agents, 1))
            )
        return observations, batch_space(actions, description.agents)

    def _decoder(self, size: int | None = None) -> Decoder:
        """For the actions of a batch of this size, or with None of a single environment."""
        axes = {"env": size, "pair": self.description.agents if self.description.network else None}
        lengths = {name: length for name, length in axes.items() if length is not None}
        moves = self.description.action_size
        return Decoder(self.config.action_type, tuple(lengths.values()), moves, tuple(lengths))

    def _start(self, options: Any, size: int | None = None) -> dict[str, Any]:
        """The options of `reset`, checked, as keywords of the simulator's."""
        names = ["initial_k", *["initial_power_db"] * self.description.network]
        names += ["start_hour"] * self.config.has_daily_load
        pairs = self.simulator.pairs if self.description.network else None
        return read_options(options, tuple(names), size, pairs)

    def _new_batch(self, size: int) -> Any:
        """A native batch with these settings, and with no time limit."""
        kind: Any = load_env_creator(entry_points(self.environment)[1])
        with warnings.catch_warnings(action="ignore"):  # the original has given them all
            return kind(size, self.config, scenario=self.environment)

    def _is_in_mid_episode(self, limit: int | None) -> bool:
        """Whether some environment has taken a step, and has more to take."""
        slots, ended = self.simulator.slot, self.simulator.batch.reports["trace_ended"]
        going_on = (slots > 0) & (slots != (limit or self.environment.episode_slots))
        return bool((going_on & ~ended[:: self.simulator.pairs]).any())

    def _observations(self) -> Observation:
        """A copy of the last slot's observations, with a first axis of B."""
        self.simulator.require_start()
        rows: Observation = self.simulator.batch.observations.copy()
        return self.simulator.by_environment(rows) if self.description.network else rows

    def _episode_settings(self, index: int) -> dict[str, Any]:
        self.simulator.require_start()
        return views.episode_settings(
            self.simulator.batch, self.config, index * self.simulator.pairs
        )

    @property
    def config(self) -> Config:
        """All settings."""
        return self.simulator.config  # type: ignore[no-any-return]

    @property
    def slot_numbers(self) -> NDArray[np.int64]:
        """(B,) the steps since each environment's reset. B is 1 for a single environment."""
        return np.array(self.simulator.slot)

    @property
    def observation_blocks(self) -> dict[str, slice]:
        """Where each named block lies on the last axis of an observation."""
        return self.description.observation_blocks

    @property
    def action_blocks(self) -> dict[str, slice]:
        """Where each named block lies on the last axis of an action that is not "discrete"."""
        return self.description.action_blocks

    @property
    def info_keys(self) -> tuple[str, ...]:
        """The keys of `info` that hold one number, which in a network is a mean over the pairs."""
        return tuple(metric.key for metric in self.description.metrics if not metric.size)

    @property
    def spec(self) -> EnvSpec | None:
        """How Gymnasium made it, as plain data that makes it again from any folder."""
        return self.__dict__.get("spec")

    @spec.setter
    def spec(self, spec: EnvSpec | None) -> None:
        if isinstance(spec, EnvSpec) and hasattr(self, "environment"):
            spec = dataclasses.replace(spec, kwargs=self._portable(spec.kwargs))
            asked = ENVIRONMENTS.get(spec.id, self.environment)
            compat.warn_if_version_changed_the_id(spec, asked, self.environment)
        self.__dict__["spec"] = spec

    def _portable(self, kwargs: dict[str, Any]) -> dict[str, Any]:
        """Files are replaced by what they hold, and objects by plain data."""
        plain = anchored(kwargs)
        if kwargs.get("config") is not None and "scenario" in kwargs:
            plain["config"] = anchored(stated_fields(kwargs["config"]))
        if "scenario" in kwargs and (
            self.environment.base or not isinstance(plain["scenario"], str)
        ):
            plain["scenario"] = self.environment.as_dict()
        return portable(plain)  # type: ignore[no-any-return]
