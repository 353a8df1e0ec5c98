"""The environments that users' wrappers are put around, and one way to step what they return."""

import copy
import warnings
from collections import deque
from collections.abc import Iterator
from dataclasses import replace
from enum import Enum, auto
from typing import Any, NamedTuple

import gymnasium
import numpy as np
from gymnasium.envs.registration import EnvSpec
from gymnasium.spaces import Box, Discrete, MultiDiscrete
from gymnasium.vector.utils import batch_space

import mhgym
from mhgym import actions
from mhgym.config import NoEffectWarning
from mhgym.description import Description
from mhgym.layout import AGENTS
from mhgym.support import require
from mhgym_agents import compat
from mhgym_agents.policies.interface import Moves, Observations
from mhgym_agents.policies.task import Task

from .model import Agent, Wrappers, is_a, take

ByAgent = dict[Agent, Any]

_TRIAL_STEPS = 12


class Control(Enum):
    """What one call of a model controls, and so which environment its wrappers get."""

    CELL = auto()  # a cell, through Gymnasium
    TRANSMITTER = auto()  # one of a cell's transmitters, through PettingZoo
    PAIR = auto()  # one of a network's pairs, as a row of a `VecEnv`
    PAIR_AGENT = auto()  # one of a network's pairs, through PettingZoo
    NETWORK = auto()  # a whole network, through Gymnasium


class Interface(NamedTuple):
    """The observations and actions that a model was made for."""

    description: Description
    control: Control
    action_type: str

    @property
    def has_pair_rows(self) -> bool:
        """Whether the model sees a network as a batch, with a row for each pair."""
        return self.control in (Control.PAIR, Control.PAIR_AGENT)

    def row_spaces(self) -> tuple[Any, Any]:
        """The observation and action spaces of a cell, or of one pair."""
        return (
            observation_space(self.description),
            actions.action_space(self.action_type, self.description.action_size),
        )

    def decode(self, chosen: Any) -> Moves:
        """The (rows, size) moves of any number of actions, or of a dict of them by agent."""
        size = self.description.action_size
        if self.control is Control.TRANSMITTER:  # each moves one number of every block
            own = [self._decode(chosen[agent], len(self.description.actions)) for agent in AGENTS]
            return np.stack(own, axis=-1).reshape(-1, size)
        if isinstance(chosen, dict):
            chosen = [np.ravel(chosen[f"pair_{pair}"]) for pair in range(len(chosen))]
        return self._decode(chosen, size)

    def _decode(self, chosen: Any, size: int) -> Moves:
        batch = np.reshape(chosen, -1 if self.action_type == "discrete" else (-1, size))
        return actions.decode(batch, self.action_type, size=size)

    def fit(self, task: Task) -> Task:
        """The same episodes with this interface: without the controls that the model lacks."""
        own = self.description
        task = replace(task, environment=compat.observing_as(task.environment, own))
        lacking = [block for block in task.description.actions if block not in own.actions]
        switches = {block.needs: False for block in lacking if block.needs}
        return task.with_settings(action_type=self.action_type, **switches)


def observation_space(description: Description) -> Box:
    """The space of one row of an environment's observation."""
    return Box(0.0, 1.0, (description.observation_size,), np.float32)


class ActionRecorder:
    """Takes the place of an environment's `step`, and lists what comes through the wrappers."""

    def __init__(self, env: Any, interface: Interface) -> None:
        self.steps: deque[tuple[Observations, Moves]] = deque()  # each move, after its observation
        method = "step_async" if is_a(env, "VecEnv") else "step"
        self._step, self._decode = getattr(env, method), interface.decode
        self._observe = env.state if is_a(env, "ParallelEnv") else env.observe
        setattr(env, method, self)

    def __call__(self, action: Any) -> Any:
        self.steps.append((self._observe(), self._decode(action)))
        return self._step(action)


