"""What all policies have in common."""

from abc import ABC, abstractmethod
from typing import Any

import numpy as np
from numpy.typing import NDArray

from mhgym import actions
from mhgym.layout import OBSERVATION_SIZES
from mhgym.scenarios import ENVIRONMENTS
from mhgym_agents.policies.origin import Origin

Observations = NDArray[np.float32]
Moves = NDArray[np.float64]


class Policy(ABC):
    """Maps observations to moves of k, and offers Stable-Baselines3's `predict`."""

    action_type: str = "multidiscrete"  # what `predict` returns
    privileged: bool = False  # whether it sees more than the observation
    batched: bool = True  # whether one instance can play many episodes side by side
    training: tuple[str, int] | None = None  # a name for the training settings, and the seed
    playable: bool = True  # False for a yardstick that does what no action can
    observation_size: int | None = None  # 22 for -v0, 29 for -v1, or None for either
    trained_on: Origin | None = None  # where known
    score_notes: tuple[str, ...] = ()  # what a reader of its score must know

    @abstractmethod
    def moves(self, observations: Observations) -> Moves:
        """B observations to (B, 4) moves of (k1, k2, k12, k21), each from -1 to 1 steps."""

    def begin(self, env: Any, seed: int) -> None:  # noqa: B027 (most policies need nothing)
        """Called before a batch of episodes, with the environment that will be played."""

    def for_width(self, width: int) -> "Policy":
        """What plays observations this wide. One version's Q is never fed as the other's."""
        if self.observation_size in (None, width):
            return self
        own, other = (f"-v{OBSERVATION_SIZES.index(n)}" for n in (self.observation_size, width))
        made_for = self.trained_on.environment.env_id if self.trained_on else f"MultihopCell{own}"
        given = made_for.replace(own, other)
        if given == made_for or given not in ENVIRONMENTS:
            given = f"MultihopCell{other}"
        way_out = "; env.unwrapped.observe(0) gives it its own" * (own == "-v0")
        raise ValueError(
            f"the policy is for {made_for}, whose observation has {self.observation_size} numbers, "
            f"but was given the {width} of {given}{way_out}"
        )

    def predict(
        self,
        observation: Any,
        state: Any = None,
        episode_start: Any = None,
        deterministic: bool = True,
    ) -> tuple[NDArray[Any], Any]:
        """The action for one observation or a batch, and `state` as given.

        `deterministic` changes nothing: a learned policy always takes its likeliest action, and
        `random` is always random.
        """
        array = np.asarray(observation, np.float32)
        if array.ndim not in (1, 2) or array.shape[-1] not in OBSERVATION_SIZES:
            size = self.observation_size or " or ".join(map(str, OBSERVATION_SIZES))
            raise ValueError(
                f"observation must have the shape ({size},) or (B, {size}), not {array.shape}"
            )
        player = self.for_width(array.shape[-1])
        if not np.isfinite(array).all():
            raise ValueError("observation must not contain NaN or infinity")
        chosen = actions.encode(player.moves(np.atleast_2d(array)), self.action_type)
        return (chosen if array.ndim == 2 else chosen[0]), state
