"""The arrays that the compiled solvers work in."""

import math
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

NONE = -1

# A load counts as fitting up to here, so that rounding never turns away an exact fit.
FULL = 1.0 + 1e-12

# Shares are capped at this value. Any share above FULL is closed, and keeping it finite keeps its
# product with a zero price at zero.
CLOSED = 2.0


class Workspace(NamedTuple):
    """A problem of up to N users and M knapsacks, its allocation, and scratch space."""

    values: NDArray[np.float64]  # (N, M)
    weights: NDArray[np.float64]  # (N, M); inf where closed
    costs: NDArray[np.float64]  # (N, M); among items of equal value, the cheaper is preferred
    choice: NDArray[np.int64]  # (N,) a knapsack or NONE
    shares: NDArray[np.float64]  # (N, M) weights over capacities, the paper's A
    offers: NDArray[np.float64]  # (N, M) tie-broken values; zero if closed or once tried
    loads: NDArray[np.float64]  # (M,) the paper's T
    prices: NDArray[np.float64]  # (M,) the paper's λ, per whole knapsack
    queues: NDArray[np.int64]  # (M, 2N) a tournament tree for each knapsack


def new_workspace(users: int, knapsacks: int) -> Workspace:
    items = (users, knapsacks)
    padded = knapsacks + 16  # so that the workspaces of two threads share no cache line
    return Workspace(
        values=np.zeros(items),
        weights=np.zeros(items),
        costs=np.zeros(items),
        choice=np.zeros(users, np.int64),
        shares=np.zeros(items),
        offers=np.zeros(items),
        loads=np.zeros(padded)[:knapsacks],
        prices=np.zeros(padded)[:knapsacks],
        queues=np.zeros((knapsacks, 2 * max(users, 1)), np.int64),
    )


def total_value(values: NDArray[np.float64], choice: NDArray[np.int64]) -> float:
    served = np.flatnonzero(choice != NONE)
    return math.fsum(values[served, choice[served]])
