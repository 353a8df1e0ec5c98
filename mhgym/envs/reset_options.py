"""The `options` of `reset`, in every interface."""

from collections.abc import Mapping
from typing import Any

import numpy as np

from mhgym.layout import MIN_POWER_DB, Floats
from mhgym.support.warning import warn_user

_LIMITS = {"initial_k": (0.0, 1.0), "initial_power_db": (MIN_POWER_DB, 0.0), "start_hour": (0, 24)}


def read_options(
    options: Any, names: tuple[str, ...], envs: int | None, pairs: int | None = None
) -> dict[str, Floats]:
    """The checked values of the options in `names`. Any other option gives a warning.

    Each is (4,). It may also have a row for each of `pairs`, and before that for each of `envs`.
    Only `start_hour` is a single number, or one for each of `envs`.
    """
    if options is None:
        return {}
    if not isinstance(options, Mapping):
        raise ValueError(f"options must be a dict or None, not {options!r:.80}")
    known = names if envs is None else (*names, "reset_mask")
    if unknown := [name for name in options if name not in known]:
        warn_user(
            f"reset ignores the unknown option {', '.join(map(repr, unknown))}; it knows "
            f"{' and '.join(map(repr, known))}. Other settings are arguments of gym.make."
            + (" start_hour needs a load_profile." if "start_hour" in unknown else "")
        )
    full = (*filter(None, (envs, pairs)), 4)
    shapes = [full[start:] for start in reversed(range(len(full)))]
    given = [name for name in names if options.get(name) is not None]
    hours: list[tuple[int, ...]] = [(), (envs,)] if envs else [()]
    return {n: _checked(n, options[n], hours if n == "start_hour" else shapes) for n in given}


def _checked(name: str, given: Any, shapes: list[tuple[int, ...]]) -> Floats:
    low, high = _LIMITS[name]
    try:
        values = np.asarray(given)
    except ValueError:  # ragged
        values = np.empty(0)
    shaped = values.shape in shapes and values.dtype.kind in "iuf"
    if not (shaped and ((values >= low) & (values <= high)).all()):
        rows = "".join(f", or an array {shape} of them" for shape in shapes[1:])
        found = " ".join(f"{given!r:.80}".split())
        count = "four numbers" if shapes[0] else "a number"
        raise ValueError(f"{name} must be {count} from {low:g} to {high:g}{rows}, not {found}")
    return values.astype(np.float64)
