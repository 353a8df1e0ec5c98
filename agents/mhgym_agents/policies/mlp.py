"""A learned policy that runs on NumPy alone."""

from collections.abc import Callable
from dataclasses import dataclass

import numpy as np

from mhgym.description import Description, describe_width, known_widths
from mhgym.layout import Floats
from mhgym_agents import compat
from mhgym_agents.policies import blocks
from mhgym_agents.policies.interface import Moves, Observations, Policy, serve

ACTIVATIONS: dict[str, Callable[[Floats], Floats]] = {
    "tanh": np.tanh,
    "relu": lambda x: np.maximum(x, 0.0),
}
# For each action type, the outputs that stand for so many moves.
_OUTPUTS: dict[str, Callable[[int], int]] = {
    "multidiscrete": lambda moves: 3 * moves,
    "discrete": lambda moves: 3**moves,
    "continuous": lambda moves: moves,
}


@dataclass(eq=False)
class MlpPolicy(Policy, compat.WithTwin):
    """Scales the observation, runs a multilayer perceptron, and takes the deterministic action."""

    observation_mean: Floats  # a number for each of the observation's
    observation_std: Floats  # likewise
    observation_clip: float
    layers: list[tuple[Floats, Floats]]  # weights (outputs, inputs) and biases (outputs,)
    activation: str
    trained_action_type: str
    squash: bool  # a continuous output goes through tanh; otherwise it is clipped
    # The blocks that it was trained on. With None, its numbers of inputs and outputs tell them.
    description: Description | None = None

    def __post_init__(self) -> None:
        self.action_type = self.trained_action_type
        self.stopped_at: tuple[int, int] | None = None  # a checkpoint's steps: done, and planned
        self.trained_steps: int | None = None  # where its file records them
        if self.activation not in ACTIVATIONS or self.action_type not in _OUTPUTS:
            raise ValueError(f"it has the unknown {self.activation=} or {self.action_type=}")
        width = self.observation_size = self.observation_mean.size
        made_for = self.description or describe_width(width)
        shapes = {self.observation_mean.shape, self.observation_std.shape}
        if made_for is None or shapes != {(made_for.observation_size,)}:
            sizes = known_widths() if made_for is None else [made_for.observation_size]
            raise ValueError(
                f"it is for observations of shape {self.observation_mean.shape}, "
                f"not {' or '.join(f'({size},)' for size in sizes)}"
            )
        for weights, biases in self.layers:
            if biases.ndim != 1 or weights.shape != (len(biases), width):
                raise ValueError(f"a layer of shape {weights.shape} cannot take {width} inputs")
            width = len(biases)
        self._take_blocks(made_for, width)
        arrays = [self.observation_mean, *(array for layer in self.layers for array in layer)]
        scaled = (self.observation_std > 0).all() and self.observation_clip > 0
        if not (scaled and all(np.isfinite(array).all() for array in arrays)):
            raise ValueError("it holds NaN, infinity or a scale that is not positive")

    def _take_blocks(self, made_for: Description, outputs: int) -> None:
        """Name what it reads and writes. Its outputs may stand for the first few action blocks."""
        count, places = _OUTPUTS[self.action_type], made_for.action_blocks
        if outputs not in [count(place.stop) for place in places.values()]:
            raise ValueError(f"its {outputs} outputs do not fit {self.action_type} actions")
        reads, version = tuple(made_for.observation_blocks), made_for.observation_version
        self.reads = compat.reads_of(made_for)
        self.writes = tuple(name for name in places if count(places[name].stop) <= outputs)
        self.own_blocks = blocks.describe_blocks(reads, self.writes, version)
        self.actions_include_power = "power" in self.writes or not made_for.network
        serve(self, self.own_blocks)

    def moves(self, observations: Observations) -> Moves:
        if (policy := self.for_width(observations.shape[-1])) is not self:
            return np.asarray(policy.moves(observations))
        if observations.shape[-1] != self.observation_size:
            given = self._describe(observations.shape)
            observations = blocks.select(observations, given, self._reads_in(given))
        size = self.own_blocks.action_size
        x = (observations - self.observation_mean) / self.observation_std
        x = np.clip(x, -self.observation_clip, self.observation_clip)
        for depth, (weights, biases) in enumerate(self.layers):
            x = (ACTIVATIONS[self.activation](x) if depth else x) @ weights.T + biases
        if self.trained_action_type == "multidiscrete":
            return np.asarray(x.reshape(-1, size, 3).argmax(axis=2) - 1.0)
        if self.trained_action_type == "discrete":
            digits = np.unravel_index(x.argmax(axis=1), (3,) * size)
            return np.asarray(np.column_stack(digits) - 1.0)
        return np.asarray(np.tanh(x) if self.squash else np.clip(x, -1.0, 1.0))
