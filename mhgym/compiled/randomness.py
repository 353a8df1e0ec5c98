"""Random numbers from a record's own 64-bit state (SplitMix64).

A NumPy generator costs more to pass into compiled code than a whole slot takes to run.
"""

import math
from typing import Any

import numpy as np
from numpy.typing import NDArray

from mhgym.compiled.jit import inline, phase

RandomSource = (
    Any  # a record with a `random_state`; one with several streams has `key` and `streams`
)
STREAM = np.dtype([("random_state", "u8")])  # the least such record

_INCREMENT = np.uint64(0x9E3779B97F4A7C15)


@inline
def scramble(bits: np.uint64) -> np.uint64:
    bits = (bits ^ (bits >> np.uint64(30))) * np.uint64(0xBF58476D1CE4E5B9)
    bits = (bits ^ (bits >> np.uint64(27))) * np.uint64(0x94D049BB133111EB)
    return bits ^ (bits >> np.uint64(31))


@inline
def derive_key(key: np.uint64, number: int) -> np.uint64:
    """The start of a stream that is unrelated to the key's own, and to its other numbers'."""
    return scramble(scramble(key) + np.uint64(number + 1) * _INCREMENT)


@inline
def seed_streams(source: RandomSource) -> None:
    """Start an episode's streams from its key. Each source of chance has one of its own."""
    source.random_state = source.key
    for stream in range(len(source.streams)):
        source.streams[stream] = derive_key(source.key, stream)


@inline
def swap_stream(source: RandomSource, stream: int) -> None:
    """Draw from this stream in place of the traffic's, until the same call swaps them back."""
    source.random_state, source.streams[stream] = source.streams[stream], source.random_state


@inline
def _bits(source: RandomSource) -> np.uint64:
    source.random_state += _INCREMENT
    return scramble(source.random_state)


@inline
def uniform(source: RandomSource) -> float:
    """A draw from [0, 1)."""
    return float(np.int64(_bits(source) >> np.uint64(11))) * 2.0**-53


@inline
def normal_pair(source: RandomSource) -> tuple[float, float]:
    """Two independent standard normal draws, by Marsaglia's polar method. -v0 is pinned to it."""
    while True:
        a = 2.0 * uniform(source) - 1.0
        b = 2.0 * uniform(source) - 1.0
        square = a * a + b * b
        if 0.0 < square < 1.0:
            scale = math.sqrt(-2.0 * math.log(square) / square)
            return a * scale, b * scale


def _ziggurat(layers: int, tail_start: float) -> NDArray[np.float64]:
    """The widths of equal areas that cover exp(−x²/2): the base with its tail, and on up to 0."""
    height = math.exp(-(tail_start**2) / 2)
    area = tail_start * height + math.sqrt(math.pi / 2) * math.erfc(tail_start / math.sqrt(2))
    widths = [area / height, tail_start]
    while len(widths) < layers:
        height += area / widths[-1]
        widths.append(math.sqrt(-2 * math.log(height)))
    return np.array([*widths, 0.0])


_WIDTHS = _ziggurat(256, 3.6541528853610088)  # the start at which the top layer closes at 1


@inline
def normal(source: RandomSource) -> float:
    """A standard normal draw by Marsaglia and Tsang's ziggurat, a third of `normal_pair`'s cost."""
    while True:
        bits = _bits(source)
        layer = np.int64(bits & np.uint64(255))
        x = float(np.int64(bits) >> 11) * 2.0**-52 * _WIDTHS[layer]
        if abs(x) < _WIDTHS[layer + 1]:
            return float(x)
        kept = _at_the_edge(source, layer, x)
        if not math.isnan(kept):
            return kept


@phase
def _at_the_edge(source: RandomSource, layer: Any, x: float) -> float:
    """The rare draw that may lie outside the curve: NaN if it does."""
    while layer == 0:
        beyond = -math.log(1.0 - uniform(source)) / _WIDTHS[1]
        if beyond * beyond < -2.0 * math.log(1.0 - uniform(source)):
            return math.copysign(_WIDTHS[1] + beyond, x)
    low, high = math.exp(-0.5 * _WIDTHS[layer] ** 2), math.exp(-0.5 * _WIDTHS[layer + 1] ** 2)
    return x if low + (high - low) * uniform(source) < math.exp(-0.5 * x * x) else math.nan


@inline
def poisson(source: RandomSource, mean: float, chance_of_none: float) -> int:
    """A Poisson count from one uniform draw, by inversion. `chance_of_none` is exp(−mean)."""
    draw, chance, count = uniform(source), chance_of_none, 0
    while draw >= chance > 0.0:
        draw -= chance
        count += 1
        chance *= mean / count
    return count
