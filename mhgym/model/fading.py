"""Fast fading: h ← ρ·h + √(1 − ρ²)·w on each of a user's links; w is standard complex normal.

So the power gain |h|² is exponential with mean 1, and its correlation from slot to slot is ρ².
"""

import math

from mhgym.layout import BS1, BS2, RELAY1, RELAY2, TRANSMITTERS
from mhgym.model.radio import rate_links
from mhgym.model.randomness import normal, swap_stream
from mhgym.model.state import FADING_STREAM, Record, Records
from mhgym.support.jit import phase


@phase
def fade(params: Record, cell: Record, users: Records, flows: Records) -> None:
    """Advance every link's gain, and rate the links again. A new flow draws a gain afresh."""
    rho = params.fading_correlation
    later, first = (rho, math.sqrt((1.0 - rho * rho) / 2)), (0.0, math.sqrt(0.5))
    swap_stream(cell, FADING_STREAM)
    for j in range(cell.users):
        flow = flows[users[j].flow]
        keep, fresh = first if flow.first_slot == cell.slot else later
        for i in range(TRANSMITTERS):
            real = flow.h_real[i] = keep * flow.h_real[i] + fresh * normal(cell)
            imaginary = flow.h_imaginary[i] = keep * flow.h_imaginary[i] + fresh * normal(cell)
            flow.gain[i] = real * real + imaginary * imaginary
        gains = flow.gain[BS1], flow.gain[BS2], flow.gain[RELAY1], flow.gain[RELAY2]
        rate_links(params, cell, users[j], gains)
    swap_stream(cell, FADING_STREAM)
