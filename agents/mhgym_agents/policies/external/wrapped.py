"""Models that play behind their wrappers.

A wrapper may do anything: repeat an action, read the reward or the snapshot, draw random numbers.
So in an evaluation the model plays the user's own loop, on a wrapped environment of its own with
the same seed. The moves that reach the bottom of that are then made in the episode that is scored,
whose observations must be the same. No reward wrapper can touch the score.
"""

from typing import Any

import numpy as np

from mhgym import MultihopCellVectorEnv
from mhgym.scenarios import EPISODE_SLOTS
from mhgym_agents.policies.external.direct import Flags, OwnPolicy
from mhgym_agents.policies.external.faces import Agent, ByAgent, Face, wrap
from mhgym_agents.policies.external.memory import numbers
from mhgym_agents.policies.external.model import (
    GIVE_WRAPPERS,
    Actor,
    Model,
    Refusal,
    Wrappers,
    blamed,
)
from mhgym_agents.policies.external.stage import Stage, make
from mhgym_agents.policies.external.taps import Form, Puppet
from mhgym_agents.policies.interface import Moves, Observations

_PATIENCE = 1000  # a wrapper may ask for an action in parts, but must make a step at last


class WrappedPolicy(OwnPolicy):
    batched = False

    def __init__(
        self, name: str, models: dict[Agent, Model], form: Form, wrappers: Wrappers, stage: Stage
    ) -> None:
        super().__init__(name, models, form)
        self._wrappers, self._stage = wrappers, stage
        self._followers: dict[int, _Follower] = {}

    def reset(self) -> None:
        super().reset()
        self._episode: tuple[MultihopCellVectorEnv, int] | None = None

    def begin(self, env: Any, seed: int) -> None:
        super().begin(env, seed)
        if isinstance(env, MultihopCellVectorEnv) and env.num_envs == 1:
            self._episode = env, seed

    def _moves(self, observations: Observations, starts: Flags) -> Moves:
        if self._episode is not None and not self._episode[0].closed:
            with blamed(f"the wrappers of {self.__name__}"):
                if starts[0]:
                    self._loop = _Loop(self, *self._episode)
                move = self._loop.move(observations[0])
            return move
        if self._episode is not None:  # that evaluation is over
            self._episode, starts = None, np.ones_like(starts)
        try:
            for row in np.flatnonzero(starts).tolist():
                self._followers[row] = _Follower(self)
            return np.vstack(
                [self._followers[row].move(each) for row, each in enumerate(observations)]
            )
        except Refusal:
            raise
        except Exception as error:
            raise Refusal(
                f"predict gives the wrappers of {self.__name__} the observation alone, slot by "
                f"slot, and they need more ({error}): score it with compare, or wrap your own "
                "environment"
            ) from error


class _Player:
    """The models of a policy in one episode."""

    def __init__(self, policy: WrappedPolicy) -> None:
        self._actors = {agent: Actor(model, agent) for agent, model in policy._models.items()}
        self._start = True

    def choose(self, face: Face, seen: ByAgent) -> ByAgent:
        starts, masks, self._start = np.array([self._start]), face.masks(), False
        chosen = {agent: actor(seen[agent], starts, masks) for agent, actor in self._actors.items()}
        return {
            agent: _shaped(action, face.spaces(agent).action) for agent, action in chosen.items()
        }


def _shaped(action: Any, space: Any) -> Any:
    return action if space.shape is None else np.reshape(action, space.shape)[()]


class _Loop(_Player):
    """The user's own loop, which runs just ahead of the episode that is scored."""

    def __init__(self, policy: WrappedPolicy, scored: MultihopCellVectorEnv, seed: int) -> None:
        super().__init__(policy)
        stage = Stage(scored.environment, scored.config, scored.max_episode_steps or EPISODE_SLOTS)
        env, self._tap = make(stage, policy._form)
        self._face, self._name = wrap(env, policy._wrappers), policy.__name__
        self._seen, self._over, self._slot = self._face.reset(seed), False, 0

    def move(self, observation: Observations) -> Moves:
        for _ in range(_PATIENCE):
            if self._tap.steps or self._over:
                break
            self._seen, self._over = self._face.step(self.choose(self._face, self._seen))
        if not self._tap.steps:
            raise Refusal(
                f"the wrappers of {self._name} end an episode after {self._slot} slots, and all "
                f"policies must play the same: set its length with --slots, and give the others "
                f"with {GIVE_WRAPPERS}"
            )
        step = self._tap.steps.popleft()
        if not np.array_equal(step.observation, observation):
            raise Refusal(
                f"the wrappers of {self._name} change the episode itself (its seed, start or "
                f"settings), and all policies must play the same: state settings with --set, and "
                f"give only those that change observations and actions with {GIVE_WRAPPERS}"
            )
        self._slot += 1
        return np.asarray(step.move)


class _Follower(_Player):
    """The wrappers beside an episode that someone else plays, and of which we get observations.

    A step of theirs cannot wait halfway for the next observation. So one copy of them gives the
    move at once, and another takes the same step a slot later, and must arrive at the same move.
    """

    def __init__(self, policy: WrappedPolicy) -> None:
        super().__init__(policy)
        if policy._form.several:
            raise ValueError("they are around the PettingZoo environment")
        made = [make(policy._stage, policy._form, Puppet) for _ in range(2)]
        self._hand, self._eye = (wrap(env, policy._wrappers) for env, _ in made)
        self._puppets = [puppet for _, puppet in made]
        self._last: tuple[ByAgent, Moves] | None = None

    def move(self, observation: Observations) -> Moves:
        for puppet in self._puppets:
            puppet.shown = observation
        if self._last is None:
            self._hand.reset(0)
            seen = self._eye.reset(0)
        else:
            seen, _ = self._eye.step(self._last[0])
            if not np.array_equal(self._only_move(1), self._last[1]):
                raise ValueError("their actions depend on the observation, or on chance")
        if not np.isfinite(numbers(seen[None])).all():
            raise ValueError("they show the reward")
        chosen = self.choose(self._eye, seen)
        self._hand.step(chosen)
        self._last = chosen, self._only_move(0)
        return self._last[1]

    def _only_move(self, which: int) -> Moves:
        steps = self._puppets[which].steps
        if len(steps) != 1:
            raise ValueError(f"they take {len(steps)} steps for one")
        return np.asarray(steps.pop().move)
