"""The network's native Gymnasium vector environment, which is what `gym.make_vec` returns."""

from gymnasium.vector import VectorEnv

from mhgym.envs.base import Observation
from mhgym.envs.batched import BatchedEnv
from mhgym.envs.info import Info
from mhgym.envs.network_base import NetworkBase
from mhgym.layout import Floats
from mhgym.network.snapshot import NetworkSnapshot


class MultihopNetworkVectorEnv(NetworkBase, BatchedEnv, VectorEnv):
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
        """The last slot's observations, with a row for each pair of each network."""
        return self._observations()

    def pair_info(self) -> Info:
        """What `MultihopNetworkEnv.pair_infos` gives, as arrays of shape (B, P) or (B, P, 4)."""
        return self._agent_info()

    def power_gradient(self) -> Floats:
        """(B, P, 4) estimated Mb/s that a network gains per neper of each transmitter's power."""
        return self.simulator.power_gradient()
