"""Models that need no wrappers, and what all users' own policies share."""

from abc import abstractmethod
from typing import Any

import numpy as np
from numpy.typing import NDArray

from mhgym import actions
from mhgym.layout import OBSERVATION_SIZES
from mhgym_agents.policies.external.faces import Agent
from mhgym_agents.policies.external.model import Actor, Model, Refusal, blamed
from mhgym_agents.policies.external.taps import Form, to_moves
from mhgym_agents.policies.interface import Moves, Observations, Policy

Flags = NDArray[np.bool_]

_RUNNING = object()  # stands for the state, which stays in the policy


class OwnPolicy(Policy):
    """It may keep state, for each row of a batch apart.

    Any of these starts an episode: `episode_start`, `reset()`, and a `state` of None from a caller
    who has been passing it back.
    """

    def __init__(self, name: str, models: dict[Agent, Model], form: Form) -> None:
        self.__name__, self._models, self._form = name, models, form
        self.action_type = form.action_type
        self.observation_size = OBSERVATION_SIZES[form.version]  # None, if it takes either
        self._passes_state = False
        self.reset()

    def reset(self) -> None:
        self._starts: Flags = np.zeros(0, bool)

    def begin(self, env: Any, seed: int) -> None:
        self.reset()
        self._passes_state = False

    def predict(
        self,
        observation: Any,
        state: Any = None,
        episode_start: Any = None,
        deterministic: bool = True,
    ) -> tuple[NDArray[Any], Any]:
        if self._passes_state and state is None:
            self.reset()
        elif episode_start is not None and np.size(episode_start) in (1, len(self._starts)):
            self._starts = self._starts | np.ravel(episode_start).astype(bool)
        self._passes_state = state is not None
        action, _ = super().predict(observation)
        return action, _RUNNING if state is None and self._keeps_state() else state

    def moves(self, observations: Observations) -> Moves:
        self._form = self._form._replace(version=OBSERVATION_SIZES.index(observations.shape[1]))
        starts, self._starts = self._starts, np.zeros(len(observations), bool)
        return self._moves(
            observations, starts if len(starts) == len(observations) else ~self._starts
        )

    def _keeps_state(self) -> bool:
        return True

    @abstractmethod
    def _moves(self, observations: Observations, starts: Flags) -> Moves: ...


class DirectPolicy(OwnPolicy):
    """One model on the whole observation, or four on their own parts of it."""

    def __init__(
        self, name: str, models: dict[Agent, Model], form: Form, for_callers_env: bool
    ) -> None:
        """`for_callers_env`: it needs the wrappers of the environment that was given to `load`."""
        super().__init__(name, models, form)
        self.batched = all(model.batched for model in models.values())
        self._actors: dict[int, dict[Agent, Actor]] = {}  # by row; a batch has the one set
        self._for_callers_env = for_callers_env

    def begin(self, env: Any, seed: int) -> None:
        if self._for_callers_env:
            raise Refusal(f"{self.__name__} was loaded for a wrapped env: load it with wrappers=")
        super().begin(env, seed)

    def _keeps_state(self) -> bool:
        actors = self._actors.get(0, {}).values()
        return not self.batched or any(actor.has_state for actor in actors)

    def _moves(self, observations: Observations, starts: Flags) -> Moves:
        # A batch rounds otherwise than one observation, and a continuous k would carry that on.
        if self.batched and self._form.action_type != "continuous":
            chosen = self._ask(0, observations, starts)
            joint = np.column_stack(chosen) if self._form.several else chosen[0]
            return actions.decode(joint, self._form.action_type)
        rows = [
            self._ask(row, each, starts[row : row + 1]) for row, each in enumerate(observations)
        ]
        with blamed(f"the policy {self.__name__}"):
            return np.vstack([to_moves(chosen, self._form) for chosen in rows])

    def _ask(self, key: int, observations: Observations, starts: Flags) -> list[Any]:
        if starts.all():
            self._actors[key] = {
                agent: Actor(model, agent) for agent, model in self._models.items()
            }
        seen: dict[Any, Any] = {None: slice(None)}
        if self._form.several:
            from mhgym.multiagent import observed

            seen = observed(self._form.version)
        return [
            actor(observations[..., seen[agent]], starts)
            for agent, actor in self._actors[key].items()
        ]
