"""What every Gymnasium environment shares: of a cell or a network, single or batched."""

import dataclasses
from abc import abstractmethod
from typing import TYPE_CHECKING, Any, ClassVar

import gymnasium
import numpy as np
from gymnasium.envs.registration import EnvSpec
from numpy.typing import NDArray

from mhgym.actions import Decoder
from mhgym.api.arguments import resolve
from mhgym.api.ids import anchored
from mhgym.api.reward import Reward
from mhgym.config import Config, stated_fields
from mhgym.description import describe
from mhgym.layout import OBSERVATION_SIZE
from mhgym.scenarios import ENVIRONMENTS, ScenarioSource
from mhgym.support.settings import portable
from mhgym.support.warning import warn_user

if TYPE_CHECKING:
    from mhgym.rendering import Viewer

Observation = NDArray[np.float32]
Info = dict[str, Any]

INFO_KEYS = ("throughput_mbps", "offered_mbps", "served_users", "users", "fairness")
QUEUE_KEYS = ("arrived_mbps", "dropped_mbps", "backlog_mbit", "delay_ms")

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

    A concrete class has two parents. `SingleEnv` or `BatchedEnv` gives it Gymnasium's interface,
    and `CellBase` or `NetworkBase` the abstract methods below.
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
        tally: bool = False,
    ) -> None:
        self.environment, made = resolve(config, scenario, fields, version, network=self._NETWORK)
        self.env_id = self.environment.env_id  # `config` may differ from the id's own settings
        named = self.environment.name if scenario is None else scenario
        self.scenario = named if isinstance(named, str) else self.env_id
        self._reward = None if made.reward is None else Reward(made.reward, size)
        self._queues = made.queue_deadline_slots is not None
        self.simulator = self._new_simulator(made, size, threads, tally)
        self.description = describe(made, self.environment.observation_version)

    @abstractmethod
    def _new_simulator(self, config: Any, size: int, threads: int, tally: bool) -> Any: ...

    @abstractmethod
    def _spaces(self) -> tuple[gymnasium.Space[Any], gymnasium.Space[Any]]:
        """The observation and action spaces of one environment."""

    @abstractmethod
    def _decoder(self, batch_shape: tuple[int, ...]) -> Decoder: ...

    @abstractmethod
    def _start(self, options: Any, size: int | None = None) -> dict[str, Any]:
        """The options of `reset`, checked, as keywords of the simulator's."""

    @property
    def config(self) -> Config:
        """All settings."""
        return self.simulator.config  # type: ignore[no-any-return]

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
        """The keys of `info` that hold one number; the others hold arrays."""
        return INFO_KEYS + QUEUE_KEYS * self._queues

    @property
    def spec(self) -> EnvSpec | None:
        """How Gymnasium made it, as plain data that makes it again from any folder."""
        return self.__dict__.get("spec")

    @spec.setter
    def spec(self, spec: EnvSpec | None) -> None:
        if isinstance(spec, EnvSpec) and hasattr(self, "environment"):
            spec = dataclasses.replace(spec, kwargs=self._portable(spec.kwargs))
            asked = ENVIRONMENTS.get(spec.id, self.environment)
            moved = asked.name == self.environment.name and asked.env_id != self.env_id
            if moved and "version" in spec.kwargs:
                warn_user(
                    f"version={self.environment.version} turns {spec.id} into {self.env_id}, "
                    f'while its spec keeps the old id. Write gym.make("{self.env_id}").'
                )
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
