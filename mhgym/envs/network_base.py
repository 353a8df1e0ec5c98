"""What the network's single and batched environments share: their pairs, and their rewards."""

import numpy as np
from numpy.typing import NDArray

from mhgym.config import CityConfig, NetworkConfig
from mhgym.envs.base import EnvBase
from mhgym.envs.info import Info, batch_info, pair_info, rows
from mhgym.layout import Floats
from mhgym.network.lattice import Lattice
from mhgym.network.simulator import NetworkSimulator


class NetworkBase(EnvBase):
    _NETWORK = True
    simulator: NetworkSimulator

    @property
    def config(self) -> NetworkConfig:
        """All settings."""
        return self.simulator.config

    @property
    def pairs(self) -> int:
        """P, the number of pairs of facing sectors. Each is an agent."""
        return self.simulator.pairs

    @property
    def neighbours(self) -> NDArray[np.int64]:
        """(2, edges) the pairs that are neighbours, each edge in both directions."""
        return np.array(self.simulator.territory.neighbours)

    def _new_simulator(self, config: NetworkConfig, size: int, threads: int) -> NetworkSimulator:
        if not isinstance(config, CityConfig):
            return NetworkSimulator(config, config.pairs, Lattice, size, threads)
        from mhgym.city import count_pairs  # the lattice needs none of the city's imports
        from mhgym.city.source import CityTerritory

        return NetworkSimulator(config, count_pairs(config), CityTerritory, size, threads)

    def _agent_info(self) -> Info:
        """What an agent is told: its pair's own values, and the mean throughput of all pairs."""
        self.simulator.require_start()
        info = pair_info(self.simulator)
        mean = info["throughput_mbps"].sum(axis=1, keepdims=True) / self.pairs
        return info | {"mean_throughput_mbps": np.repeat(mean, self.pairs, axis=1)}

    def _info(self) -> Info:
        """The networks' `info`, with a first axis of B. `_rewards` fills `agent_rewards` in."""
        agent_rewards = np.zeros((self.simulator.size, self.pairs))
        return batch_info(self.simulator) | {"agent_rewards": agent_rewards}

    def _rewards(self, info: Info) -> Floats:
        """(B,) the networks' rewards. The pairs' go into `info`; a reset's slot earns nothing."""
        simulator, agents, kind = (
            self.simulator,
            info.pop("agent_rewards"),
            self.config.agent_reward,
        )
        own = simulator.by_environment(simulator.batch.reports["reward"]).copy()
        team, stepped = own.sum(axis=1) / self.pairs, simulator.slot > 0
        if self._reward is not None:
            of_networks, of_pairs = rows(info), rows(pair_info(simulator))
            for b in np.flatnonzero(stepped).tolist():
                team[b] = self._reward.of_one(of_networks[b], self.pairs)
                if kind in ("own", "priced"):
                    own[b] = self._reward.of_each(of_pairs[b], "pair")
        if kind == "local":
            own = simulator.by_environment(simulator.batch.cells["local_reward"])
        if kind == "priced":
            own -= info["harm_mbps"].sum(axis=2)
        agents[stepped] = (team[:, None] if kind == "team" else own)[stepped]
        info["agent_rewards"] = agents
        return np.asarray(team)
