"""The network's native Gymnasium vector environment, which is what `gym.make_vec` returns."""

from typing import Any

import numpy as np

from mhgym.api.base import Info, Observation
from mhgym.api.batched import BatchedEnv, Mask
from mhgym.layout import Floats
from mhgym.network.base import NetworkBase
from mhgym.network.snapshot import NetworkSnapshot
from mhgym.snapshot import Tally


class MultihopNetworkVectorEnv(NetworkBase, BatchedEnv):
    """B = `num_envs` copies of `MultihopNetworkEnv`, each of P pairs, in one simulator.

    After `reset(seed=s)`, environment i equals a single one seeded s + i, bit for bit, whatever
    `threads` is. Observations, actions and the values of `info` gain a first axis of B. A `reward`
    function gets one network's `info` at a time. The arguments are `MultihopCellVectorEnv`'s.

    Example:
        >>> envs = MultihopNetworkVectorEnv(2, "MultihopNetwork-v2", sites=7)
        >>> envs.reset(seed=0)[0].shape
        (2, 21, 41)
    """

    def snapshot(self, index: int = 0) -> NetworkSnapshot:
        """Look inside the last slot.

        Args:
            index: which network.

        Returns:
            A frozen copy of its users, routes, powers and air times.
        """
        return self.simulator.snapshot(index)

    def observe(self) -> Observation:
        """The last slot's (B, P, 41) observations."""
        self.simulator.require_start()
        return self.simulator.observations.copy()

    def pair_info(self) -> Info:
        """What `MultihopNetworkEnv.pair_infos` gives, as arrays of shape (B, P) or (B, P, 4)."""
        return self._agent_info()

    def power_gradient(self) -> Floats:
        """(B, P, 4) estimated Mb/s that a network gains per neper of each transmitter's power."""
        return self.simulator.power_gradient()

    def tally(self) -> Tally:
        """The running episodes' flows, starved flows, traffic by route and waits, over all pairs.

        Raises:
            ValueError: if the batch was made without `tally=True`.
        """
        return self.simulator.tally()

    @property
    def _arrays(self) -> Any:
        return self.simulator

    def _progress(self) -> tuple[Any, Mask]:
        return self.simulator.slot, np.zeros(self.num_envs, bool)
