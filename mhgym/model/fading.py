"""Fast fading: h ← ρ·h + √(1 − ρ²)·w on each of a user's links; w is standard complex normal.

So the power gain |h|² is exponential with mean 1, and its correlation from slot to slot is ρ².
"""

import math

from mhgym.layout import BS1, BS2, RELAY1, RELAY2
from mhgym.model.radio import rate_links
from mhgym.model.randomness import normal_pair, swap_stream
from mhgym.model.state import FADING_STREAM, Record, Records
from mhgym.support.jit import inline, phase


@inline
def _next_gain(world: Record, flow: Record, link: int, keep: float, fresh: float) -> float:
    real, imaginary = normal_pair(world)
    real = flow.h_real[link] = keep * flow.h_real[link] + fresh * real
    imaginary = flow.h_imaginary[link] = keep * flow.h_imaginary[link] + fresh * imaginary
    return float(real * real + imaginary * imaginary)


@phase
def fade(params: Record, world: Record, users: Records, flows: Records) -> None:
    """Advance every link's gain, and rate the links again. A new flow draws a gain afresh."""
    rho = params.fading_correlation
    later, first = (rho, math.sqrt((1.0 - rho * rho) / 2)), (0.0, math.sqrt(0.5))
    swap_stream(world, FADING_STREAM)
    for j in range(world.users):
        flow = flows[users[j].flow]
        keep, fresh = first if flow.first_slot == world.slot else later
        gains = (
            _next_gain(world, flow, BS1, keep, fresh),
            _next_gain(world, flow, BS2, keep, fresh),
            _next_gain(world, flow, RELAY1, keep, fresh),
            _next_gain(world, flow, RELAY2, keep, fresh),
        )
        rate_links(params, world, users[j], gains)
    swap_stream(world, FADING_STREAM)
