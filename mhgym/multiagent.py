"""The PettingZoo face: each transmitter controls its own k."""

from collections.abc import Mapping
from typing import Any

import gymnasium
import numpy as np

from mhgym.actions import decode, encode
from mhgym.config import Config, ConfigSource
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
from mhgym.model.simulator import Simulator
from mhgym.scenarios import EPISODE_SLOTS
from mhgym.snapshot import Snapshot
from mhgym.support.extras import require
from mhgym.support.resources import episode_limit

require("multiagent", "the multi-agent environment")

from pettingzoo import ParallelEnv  # noqa: E402


def _own_part(transmitter: int) -> list[int]:
    """A base station ends one route and a relay two. Repeating Q gives all the same shape."""
    routes = [OBS_Q + route for route in range(ROUTES) if LAST_HOP[route] == transmitter]
    starts = (OBS_K, OBS_OFFERED, OBS_AIRTIME, OBS_UNSERVED)
    return [routes[0], routes[-1], *(start + transmitter for start in starts)]


def observed(version: int) -> dict[str, list[int]]:
    """Where each agent's observation lies in the global state of this version."""
    return {
        agent: _own_part(i)
        + [OBS_LINKS + i % RELAY1, OBS_LINKS + R34, OBS_BACKLOG + i] * (version > 0)
        for i, agent in enumerate(AGENTS)
    }


OBSERVED = observed(0)


class MultihopCellParallelEnv(ParallelEnv):  # type: ignore[misc]
    """Four agents share the throughput as their reward; `state()` is the full observation.

    An agent's action is `Discrete(3)` (lower, hold, raise), or `Box(-1, 1, (1,))` with
    `action_type="continuous"`. It observes nine numbers: the Q of its own two routes (a base
    station's one, twice), its k, its offered rate, offered air time and unserved rate, the rates
    of its own side's backhaul and of the relay link, and its backlog. On -v0 it has the first six.

    The arguments are those of `MultihopCellEnv`, and `max_cycles`, after which it truncates.
    """

    metadata = {**MultihopCellEnv.metadata, "name": "multihop_cell_v0"}  # noqa: RUF012

    def __init__(
        self, config: ConfigSource = None, *, max_cycles: int | None = EPISODE_SLOTS, **options: Any
    ) -> None:
        self.max_cycles = episode_limit("max_cycles", max_cycles)
        self._env = MultihopCellEnv(config, **options)
        self._env._warn_at = None  # `max_cycles` ends its episodes, or was chosen not to
        version = self._env.environment.version
        self.metadata = self.metadata | {"name": f"multihop_cell_v{version}"}
        self.environment, self.env_id = self._env.environment, self._env.env_id
        self._observed = observed(self.environment.observation_version)
        self.render_mode = self._env.render_mode
        self.possible_agents = list(AGENTS)
        self.agents: list[str] = []
        self.state_space = self._env.observation_space
        box = gymnasium.spaces.Box
        continuous = self._env.config.action_type == "continuous"
        self.observation_spaces = {
            a: box(0.0, 1.0, (len(self._observed[a]),), np.float32) for a in AGENTS
        }
        self.action_spaces: dict[str, gymnasium.Space[Any]] = {
            agent: box(-1.0, 1.0, (1,), np.float32) if continuous else gymnasium.spaces.Discrete(3)
            for agent in AGENTS
        }

    @property
    def config(self) -> Config:
        return self._env.config

    @property
    def simulator(self) -> Simulator:
        return self._env.simulator

    def observation_space(self, agent: str) -> gymnasium.Space[Any]:
        return self.observation_spaces[agent]

    def action_space(self, agent: str) -> gymnasium.Space[Any]:
        return self.action_spaces[agent]

    def reset(
        self, seed: int | None = None, options: dict[str, Any] | None = None
    ) -> tuple[dict[str, Observation], dict[str, dict[str, Any]]]:
        """Start an episode; each agent's observation and info."""
        outcome = self._env.reset(seed=seed, options=options)
        self.agents = list(AGENTS)
        return self._share(*outcome)

    def step(self, actions: Mapping[str, Any]) -> tuple[dict[str, Any], ...]:
        """Play one slot with an action for each of the four agents."""
        if not self.agents:
            raise gymnasium.error.ResetNeeded("no episode is running: call reset()")
        state, reward, _, truncated, info = self._env.step(self._joint(actions))
        truncated = truncated or self._env.simulator.batch.cells["slot"].item() == self.max_cycles
        if truncated:
            self.agents = []
        observations, infos = self._share(state, info)
        shared = (dict.fromkeys(AGENTS, value) for value in (reward, False, truncated))
        return observations, *shared, infos

    def state(self) -> Observation:
        """The whole observation, as the single environment gives it."""
        return np.array(self._env.simulator.batch.observations[0])

    def snapshot(self) -> Snapshot:
        """A frozen copy of the last slot."""
        return self._env.snapshot()

    def observe(self, version: int | None = None) -> dict[str, Observation]:
        """Each agent's last observation; with `version=0`, as -v0 would give it."""
        state = self._env.observe(version)
        parts = self._observed if version is None else observed(version)
        return {agent: state[part] for agent, part in parts.items()}

    def episode_settings(self) -> dict[str, Any]:
        return self._env.episode_settings()

    def render(self) -> Any:
        return self._env.render()

    def close(self) -> None:
        self._env.close()

    def _joint(self, actions: Mapping[str, Any]) -> Any:
        if not isinstance(actions, Mapping) or set(actions) != set(AGENTS):
            raise ValueError(f"actions must be a dict with one for each of {', '.join(AGENTS)}")
        if any(np.size(action) != 1 for action in actions.values()):
            raise ValueError(f"each agent's action must be one number, not {actions!r:.120}")
        joint = np.array([np.ravel(actions[agent])[0] for agent in AGENTS])
        if self._env.config.action_type == "discrete":
            return encode(decode(joint, "multidiscrete", single=True)[0], "discrete")
        return joint

    def _share(
        self, state: Observation, info: dict[str, Any]
    ) -> tuple[dict[str, Observation], dict[str, dict[str, Any]]]:
        infos = {agent: info | {"k": info["k"].copy()} for agent in AGENTS}
        return {agent: state[self._observed[agent]] for agent in AGENTS}, infos


parallel_env = MultihopCellParallelEnv  # PettingZoo's customary name
