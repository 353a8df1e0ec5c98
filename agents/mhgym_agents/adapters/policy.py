"""A user's model as a `Policy` for the unwrapped environment.

A wrapper may do anything: repeat an action, read the reward or the snapshot, draw random numbers.
So in an evaluation the model runs in the user's own loop, on a wrapped environment of its own with
the same seed. The moves that reach the bottom of that are then made in the episode that is scored,
whose observations must be the same. No reward wrapper can touch the score.
"""

from collections.abc import Generator
from contextlib import suppress
from dataclasses import replace
from itertools import count
from typing import Any

import numpy as np
from numpy.typing import NDArray

from mhgym_agents import compat
from mhgym_agents.policies.interface import Moves, Observations, Policy, Prediction
from mhgym_agents.policies.task import Task

from .environments import Control, ObservationReplay, WrappedEnv
from .introspection import TrainingRun
from .model import Actor, ModelError, arrays_of, is_a, user_code
from .spaces import Setup

Episode = Generator[Moves, Observations, None]  # it is sent each slot's observations

_MAX_ACTIONS = 1000  # a wrapper may ask for an action in parts, but must take a step in the end
_REPLAY_ADVICE = "; here they get only the observations: score it with compare on its own id"
_RUNNING = object()  # stands for the state, which stays in the policy


