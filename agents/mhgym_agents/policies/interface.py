"""What all policies have in common."""

from abc import ABC, abstractmethod
from typing import Any

import numpy as np
from numpy.typing import NDArray

from mhgym import actions
from mhgym.layout import NETWORK_OBSERVATION_SIZE, OBSERVATION_SIZES
from mhgym.scenarios import CURRENT_ID, ENVIRONMENTS, NETWORK_ID
from mhgym_agents.policies.task import Task

Observations = NDArray[np.float32]
Moves = NDArray[np.float64]

WIDTHS = (*OBSERVATION_SIZES, NETWORK_OBSERVATION_SIZE)
V0_WIDTH, CELL_WIDTH, NETWORK_WIDTH = WIDTHS

_USUAL_IDS = dict(zip(WIDTHS, ("MultihopCell-v0", "MultihopCell-v1", NETWORK_ID), strict=True))


class Policy(ABC):
    """Maps observations to moves, and offers Stable-Baselines3's `predict`.

    A subclass writes `moves`. In the network one policy controls every pair, a row each; if it
    moves only k, the powers stay at their maximum.

    Attributes:
        action_type: the kind of action that `predict` returns.
        privileged: whether it sees more than the observation, or None if that is unknown. A
            subclass whose `begin` takes the environment is unknown until it sets this.
        batched: whether one instance can run many episodes side by side.
        training: a name for the training config, and the seed. Runs of one name are pooled.
        playable: False for a reference, such as the oracle, that does what no action can.
        observation_size: 22 for -v0, 29 for the later cells, 41 for the network; None for any.
        trained_on: the `environment` and the `config` that it was made for, where known.
        score_notes: what a reader of its score must know.
        aims_at_throughput: whether a table marks it under another `reward`.
        actions_include_power: False for a network with `power_control=False`.

    Example:
        >>> class LowerAll(Policy):
        ...     def moves(self, observations):
        ...         return np.full((len(observations), 4), -1.0)
        >>> LowerAll().predict(np.zeros(29))[0].tolist()
        [0, 0, 0, 0]
    """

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

    def __init_subclass__(cls, **options: Any) -> None:
        super().__init_subclass__(**options)
        unstated = "privileged" not in vars(cls) and not cls.privileged
        if "begin" in vars(cls) and unstated and not cls.__module__.startswith("mhgym_agents."):
            cls.privileged = None

    @abstractmethod
    def moves(self, observations: Observations) -> Moves:
        """Choose the moves.

        Args:
            observations: (B, n), a row for each environment or, in the network, each pair.

        Returns:
            (B, 4) moves of (k1, k2, k12, k21), each from -1 to 1 steps of 0.05. In the network
            it may be (B, 8), with the four transmitters' powers, in steps of 2 dB.
        """

    def begin(self, env: Any, seed: int) -> None:  # noqa: B027 (most policies need nothing)
        """Called before a batch of episodes.

        Args:
            env: the environment that the policy is about to control.
            seed: for any random numbers of its own.
        """

    def unsuitable_for(self, task: Task) -> str | None:
        """Why it cannot run in an environment.

        Args:
            task: the id and its settings.

        Returns:
            Words to follow the policy's name in an error, or None if it can run there.
        """
        size = self.observation_size
        if size == V0_WIDTH and task.network:
            return "is for -v0, whose Q the network does not compute; take a -v1 or -v2 policy"
        if size is None or size <= task.environment.observation_size:
            return None
        way_out = self._made_for()
        if size == CELL_WIDTH and not self.trained_on:
            newer = task.built_in_id.replace("-v0", "-v2")
            way_out = newer if newer in ENVIRONMENTS else CURRENT_ID
        return (
            f"takes {size} numbers, as {self._made_for()} gives them, but the observation of "
            f"{task.env_id} has {task.environment.observation_size}; evaluate it on {way_out}"
        )

    def for_width(self, width: int) -> "Policy":
        """The policy for observations of a given size, which is usually this one.

        Args:
            width: 22, 29 or 41.

        Returns:
            The policy.

        Raises:
            ValueError: if it is for another version. -v0's Q differs from that of the others.
        """
        size = self.observation_size
        if size in (None, width) or (size, width) == (CELL_WIDTH, NETWORK_WIDTH):
            return self
        made_for, given = self._made_for(), _USUAL_IDS[width]
        sibling = made_for[:-3] + given[-3:]
        if sibling in ENVIRONMENTS and ENVIRONMENTS[sibling].observation_size == width:
            given = sibling
        from_cell = (size, width) == (V0_WIDTH, CELL_WIDTH)
        way_out = "; env.unwrapped.observe(0) gives it its own" * from_cell
        raise ValueError(
            f"the policy is for {made_for}, whose observation has {size} numbers, "
            f"but was given the {width} of {given}{way_out}"
        )

    def _made_for(self) -> str:
        usual = _USUAL_IDS.get(self.observation_size or CELL_WIDTH, CURRENT_ID)
        return self.trained_on.env_id if self.trained_on else usual

    def predict(
        self,
        observation: Any,
        state: Any = None,
        episode_start: Any = None,
        deterministic: bool = True,
    ) -> tuple[NDArray[Any], Any]:
        """Choose an action, as a Stable-Baselines3 model does.

        Args:
            observation: (n,) or (B, n); from the network also (pairs, 41) or (B, pairs, 41).
            state: returned as given.
            episode_start: unused by policies that keep no state.
            deterministic: unused. A learned policy always takes its deterministic action, and
                `random` is always random.

        Returns:
            The action of `action_type` for each observation, and `state`.

        Raises:
            ValueError: if the observation has another shape, or is not finite.
        """
        array = np.asarray(observation, np.float32)
        width = array.shape[-1] if array.ndim else 0
        if width not in WIDTHS or array.ndim > 2 + (width == NETWORK_WIDTH):
            size = self.observation_size or " or ".join(map(str, WIDTHS))
            raise ValueError(
                f"observation must have the shape ({size},) or (B, {size}), not {array.shape}"
            )
        policy = self.for_width(width)
        if not np.isfinite(array).all():
            raise ValueError("observation must not contain NaN or infinity")
        moves = policy.moves(array.reshape(-1, width)[:, : policy.observation_size])
        if width == NETWORK_WIDTH:
            moves = resized(moves, self.actions_include_power)
        chosen = actions.encode(moves, self.action_type)
        if array.ndim == 3:
            chosen = chosen.reshape(*array.shape[:2], *chosen.shape[1:])
        return (chosen if array.ndim > 1 else chosen[0]), state


def resized(moves: Moves, power_control: bool) -> Moves:
    """(B, 4) or (B, 8) moves as a network takes them. Powers that have no move are raised."""
    if not power_control:
        return moves[:, :4]
    return moves if moves.shape[1] == 8 else np.hstack([moves, np.ones((len(moves), 4))])
