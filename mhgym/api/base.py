"""What the single and the batched environment share."""

from typing import TYPE_CHECKING, Any

import gymnasium
import numpy as np
from numpy.typing import NDArray

from mhgym.config import Config, ConfigSource, make_config
from mhgym.layout import OBSERVATION_SIZE
from mhgym.model.simulator import Simulator
from mhgym.scenarios import ScenarioSource, find_scenario

if TYPE_CHECKING:
    from mhgym.rendering import Viewer

Observation = NDArray[np.float32]

INFO_KEYS = ("throughput_mbps", "offered_mbps", "served_users", "users", "fairness")
QUEUE_KEYS = ("arrived_mbps", "dropped_mbps", "backlog_mbit", "delay_ms")


def observation_space(size: int = OBSERVATION_SIZE) -> gymnasium.Space[Any]:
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


class CellBase:
    """An id, its settings, and the simulator that plays them."""

    def _build(
        self,
        scenario: ScenarioSource,
        version: int,
        config: ConfigSource,
        fields: dict[str, Any],
        **batch: Any,
    ) -> None:
        if version not in (0, 1, 2):
            raise ValueError(f"version must be 0, 1 or 2, not {version!r}")
        self.environment = find_scenario(scenario, version)
        self.env_id = self.environment.env_id  # `config` may differ from the id's own settings
        self.scenario = scenario if isinstance(scenario, str) else self.env_id
        settings = make_config(config, scenario=self.environment, **fields)
        self.simulator = Simulator(settings, version=self.environment.observation_version, **batch)
        self._queues = settings.queue_deadline_slots is not None

    @property
    def config(self) -> Config:
        return self.simulator.config

    @property
    def info_keys(self) -> tuple[str, ...]:
        """The numbers in `info`, beside `k`."""
        return INFO_KEYS + QUEUE_KEYS * self._queues
