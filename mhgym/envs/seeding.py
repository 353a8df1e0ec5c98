"""The generators from which environments draw their episodes."""

from collections import deque
from collections.abc import Sequence
from numbers import Integral
from typing import Any

import numpy as np
from gymnasium.utils import seeding
from numpy.typing import NDArray

from mhgym.engine.driver import draw_key
from mhgym.support.warning import warn_user

_ASSIGNED = -1  # Gymnasium's seed for a generator that was handed over

_BEGUN_BY_COPIES: deque[int] = deque(maxlen=256)  # the keys of their first unseeded episodes


def warn_if_another_copy_began(key: int) -> None:
    """Warn if two copies of an environment, both reset with no seed, drew the same episode."""
    if key in _BEGUN_BY_COPIES:
        warn_user(
            "several copies of one environment are playing the same episodes, because it was "
            "copied after its first reset and the copies were given no seed. Copy it before any "
            "reset (for SuperSuit, leave out env.reset), or reset each copy with a seed of its own."
        )
    else:
        _BEGUN_BY_COPIES.append(key)


class Generators:
    """One for each env, as a single environment has. An unseeded one is made when first needed."""

    def __init__(self, count: int) -> None:
        self._count = count
        self._own: dict[int, tuple[np.random.Generator, int]] = {}
        self._later: NDArray[np.uint64] | None = None

    def of(self, index: int) -> tuple[np.random.Generator, int]:
        """An env's generator and its seed."""
        if index not in self._own:
            seed = None if self._later is None else int(self._later[index])
            self._own[index] = seeding.np_random(seed)
        return self._own[index]

    def seed_later(self, seeds: NDArray[np.uint64]) -> None:
        """Seed every env, but make its generator only if it is needed, since that is slow."""
        self._own, self._later = {}, seeds

    def keys(self, mask: NDArray[np.bool_]) -> list[int]:
        return [draw_key(self.of(i)[0]) for i in np.flatnonzero(mask).tolist()]

    def seed(self, seed: Any, mask: NDArray[np.bool_]) -> int | None:
        """Seed env i of `mask` with `seed` + i, or with `seed[i]`. Return the first env's seed."""
        if seed is None:
            return None
        seeds: Sequence[Any] = seed
        if isinstance(seed, Integral):
            seeds = range(int(seed), int(seed) + self._count)
        elif len(seeds) != self._count:
            raise ValueError(f"seed must be one number or {self._count}, not {len(seeds)}")
        seeds = [int(own) if isinstance(own, Integral) else own for own in seeds]
        self._own |= {
            i: seeding.np_random(own) for i, own in enumerate(seeds) if own is not None and mask[i]
        }
        return seeds[0]  # type: ignore[no-any-return]

    def assign(self, value: Any) -> np.random.Generator:
        """Take one generator for all envs, or a list or tuple of them. Return the first env's."""
        each = list(value) if isinstance(value, list | tuple) else [value] * self._count
        if len(each) != self._count or not all(isinstance(g, np.random.Generator) for g in each):
            raise ValueError(f"np_random must be a NumPy Generator, or {self._count} of them")
        self._own = {i: (generator, _ASSIGNED) for i, generator in enumerate(each)}
        return self._own[0][0]
