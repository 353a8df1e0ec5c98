"""What the cell's single and batched environments share."""

import numpy as np

from mhgym.config import Config
from mhgym.config.no_effect import warn_unused
from mhgym.engine.cells import Simulator
from mhgym.envs.base import EnvBase


class CellBase(EnvBase):
    _NETWORK = False
    simulator: Simulator

    def _new_simulator(self, config: Config, size: int, threads: int) -> Simulator:
        version = self.environment.observation_version
        simulator = Simulator(config, size, threads, version=version)
        if config.trace is not None:
            self._check_classes(config)
        return simulator

    def _check_classes(self, config: Config) -> None:
        """Only the trace itself can tell whether it leaves any demand to the classes."""
        from mhgym.traces.index import load_index

        changed = config.classes != Config(**self.environment.settings).classes
        if changed and not np.isnan(load_index(config)[0].waypoints["demand_mbps"]).any():
            warn_unused(["classes"], "the trace gives every demand", "a trace without demands")
