"""What the cell's single and batched environments share."""

from typing import Any

import gymnasium
import numpy as np

from mhgym.actions import Decoder, action_space
from mhgym.api.base import EnvBase, observation_space
from mhgym.api.reset_options import read_options
from mhgym.config import Config
from mhgym.model.simulator import Simulator
from mhgym.no_effect import warn_unused


class CellBase(EnvBase):
    _NETWORK = False
    simulator: Simulator

    def _new_simulator(self, config: Config, size: int, threads: int, tally: bool) -> Simulator:
        version = self.environment.observation_version
        simulator = Simulator(config, size, threads, version=version, tally=tally)
        if config.trace is not None:
            self._check_classes(config)
        return simulator

    def _check_classes(self, config: Config) -> None:
        """Only the trace itself can tell whether it leaves any demand to the classes."""
        from mhgym.traces.index import load_index

        changed = config.classes != Config(**self.environment.settings).classes
        if changed and not np.isnan(load_index(config)[0].waypoints["demand_mbps"]).any():
            warn_unused(["classes"], "the trace gives every demand", "a trace without demands")

    def _spaces(self) -> tuple[gymnasium.Space[Any], gymnasium.Space[Any]]:
        size = self.environment.observation_size
        return observation_space(size), action_space(self.config.action_type)

    def _decoder(self, batch_shape: tuple[int, ...]) -> Decoder:
        return Decoder(self.config.action_type, batch_shape)

    def _start(self, options: Any, size: int | None = None) -> dict[str, Any]:
        return read_options(options, ("initial_k",), size)