class ExternalPolicy(Policy):
    """A user's model, with a separate state for each row of a batch.

    Any of these starts an episode: `episode_start`, `reset()`, and a `state` of None from a caller
    who has been passing it back.

    Args:
        setup: the models and the interface that `find_interface` found.
        task: where the policy is to run. For a cell's model that may be a network.
    """

    privileged: bool | None = False
    run: TrainingRun | None = None  # of a Stable-Baselines3 model

    def __init__(self, setup: Setup, task: Task) -> None:
        self.__name__, self._setup, self._interface = setup.name, setup, setup.interface
        description, self.action_type = setup.interface.description, setup.interface.action_type
        self.observation_size = description.observation_size
        self.reads = compat.reads_of(description)
        self.writes = tuple(description.action_blocks)
        self._pairs = setup.task.pairs if description.network else task.pairs
        self.privileged = None if setup.wrappers else False  # a wrapper can read the snapshot
        # A model's rounding depends on the size of its batch, and continuous moves would carry that
        # on. So they are computed for one cell or one network at a time, as in the user's own loop.
        models, in_network = setup.models, task.network or description.network
        singly = setup.wrappers or in_network
        self.batched = not singly and all(model.batched for model in models.values())
        if self.action_type == "continuous" and not in_network:
            models = {agent: replace(model, batched=False) for agent, model in models.items()}
        self._actors = {agent: Actor(model, agent) for agent, model in models.items()}
        self._passes_state = False
        self.reset()

    def __copy__(self) -> "ExternalPolicy":
        """A policy with its own state, and its own copy of each model that can be copied."""
        models = dict(self._setup.models)
        for agent, model in models.items():
            with suppress(ValueError):
                models[agent] = replace(model, target=model.own_copy())
        twin = object.__new__(type(self))
        vars(twin).update(vars(self), _setup=self._setup._replace(models=models))
        twin._actors = {
            agent: Actor(replace(actor.model, target=models[agent].target), agent)
            for agent, actor in self._actors.items()
        }
        twin.reset()
        return twin

    def reset(self) -> None:
        self._starts: NDArray[np.bool_] = np.zeros(0, bool)
        self._episodes: dict[int, Episode] = {}
        self._scored: Any = None  # the environment of an evaluation

    def begin(self, env: Any, seed: int) -> None:
        if self._setup.callers_space is not None:
            raise ModelError(f"{self.__name__} is for a wrapped env: load it with wrappers=")
        self.reset()
        self._passes_state, self._seed = False, seed
        if (description := getattr(env, "description", None)) is not None:
            self._pairs = description.agents
            alike = description.network == self._interface.description.network
            self._scored = env if alike and is_a(env, "VectorEnv") and env.num_envs == 1 else None

    def _predict_by_blocks(self, observation: Any, state: Any, episode_start: Any) -> Prediction:
        if self._passes_state and state is None:
            self.reset()
        elif episode_start is not None and len(self._starts) % np.size(episode_start) == 0:
            rows = len(self._starts) // np.size(episode_start)  # a network's flag is for its pairs
            self._starts = self._starts | np.repeat(episode_start, rows).astype(bool)
        self._passes_state = state is not None
        if np.ndim(observation) == 3:
            self._pairs = np.shape(observation)[1]
        action, _ = super()._predict_by_blocks(observation, None, None)
        states = (each for actor in self._actors.values() for each in actor.states.values())
        stateful = not self.batched or any(each is not None for each in states)
        return action, _RUNNING if state is None and stateful else state

    def moves(self, observations: Observations) -> Moves:
        rows = len(observations)
        starts = self._starts if len(self._starts) == rows else np.ones(rows, bool)
        self._starts = np.zeros(rows, bool)
        pairs = self._pairs if rows % self._pairs == 0 else rows  # or the network is another one
        control, seen = self._interface.control, dict.fromkeys(self._actors, observations)
        if control is Control.NETWORK and pairs != self._setup.task.pairs:
            raise ModelError(
                f"{self.__name__} controls a whole network of {self._setup.task.pairs} pairs, but "
                f"was given {pairs}"
            )
        if self._setup.wrappers:
            return self._wrapped_moves(observations, starts, pairs)
        if control is Control.NETWORK:
            shape = self._setup.models[None].spaces[0].shape
            seen, starts = {None: observations.reshape(-1, *shape)}, starts[::pairs]
        elif control is Control.TRANSMITTER:
            from mhgym.multiagent import observed

            places = observed(self._describe(observations.shape))
            seen = {agent: observations[:, own] for agent, own in places.items()}
        chosen = {a: actor(seen[a], starts, pairs=pairs) for a, actor in self._actors.items()}
        with user_code(f"the policy {self.__name__}"):
            return np.asarray(self._interface.decode(chosen.get(None, chosen)))

    def _wrapped_moves(self, observations: Observations, starts: Any, pairs: int) -> Moves:
        if self._scored is not None and self._scored.closed:  # that evaluation is over
            self._scored, starts = None, np.ones_like(starts)
        rows = pairs if self._interface.description.network else 1  # of one environment
        groups, starts = (
            observations.reshape(-1, rows, observations.shape[1]),
            starts.reshape(-1, rows),
        )
        if (starts.any(axis=1) != starts.all(axis=1)).any():
            raise ModelError(f"with its wrappers, {self.__name__} must start all pairs together")
        with user_code(f"the wrappers of {self.__name__}", "" if self._scored else _REPLAY_ADVICE):
            for i in np.flatnonzero(starts[:, 0]).tolist():
                self._episodes[i] = self._own_loop() if self._scored else self._replay(rows, i > 0)
                next(self._episodes[i])
            return np.vstack([self._episodes[i].send(each) for i, each in enumerate(groups)])

    def _own_loop(self) -> Episode:
        """The user's own loop, which runs just ahead of the episode that is scored."""
        scored, setup = self._scored, self._setup
        task = Task(scored.environment, scored.config, scored.max_episode_steps or setup.task.slots)
        env = WrappedEnv(task, self._interface, setup.wrappers)
        actors = {agent: Actor(model, agent) for agent, model in setup.models.items()}
        seen, over, moves = env.reset(self._seed), False, np.zeros(0)
        starts, rule = np.ones(env.rows, bool), "but all policies must run the same episodes"
        for slot in count():
            observations = yield moves
            for _ in range(_MAX_ACTIONS):
                if env.steps or over:
                    break
                chosen = {a: actor(seen[a], starts, env.masks()) for a, actor in actors.items()}
                (seen, over), starts = env.step(chosen), np.zeros_like(starts)
            if not env.steps:
                raise ValueError(f"they end an episode after {slot} slots, {rule}: use --slots")
            given, moves = env.steps.popleft()
            if not np.array_equal(given.ravel(), observations.ravel()):
                raise ValueError(f"they change the episode itself, {rule}: use --set")

    def _replay(self, rows: int, copied: bool) -> Episode:
        """Run the wrappers beside the caller's episode, of which only the observations are known.

        A wrapper's step cannot wait halfway for the next observation. So one copy of the wrappers
        gives the move at once. Another takes the same step a slot later, and must agree.
        """
        setup, interface, moves = self._setup, self._interface, np.zeros(0)
        if interface.control in (Control.TRANSMITTER, Control.PAIR_AGENT):
            raise ValueError("they are around the PettingZoo environment")
        rows = rows if interface.has_pair_rows else 1
        bases = [[ObservationReplay(setup.task, interface) for _ in range(rows)] for _ in range(2)]

        def step(env: WrappedEnv, replays: list[ObservationReplay]) -> tuple[Any, Moves]:
            seen = env.step({None: chosen})[0][None]
            if len(replays[0].actions) != 1:
                raise ValueError(f"they take {len(replays[0].actions)} steps for one")
            return seen, interface.decode([replay.actions.pop() for replay in replays])

        early, late = (WrappedEnv(setup.task, interface, setup.wrappers, b) for b in bases)
        actor = Actor(setup.models[None], None, copied)
        for slot in count():
            shown = (yield moves).reshape(rows, *bases[0][0].observation_space.shape or ())
            for one, other, observation in zip(*bases, shown, strict=True):
                one.shown = other.shown = observation
            if slot == 0:
                early.reset(0)
            seen, again = step(late, bases[1]) if slot else (late.reset(0)[None], moves)
            if not np.array_equal(again, moves):
                raise ValueError("their actions depend on the observation, or on chance")
            if not all(np.isfinite(array).all() for array in arrays_of(seen)):
                raise ValueError("they show the reward")
            chosen = actor(seen, np.full(rows, slot == 0), late.masks())
            moves = step(early, bases[0])[1]
