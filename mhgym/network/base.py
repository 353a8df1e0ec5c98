"""What the network's single and batched environments share: spaces, `info` and rewards."""

from typing import Any

import gymnasium
import numpy as np
from numpy.typing import NDArray

from mhgym.actions import Decoder, action_space
from mhgym.api.base import EnvBase, Info
from mhgym.api.reset_options import read_options
from mhgym.config import NetworkConfig
from mhgym.layout import NETWORK_OBSERVATION_SIZE, Floats
from mhgym.network.simulator import NetworkSimulator

_OF_TRANSMITTERS = ("k", "airtime", "power_db", "harm_mbps")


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
        return np.array(self.simulator.topology.neighbours)

    @property
    def info_keys(self) -> tuple[str, ...]:
        """The keys of `info` that hold a mean over the pairs; the others hold arrays."""
        return (*super().info_keys, "radiated_power_w")

    @property
    def _moves(self) -> int:
        return 8 if self.config.power_control else 4

    def _new_simulator(
        self, config: NetworkConfig, size: int, threads: int, tally: bool
    ) -> NetworkSimulator:
        return NetworkSimulator(config, size, threads, tally=tally)

    def _spaces(self) -> tuple[gymnasium.Space[Any], gymnasium.Space[Any]]:
        spaces, pairs = gymnasium.spaces, self.pairs
        observations = spaces.Box(0.0, 1.0, (pairs, NETWORK_OBSERVATION_SIZE), np.float32)
        own = action_space(self.config.action_type, self._moves)
        if isinstance(own, spaces.MultiDiscrete):  # Gymnasium would batch it as a Box
            return observations, spaces.MultiDiscrete(np.tile(own.nvec, (pairs, 1)))
        return observations, gymnasium.vector.utils.batch_space(own, pairs)

    def _decoder(self, batch_shape: tuple[int, ...]) -> Decoder:
        axes = ("env", "pair") if batch_shape else ("pair",)
        return Decoder(self.config.action_type, (*batch_shape, self.pairs), self._moves, axes)

    def _start(self, options: Any, size: int | None = None) -> dict[str, Any]:
        return read_options(options, ("initial_k", "initial_power_db"), size, self.pairs)

    def _pair_info(self) -> Info:
        """Each pair's own values, as new arrays of shape (B, P) or (B, P, 4)."""
        simulator, reports = self.simulator, self.simulator.reports
        own = {key: reports[key].copy() for key in super().info_keys}
        own["radiated_power_w"] = simulator.radiated_power_w.copy()
        own["pair_throughput_mbps"] = own["throughput_mbps"].copy()
        return own | {key: getattr(simulator, key).copy() for key in _OF_TRANSMITTERS}

    def _agent_info(self) -> Info:
        """What an agent is told: `_pair_info`, and the mean throughput of its network's pairs."""
        self.simulator.require_start()
        info = self._pair_info()
        mean = info["throughput_mbps"].sum(axis=1, keepdims=True) / self.pairs
        return info | {"mean_throughput_mbps": np.repeat(mean, self.pairs, axis=1)}

    def _info(self) -> Info:
        """The networks' `info`, with a first axis of B. `_rewards` fills `agent_rewards` in."""
        info = self._pair_info()
        served = info["throughput_mbps"]
        if self._queues:  # each pair's delay counts by the data that met it
            info["delay_ms"] *= served / np.maximum(served.mean(axis=1, keepdims=True), 1e-30)
        keys = self.info_keys
        means = np.array([info[key] for key in keys]).sum(axis=2) / self.pairs
        return info | dict(zip(keys, means, strict=True), agent_rewards=np.zeros(served.shape))

    def _rewards(self, info: Info) -> Floats:
        """(B,) the networks' rewards. The pairs' go into `info`; a reset's slot earns nothing."""
        agents, kind = info.pop("agent_rewards"), self.config.agent_reward
        team, own = info["throughput_mbps"].copy(), info["pair_throughput_mbps"].copy()
        stepped = self.simulator.slot > 0
        if self._reward is not None:
            of_networks, of_pairs = rows(info), rows(self._pair_info())
            for b in np.flatnonzero(stepped).tolist():
                team[b] = self._reward.of_one(of_networks[b], self.pairs)
                if kind != "team":
                    own[b] = self._reward.of_each(of_pairs[b], "pair")
        if kind == "priced":
            own -= info["harm_mbps"].sum(axis=2)
        agents[stepped] = (team[:, None] if kind == "team" else own)[stepped]
        info["agent_rewards"] = agents
        return np.asarray(team)


def rows(info: Info) -> list[Info]:
    """An `info` for each row of a batch's, with Python's numbers where a row is one number."""
    columns = [each.tolist() if each.ndim == 1 else list(each) for each in info.values()]
    return [dict(zip(info, row, strict=True)) for row in zip(*columns, strict=True)]
