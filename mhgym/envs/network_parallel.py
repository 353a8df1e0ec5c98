"""The network as a PettingZoo environment."""

from collections.abc import Sequence
from types import EllipsisType
from typing import Any

import gymnasium
import numpy as np
from numpy.typing import NDArray

from mhgym.actions import action_space
from mhgym.config import ConfigSource
from mhgym.envs.base import Observation, observation_space
from mhgym.envs.info import Info
from mhgym.envs.network import MultihopNetworkEnv
from mhgym.envs.parallel import ParallelBase, ParallelEnv
from mhgym.layout import Floats


class MultihopNetworkParallelEnv(ParallelBase, ParallelEnv):  # type: ignore[misc]
    """A network whose agents, `pair_0`, `pair_1`, ..., each control one pair of sectors.

    An agent has its row of `MultihopNetworkEnv`'s observation and action, and the reward that
    `agent_reward` names. Its info holds its pair's own values, and `mean_throughput_mbps`, the mean
    of all pairs. `state()` is all observations in a row.

    Args:
        config: as for `MultihopNetworkEnv`.
        max_cycles: the steps after which an episode is truncated; None for never. By default it is
            the id's own length, which is 200, or 144 for a day.
        **options: the other arguments of `MultihopNetworkEnv`.
    """

    metadata = ParallelBase.metadata | {"name": "multihop_network_v2"}

    def __init__(
        self,
        config: ConfigSource = None,
        *,
        max_cycles: int | EllipsisType | None = ...,
        **options: Any,
    ) -> None:
        single = MultihopNetworkEnv(config, **options)
        agents = [f"pair_{pair}" for pair in range(single.pairs)]
        cycles = single.environment.episode_slots if max_cycles is ... else max_cycles
        self._set_up(single, "multihop_network", agents, cycles)

    @property
    def neighbours(self) -> NDArray[np.int64]:
        """(2, edges) the numbers of the pairs that are neighbours."""
        return self._env.neighbours  # type: ignore[no-any-return]

    def power_gradient(self) -> Floats:
        """(P, 4) estimated Mb/s that the network gains per neper of each transmitter's power."""
        return self._env.power_gradient()  # type: ignore[no-any-return]

    def _new_observation_space(self) -> gymnasium.Space[Any]:
        return observation_space(self.description.observation_size)

    def _new_action_space(self) -> gymnasium.Space[Any]:
        return action_space(self.config.action_type, self.description.action_size)

    def _joint(self, actions: list[Any]) -> Any:
        shape = self._env.action_space.shape[1:]
        rows = []
        for agent, action in zip(self.possible_agents, actions, strict=True):
            if (row := np.squeeze(action)).shape != shape:
                raise ValueError(
                    f"the action of {agent} must be in {self.action_spaces[agent]}, "
                    f"not {action!r:.60}"
                )
            rows.append(row)
        return np.array(rows)

    def _split(
        self, observation: Observation, reward: float, info: Info
    ) -> tuple[Sequence[Observation], Sequence[float], Sequence[Info]]:
        return list(observation), info["agent_rewards"].tolist(), self._env.pair_infos()
