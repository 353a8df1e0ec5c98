"""PettingZoo environments. A cell's agents are its transmitters, and a network's its pairs."""

from collections.abc import Sequence
from typing import Any

import gymnasium
import numpy as np

from mhgym.actions import decode, encode
from mhgym.api.arguments import unpack
from mhgym.api.base import Info, observation_space
from mhgym.api.parallel import ParallelBase
from mhgym.config import ConfigSource
from mhgym.env import MultihopCellEnv, Observation
from mhgym.layout import AGENTS as AGENTS
from mhgym.layout import (
    LAST_HOP,
    OBS_AIRTIME,
    OBS_BACKLOG,
    OBS_K,
    OBS_LINKS,
    OBS_OFFERED,
    OBS_Q,
    OBS_UNSERVED,
    R34,
    RELAY1,
    ROUTES,
)
from mhgym.scenarios import EPISODE_SLOTS, find_scenario


def _own_part(transmitter: int) -> list[int]:
    """A base station ends one route and a relay two. Repeating Q gives all the same shape."""
    routes = [OBS_Q + route for route in range(ROUTES) if LAST_HOP[route] == transmitter]
    starts = (OBS_K, OBS_OFFERED, OBS_AIRTIME, OBS_UNSERVED)
    return [routes[0], routes[-1], *(start + transmitter for start in starts)]


def observed(version: int) -> dict[str, list[int]]:
    """Which part of the full observation each agent sees.

    Args:
        version: the observation's: 0 for -v0, and 1 for the later ids.

    Returns:
        For each agent, its places in `state()`.
    """
    return {
        agent: _own_part(i)
        + [OBS_LINKS + i % RELAY1, OBS_LINKS + R34, OBS_BACKLOG + i] * (version > 0)
        for i, agent in enumerate(AGENTS)
    }


OBSERVED = observed(0)


class MultihopCellParallelEnv(ParallelBase):
    """A cell whose four transmitters each move their own k, and all get the same reward.

    An agent's action is `Discrete(3)` (lower, hold, raise), or `Box(-1, 1, (1,))` with
    `action_type="continuous"`. It observes nine numbers: the Q of its own two routes (a base
    station's one, twice), its k, its offered rate, offered air time and unserved rate, the rates
    of its own side's backhaul and of the relay link, and its backlog. On -v0 it has the first six.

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
        self._observed = observed(single.environment.observation_version)
        self._set_up(single, "multihop_cell", AGENTS, max_cycles)

    def observe(self, version: int | None = None) -> dict[str, Observation]:
        """The last slot's observations.

        Args:
            version: 0 for the observation of the -v0 ids; None for its own.

        Returns:
            Each agent's numbers, in [0, 1].
        """
        state = self._env.observe(version)
        parts = self._observed if version is None else observed(version)
        return {agent: state[part] for agent, part in parts.items()}

    def episode_settings(self) -> dict[str, Any]:
        """The config fields that an episode can draw for itself, as this one has them."""
        return self._env.episode_settings()  # type: ignore[no-any-return]

    def _new_observation_space(self) -> gymnasium.Space[Any]:
        return observation_space(len(self._observed[AGENTS[0]]))

    def _new_action_space(self) -> gymnasium.Space[Any]:
        if self.config.action_type == "continuous":
            return gymnasium.spaces.Box(-1.0, 1.0, (1,), np.float32)
        return gymnasium.spaces.Discrete(3)

    def _joint(self, actions: list[Any]) -> Any:
        if any(np.size(action) != 1 for action in actions):
            raise ValueError(f"each agent's action must be one number, not {actions!r:.120}")
        joint = np.array([np.ravel(action)[0] for action in actions])
        if self.config.action_type == "discrete":
            return encode(decode(joint, "multidiscrete", single=True)[0], "discrete")
        return joint

    def _split(
        self, observation: Observation, reward: float, info: Info
    ) -> tuple[Sequence[Observation], Sequence[float], Sequence[Info]]:
        infos = [info | {key: info[key].copy() for key in ("k", "airtime")} for _ in AGENTS]
        return [observation[part] for part in self._observed.values()], [reward] * 4, infos


class parallel_env(MultihopCellParallelEnv):
    """The PettingZoo `ParallelEnv` of any scenario.

    A cell gives a `MultihopCellParallelEnv`, and a network a
    `mhgym.network.parallel.MultihopNetworkParallelEnv`. The arguments are theirs. It is a class so
    that programs may subclass the cell's under this name.

    Example:
        >>> parallel_env(scenario="MultihopCell-v2").possible_agents
        ['bs_1', 'bs_2', 'relay_1', 'relay_2']
    """

    def __new__(cls, *arguments: Any, **options: Any) -> Any:
        config = arguments[0] if arguments else options.get("config")
        if cls is parallel_env:
            _, scenario = unpack(config, scenario=options.get("scenario"))
            if scenario is not None and find_scenario(scenario).network:
                from mhgym.network.parallel import MultihopNetworkParallelEnv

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
