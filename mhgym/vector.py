"""The cell's native Gymnasium vector environment, which is what `gym.make_vec` returns."""

import numpy as np
from gymnasium.vector import VectorEnv

from mhgym.description import CELL
from mhgym.engine import views
from mhgym.envs.base import Observation
from mhgym.envs.batched import BatchedEnv
from mhgym.envs.cell_base import CellBase
from mhgym.envs.info import Info
from mhgym.layout import Floats
from mhgym.snapshot import Snapshot

INFO_KEYS = tuple(metric.key for metric in CELL.metrics if not metric.size)


class MultihopCellVectorEnv(CellBase, BatchedEnv, VectorEnv):
    """B = `num_envs` copies of `MultihopCellEnv`, stepped by one compiled call.

    After `reset(seed=s)`, environment i equals a single one seeded s + i, bit for bit, whatever
    `threads` is. Observations, actions and the values of `info` gain a first axis of B, and a
    `reward` function gets them so. The other arguments are those of `MultihopCellEnv`.

    Example:
        >>> envs = MultihopCellVectorEnv(8, "MultihopCell-v2")
        >>> observations, infos = envs.reset(seed=0)
        >>> observations.shape, infos["airtime"].shape
        ((8, 29), (8, 4))
    """

    @property
    def q(self) -> Floats:
        """(B, 6) the last slot's Q, in double precision."""
        return views.q(self.simulator.batch).copy()

    def snapshot(self, index: int = 0) -> Snapshot:
        """Look inside the last slot.

        Args:
            index: which environment.

        Returns:
            A frozen copy of its users, routes and links.
        """
        return self.simulator.snapshot(index)

    def observe(self, version: int | None = None) -> Observation:
        """The last slot's observations.

        Args:
            version: 0 for the observation of the -v0 ids; None for its own.

        Returns:
            A row for each environment, of numbers in [0, 1].
        """
        self.simulator.require_start()
        return views.observations(self.simulator.batch, version)

    def _rewards(self, info: Info) -> Floats:
        if self._reward is None or not (stepped := self.simulator.slot > 0).any():
            return self.simulator.batch.reports["reward"]
        if not stepped.all():  # a reset earns nothing, so the function never sees its slot
            rows = np.where(stepped, np.arange(self.num_envs), stepped.argmax())
            info = {key: values[rows] for key, values in info.items()}
        return self._reward.of_each(info)
