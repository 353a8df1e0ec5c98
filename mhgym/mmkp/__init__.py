"""Solvers for the multiple-choice, multidimensional knapsack problem. They know nothing of radio.

Each of N users goes into at most one of M knapsacks, and the total value is maximised.
"""

import importlib
from typing import TYPE_CHECKING, Any

from mhgym.mmkp.registry import METHODS, SOLVERS, Solver

if TYPE_CHECKING:
    from mhgym.mmkp.interface import solve
    from mhgym.mmkp.solution import Solution

__all__ = ["METHODS", "SOLVERS", "Solution", "Solver", "solve"]


def __getattr__(name: str) -> Any:
    """Load the compiled solvers on first use, so that their names cost no Numba import."""
    if name in __all__:
        return getattr(importlib.import_module("mhgym.mmkp.interface"), name)
    raise AttributeError(f"module 'mhgym.mmkp' has no attribute {name!r}")
