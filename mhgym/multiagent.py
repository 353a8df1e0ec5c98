"""PettingZoo environments. A cell's agents are its transmitters, and a network's its pairs."""

from collections.abc import Sequence
from typing import Any

import gymnasium
import numpy as np

from mhgym.actions import action_space, decode, encode
from mhgym.config import ConfigSource
from mhgym.config.arguments import unpack
from mhgym.description import CELL, V0_CELL, Description, block_slices
from mhgym.env import MultihopCellEnv, Observation
from mhgym.envs.base import observation_space
from mhgym.envs.info import Info
from mhgym.envs.parallel import ParallelBase, ParallelEnv
from mhgym.layout import AGENTS as AGENTS
from mhgym.scenarios import EPISODE_SLOTS, find_scenario


def observed(version: int | Description) -> dict[str, list[int]]:
    """Which part of a cell's full observation each agent sees.

    Args:
        version: the cell's `description`, or the version of its observation: 0 for -v0, and 1 for
            the later ids without sleep.

    Returns:
        For each agent, its places in `state()`.
    """
    description = version if isinstance(version, Description) else CELL if version else V0_CELL
    blocks = [*zip(description.observations, description.observation_blocks.values(), strict=True)]
    return {
        agent: [place.start + number for block, place in blocks for number in block.shown[i]]
        for i, agent in enumerate(AGENTS)
    }


OBSERVED = observed(0)


class MultihopCellParallelEnv(ParallelBase, ParallelEnv):  # type: ignore[misc]
    """A cell whose four transmitters each move their own k, and all get the same reward.

    An agent's action is `Discrete(3)` (lower, hold, raise), or `Box(-1, 1, (1,))` with
    `action_type="continuous"`. It observes nine numbers: the Q of its own two routes (a base
    station's one, twice), its k, its offered rate, offered air time and unserved rate, the rates
    of its own side's backhaul and of the relay link, and its backlog. On -v0 it has the first six.

    With `sleep_control` it also moves its own sleep, so its action is `MultiDiscrete([3, 3])`,
    `Discrete(9)` or `Box(-1, 1, (2,))`, and it observes its own number of each block of sleep.

    Args:
        config: as for `MultihopCellEnv`.
        max_cycles: the steps after which an episode is truncated; None for never.
        **options: the other arguments of `MultihopCellEnv`.
    """

    metadata = ParallelBase.metadata | {"name": "multihop_cell_v0"}

    def __init__(
        self, config: ConfigSource = None, *, max_cycles: int | None = EPISODE_SLOTS, **options: Any
    ) -> None:
        single = MultihopCellEnv(config, **options)
        self._observed = observed(single.description)
        self._set_up(single, "multihop_cell", AGENTS, max_cycles)

    @property
    def observation_blocks(self) -> dict[str, slice]:
        """Where its own part of each named block lies in an agent's observation."""
        blocks = self.description.observations
        return block_slices({block.name: len(block.shown[0]) for block in blocks})

    @property
    def action_blocks(self) -> dict[str, slice]:
        """Where its own move of each named block lies in an agent's action."""
        return block_slices(dict.fromkeys(self.description.action_blocks, 1))

    def observe(self, version: int | None = None) -> dict[str, Observation]:
        """The last slot's observations.

        Args:
            version: 0 for the observation of the -v0 ids; None for its own.

        Returns:
            Each agent's numbers, in [0, 1].
        """
        state = self._env.observe(version)
        parts = OBSERVED if version == 0 else self._observed
        return {agent: state[part] for agent, part in parts.items()}

    def _new_observation_space(self) -> gymnasium.Space[Any]:
        return observation_space(len(self._observed[AGENTS[0]]))

    def _new_action_space(self) -> gymnasium.Space[Any]:
        action_type, moves = self.config.action_type, len(self.description.actions)
        single_choice = action_type == "multidiscrete" and moves == 1
        return action_space("discrete" if single_choice else action_type, moves)

    def _joint(self, actions: list[Any]) -> Any:
        moves, discrete = len(self.description.actions), self.config.action_type == "discrete"
        size = 1 if discrete else moves
        if any(np.size(action) != size for action in actions):
            numbers = "one number" if size == 1 else f"{size} numbers"
            raise ValueError(f"each agent's action must be {numbers}, not {actions!r:.120}")
        by_agent = np.array([np.ravel(action) for action in actions])
        if discrete:
            return encode(decode(by_agent[:, 0], "discrete", size=moves).T.ravel(), "discrete")
        return by_agent.T.ravel()

    def _split(
        self, observation: Observation, reward: float, info: Info
    ) -> tuple[Sequence[Observation], Sequence[float], Sequence[Info]]:
        arrays = [metric.key for metric in self.description.metrics if metric.size]
        infos = [info | {key: info[key].copy() for key in arrays} for _ in AGENTS]
        return [observation[part] for part in self._observed.values()], [reward] * 4, infos


class parallel_env(MultihopCellParallelEnv, ParallelEnv):  # type: ignore[misc]
    """The PettingZoo `ParallelEnv` of any scenario.

    A cell gives a `MultihopCellParallelEnv`, and a network a `MultihopNetworkParallelEnv`. The
    arguments are theirs. It is a class so that programs may subclass the cell's under this name.

    Example:
        >>> parallel_env(scenario="MultihopCell-v2").possible_agents
        ['bs_1', 'bs_2', 'relay_1', 'relay_2']
    """

    def __new__(cls, *arguments: Any, **options: Any) -> Any:
        config = arguments[0] if arguments else options.get("config")
        if cls is parallel_env:
            _, scenario = unpack(config, scenario=options.get("scenario"))
            if scenario is not None and find_scenario(scenario).network:
                from mhgym.envs.network_parallel import MultihopNetworkParallelEnv

                return MultihopNetworkParallelEnv(*arguments, **options)
        return super().__new__(cls)


def env(config: ConfigSource = None, **options: Any) -> Any:
    """The same environment in PettingZoo's turn-based API.

    The agents choose one after another, and the slot is simulated when the last has chosen.

    Args:
        config: as for `parallel_env`.
        **options: the other arguments of `parallel_env`.

    Returns:
        An `AECEnv`.

    Example:
        >>> turns = env(scenario="MultihopCell-v2")
        >>> turns.reset(seed=0)
        >>> turns.step(1)
        >>> turns.agent_selection
        'bs_2'
    """
    from pettingzoo.utils.conversions import parallel_to_aec

    return parallel_to_aec(parallel_env(config, **options))
