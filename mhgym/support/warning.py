"""Warnings that point at the user's own line, however deep in the library they arise."""

import inspect
import warnings

_LIBRARIES = ("mhgym", "mhgym_agents", "gymnasium", "pettingzoo", "contextlib")


def warn_user(message: str, category: type[Warning] = UserWarning) -> None:
    """Warn at the nearest caller outside these libraries, so that each such line warns once."""
    frame, level = inspect.currentframe(), 1
    while frame and frame.f_globals.get("__name__", "").partition(".")[0] in _LIBRARIES:
        frame, level = frame.f_back, level + 1
    warnings.warn(message, category, stacklevel=level)
