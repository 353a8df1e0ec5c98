"""What `solve` returns."""

import math
from dataclasses import dataclass
from functools import partial
from typing import Any

import numpy as np
from numpy.typing import NDArray

from mhgym.mmkp.bound import tight_bound
from mhgym.mmkp.problem import FULL, Workspace


@dataclass(frozen=True, eq=False)
class Solution:
    """An allocation, and how far from the best it can be.

    `upper_bound` takes some milliseconds, far longer than a heuristic does. So it and `proven`
    are worked out when one of them is first read.
    """

    choice: NDArray[np.int64]  # (N,) each user's knapsack, or -1 for none
    value: float
    upper_bound: float  # no allocation is worth more
    proven: bool  # whether `value` is known to be the optimum
    dual_bound: float = math.inf  # looser, and free: the Lagrangian dual at Algorithm 1's last λ

    def __getattr__(self, name: str) -> Any:
        if name not in ("upper_bound", "proven") or "_tighten" not in vars(self):
            raise AttributeError(f"'Solution' object has no attribute {name!r}")
        bound = vars(self)["_tighten"]()
        proven = bound <= self.value * FULL
        vars(self).update(upper_bound=self.value if proven else bound, proven=proven)
        return vars(self)[name]


def bounded(
    work: Workspace, value: float, known: float, dual: float, prices: NDArray[np.float64]
) -> Solution:
    """The workspace's allocation. Unless `known` proves it, a tighter bound is found on demand."""
    solution = Solution(work.choice, value, value, True, dual)
    if not known <= value * FULL:
        fields = vars(solution)
        del fields["upper_bound"], fields["proven"]
        fields["_tighten"] = partial(tight_bound, work.values, work.shares, prices, value, known)
    return solution
