"""The environments that users' wrappers are put around, and one way to step what they return."""

from collections import deque
from dataclasses import replace
from typing import Any, NamedTuple

import gymnasium
import numpy as np
from gymnasium.envs.registration import EnvSpec

import mhgym
from mhgym import actions
from mhgym.env import observation_space
from mhgym.layout import AGENTS, NETWORK_OBSERVATION_SIZE, OBSERVATION_SIZES
from mhgym.support import require
from mhgym_agents.policies.interface import Moves, Observations
from mhgym_agents.policies.task import Task

from .model import Agent, Wrappers, is_a, take

ByAgent = dict[Agent, Any]


class Interface(NamedTuple):
    """The observations and actions that a model was made for."""

    width: int  # of the observation of a cell, or of a pair in the network
    per_agent: bool  # whether each transmitter is an agent, as in PettingZoo
    moves: int  # 4, or 8 with power control
    action_type: str

    @property
    def network(self) -> bool:
        return self.width == NETWORK_OBSERVATION_SIZE

    def spaces(self) -> tuple[Any, Any]:
        return observation_space(self.width), actions.action_space(self.action_type, self.moves)

    def decode(self, chosen: Any) -> Moves:
        """The (rows, moves) of any number of actions, or of the four agents' columns."""
        chosen = np.column_stack([chosen[agent] for agent in AGENTS]) if self.per_agent else chosen
        batch = np.reshape(chosen, -1 if self.action_type == "discrete" else (-1, self.moves))
        return actions.decode(batch, self.action_type, size=self.moves)


class ActionRecorder:
    """Takes the place of an environment's `step`, and lists what comes through the wrappers."""

    def __init__(self, env: Any, interface: Interface) -> None:
        self.steps: deque[tuple[Observations, Moves]] = deque()  # each move, after its observation
        method = "step_async" if is_a(env, "VecEnv") else "step"
        self._step, self._decode = getattr(env, method), interface.decode
        self._observe = env.state if interface.per_agent else env.observe
        setattr(env, method, self)

    def __call__(self, action: Any) -> Any:
        self.steps.append((self._observe(), self._decode(action)))
        return self._step(action)


class ObservationReplay(gymnasium.Env[Any, Any]):
    """Simulates nothing: it gives the observation that it was last shown, and no reward or info."""

    shown: Observations

    def __init__(self, task: Task, interface: Interface) -> None:
        self.environment, self.config, self.actions = task.environment, task.config, list[Any]()
        self.observation_space, self.action_space = interface.spaces()

    def reset(self, *, seed: int | None = None, options: Any = None) -> Any:
        return self.shown.copy(), {}

    def step(self, action: Any) -> Any:
        self.actions.append(np.array(action))
        return self.shown.copy(), np.nan, False, False, {}


