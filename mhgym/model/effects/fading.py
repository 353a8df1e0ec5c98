"""Fast fading: h ← ρ·h + √(1 − ρ²)·w on each of a user's links; w is standard complex normal.

So the power gain |h|² is exponential with mean 1, and its correlation from slot to slot is ρ².
"""

import math

from mhgym.compiled.jit import phase
from mhgym.compiled.randomness import normal, swap_stream
from mhgym.layout import TRANSMITTERS
from mhgym.model.state import FADING_STREAM, Cell, Flows, Params, Users


@phase
def fade(params: Params, cell: Cell, users: Users, flows: Flows) -> None:
    """Advance every link's gain. A new flow draws a gain afresh."""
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
    swap_stream(cell, FADING_STREAM)
