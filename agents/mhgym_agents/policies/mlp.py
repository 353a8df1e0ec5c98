"""A learned policy that runs on NumPy alone."""

from collections.abc import Callable
from dataclasses import dataclass

import numpy as np

from mhgym.layout import Floats
from mhgym_agents.policies.interface import NETWORK_WIDTH, WIDTHS, Moves, Observations, Policy

ACTIVATIONS: dict[str, Callable[[Floats], Floats]] = {
    "tanh": np.tanh,
    "relu": lambda x: np.maximum(x, 0.0),
}
# For each action type: the number of outputs, and of the moves that they stand for.
_MOVES = {
    "multidiscrete": {12: 4, 24: 8},
    "discrete": {3**4: 4, 3**8: 8},
    "continuous": {4: 4, 8: 8},
}


@dataclass(eq=False)
class MlpPolicy(Policy):
    """Scales the observation, runs a multilayer perceptron, and takes the deterministic action."""

    observation_mean: Floats  # (22,), (29,) or (41,)
    observation_std: Floats  # likewise
    observation_clip: float
    layers: list[tuple[Floats, Floats]]  # weights (outputs, inputs) and biases (outputs,)
    activation: str
    trained_action_type: str
    squash: bool  # a continuous output goes through tanh; otherwise it is clipped

    def __post_init__(self) -> None:
        self.action_type = self.trained_action_type
        self.twin: Policy | None = None  # of a -v0 agent: takes the wider observations, if set
        self.stopped_at: tuple[int, int] | None = None  # of a checkpoint: steps done and planned
        if self.activation not in ACTIVATIONS or self.action_type not in _MOVES:
            raise ValueError(f"it has the unknown {self.activation=} or {self.action_type=}")
        width = self.observation_size = self.observation_mean.size
        shaped = self.observation_mean.shape == self.observation_std.shape == (width,)
        if not (shaped and width in WIDTHS):
            raise ValueError(
                f"it is for observations of shape {self.observation_mean.shape}, "
                f"not {' or '.join(f'({size},)' for size in WIDTHS)}"
            )
        for weights, biases in self.layers:
            if biases.ndim != 1 or weights.shape != (len(biases), width):
                raise ValueError(f"a layer of shape {weights.shape} cannot take {width} inputs")
            width = len(biases)
        self._size = _MOVES[self.action_type].get(width, 0)
        if self._size not in ((4, 8) if self.observation_size == NETWORK_WIDTH else (4,)):
            raise ValueError(f"its {width} outputs do not fit {self.action_type} actions")
        if self.observation_size == NETWORK_WIDTH:
            self.actions_include_power = self._size == 8
        arrays = [self.observation_mean, *(array for layer in self.layers for array in layer)]
        scaled = (self.observation_std > 0).all() and self.observation_clip > 0
        if not (scaled and all(np.isfinite(array).all() for array in arrays)):
            raise ValueError("it holds NaN, infinity or a scale that is not positive")

    def for_width(self, width: int) -> Policy:
        if self.twin is not None and width != self.observation_size:
            return self.twin
        return super().for_width(width)

    def moves(self, observations: Observations) -> Moves:
        if (policy := self.for_width(observations.shape[-1])) is not self:
            return policy.moves(observations)
        x = (
            observations[:, : self.observation_size] - self.observation_mean
        ) / self.observation_std
        x = np.clip(x, -self.observation_clip, self.observation_clip)
        for depth, (weights, biases) in enumerate(self.layers):
            x = (ACTIVATIONS[self.activation](x) if depth else x) @ weights.T + biases
        if self.trained_action_type == "multidiscrete":
            return np.asarray(x.reshape(-1, self._size, 3).argmax(axis=2) - 1.0)
        if self.trained_action_type == "discrete":
            digits = np.unravel_index(x.argmax(axis=1), (3,) * self._size)
            return np.asarray(np.column_stack(digits) - 1.0)
        return np.asarray(np.tanh(x) if self.squash else np.clip(x, -1.0, 1.0))