class WrappedEnv:
    """A user's wrappers around a new environment, or around `replays` of one.

    Whichever API they return, this takes and gives a batch for each agent: of one row, or in the
    network of a row for each pair.
    """

    def __init__(self, task: Task, interface: Interface, wrappers: Any, replays: Any = ()) -> None:
        self._interface, self._wrapped = interface, bool(wrappers)
        self.rows: int = len(replays) or task.pairs
        if replays:
            envs = [_as_made(replay, task) for replay in replays]
            base = as_vec_env(*envs) if interface.network else envs[0]
        else:
            base = _make(task, interface, self._wrapped)
            self.steps = ActionRecorder(base, interface).steps
            base = _as_made(base, task) if isinstance(base, gymnasium.Env) else base
        self.env = _apply(wrappers, base) if wrappers else base
        self._vector = interface.network or is_a(self.env, "VecEnv", "VectorEnv")

    def spaces(self, agent: Agent) -> tuple[Any, Any]:
        if agent:
            return self.env.observation_space(agent), self.env.action_space(agent)
        if is_a(self.env, "VectorEnv"):
            return self.env.single_observation_space, self.env.single_action_space
        own = self.env.observation_space, self.env.action_space
        return own if self._wrapped else self._interface.spaces()

    def reset(self, seed: int) -> ByAgent:
        if not is_a(self.env, "VecEnv"):
            return self._by_agent(self.env.reset(seed=seed)[0])
        self.env.seed(seed)
        return self._by_agent(self.env.reset())

    def step(self, chosen: ByAgent) -> tuple[ByAgent, bool]:
        """The next observations, and whether the episode is over."""
        # A vector may have further rows, which repeat ours: see `introspection._repeated`.
        rows, shaped = [self.env.num_envs] if self._vector else [], {}
        for agent, action in chosen.items():
            shaped[agent] = np.resize(action, (*rows, *(self.spaces(agent)[1].shape or ())))[()]
        seen, _, *ended, _ = self.env.step(shaped.get(None, shaped))
        return self._by_agent(seen), bool(np.any(ended)) if None in chosen else not self.env.agents

    def masks(self) -> Any:
        """The actions that are allowed, if a wrapper offers sb3-contrib's method for that."""
        env, name = self.env, "action_masks"
        if is_a(env, "VecEnv"):
            return np.array(env.env_method(name)[: self.rows]) if env.has_attr(name) else None
        env = getattr(env.unwrapped, "envs", [env])[0]
        offered = isinstance(env, gymnasium.Env) and env.has_wrapper_attr(name)
        return np.array([env.get_wrapper_attr(name)()]) if offered else None

    def _by_agent(self, observations: Any) -> ByAgent:
        batch = take(slice(self.rows) if self._vector else np.newaxis, observations)
        return batch if self._interface.per_agent else {None: batch}


def _make(task: Task, interface: Interface, wrapped: bool) -> Any:
    scenario = task.environment
    if scenario.observation_size != interface.width:
        scenario = replace(scenario, version=OBSERVATION_SIZES.index(interface.width))
    power = {"power_control": interface.moves == 8} if interface.network else {}
    config = task.with_settings(action_type=interface.action_type, **power).config
    if interface.per_agent:
        from mhgym.multiagent import parallel_env

        return parallel_env(config, scenario=scenario, max_cycles=task.slots)
    if interface.network and wrapped:
        from mhgym_agents.vec_env import MultihopNetworkVecEnv

        return MultihopNetworkVecEnv(1, config, scenario=scenario, max_episode_steps=task.slots)
    kind = mhgym.MultihopNetworkEnv if interface.network else mhgym.MultihopCellEnv
    return kind(config, scenario=scenario)


def _as_made(env: Any, task: Task) -> Any:
    """The environment within the wrappers that `gym.make` adds."""
    spec = EnvSpec(task.env_id, lambda **_: env, max_episode_steps=task.slots)
    return gymnasium.make(spec, disable_env_checker=True)


def _apply(wrappers: Wrappers, base: Any) -> Any:
    try:
        env = wrappers(base)
    except AttributeError as error:
        needs_vec_env = error.obj is base and error.name in ("num_envs", "get_attr")
        if not (needs_vec_env and is_a(base, "Env")):
            raise
        env = wrappers(as_vec_env(base))
    api = next((name for name in ("ParallelEnv", "VecEnv") if is_a(base, name)), None)
    if api and not is_a(env, api):
        raise TypeError(f"they return {env!r:.60}, not a {api}; leave out those that convert it")
    if not api and not is_a(env, "Env", "VectorEnv", "VecEnv"):
        raise TypeError(f"they return {env!r:.60}, not an environment")
    return env


def as_vec_env(*envs: Any) -> Any:
    require("train", "a VecEnv wrapper")
    from stable_baselines3.common.vec_env import DummyVecEnv

    makers: Any = [lambda env=env: env for env in envs]
    return envs[0] if is_a(envs[0], "VecEnv") else DummyVecEnv(makers)


def stack_frames(env: Any, count: int) -> Any:
    venv = as_vec_env(env)
    from stable_baselines3.common.vec_env import VecFrameStack

    return VecFrameStack(venv, count)
