"""The cell's native Gymnasium vector environment, which is what `gym.make_vec` returns."""

from typing import Any

import numpy as np

from mhgym.api.base import INFO_KEYS as INFO_KEYS
from mhgym.api.base import Info, Observation
from mhgym.api.batched import BatchedEnv, Mask
from mhgym.api.cell import CellBase
from mhgym.layout import Floats
from mhgym.model import views
from mhgym.snapshot import Snapshot, Tally


class MultihopCellVectorEnv(CellBase, BatchedEnv):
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
            (B, 29) numbers in [0, 1], or (B, 22) for -v0.
        """
        self.simulator.require_start()
        return views.observations(self.simulator.batch, version)

    def episode_settings(self, index: int = 0) -> dict[str, Any]:
        """What the running episode drew.

        Args:
            index: which environment.

        Returns:
            The value of each config field that an episode can draw.
        """
        self.simulator.require_start()
        return views.episode_settings(self.simulator.batch, self.config, index)

    def tally(self) -> Tally:
        """The running episodes' flows, starved flows, traffic by route, and waits.

        Raises:
            ValueError: if the batch was made without `tally=True`.
        """
        return views.tally(self.simulator.batch)

    @property
    def _arrays(self) -> Any:
        return self.simulator.batch

    def _progress(self) -> tuple[Any, Mask]:
        return self.simulator.batch.cells["slot"], self.simulator.batch.reports["trace_ended"]

    def _info(self) -> Info:
        batch = self.simulator.batch
        info = {key: batch.reports[key].copy() for key in self.info_keys}
        return info | {"k": batch.k.copy(), "airtime": batch.airtime.copy()}

    def _rewards(self, info: Info) -> Floats:
        rewards: Floats = info["throughput_mbps"]
        if self._reward is None or not (stepped := self._progress()[0] > 0).any():
            return rewards
        if not stepped.all():  # a reset earns nothing, so the function never sees its slot
            rows = np.where(stepped, np.arange(self.num_envs), stepped.argmax())
            info = {key: values[rows] for key, values in info.items()}
        return self._reward.of_each(info)