class ObservationReplay(gymnasium.Env[Any, Any]):
    """Simulates nothing: it gives the observation that it was last shown, and no reward or info."""

    shown: Observations

    def __init__(self, task: Task, interface: Interface) -> None:
        self.environment, self.config, self.actions = task.environment, task.config, list[Any]()
        self.description = interface.description
        self.observation_blocks = self.description.observation_blocks
        self.action_blocks = self.description.action_blocks
        seen, action = interface.row_spaces()
        if interface.control is Control.NETWORK:
            seen = batch_space(seen, task.pairs)
            if isinstance(action, MultiDiscrete):  # Gymnasium would batch it as a Box
                action = MultiDiscrete(np.tile(action.nvec, (task.pairs, 1)))
            else:
                action = batch_space(action, task.pairs)
        self.observation_space, self.action_space = seen, action

    def reset(self, *, seed: int | None = None, options: Any = None) -> Any:
        return self.shown.copy(), {}

    def step(self, action: Any) -> Any:
        self.actions.append(np.array(action))
        return self.shown.copy(), np.nan, False, False, {}


class ConvertedError(TypeError):
    """The user's wrappers took the environment, but returned one of another library's API."""


class WrappedEnv:
    """A user's wrappers around a new environment, or around `replays` of one.

    Whichever API they return, this takes and gives a batch for each agent. A batch has one row, or
    a row for each pair if the pairs of a network share the model.
    """

    def __init__(self, task: Task, interface: Interface, wrappers: Any, replays: Any = ()) -> None:
        self._interface, self._wrapped = interface, bool(wrappers)
        if replays:
            envs = [_as_made(replay, task) for replay in replays]
            base = as_vec_env(*envs) if interface.has_pair_rows else envs[0]
        else:
            base = _make(interface.fit(task), interface.control, self._wrapped)
            self.steps = ActionRecorder(base, interface).steps
        pairs = len(replays) or base.description.agents
        self.rows: int = pairs if interface.has_pair_rows else 1
        if isinstance(base, gymnasium.Env) and not replays:
            base = _as_made(base, task)
        self.env = _apply(wrappers, base) if wrappers else base
        self._vector = interface.control is Control.PAIR or is_a(self.env, "VecEnv", "VectorEnv")

    def spaces(self, agent: Agent) -> tuple[Any, Any]:
        """The observation and action spaces of one row of an agent's batch."""
        if is_a(self.env, "ParallelEnv"):
            agent = agent or self.env.possible_agents[0]
            return self.env.observation_space(agent), self.env.action_space(agent)
        if is_a(self.env, "VectorEnv"):
            return self.env.single_observation_space, self.env.single_action_space
        if self._interface.control is Control.PAIR and not self._wrapped:
            return self._interface.row_spaces()
        return self.env.observation_space, self.env.action_space

    def reset(self, seed: int) -> ByAgent:
        if not is_a(self.env, "VecEnv"):
            return self._by_agent(self.env.reset(seed=seed)[0])
        self.env.seed(seed)
        return self._by_agent(self.env.reset())

    def step(self, chosen: ByAgent) -> tuple[ByAgent, bool]:
        """The next observations, and whether the episode is over."""
        if self._interface.control is Control.PAIR_AGENT:
            chosen = dict(zip(self.env.possible_agents, chosen[None], strict=True))
        # Further rows of a vector repeat the first ones: see `introspection._repeated`.
        rows = [getattr(self.env, "num_envs", self.rows)] if self._vector else []
        shaped = {
            agent: np.resize(action, (*rows, *(self.spaces(agent)[1].shape or ())))[()]
            for agent, action in chosen.items()
        }
        seen, _, *ended, _ = self.env.step(shaped.get(None, shaped))
        return self._by_agent(seen), bool(np.any(ended)) if None in chosen else not self.env.agents

    def random_episode(self) -> Iterator[ByAgent]:
        """The observations of a few slots under random actions, which are the same every time."""
        seen, over = self.reset(0), False
        spaces = {agent: copy.deepcopy(self.spaces(agent)[1]) for agent in seen}
        for space in spaces.values():
            space.seed(0)
        for _ in range(_TRIAL_STEPS):
            yield seen
            seen, over = self.step({agent: self._sample(each) for agent, each in spaces.items()})
            if over:
                return

    def _sample(self, space: Any) -> Any:
        masks = self.masks()
        if masks is None or not isinstance(space, Discrete | MultiDiscrete):
            return [space.sample() for _ in range(self.rows)]
        allowed: Any = [mask.astype(np.int8).ravel() for mask in masks]
        if isinstance(space, MultiDiscrete):
            allowed = [tuple(np.split(mask, space.nvec.cumsum()[:-1])) for mask in allowed]
        return [space.sample(mask) for mask in allowed]

    def masks(self) -> Any:
        """The actions that are allowed, if a wrapper offers sb3-contrib's method for that."""
        env, name = self.env, "action_masks"
        if is_a(env, "VecEnv"):
            return np.array(env.env_method(name)[: self.rows]) if env.has_attr(name) else None
        env = getattr(env.unwrapped, "envs", [env])[0]
        offered = isinstance(env, gymnasium.Env) and env.has_wrapper_attr(name)
        return np.array([env.get_wrapper_attr(name)()]) if offered else None

    def _by_agent(self, observations: Any) -> ByAgent:
        control = self._interface.control
        if control is Control.PAIR_AGENT:
            return {None: _stacked([observations[agent] for agent in self.env.possible_agents])}
        batch = take(slice(self.rows) if self._vector else np.newaxis, observations)
        return batch if control is Control.TRANSMITTER else {None: batch}


