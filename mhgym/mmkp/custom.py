"""A user's own solver, and the checks that its every answer must pass."""

from collections.abc import Callable
from typing import Any

import numpy as np
from numpy.typing import NDArray

from mhgym.mmkp.problem import NONE

Floats = NDArray[np.float64]

_ROUNDING = 1e-9  # the share of a capacity by which a sum of weights may exceed it


def checked_choice(
    function: Callable[..., Any], name: str, values: Floats, weights: Floats, capacities: Floats
) -> NDArray[np.int64]:
    """Each user's route, (N,), as `function` chooses it.

    The function gets copies of the (N, M) values and weights, and of the (M,) capacities.
    A user whose item is worth nothing is left out, as by every other solver.

    Raises:
        ValueError: if the function fails, or its answer has the wrong shape, uses a closed route
            or overbooks one.
    """
    n, m = weights.shape
    if n == 0:
        return np.zeros(0, np.int64)
    try:
        answer = function(values.copy(), weights.copy(), capacities.copy())
        given = np.asarray(answer)
    except Exception as error:
        raise ValueError(f"solver {name} raised {type(error).__name__}: {error}") from error
    if given.shape != (n,) or given.dtype.kind not in "iuf":
        found = f"{given.dtype} of shape {given.shape}" if given.ndim else f"{answer!r:.60}"
        raise ValueError(
            f"solver {name} must return a route for each user, in the shape ({n},), not {found}"
        )
    if (unknown := ~np.isin(given, np.arange(NONE, m))).any():
        raise ValueError(
            f"solver {name} gave user {unknown.argmax()} route {given[unknown.argmax()]}; "
            f"the routes are 0 to {m - 1}, and {NONE} leaves a user unserved"
        )
    choice = given.astype(np.int64)
    choice[values[np.arange(n), choice] <= 0] = NONE
    users = np.flatnonzero(choice != NONE)
    routes = choice[users]
    taken = weights[users, routes]
    if (closed := np.isinf(taken) | (capacities[routes] == 0)).any():
        user, route = users[closed.argmax()], routes[closed.argmax()]
        cause = "its capacity is zero" if capacities[route] == 0 else "its weight is infinite"
        raise ValueError(
            f"solver {name} put user {user} on route {route}, which is closed: {cause}"
        )
    loads = np.bincount(routes, taken, m)
    if (overbooked := loads > capacities * (1 + _ROUNDING)).any():
        route = overbooked.argmax()
        raise ValueError(
            f"solver {name} overbooked route {route}: its users' weights add up to "
            f"{loads[route]:.9g}, and its capacity is {capacities[route]:.9g}"
        )
    return choice
