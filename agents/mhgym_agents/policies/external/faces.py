"""One way to step whatever a user's wrappers return."""

from collections.abc import Iterator
from typing import Any

import gymnasium
import numpy as np

from mhgym.support import require
from mhgym_agents.policies.external.model import Spaces, Wrappers, each_array

Agent = str | None  # None is the single agent, who moves all four k
ByAgent = dict[Agent, Any]

_MASKS = "action_masks"  # the method that sb3-contrib looks for


class Face:
    """A Gymnasium environment."""

    def __init__(self, env: Any) -> None:
        self.env = env

    def spaces(self, agent: Agent) -> Spaces:
        return Spaces(self.env.observation_space, self.env.action_space)

    def reset(self, seed: int) -> ByAgent:
        return {None: self.env.reset(seed=seed)[0]}

    def step(self, actions: ByAgent) -> tuple[ByAgent, bool]:
        """The next observations, and whether the episode is over."""
        observation, _, terminated, truncated, _ = self.env.step(actions[None])
        return {None: observation}, bool(terminated or truncated)

    def masks(self) -> Any:
        """The actions that are allowed, if a wrapper says so."""
        return self.env.get_wrapper_attr(_MASKS)() if self.env.has_wrapper_attr(_MASKS) else None


class _VecFace(Face):
    """A Stable-Baselines3 `VecEnv`, whose rows all show the one episode."""

    def reset(self, seed: int) -> ByAgent:
        self.env.seed(seed)
        return _first_row(self.env.reset())

    def step(self, actions: ByAgent) -> tuple[ByAgent, bool]:
        observations, _, done, _ = self.env.step(np.array([actions[None]] * self.env.num_envs))
        return _first_row(observations), bool(done[0])

    def masks(self) -> Any:
        return self.env.env_method(_MASKS)[0] if self.env.has_attr(_MASKS) else None


class _VectorFace(Face):
    """A Gymnasium vector of one environment."""

    def spaces(self, agent: Agent) -> Spaces:
        return Spaces(self.env.single_observation_space, self.env.single_action_space)

    def reset(self, seed: int) -> ByAgent:
        return _first_row(self.env.reset(seed=seed)[0])

    def step(self, actions: ByAgent) -> tuple[ByAgent, bool]:
        observations, _, terminated, truncated, _ = self.env.step(np.array([actions[None]]))
        return _first_row(observations), bool(terminated[0] or truncated[0])

    def masks(self) -> Any:
        inner = (layer for layer in layers(self.env) if isinstance(layer, gymnasium.Env))
        return next((Face(layer).masks() for layer in inner), None)


class _ParallelFace(Face):
    """A PettingZoo parallel environment."""

    def spaces(self, agent: Agent) -> Spaces:
        return Spaces(self.env.observation_space(agent), self.env.action_space(agent))

    def reset(self, seed: int) -> ByAgent:
        return dict(self.env.reset(seed=seed)[0])

    def step(self, actions: ByAgent) -> tuple[ByAgent, bool]:
        return dict(self.env.step(actions)[0]), not self.env.agents

    def masks(self) -> Any:
        return None


def _first_row(observations: Any) -> ByAgent:
    return {None: each_array(observations, lambda array: array[0])}


def is_a(thing: Any, *names: str) -> bool:
    """`isinstance` by the name of a class, whose package need not be installed."""
    return any(kind.__name__ in names for kind in type(thing).__mro__)


def layers(env: Any) -> Iterator[Any]:
    """An environment and all that lies beneath it. Of a vector, the first environment."""
    while env is not None:
        yield env
        inside = vars(env)
        env = inside.get("venv", inside.get("env", (inside.get("envs") or [None])[0]))


def as_vec_env(env: Any) -> Any:
    require("train", "a VecEnv wrapper")
    from stable_baselines3.common.vec_env import DummyVecEnv

    return env if is_a(env, "VecEnv") else DummyVecEnv([lambda: env])


def wrap(env: Any, wrappers: Wrappers | None) -> Face:
    """Apply the wrappers. If they turn out to want a `VecEnv`, they get one."""
    several = not isinstance(env, gymnasium.Env)
    if wrappers is not None:
        try:
            env = wrappers(env)
        except AttributeError as error:
            if several or error.obj is not env or error.name not in ("num_envs", "get_attr"):
                raise
            env = wrappers(as_vec_env(env))
    if several:
        if is_a(env, "ParallelEnv"):
            return _ParallelFace(env)
        raise TypeError(
            f"they return a {type(env).__name__}, not a ParallelEnv; leave out those that only "
            "convert or vectorise it"
        )
    if isinstance(env, gymnasium.Env):
        return Face(env)
    if isinstance(env, gymnasium.vector.VectorEnv):
        return _VectorFace(env)
    if is_a(env, "VecEnv"):
        return _VecFace(env)
    raise TypeError(f"they return {env!r:.60}, not an environment")


def stack_frames(env: Any, count: int) -> Any:
    venv = as_vec_env(env)
    from stable_baselines3.common.vec_env import VecFrameStack

    return VecFrameStack(venv, count)
