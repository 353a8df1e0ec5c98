"""PettingZoo's parallel interface around a single environment, of a cell or of a network."""

from abc import abstractmethod
from collections.abc import Mapping, Sequence
from typing import Any

import gymnasium
import numpy as np

from mhgym.config import Config
from mhgym.envs.base import Observation
from mhgym.envs.info import Info
from mhgym.envs.single import SingleEnv
from mhgym.support.extras import require
from mhgym.support.resources import episode_limit

require("multiagent", "the multi-agent environment")

from pettingzoo import ParallelEnv as ParallelEnv  # noqa: E402


class ParallelBase(ParallelEnv):  # type: ignore[misc]
    """Agents that act together in each slot. A subclass says what each does, sees and earns."""

    metadata = {**SingleEnv.metadata, "is_parallelizable": True}  # noqa: RUF012

    def _set_up(self, env: Any, name: str, agents: Sequence[str], max_cycles: int | None) -> None:
        self.max_cycles = episode_limit("max_cycles", max_cycles)
        self._env = env
        env._warns_of_no_limit = False  # `max_cycles` ends its episodes, or was chosen not to
        self.environment, self.env_id = env.environment, env.env_id
        self.description = env.description
        self.metadata = self.metadata | {"name": f"{name}_v{env.environment.version}"}
        self.render_mode = env.render_mode
        self.possible_agents = list(agents)
        self.agents: list[str] = []
        self.state_space = gymnasium.spaces.flatten_space(env.observation_space)
        self.observation_spaces = {agent: self._new_observation_space() for agent in agents}
        self.action_spaces = {agent: self._new_action_space() for agent in agents}

    @abstractmethod
    def _new_observation_space(self) -> gymnasium.Space[Any]: ...

    @abstractmethod
    def _new_action_space(self) -> gymnasium.Space[Any]: ...

    @abstractmethod
    def _joint(self, actions: list[Any]) -> Any:
        """The single environment's action, from those of the agents in their order."""

    @abstractmethod
    def _split(
        self, observation: Observation, reward: float, info: Info
    ) -> tuple[Sequence[Observation], Sequence[float], Sequence[Info]]:
        """The agents' observations, rewards and infos, from the single environment's."""

    @property
    def config(self) -> Config:
        """All settings."""
        return self._env.config  # type: ignore[no-any-return]

    @property
    def observation_blocks(self) -> dict[str, slice]:
        """Where each named block lies in an agent's observation."""
        return self.description.observation_blocks  # type: ignore[no-any-return]

    @property
    def action_blocks(self) -> dict[str, slice]:
        """Where each named block lies in an agent's action that is not "discrete"."""
        return self.description.action_blocks  # type: ignore[no-any-return]

    @property
    def simulator(self) -> Any:
        return self._env.simulator

    def observation_space(self, agent: str) -> gymnasium.Space[Any]:
        """The space of one agent's observations.

        Args:
            agent: one of `possible_agents`.

        Returns:
            The same object at every call.
        """
        return self.observation_spaces[agent]

    def action_space(self, agent: str) -> gymnasium.Space[Any]:
        """The space of one agent's actions.

        Args:
            agent: one of `possible_agents`.

        Returns:
            The same object at every call.
        """
        return self.action_spaces[agent]

    def reset(
        self, seed: int | None = None, options: dict[str, Any] | None = None
    ) -> tuple[dict[str, Observation], dict[str, Info]]:
        """Start an episode.

        Args:
            seed: decides this episode and those after it.
            options: those of the Gymnasium environment's `reset`.

        Returns:
            Each agent's observation, and each agent's info.
        """
        observation, info = self._env.reset(seed=seed, options=options)
        self.agents, self._cycles = list(self.possible_agents), 0
        observations, _, infos = map(self._by_agent, self._split(observation, 0.0, info))
        return observations, infos

    def step(self, actions: Mapping[str, Any]) -> tuple[dict[str, Any], ...]:
        """Simulate one slot.

        Args:
            actions: one for each agent, by its name.

        Returns:
            Each agent's observation, reward, termination, truncation and info, as five dicts.

        Raises:
            ValueError: if an action is missing or bad. Nothing changes then.
            ResetNeeded: if no episode is running.
        """
        names = self.possible_agents
        if not self.agents:
            raise gymnasium.error.ResetNeeded("no episode is running: call reset()")
        if not isinstance(actions, Mapping) or set(actions) != set(names):
            listed = ", ".join(names) if len(names) <= 4 else f"{names[0]} to {names[-1]}"
            raise ValueError(f"actions must be a dict with one for each of {listed}")
        joint = self._joint([actions[name] for name in names])
        observation, reward, _, truncated, info = self._env.step(joint)
        self._cycles += 1
        if truncated := truncated or self._cycles == self.max_cycles:
            self.agents = []
        observations, rewards, infos = map(self._by_agent, self._split(observation, reward, info))
        ends = dict.fromkeys(names, False), dict.fromkeys(names, truncated)
        return observations, rewards, *ends, infos

    def state(self) -> Observation:
        """The Gymnasium environment's whole observation, as one vector."""
        return np.ravel(self._env.observe())

    def episode_settings(self) -> dict[str, Any]:
        """The config fields that an episode can draw for itself, as this one has them."""
        return self._env.episode_settings()  # type: ignore[no-any-return]

    def snapshot(self) -> Any:
        """A frozen copy of the last slot."""
        return self._env.snapshot()

    def render(self) -> Any:
        """The last slot as an (H, W, 3) RGB array if `render_mode` is "rgb_array", else None."""
        return self._env.render()

    def close(self) -> None:
        """Close the window and stop the threads, if there are any."""
        self._env.close()

    def _by_agent(self, values: Sequence[Any]) -> dict[str, Any]:
        return dict(zip(self.possible_agents, values, strict=True))
