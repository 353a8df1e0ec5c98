"""What all policies have in common."""

from abc import ABC, abstractmethod
from typing import Any

import numpy as np
from numpy.typing import NDArray

from mhgym import actions
from mhgym.layout import OBSERVATION_SIZE

Observations = NDArray[np.float32]
Moves = NDArray[np.float64]


class Policy(ABC):
    """Maps observations to moves of k, and offers Stable-Baselines3's `predict`."""

    action_type: str = "multidiscrete"  # what `predict` returns
    privileged: bool = False  # whether it sees more than the observation
    batched: bool = True  # whether one instance can play many episodes side by side
    training: tuple[str, int] | None = None  # a name for the training settings, and the seed

    @abstractmethod
    def moves(self, observations: Observations) -> Moves:
        """(B, 22) observations to (B, 4) moves of (k1, k2, k12, k21), each from -1 to 1 steps."""

    def begin(self, env: Any, seed: int) -> None:  # noqa: B027 (most policies need nothing)
        """Called before a batch of episodes, with the environment that will be played."""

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
        if array.ndim not in (1, 2) or array.shape[-1] != OBSERVATION_SIZE:
            raise ValueError(
                f"observation must have the shape ({OBSERVATION_SIZE},) or "
                f"(B, {OBSERVATION_SIZE}), not {array.shape}"
            )
        if not np.isfinite(array).all():
            raise ValueError("observation must not contain NaN or infinity")
        chosen = actions.encode(self.moves(np.atleast_2d(array)), self.action_type)
        return (chosen if array.ndim == 2 else chosen[0]), state
