"""A learned policy that runs on NumPy alone."""

from collections.abc import Callable
from dataclasses import dataclass

import numpy as np

from mhgym.actions import ALL_MOVES
from mhgym.layout import OBSERVATION_SIZES, Floats
from mhgym_agents.policies.interface import Moves, Observations, Policy

ACTIVATIONS: dict[str, Callable[[Floats], Floats]] = {
    "tanh": np.tanh,
    "relu": lambda x: np.maximum(x, 0.0),
}
_OUTPUTS = {"multidiscrete": 12, "discrete": len(ALL_MOVES), "continuous": 4}


@dataclass(eq=False)
class MlpPolicy(Policy):
    """Scales the observation, runs a multilayer perceptron, and takes the likeliest action."""

    observation_mean: Floats  # (22,) or (29,)
    observation_std: Floats  # likewise
    observation_clip: float
    layers: list[tuple[Floats, Floats]]  # weights (outputs, inputs) and biases (outputs,)
    activation: str
    trained_action_type: str
    squash: bool  # a continuous output goes through tanh; otherwise it is clipped

    def __post_init__(self) -> None:
        self.action_type = self.trained_action_type
        self.twin: Policy | None = None  # plays the other version's observations, if set
        if self.activation not in ACTIVATIONS or self.action_type not in _OUTPUTS:
            raise ValueError(f"it has the unknown {self.activation=} or {self.action_type=}")
        width = self.observation_size = self.observation_mean.size
        shaped = self.observation_mean.shape == self.observation_std.shape == (width,)
        if not (shaped and width in OBSERVATION_SIZES):
            raise ValueError(
                f"it is for observations of shape {self.observation_mean.shape}, "
                f"not {' or '.join(f'({size},)' for size in OBSERVATION_SIZES)}"
            )
        for weights, biases in self.layers:
            if biases.ndim != 1 or weights.shape != (len(biases), width):
                raise ValueError(f"a layer of shape {weights.shape} cannot take {width} inputs")
            width = len(biases)
        if width != _OUTPUTS[self.action_type]:
            raise ValueError(f"its {width} outputs do not fit {self.action_type} actions")
        arrays = [self.observation_mean, *(array for layer in self.layers for array in layer)]
        scaled = (self.observation_std > 0).all() and self.observation_clip > 0
        if not (scaled and all(np.isfinite(array).all() for array in arrays)):
            raise ValueError("it holds NaN, infinity or a scale that is not positive")

    def for_width(self, width: int) -> Policy:
        if self.twin is not None and width == self.twin.observation_size:
            return self.twin
        return super().for_width(width)

    def moves(self, observations: Observations) -> Moves:
        if observations.shape[-1] != self.observation_size:
            return self.for_width(observations.shape[-1]).moves(observations)
        x = (observations - self.observation_mean) / self.observation_std
        x = np.clip(x, -self.observation_clip, self.observation_clip)
        for depth, (weights, biases) in enumerate(self.layers):
            x = (ACTIVATIONS[self.activation](x) if depth else x) @ weights.T + biases
        if self.trained_action_type == "multidiscrete":
            return np.asarray(x.reshape(-1, 4, 3).argmax(axis=2) - 1.0)
        if self.trained_action_type == "discrete":
            return np.asarray(ALL_MOVES[x.argmax(axis=1)])
        return np.asarray(np.tanh(x) if self.squash else np.clip(x, -1.0, 1.0))
