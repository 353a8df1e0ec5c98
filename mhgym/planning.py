"""Asking a running environment what its last slot would have served at another k."""

from collections.abc import Callable
from functools import partial
from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from mhgym.bounds import batch_bounds
from mhgym.layout import Floats
from mhgym.model.simulator import Knapsacks as Knapsacks
from mhgym.model.simulator import Simulator


class Planner:
    """A view of the B worlds of an environment that runs in this process.

    `env` may be a single environment (B = 1), a batch of either kind or the PettingZoo one, and
    may be wrapped. A planner sees the last slot's users, links, fading and demands, and nothing
    of the next. Asking changes nothing.
    """

    def __init__(self, env: Any) -> None:
        inner = getattr(env, "unwrapped", env)
        parts = [part.unwrapped for part in inner.envs] if hasattr(inner, "envs") else [inner]
        if not all(hasattr(part, "simulator") for part in parts):
            raise ValueError("planning needs an mhgym environment that runs in this process")
        self._simulators: list[Simulator] = [part.simulator for part in parts]
        self.size = sum(simulator.size for simulator in self._simulators)

    @property
    def k(self) -> Floats:
        """(B, 4) each world's k."""
        return np.vstack([simulator.batch.k for simulator in self._simulators])

    def throughput_at(self, k: ArrayLike) -> Floats:
        """(B, T) Mb/s that the environment's solver would have served at each of T values of k.

        `k` is (4,) or (T, 4) for all worlds, or (B, T, 4). A row with a NaN costs nothing, and
        gives NaN. `solver="refined"` stands in for `"exact"`.
        """
        trials = np.atleast_2d(np.asarray(k, np.float64))
        if trials.shape[-1] != 4 or trials.shape[:-2] not in ((), (self.size,)):
            raise ValueError(
                f"k must have the shape (4,), (T, 4) or ({self.size}, T, 4), not {np.shape(k)}"
            )
        if ((trials < -1e-9) | (trials > 1 + 1e-9)).any():
            raise ValueError("each k must be a number from 0 to 1")
        trials = np.broadcast_to(trials, (self.size, *trials.shape[-2:]))
        ends = np.cumsum([simulator.size for simulator in self._simulators])
        parts = zip(self._simulators, np.split(trials, ends[:-1]), strict=True)
        return np.vstack([simulator.throughput_at(part) for simulator, part in parts])

    def bound(self) -> Floats:
        """(B,) Mb/s that no k could have passed: `mhgym.bounds.slot_bound` of every world."""
        for simulator in self._simulators:
            simulator.require_start()
        return np.hstack([batch_bounds(simulator) for simulator in self._simulators])

    def knapsacks(self, index: int = 0) -> Knapsacks:
        """One world's last slot as the values, weights and capacities that `mmkp.solve` takes."""
        worlds = [(each, i) for each in self._simulators for i in range(each.size)]
        simulator, own_index = worlds[index]
        return simulator.knapsacks(own_index)

    def overrule(self, choose: Callable[["Planner"], ArrayLike] | None) -> None:
        """Let `choose` set k in every later step, or with None give it back to the actions.

        It is called when the new slot's users are known and none is served yet, so the planner
        that it gets sees that slot. It returns (B, 4) k, with no limit on the move. No agent can
        do this; it is for yardsticks.
        """
        if len(self._simulators) != 1:
            raise ValueError("only a single environment or a native batch can be overruled")
        # No closure: a copy of the environment must get a planner of its own.
        self._simulators[0].choose_k = None if choose is None else partial(_chosen, choose, self)


def _chosen(choose: Callable[[Planner], ArrayLike], planner: Planner) -> Floats:
    k = np.asarray(choose(planner), np.float64)
    if k.shape != (planner.size, 4) or not ((k >= -1e-9) & (k <= 1 + 1e-9)).all():
        raise ValueError(f"the chosen k must be ({planner.size}, 4) numbers from 0 to 1")
    return k