def _stacked(observations: list[Any]) -> Any:
    """Several observations as one batch. Each may be an array, or a dict of arrays."""
    if isinstance(first := observations[0], dict):
        return {key: _stacked([each[key] for each in observations]) for key in first}
    return np.stack(observations)


def _make(task: Task, control: Control, wrapped: bool) -> Any:
    config, scenario = task.config, task.environment
    with warnings.catch_warnings(action="ignore", category=NoEffectWarning):
        if control in (Control.TRANSMITTER, Control.PAIR_AGENT):
            from mhgym.multiagent import parallel_env

            return parallel_env(config, scenario=scenario, max_cycles=task.slots)
        if control is Control.PAIR and wrapped:  # only then is Stable-Baselines3 needed
            from mhgym_agents.vec_env import MultihopNetworkVecEnv

            return MultihopNetworkVecEnv(1, config, scenario=scenario, max_episode_steps=task.slots)
        kind = mhgym.MultihopNetworkEnv if task.network else mhgym.MultihopCellEnv
        return kind(config, scenario=scenario)


def _as_made(env: Any, task: Task) -> Any:
    """The environment within the wrappers that `gym.make` adds."""
    spec = EnvSpec(task.env_id, lambda **_: env, max_episode_steps=task.slots)
    return gymnasium.make(spec, disable_env_checker=True)


def _apply(wrappers: Wrappers, base: Any) -> Any:
    """The wrapped environment. A `VecEnv` wrapper gets a Gymnasium environment as a `VecEnv`."""
    try:
        env = wrappers(base)
    except AttributeError as error:
        needs_vec_env = error.obj is base and error.name in ("num_envs", "get_attr")
        if not (needs_vec_env and is_a(base, "Env")):
            raise
        env = wrappers(as_vec_env(base))
    api = next((name for name in ("ParallelEnv", "VecEnv") if is_a(base, name)), None)
    if api and not is_a(env, api):
        raise ConvertedError(
            f"they return {env!r:.60}, not a {api}; leave out those that convert it"
        )
    if not api and not is_a(env, "Env", "VectorEnv", "VecEnv"):
        raise TypeError(f"they return {env!r:.60}, not an environment")
    return env


def as_vec_env(*envs: Any) -> Any:
    """Gymnasium environments as one `VecEnv`. A `VecEnv` stays as it is."""
    require("train", "a VecEnv wrapper")
    from stable_baselines3.common.vec_env import DummyVecEnv

    makers: Any = [lambda env=env: env for env in envs]
    return envs[0] if is_a(envs[0], "VecEnv") else DummyVecEnv(makers)


def stack_frames(env: Any, count: int) -> Any:
    """The wrappers that `frame_stack=count` stands for."""
    venv = as_vec_env(env)
    from stable_baselines3.common.vec_env import VecFrameStack

    return VecFrameStack(venv, count)
