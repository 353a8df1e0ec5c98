"""Copying the present of some environments into others, and giving those a future of their own."""

from collections.abc import Sequence
from typing import Any

import numpy as np
from numpy.typing import NDArray

from mhgym.compiled.jit import kernel
from mhgym.compiled.randomness import derive_key
from mhgym.compiled.records import Records
from mhgym.model.state import STREAMS, Cell

_FORKS = 1 << 40  # keeps a fork's streams apart from those that any episode's key gives


def as_rows(arrays: Sequence[NDArray[Any]], size: int) -> list[NDArray[np.uint8]]:
    """Views with a row of bytes for each environment, which NumPy copies faster than records."""
    return [each.reshape(size, -1).view(np.uint8) for each in arrays if each.size]


def copy_rows(
    sources: Sequence[NDArray[np.uint8]], index: NDArray[np.int64], targets: Sequence[Any]
) -> None:
    """Let row i of each target be row `index[i]` of its source."""
    for source, target in zip(sources, targets, strict=True):
        np.take(source, index, axis=0, out=target, mode="clip")  # the default mode copies twice


@kernel
def reseed(cells: Records[Cell], seeds: NDArray[np.uint64]) -> None:
    """Restart every random stream of environment b from `seeds[b]`.

    The episode's key stays, since a replayed user's class and shadowing follow from it.
    """
    pairs = len(cells) // len(seeds)
    for c in range(len(cells)):
        start = derive_key(seeds[c // pairs], _FORKS + c % pairs)
        cells[c].random_state = derive_key(start, STREAMS)
        for stream in range(STREAMS):
            cells[c].streams[stream] = derive_key(start, stream)
