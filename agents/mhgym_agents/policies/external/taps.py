"""Listening to what reaches the bare environment through users' wrappers."""

from collections import deque
from typing import Any, NamedTuple

import gymnasium
import numpy as np

from mhgym import MultihopCellEnv, actions
from mhgym_agents.policies.interface import Moves, Observations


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


def to_moves(chosen: list[Any], form: Form) -> Moves:
    """The (1, 4) move for the single agent's action, or for those of the four."""
    squeezed = [np.squeeze(action) for action in chosen]
    return actions.decode(squeezed if form.several else squeezed[0], form.action_type, single=True)
