"""Asking a running environment what its last slot would have served at another k."""

from collections.abc import Callable
from functools import partial
from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from mhgym.bounds import batch_bounds
from mhgym.engine.admission import AdmissionWithoutK
from mhgym.engine.cells import Knapsacks as Knapsacks
from mhgym.engine.cells import Simulator
from mhgym.layout import Floats
from mhgym.model.routes import capacities


def route_capacities(k: ArrayLike, link_mbps: ArrayLike, in_band: bool = False) -> Floats:
    """The capacities of the six routes, as every slot computes them.

    Args:
        k: (..., 4) k1, k2, k12 and k21.
        link_mbps: (..., 3) the forwarding rates R13, R24 and R34. It is broadcast against `k`.
        in_band: whether relays forward in the access band, so that k12 ≤ 1 − k1 and k21 ≤ 1 − k2.

    Returns:
        (..., 6) C1 and C2 as shares of the slot, and C3 to C6 in Mb/s.

    Raises:
        ValueError: for a wrong shape.

    Example:
        >>> route_capacities([0.75, 0.5, 0.5, 0.0], [40, 40, 8], in_band=True).tolist()
        [0.25, 0.5, 28.0, 20.0, 0.0, 2.0]
    """
    shares, links = np.asarray(k, np.float64), np.asarray(link_mbps, np.float64)
    if shares.shape[-1:] != (4,) or links.shape[-1:] != (3,):
        raise ValueError(
            f"k and link_mbps must have the shapes (..., 4) and (..., 3), not {shares.shape} and "
            f"{links.shape}"
        )
    shape = np.broadcast_shapes(shares.shape[:-1], links.shape[:-1])
    k_rows = np.broadcast_to(shares, (*shape, 4)).reshape(-1, 4).tolist()
    link_rows = np.broadcast_to(links, (*shape, 3)).reshape(-1, 3).tolist()
    found = [capacities(own, rates, in_band) for own, rates in zip(k_rows, link_rows, strict=True)]
    return np.array(found).reshape(*shape, 6)


class Planner:
    """A view of B cells that run in this process.

    A planner sees the last slot's users, links, fading and demands, and nothing of the next.
    Asking changes nothing.

    Args:
        env: a single cell (B = 1), a batch of either kind or the PettingZoo one. It may be wrapped.

    Raises:
        ValueError: for a network, or an environment in another process.

    Example:
        >>> from mhgym import MultihopCellEnv
        >>> env = MultihopCellEnv("MultihopCell-v2")
        >>> _ = env.reset(seed=0)
        >>> Planner(env).throughput_at([[0.2, 0.2, 0, 0], [0.6, 0.6, 0, 0]]).shape
        (1, 2)
    """

    def __init__(self, env: Any) -> None:
        inner = getattr(env, "unwrapped", env)
        parts = [part.unwrapped for part in inner.envs] if hasattr(inner, "envs") else [inner]
        if not all(hasattr(part, "simulator") for part in parts):
            raise ValueError("planning needs an mhgym environment that runs in this process")
        if not all(isinstance(part.simulator, Simulator) for part in parts):
            raise ValueError(
                "planning takes a cell and no network, where a pair's k also changes what the "
                "other pairs serve; step a copy.deepcopy of the network instead"
            )
        self._simulators: list[Simulator] = [part.simulator for part in parts]
        self.size = sum(simulator.size for simulator in self._simulators)

    @property
    def k(self) -> Floats:
        """(B, 4) each cell's k."""
        return np.vstack([simulator.batch.k for simulator in self._simulators])

    def throughput_at(self, k: ArrayLike) -> Floats:
        """What the environment's solver would have served in the last slot at T values of k.

        "refined" stands in for the solver "exact", and "heuristic" for a solver of your own.

        Args:
            k: (4,) or (T, 4) for all cells, or (B, T, 4). A row with a NaN costs nothing.

        Returns:
            (B, T) Mb/s, and NaN for a row with a NaN.

        Raises:
            ValueError: for a wrong shape, or a k outside [0, 1].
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
        """(B,) Mb/s that no k could have exceeded: `mhgym.bounds.slot_bound` of every cell."""
        for simulator in self._simulators:
            simulator.require_start()
        return np.hstack([batch_bounds(simulator) for simulator in self._simulators])

    def knapsacks(self, index: int = 0) -> Knapsacks:
        """The last slot, as `mmkp.solve` takes it.

        Args:
            index: which cell of a batch.

        Returns:
            For N users, the (N, 6) values, the (N, 6) weights and the (6,) capacities.
        """
        cells = [(each, i) for each in self._simulators for i in range(each.size)]
        simulator, own_index = cells[index]
        return simulator.knapsacks(own_index)

    def overrule(self, choose: Callable[["Planner"], ArrayLike] | None) -> None:
        """Let `choose` set k in every later step, or with None give it back to the actions.

        No agent can do this; it is for references such as the oracle.

        Args:
            choose: gets this planner when the new slot's users are known and none is served yet,
                and returns (B, 4) k, with no limit on the move.

        Raises:
            ValueError: for one of Gymnasium's or Stable-Baselines3's own batches.
        """
        if len(self._simulators) != 1:
            raise ValueError("only a single environment or a native batch can be overruled")
        # No closure: a copy of the environment must get a planner of its own.
        self._simulators[0].choose_k = None if choose is None else partial(_chosen, choose, self)

    def schedule_without_k(self) -> None:
        """From now on, let a scheduler that needs no k take the place of k and the solver.

        It sees each slot, and admits users in the order of their air time over all hops while
        every transmitter has the time. `info["k"]` then holds the time that forwarding took. No
        agent can do this; it shows what the paper's split into six knapsacks costs.
        """
        for simulator in self._simulators:
            simulator.use_allocator(AdmissionWithoutK(simulator.config))


def _chosen(choose: Callable[[Planner], ArrayLike], planner: Planner) -> Floats:
    k = np.asarray(choose(planner), np.float64)
    if k.shape != (planner.size, 4) or not ((k >= -1e-9) & (k <= 1 + 1e-9)).all():
        raise ValueError(f"the chosen k must be ({planner.size}, 4) numbers from 0 to 1")
    return k
