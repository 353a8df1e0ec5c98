"""The `options` of `reset`, on every face."""

import warnings
from collections.abc import Mapping
from typing import Any

import numpy as np

from mhgym.layout import Floats


def initial_k(options: Any, worlds: int | None = None) -> Floats | None:
    """The k that these options start from, if any: (4,) or, in a batch, also (worlds, 4).

    An option that means nothing here gives a warning.
    """
    if options is None:
        return None
    if not isinstance(options, Mapping):
        raise ValueError(f"options must be a dict or None, not {options!r:.80}")
    known = ("initial_k",) if worlds is None else ("initial_k", "reset_mask")
    if unknown := [name for name in options if name not in known]:
        warnings.warn(
            f"reset ignores the unknown option {', '.join(map(repr, unknown))}; it knows "
            f"{' and '.join(map(repr, known))}. Other settings are arguments of gym.make.",
            stacklevel=3,
        )
    if (given := options.get("initial_k")) is None:
        return None
    try:
        k = np.asarray(given)
    except ValueError:  # ragged
        k = np.empty(0)
    shaped = k.shape in ((4,), (worlds, 4)) and k.dtype.kind in "iuf"
    if not (shaped and ((k >= 0) & (k <= 1)).all()):
        rows = "" if worlds is None else f", or {worlds} such rows"
        raise ValueError(f"initial_k must be four numbers from 0 to 1{rows}, not {given!r:.80}")
    return k.astype(np.float64)
