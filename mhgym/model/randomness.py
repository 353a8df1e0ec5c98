"""Random numbers from a world's own 64-bit state (SplitMix64).

A NumPy generator costs more to pass into compiled code than a whole slot takes to run.
"""

import math

import numpy as np

from mhgym.model.state import Record
from mhgym.support.jit import inline

_INCREMENT = np.uint64(0x9E3779B97F4A7C15)


@inline
def scramble(bits: np.uint64) -> np.uint64:
    bits = (bits ^ (bits >> np.uint64(30))) * np.uint64(0xBF58476D1CE4E5B9)
    bits = (bits ^ (bits >> np.uint64(27))) * np.uint64(0x94D049BB133111EB)
    return bits ^ (bits >> np.uint64(31))


@inline
def uniform(world: Record) -> float:
    """A draw from [0, 1)."""
    world.random_state += _INCREMENT
    return float(np.int64(scramble(world.random_state) >> np.uint64(11))) * 2.0**-53


@inline
def normal_pair(world: Record) -> tuple[float, float]:
    """Two independent standard normal draws, by Marsaglia's polar method."""
    while True:
        a = 2.0 * uniform(world) - 1.0
        b = 2.0 * uniform(world) - 1.0
        square = a * a + b * b
        if 0.0 < square < 1.0:
            scale = math.sqrt(-2.0 * math.log(square) / square)
            return a * scale, b * scale
