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
def seed_streams(world: Record) -> None:
    """Start an episode's streams from its key. Each source of chance has one of its own."""
    world.random_state = world.key
    for stream in range(len(world.streams)):
        world.streams[stream] = scramble(scramble(world.key) + np.uint64(stream + 1) * _INCREMENT)


@inline
def swap_stream(world: Record, stream: int) -> None:
    """Draw from this stream in place of the traffic's, until the same call swaps them back."""
    world.random_state, world.streams[stream] = world.streams[stream], world.random_state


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


@inline
def poisson(world: Record, mean: float, chance_of_none: float) -> int:
    """A Poisson count from one uniform draw, by inversion. `chance_of_none` is exp(−mean)."""
    draw, chance, count = uniform(world), chance_of_none, 0
    while draw >= chance > 0.0:
        draw -= chance
        count += 1
        chance *= mean / count
    return count
