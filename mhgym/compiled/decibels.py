"""Decibels in compiled loops.

A call of the C library's `exp` or `log` keeps a loop from being vectorised. These are plain
arithmetic, several times faster in such a loop, and within 1e-9 dB of the exact value.
"""

import math

import numpy as np

from mhgym.compiled.jit import inline

DB_PER_NEPER = 10 / math.log(10.0)

_LN2 = math.log(2.0)
_MANTISSA_BITS = 52
_ONE = np.float64(1.0).view(np.int64)
_SQRT_HALF = np.float64(math.sqrt(0.5)).view(np.int64)
# Adding this to a float rounds it to a whole number, which its lowest bits then hold.
_ROUNDER = 1.5 * 2.0**_MANTISSA_BITS
_ROUNDER_BITS = np.float64(_ROUNDER).view(np.int64)


@inline
def from_db(level_db: float) -> float:
    """10^(level / 10), as 2^n · e^r with |r| ≤ ln(2) / 2. Levels are cut off at ±3,000 dB."""
    octaves = min(max(level_db, -3000.0), 3000.0) * (1 / (DB_PER_NEPER * _LN2))
    rounded = octaves + _ROUNDER
    r = (octaves - (rounded - _ROUNDER)) * _LN2
    r2 = r * r
    high = (1 / 24 + r * (1 / 120)) + r2 * (1 / 720 + r * (1 / 5040))
    top = 1 / 40320 + r * (1 / 362880)
    series = (1 + r) + r2 * (1 / 2 + r * (1 / 6)) + r2 * r2 * (high + r2 * r2 * top)
    n = np.float64(rounded).view(np.int64) - _ROUNDER_BITS
    return float(series * np.int64(_ONE + (n << _MANTISSA_BITS)).view(np.float64))


@inline
def to_db(ratio: float) -> float:
    """10·log10 of a ratio above zero, as 2^n · m with m near 1, and ln m by artanh's series."""
    bits = np.float64(ratio).view(np.int64)
    n = (bits - _SQRT_HALF) >> _MANTISSA_BITS
    m = np.int64(bits - (n << _MANTISSA_BITS)).view(np.float64)
    s = (m - 1) / (m + 1)
    s2 = s * s
    high = (1 / 5 + s2 * (1 / 7)) + s2 * s2 * (1 / 9 + s2 * (1 / 11))
    octaves = np.int64(n + _ROUNDER_BITS).view(np.float64) - _ROUNDER
    return float(DB_PER_NEPER * (octaves * _LN2 + 2 * s * (1 + s2 * (1 / 3) + s2 * s2 * high)))
