"""The bare environments that users' wrappers are put around."""

from collections import deque
from dataclasses import replace
from typing import Any, NamedTuple

import gymnasium
import numpy as np
from gymnasium.envs.registration import EnvSpec

from mhgym import Config, MultihopCellEnv, actions
from mhgym.scenarios import EPISODE_SLOTS, Environment
from mhgym_agents.policies.interface import Moves, Observations


class Stage(NamedTuple):
    """What is to be played."""

    environment: Environment
    config: Config
    slots: int = EPISODE_SLOTS
    guessed: bool = False  # whether no scenario was named, so that a model's own is likelier
    callers_env: Any = None  # the one that was passed to `load`


class Form(NamedTuple):
    """The face of the environment that a model was made for."""

    version: int
    action_type: str
    several: bool  # whether it is the PettingZoo one


class Step(NamedTuple):
    """What reached the bare environment: the observation that it had given, and the (1, 4) move."""

    observation: Observations
    move: Moves


Steps = deque[Step]


class Tap(gymnasium.Wrapper[Any, Any, Any, Any]):
    """Lists the steps that the wrappers above it take."""

    def __init__(self, env: MultihopCellEnv) -> None:
        super().__init__(env)
        self.steps: Steps = deque()
        self._bare = env

    def step(self, action: Any) -> Any:
        move = actions.decode(action, self._bare.config.action_type, single=True)
        self.steps.append(Step(self._bare.observe(), move))
        return self.env.step(action)


class Puppet(Tap):
    """Plays nothing: it gives the observation that it was last shown, and no reward or info."""

    shown: Observations

    def reset(self, *, seed: int | None = None, options: Any = None) -> Any:
        return self.shown.copy(), {}

    def step(self, action: Any) -> Any:
        move = actions.decode(action, self._bare.config.action_type, single=True)
        self.steps.append(Step(self.shown, move))
        return self.shown.copy(), np.nan, False, False, {}


def make(stage: Stage, form: Form, tap: type[Tap] = Tap) -> tuple[Any, Any]:
    """An environment as `gym.make` or `parallel_env` gives it, and the tap within it."""
    environment = replace(stage.environment, version=form.version)
    options: dict[str, Any] = {"scenario": environment, "action_type": form.action_type}
    if form.several:
        from mhgym_agents.policies.own.team import TappedParallelEnv

        env = TappedParallelEnv(stage.config, max_cycles=stage.slots, **options)
        return env, env
    tapped = tap(MultihopCellEnv(stage.config, **options))
    spec = EnvSpec(
        environment.env_id,
        lambda **_: tapped,
        max_episode_steps=stage.slots,
        disable_env_checker=True,
    )
    return gymnasium.make(spec), tapped


def to_moves(chosen: list[Any], form: Form) -> Moves:
    """The (1, 4) move for the single agent's action, or for those of the four."""
    squeezed = [np.squeeze(action) for action in chosen]
    return actions.decode(squeezed if form.several else squeezed[0], form.action_type, single=True)
