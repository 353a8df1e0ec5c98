"""A sector's antenna: a column of TR 38.901's elements, tilted down electrically.

Angles are in degrees. The zenith angle is 90 at the horizon and grows downward; the azimuth is
from the sector's axis.
"""

import math
from typing import NamedTuple

from mhgym.compiled.jit import inline

ELEMENTS = 10  # half a wavelength apart
TILT_DEG = 12.0

_BEAM_HEIGHT_DEG = 65.0
_MAX_ATTENUATION_DB = 30.0
_TILT_COSINE = math.cos(math.radians(90 + TILT_DEG))


class Element(NamedTuple):
    """One element of the column."""

    beam_width_deg: float  # between the half-power points, in azimuth
    gain_dbi: float


THREE_SECTORS = Element(65.0, 8.0)  # the standard's element
SIX_SECTORS = Element(35.0, 11.0)  # our assumption: about half the width and twice the gain


@inline
def element_gain_dbi(element: Element, zenith_deg: float, azimuth_deg: float) -> float:
    """G − min(12·((θ − 90°) / 65°)² + 12·(φ / width)², 30): the pattern of table 7.3-1."""
    vertical = (zenith_deg - 90.0) * (1 / _BEAM_HEIGHT_DEG)
    horizontal = azimuth_deg * (1 / element.beam_width_deg)
    attenuation_db = 12.0 * (vertical * vertical + horizontal * horizontal)
    return element.gain_dbi - min(attenuation_db, _MAX_ATTENUATION_DB)


@inline
def array_gain(zenith_cosine: float) -> float:
    """sin²(Mψ) / (M·sin²ψ) with ψ = π·(cos θ − cos θ_tilt) / 2: the power gain of (7.3-1).

    The ratio of sines is a Chebyshev polynomial of cos ψ, which has no pole in the beam's centre.
    """
    twice_cosine = 2.0 * math.cos(math.pi / 2 * (zenith_cosine - _TILT_COSINE))
    before, ratio = 0.0, 1.0
    for _ in range(ELEMENTS - 1):
        before, ratio = ratio, twice_cosine * ratio - before
    return ratio * ratio / ELEMENTS
