"""Random numbers from a cell's own 64-bit state (SplitMix64).

A NumPy generator costs more to pass into compiled code than a whole slot takes to run.
"""

import math
from typing import Any

import numpy as np

from mhgym.layout import Floats
from mhgym.model.state import Record
from mhgym.support.jit import inline, phase

_INCREMENT = np.uint64(0x9E3779B97F4A7C15)


@inline
def scramble(bits: np.uint64) -> np.uint64:
    bits = (bits ^ (bits >> np.uint64(30))) * np.uint64(0xBF58476D1CE4E5B9)
    bits = (bits ^ (bits >> np.uint64(27))) * np.uint64(0x94D049BB133111EB)
    return bits ^ (bits >> np.uint64(31))


@inline
def seed_streams(cell: Record) -> None:
    """Start an episode's streams from its key. Each source of chance has one of its own."""
    cell.random_state = cell.key
    for stream in range(len(cell.streams)):
        cell.streams[stream] = scramble(scramble(cell.key) + np.uint64(stream + 1) * _INCREMENT)


@inline
def swap_stream(cell: Record, stream: int) -> None:
    """Draw from this stream in place of the traffic's, until the same call swaps them back."""
    cell.random_state, cell.streams[stream] = cell.streams[stream], cell.random_state


@inline
def _bits(cell: Record) -> np.uint64:
    cell.random_state += _INCREMENT
    return scramble(cell.random_state)


@inline
def uniform(cell: Record) -> float:
    """A draw from [0, 1)."""
    return float(np.int64(_bits(cell) >> np.uint64(11))) * 2.0**-53


@inline
def normal_pair(cell: Record) -> tuple[float, float]:
    """Two independent standard normal draws, by Marsaglia's polar method. -v0 is pinned to it."""
    while True:
        a = 2.0 * uniform(cell) - 1.0
        b = 2.0 * uniform(cell) - 1.0
        square = a * a + b * b
        if 0.0 < square < 1.0:
            scale = math.sqrt(-2.0 * math.log(square) / square)
            return a * scale, b * scale


def _ziggurat(layers: int, tail_start: float) -> Floats:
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
def normal(cell: Record) -> float:
    """A standard normal draw by Marsaglia and Tsang's ziggurat, a third of `normal_pair`'s cost."""
    while True:
        bits = _bits(cell)
        layer = np.int64(bits & np.uint64(255))
        x = float(np.int64(bits) >> 11) * 2.0**-52 * _WIDTHS[layer]
        if abs(x) < _WIDTHS[layer + 1]:
            return float(x)
        kept = _at_the_edge(cell, layer, x)
        if not math.isnan(kept):
            return kept


@phase
def _at_the_edge(cell: Record, layer: Any, x: float) -> float:
    """The rare draw that may lie outside the curve: NaN if it does."""
    while layer == 0:
        beyond = -math.log(1.0 - uniform(cell)) / _WIDTHS[1]
        if beyond * beyond < -2.0 * math.log(1.0 - uniform(cell)):
            return math.copysign(_WIDTHS[1] + beyond, x)
    low, high = math.exp(-0.5 * _WIDTHS[layer] ** 2), math.exp(-0.5 * _WIDTHS[layer + 1] ** 2)
    return x if low + (high - low) * uniform(cell) < math.exp(-0.5 * x * x) else math.nan


@inline
def poisson(cell: Record, mean: float, chance_of_none: float) -> int:
    """A Poisson count from one uniform draw, by inversion. `chance_of_none` is exp(−mean)."""
    draw, chance, count = uniform(cell), chance_of_none, 0
    while draw >= chance > 0.0:
        draw -= chance
        count += 1
        chance *= mean / count
    return count
