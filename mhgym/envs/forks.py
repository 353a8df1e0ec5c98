"""The arguments of `fork` and `refill`, and the warning for those who try to do without them."""

from numbers import Integral
from typing import Any

import numpy as np
from numpy.typing import NDArray

from mhgym.support.warning import warn_user

_LARGEST_SEED = 2**63


def fork_seeds(seed: Any, count: int) -> NDArray[np.uint64]:
    """A seed for each of `count` forks, from the first one's or from a list of them all."""
    if isinstance(seed, Integral) and 0 <= int(seed) < _LARGEST_SEED:
        return np.arange(count, dtype=np.uint64) + np.uint64(int(seed))
    seeds = np.asarray(seed)
    if seeds.shape != (count,) or seeds.dtype.kind not in "iu" or seeds.min() < 0:
        listed = f", or a list of {count} of them" if count > 1 else ""
        raise ValueError(
            f"a fork's seed must be a whole number from 0 up{listed}, not {seed!r:.60}"
        )
    return seeds.astype(np.uint64)


def source_rows(index: Any, count: int, available: int) -> NDArray[np.int64]:
    """For each of `count` forks, which of the `available` environments it is made from."""
    rows = np.asarray(index)
    shaped = rows.shape in ((), (count,)) and rows.dtype.kind in "iu"
    if not (shaped and rows.min() >= 0 and rows.max() < available):
        raise ValueError(
            f"index must be a whole number from 0 to {available - 1}, or a list of {count} of "
            f"them, not {index!r:.60}"
        )
    return np.full(count, rows, np.int64)


def warn_of_new_generator() -> None:
    warn_user(
        "setting np_random in the middle of an episode changes only the later episodes, so this "
        "environment, or its copy, still has the real future. For the same present with a new "
        "future, use env.unwrapped.fork(seed)."
    )
