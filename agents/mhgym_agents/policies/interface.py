"""What all policies have in common."""

from abc import ABC, abstractmethod
from dataclasses import replace
from typing import Any

import numpy as np
from numpy.typing import NDArray

from mhgym import actions
from mhgym.description import V0_CELL, Description, describe_width, known_widths
from mhgym.scenarios import CURRENT_ID, ENVIRONMENTS
from mhgym_agents.policies import blocks
from mhgym_agents.policies.task import Task, first_id_with

Observations = NDArray[np.float32]
Moves = NDArray[np.float64]


class Policy(ABC):
    """Maps observations to moves, and offers Stable-Baselines3's `predict`.

    A subclass writes `moves`. It may name the blocks that it `reads` and `writes`. It then runs
    wherever the blocks that it reads exist, and the action blocks that it does not write stay
    neutral: full power, and awake. In the network one policy controls every pair.

    Attributes:
        reads: the observation blocks that a row of `moves`' argument holds, in this order. With
            None they are those of `observation_size`, or else all that the environment has.
        writes: the action blocks that a row of its moves holds, in this order. With None they are
            those of `observation_size`, or else the environment's. A row may end after any block.
        action_type: the kind of action that `predict` returns.
        privileged: whether it sees more than the observation, or None if that is unknown. For a
            subclass that defines `begin`, it is unknown until the subclass sets it.
        batched: whether one instance can run many episodes side by side.
        training: the name of its training's settings, and the seed. Runs of one name are pooled.
        playable: False for a reference, such as the oracle, that does what no action can.
        observation_size: the width of the built-in observation that it was made for: 22 for -v0,
            29 for the later cells, 41 for the network; None for any.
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
    observation_size: int | None = None
    trained_on: Task | None = None
    score_notes: tuple[str, ...] = ()
    aims_at_throughput: bool = False
    actions_include_power: bool = True
    _reference: str | None = None  # of a built-in policy that is not playable: its name
    _serves: Description | None = None  # see `serve`

    def __init_subclass__(cls, **options: Any) -> None:
        super().__init_subclass__(**options)
        unstated = "privileged" not in vars(cls) and not cls.privileged
        if "begin" in vars(cls) and unstated and not cls.__module__.startswith("mhgym_agents."):
            cls.privileged = None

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

    def begin(self, env: Any, seed: int) -> None:  # noqa: B027 (most policies need nothing)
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
        writes = self.writes or blocks.implied_writes(
            checked.shape[1], self.observation_size, description
        )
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
        if task.network and is_for_v0(self):
            return "is for -v0, whose Q the network does not compute; take a -v1 or -v2 policy"
        if not (missing := blocks.missing(blocks_needed(self), task.description)):
            return None
        way_out, newer = self._made_for(), task.built_in_id.replace("-v0", "-v2")
        if not self.trained_on and way_out.endswith("-v1"):
            way_out = newer if newer in ENVIRONMENTS else CURRENT_ID
        if way_out == task.built_in_id and "sleep" in missing:
            way_out += " with sleep_control=True"
        if self.observation_size is None:
            return (
                f"reads {', '.join(missing)}, which the observation of {task.env_id} lacks; "
                f"evaluate it on {way_out}"
            )
        return (
            f"takes {self.observation_size} numbers, as {self._made_for()} gives them, but the "
            f"observation of {task.env_id} has {task.description.observation_size}, without "
            f"{', '.join(missing)}; evaluate it on {way_out}"
        )

    def for_width(self, width: int) -> "Policy":
        """The policy for observations of a given size, which is usually this one.

        Args:
            width: the length of the observation's last axis.

        Returns:
            The policy.

        Raises:
            ValueError: if it is for another observation. -v0's Q differs from that of the others.
        """
        size = self.observation_size
        if size in (None, width):
            return self
        given = self._describe((width,))
        if not (is_for_v0(self) or blocks.missing(blocks_needed(self), given)):
            return self
        made_for, given_id = self._made_for(), first_id_with(given.observation_blocks)
        sibling = made_for[:-3] + given_id[-3:]
        if sibling in ENVIRONMENTS and Task.of(sibling).description.observation_size == width:
            given_id = sibling
        can_observe_v0 = is_for_v0(self) and not given.network
        way_out = "; env.unwrapped.observe(0) gives it its own" if can_observe_v0 else ""
        raise ValueError(
            f"the policy is for {made_for}, whose observation has {size} numbers, "
            f"but was given the {width} of {given_id}{way_out}"
        )

    def _made_for(self) -> str:
        return self.trained_on.env_id if self.trained_on else first_id_with(blocks_needed(self))

    def _describe(self, shape: tuple[int, ...]) -> Description:
        """The environment that observations of this shape come from."""
        width, found = shape[-1] if shape else 0, self._serves
        if found is None or found.observation_size != width:
            found = describe_width(width)
        if found is None or len(shape) > (3 if found.network else 2):
            size = self.observation_size or " or ".join(map(str, known_widths()))
            raise ValueError(
                f"observation must have the shape ({size},) or (B, {size}), not {shape}"
            )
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


def blocks_needed(policy: Policy) -> tuple[str, ...]:
    """The observation blocks without which a policy cannot run; none if it takes any."""
    if policy.reads is not None or policy.observation_size is None:
        return tuple(policy.reads or ())
    if (made_for := describe_width(policy.observation_size)) is None:
        raise ValueError(
            f"observation_size must be {' or '.join(map(str, known_widths()))}, not "
            f"{policy.observation_size!r}; to take a part of the observation, name its blocks in "
            "`reads`"
        )
    return tuple(made_for.observation_blocks)


def reference_name(policy: Policy) -> str | None:
    """Which of the built-in references that no action can play it is, if any."""
    return policy._reference


def is_for_v0(policy: Policy) -> bool:
    """Whether a policy needs the observation of the -v0 ids, whose Q has another meaning."""
    return policy.reads is None and policy.observation_size == V0_CELL.observation_size


def act(policy: Policy, observations: Observations, description: Description) -> dict[str, Moves]:
    """`moves_by_block` of the policy for this environment, or what its own `predict` chooses."""
    if policy.predict.__module__.startswith("mhgym_agents."):
        width = description.observation_size  # one of the user's own settings may be unknown
        fitted = policy.for_width(width) if describe_width(width) else policy
        return fitted.moves_by_block(observations, description)
    seen = blocks.select(observations, description, () if policy.reads else blocks_needed(policy))
    chosen = np.asarray(policy.predict(seen)[0])
    size = chosen.shape[1] if chosen.ndim == 2 else policy._describe(seen.shape).action_size
    moves = actions.decode(chosen, policy.action_type, size=size)
    return policy._named(moves, len(seen), description)
