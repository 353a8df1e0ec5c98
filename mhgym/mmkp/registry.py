"""The solvers. `solve`, the environment's `solver=`, their errors and the tests all read this.

It imports nothing compiled, so that checking a config costs no Numba import.
"""

from collections.abc import Callable
from typing import TYPE_CHECKING, NamedTuple

if TYPE_CHECKING:
    from mhgym.mmkp.problem import Workspace

# Given a workspace, its number of users and a time limit in seconds, it improves the allocation
# there. It returns an upper bound (inf if it has none), and whether the allocation is optimal.
Finish = Callable[["Workspace", int, float], tuple[float, bool]]


class Solver(NamedTuple):
    """Every solver starts from Algorithm 1's allocation, and may add two stages.

    If a solver has both stages, the environment uses the exchange search in planning, and falls
    back on it at the time limit. `solve` then runs `finish` alone.
    """

    summary: str
    exchange: bool = False  # the compiled exchange search
    finish: Finish | None = None  # Python, so the environment runs it one cell at a time


def _highs(work: "Workspace", n: int, time_limit_s: float) -> tuple[float, bool]:
    from mhgym.mmkp.exact import optimise

    return optimise(work, n, time_limit_s)


SOLVERS = {
    "heuristic": Solver("the paper's Algorithm 1"),
    "refined": Solver("Algorithm 1, then a search that exchanges users", exchange=True),
    "exact": Solver("the optimum, from HiGHS", exchange=True, finish=_highs),
}

METHODS = tuple(SOLVERS)
