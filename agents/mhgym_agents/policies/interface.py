"""What all policies have in common."""

from abc import ABC, abstractmethod
from dataclasses import replace
from typing import Any, Self

import numpy as np
from numpy.typing import NDArray

from mhgym import actions
from mhgym.description import Description
from mhgym_agents import compat
from mhgym_agents.compat import blocks_needed as blocks_needed
from mhgym_agents.compat import is_for_v0 as is_for_v0
from mhgym_agents.policies import blocks
from mhgym_agents.policies.task import Task

Observations = NDArray[np.float32]
Moves = NDArray[np.float64]
Prediction = tuple[NDArray[Any], Any]  # the actions, and the state to pass back


class Policy(compat.MadeForWidth, ABC):
    """Maps observations to moves, and offers Stable-Baselines3's `predict`.

    A subclass writes `moves`. It may name the blocks that it `reads` and `writes`. It then runs
    wherever the blocks that it reads exist, and the action blocks that it does not write stay
    neutral: full power, and awake. In the network one policy controls every pair.

    Attributes:
        reads: the observation blocks that a row of `moves`' argument holds, in this order. With
            None they are all that the environment has.
        writes: the action blocks that a row of its moves holds, in this order. With None they are
            the environment's. A row may end after any block.
        action_type: the kind of action that `predict` returns.
        privileged: whether it sees more than the observation, or None if that is unknown. For a
            subclass that defines `begin`, it is unknown until the subclass sets it.
        batched: whether one instance can run many episodes side by side.
        training: the name of its training's settings, and the seed. Runs of one name are pooled.
        playable: False for a reference, such as the oracle, that does what no action can.
        trained_on: the `environment` and the `config` that it was made for, where known.
        score_notes: what a reader of its score must know.
        aims_at_throughput: whether tables mark it as such when the reward is not the throughput.
        actions_include_power: False for a network with `power_control=False`.

    Example:
        >>> class RaiseLowK(Policy):
        ...     reads, writes = ("k",), ("k",)
        ...
        ...     def moves(self, observations):
        ...         return 1.0 * (observations < 0.5)
        >>> RaiseLowK().predict(np.zeros(29))[0].tolist()
        [2, 2, 2, 2]
    """

    reads: tuple[str, ...] | None = None
    writes: tuple[str, ...] | None = None
    action_type: str = "multidiscrete"
    privileged: bool | None = False
    batched: bool = True
    training: tuple[str, int] | None = None
    playable: bool = True
    trained_on: Task | None = None
    score_notes: tuple[str, ...] = ()
    aims_at_throughput: bool = False
    actions_include_power: bool = True
    _reference: str | None = None  # of a built-in policy that is not playable: its name
    _begins_with_k: bool = False  # whether its first moves are k's, even where k is no action
    _serves: Description | None = None  # see `serve`

    def __init_subclass__(cls, **options: Any) -> None:
        super().__init_subclass__(**options)
        unstated = "privileged" not in vars(cls) and not cls.privileged
        if "begin" in vars(cls) and unstated:
            cls.privileged = None

    @classmethod
    def _built_in_for(cls, task: Task) -> Self:
        """The instance that a built-in policy's name stands for in this task."""
        return cls()

    @abstractmethod
    def moves(self, observations: Observations) -> Moves:
        """Choose the moves.

        Args:
            observations: (B, n), a row for each environment. In the network there is a row for
                each pair, and the P pairs of one network stand together, so that
                `observations.reshape(-1, P, n)` has a network on each index of its first axis.
                `begin` can read P as `env.unwrapped.pairs`.

        Returns:
            A row of moves for each row, each from -1 to 1 steps: (B, 4) for (k1, k2, k12, k21)
            alone, and four more columns for each further block that it `writes`.
        """

    def begin(self, env: Any, seed: int) -> None:
        """Called before a batch of episodes.

        Args:
            env: the environment that the policy is about to control.
            seed: for any random numbers of its own.
        """

    def moves_by_block(
        self, observations: Observations, description: Description
    ) -> dict[str, Moves]:
        """Give `moves` the blocks that it reads, and check and name what it returns.

        Args:
            observations: (B, n), whole rows of an environment's observation.
            description: that environment's.

        Returns:
            The (B, 4) moves of each action block that the policy writes, by the block's name.

        Raises:
            ValueError: if a block that it reads is missing, or a move is not valid.
        """
        seen = blocks.select(observations, description, self._reads_in(description))
        return self._named(self.moves(seen), len(seen), description)

    def _reads_in(self, description: Description) -> tuple[str, ...]:
        """The blocks that it is given in such an environment."""
        return blocks_needed(self) or tuple(description.observation_blocks)

    def _named(self, moves: Any, rows: int, description: Description) -> dict[str, Moves]:
        name = getattr(self, "__name__", type(self).__name__)
        checked = blocks.checked_moves(moves, rows, self.action_type, name)
        writes = self.writes or compat.implied_writes(self, checked.shape[1], description)
        if self._begins_with_k and not self.writes:
            writes = tuple(dict.fromkeys(("k", *writes)))
        named = blocks.split_moves(checked, writes, name)
        if not self.actions_include_power:
            named.pop("power", None)
        return named

    def unsuitable_for(self, task: Task) -> str | None:
        """Why it cannot run in an environment.

        Args:
            task: the id and its settings.

        Returns:
            Words to follow the policy's name in an error, or None if it can run there.
        """
        if reason := compat.why_not_in(self, task.description):
            return reason
        if not (missing := blocks.missing(blocks_needed(self), task.description)):
            return None
        way_out = compat.id_to_suggest(self, task.built_in_id)
        if way_out == task.built_in_id and "sleep" in missing:
            way_out += " with sleep_control=True"
        cause = compat.what_is_missing(self, ", ".join(missing), task.env_id, task.description)
        return f"{cause}; evaluate it on {way_out}"

    def _describe(self, shape: tuple[int, ...]) -> Description:
        """The environment that observations of this shape come from."""
        found = compat.describe_rows(self, shape)
        if self.actions_include_power:
            return found
        return replace(found, actions=tuple(each for each in found.actions if each.name != "power"))

    def predict(
        self,
        observation: Any,
        state: Any = None,
        episode_start: Any = None,
        deterministic: bool = True,
    ) -> tuple[NDArray[Any], Any]:
        """Choose an action, as a Stable-Baselines3 model does.

        Args:
            observation: (n,) or (B, n); from the network also (pairs, n) or (B, pairs, n).
            state: returned as given.
            episode_start: unused by policies that keep no state.
            deterministic: unused. A learned policy always takes its deterministic action, and
                `random` is always random.

        Returns:
            The action of `action_type` for each observation, and `state`.

        Raises:
            ValueError: if the observation has another shape or is not finite, or if `moves`
                returns a move that is not valid.
        """
        return self._predict_by_blocks(observation, state, episode_start)

    def _predict_by_blocks(self, observation: Any, state: Any, episode_start: Any) -> Prediction:
        """The work of `predict`. A built-in policy with a memory extends this, never `predict`."""
        array = np.asarray(observation, np.float32)
        description = self._describe(array.shape)
        policy = self.for_width(description.observation_size)
        if not np.isfinite(array).all():
            raise ValueError("observation must not contain NaN or infinity")
        rows = array.reshape(-1, description.observation_size)
        moves = description.join_moves(policy.moves_by_block(rows, description), len(rows))
        chosen = actions.encode(moves, self.action_type)
        if array.ndim == 3:
            chosen = chosen.reshape(*array.shape[:2], *chosen.shape[1:])
        return (chosen if array.ndim > 1 else chosen[0]), state


