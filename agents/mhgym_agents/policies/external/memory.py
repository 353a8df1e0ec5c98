"""Whether a model was trained behind `VecNormalize`.

A model does not say. But it keeps the last observation that it saw, and beside it an "original"
one. On-policy algorithms set that only behind `VecNormalize`. Off-policy ones always do: to the
same slot unnormalised, or with no `VecNormalize` to the slot before.
"""

from collections.abc import Mapping
from typing import Any, NamedTuple

import numpy as np
from gymnasium import Space, spaces
from numpy.typing import NDArray

from mhgym_agents.policies.external.archive import Archive

_ATTRIBUTES = ("_last_obs", "_last_original_obs", "num_timesteps", "buffer_size", "start_time")
_SLACK = 1e-4  # rescaling may round past a bound
_MANY = 20  # so many normalised numbers never all lie above their means,
_ALONE = 0.011  # but for the very first observation, which ARS keeps: that comes out below this


class Memory(NamedTuple):
    """What a model remembers of its training."""

    last: Any
    original: Any
    steps: int
    off_policy: bool
    started: int | None  # tells one call of `learn` from another

    @classmethod
    def of(cls, source: Archive | Mapping[str, Any]) -> "Memory":
        """From a .zip, or from a model's attributes."""
        fields = source.fields(_ATTRIBUTES) if isinstance(source, Archive) else source
        last, original, steps, buffer, started = map(fields.get, _ATTRIBUTES)
        return cls(last, original, steps or 0, buffer is not None, started)

    @property
    def unnormalised(self) -> Any:
        return self.last if self.original is None else self.original

    def normalised(self, space: Space[Any]) -> bool | None:
        """Whether its observations were normalised; None if that cannot be told."""
        if self.original is None:
            return None if self.last is None else False
        unless_ruled_out = None if self.off_policy and self.steps else True
        if self.last is None:
            return unless_ruled_out
        if isinstance(space, spaces.Dict) and isinstance(self.original, dict):
            parts = {  # `norm_obs_keys` may name only some
                self._replace(last=self.last[key], original=self.original.get(key)).normalised(part)
                for key, part in space.items()
            }
            return True if True in parts else None if None in parts else False
        if outside(self.last, space):
            return unless_ruled_out if outside(self.original, space) else True
        last, original = numbers(self.last), numbers(self.original)
        if last.shape == original.shape and ((last == original) & (last != 0)).any():
            return False
        if last.size >= _MANY and last.min() >= 0 and last.max() > _ALONE:
            return False
        return unless_ruled_out

    def saved_with(self, normaliser: Any) -> bool:
        """Whether the model's last observation is the last that these statistics gave out."""
        if self.last is None or "old_obs" not in vars(normaliser):
            return False
        theirs, ours = normaliser.normalize_obs(normaliser.old_obs), self.last
        if isinstance(ours, np.ndarray) and isinstance(theirs, np.ndarray):
            ours = ours[..., -theirs.shape[-1] :]  # the newest frame of a stack
        return np.array_equal(numbers(ours), numbers(theirs))


def numbers(observation: Any) -> NDArray[Any]:
    """All the numbers in an observation, in one row."""
    if isinstance(observation, dict):
        return numbers(tuple(observation[key] for key in sorted(observation)))
    if isinstance(observation, tuple):
        return np.concatenate([numbers(part) for part in observation])
    return np.ravel(observation)


def outside(observation: Any, space: Space[Any]) -> bool:
    """Whether any number of an observation or a batch passes all the bounds of its space.

    `VecFrameStack` pads with zeros, and lists its bounds in another order than its numbers.
    """
    if isinstance(space, spaces.Dict) and isinstance(observation, dict):
        return any(outside(observation.get(key), part) for key, part in space.items())
    if not isinstance(space, spaces.Box) or not isinstance(observation, np.ndarray):
        return False
    low, high = min(space.low.min(), 0) - _SLACK, max(space.high.max(), 0) + _SLACK
    return bool(observation.min() < low or observation.max() > high)
