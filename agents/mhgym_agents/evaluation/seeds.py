"""Environment seeds. Each purpose draws from a range of its own, and the ranges never overlap."""

from enum import IntEnum
from numbers import Integral

import numpy as np

_RANGE = 2**48


class Purpose(IntEnum):
    TRAINING = 1
    TUNING = 2
    EVALUATION = 3
    VALIDATION = 4  # for learning curves


def check_seed(seed: int) -> int:
    if isinstance(seed, bool) or not isinstance(seed, Integral) or not 0 <= seed < 2**32:
        raise ValueError(f"seed must be a whole number from 0 to {2**32 - 1:,}, not {seed!r}")
    return int(seed)


def env_seeds(purpose: Purpose, seed: int, count: int, stream: int = 0) -> list[int]:
    """`count` consecutive seeds, from a start that is unrelated to that of any other `seed`."""
    sequence = np.random.SeedSequence([check_seed(seed), purpose, stream])
    first = purpose * _RANGE + int(sequence.generate_state(1, np.uint64)[0]) % (_RANGE // 2)
    return list(range(first, first + count))