def serve(policy: Policy, description: Description) -> None:
    """Tell a policy's `predict` which environment its observations come from.

    Without this, or for rows of another width, it takes the built-in environment of that width.
    """
    vars(policy)["_serves"] = description  # which a frozen dataclass allows too


def reference_name(policy: Policy) -> str | None:
    """Which of the built-in references that no action can play it is, if any."""
    return policy._reference


def controls_nothing(policy: Policy, description: Description) -> bool:
    """Whether it is known to write only action blocks that such an environment lacks."""
    writes = policy.writes or (("k", "power") if policy._begins_with_k else ())
    return bool(writes) and description.action_blocks.keys().isdisjoint(writes)


def act(policy: Policy, observations: Observations, description: Description) -> dict[str, Moves]:
    """A policy's (B, 4) moves in each block. A subclass that replaces `predict` acts through it."""
    if getattr(policy.predict, "__func__", None) is Policy.predict:
        fitted: Policy = compat.fitted(policy, description)
        return fitted.moves_by_block(observations, description)
    seen = blocks.select(observations, description, () if policy.reads else blocks_needed(policy))
    chosen = np.asarray(policy.predict(seen)[0])
    size = chosen.shape[1] if chosen.ndim == 2 else policy._describe(seen.shape).action_size
    moves = actions.decode(chosen, policy.action_type, size=size)
    return policy._named(moves, len(seen), description)
