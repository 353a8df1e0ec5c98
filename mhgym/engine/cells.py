"""A batch of lone cells, and what can be asked of their last slot."""

from collections.abc import Sequence
from typing import TYPE_CHECKING, NamedTuple

import numpy as np
from numpy.typing import NDArray

from mhgym.config import Config
from mhgym.description import describe
from mhgym.engine import views
from mhgym.engine.allocation import Knapsacks as Knapsacks
from mhgym.engine.allocation import knapsacks
from mhgym.engine.driver import Driver, Stage
from mhgym.engine.driver import draw_key as draw_key
from mhgym.engine.lone_cell import LoneCells
from mhgym.engine.parameters import CELL_BYTES, bytes_of_users, check_memory, new_batch
from mhgym.layout import BS1, K_STEP, RELAY1, UNSERVED, Floats
from mhgym.model import state
from mhgym.model.controls import k_on_grid
from mhgym.model.effects.forwarding import tune_in_relays
from mhgym.model.propagation import new_radios, relay_gains, uses_power_law
from mhgym.model.state import ADVANCE, OPEN, SOLVE
from mhgym.radio.links import RELAYS
from mhgym.snapshot import Snapshot
from mhgym.support.resources import positive_integer

if TYPE_CHECKING:
    from mhgym.traces.index import TraceIndex


class Population(NamedTuple):
    """n stationary users in B cells."""

    keys: Sequence[int]  # (B,) each decides a cell's shadowing
    cell: NDArray[np.int64]  # (n,)
    positions_m: Floats  # (n, 2)
    demand_mbps: Floats  # (n,)


class Simulator(Driver):
    """B independent cells with one config. `version` is that of their observation."""

    STAGES = (Stage(ADVANCE, by_pair=True, allocates=True),)

    def __init__(
        self, config: Config, cells: int = 1, threads: int = 1, *, version: int = 0
    ) -> None:
        size = positive_integer("num_envs", cells)
        threads = min(positive_integer("threads", threads), size)
        trace: TraceIndex | None = None
        users, source = config.most_users, state.GENERATED
        if config.trace is not None:
            from mhgym.traces.index import load_index

            trace, users, cell_radius_m = load_index(config)
            config, source = config.with_derived(cell_radius_m=cell_radius_m), state.REPLAYED
        subject = f"num_envs={size:,} with {users:,} users each"
        check_memory(size, CELL_BYTES + bytes_of_users(config, users), subject, "such environments")
        description = describe(config, version)
        batch = new_batch(config, description, source, size, users)
        if config.in_band:
            own, outside = relay_gains(config)
            tune_in_relays(batch, config, own)
            powers = batch.params["power_over_noise"][0, [RELAY1, BS1]].repeat(RELAYS)
            batch.cells["relay_background"] = 1.0 + outside[0] @ powers
        radios = [None] * threads if uses_power_law(config) else new_radios(config, threads)
        super().__init__(config, description, [LoneCells(batch, trace, each) for each in radios])

    @classmethod
    def with_users(
        cls,
        config: Config,
        users: Population,
        threads: int = 1,
        *,
        version: int = 0,
        allocate: bool = True,
    ) -> "Simulator":
        """Cells that hold these users, in this order, and no generated ones; already reset.

        Without `allocate`, their links are rated but nobody is served.
        """
        counts = np.bincount(users.cell, minlength=len(users.keys))
        config = config.replace(users=counts.max(), trace=None)
        simulator = cls(config, len(counts), threads, version=version)
        batch = simulator.batch
        batch.params["source"], batch.cells["users"] = state.PLACED, counts
        live = np.arange(counts.max()) < counts[:, None]
        order = np.argsort(users.cell, kind="stable")
        batch.users["x_m"][live], batch.users["y_m"][live] = users.positions_m[order].T
        batch.users["demand_mbps"][live] = users.demand_mbps[order]
        batch.users["priority"], batch.users["id"] = 1.0, np.arange(counts.max())
        batch.users["route"] = UNSERVED
        simulator.reset(users.keys, parts=ADVANCE if allocate else OPEN)
        return simulator

    def throughput_at(self, k: Floats) -> Floats:
        """(B, T): what the last slot would have served at each of (B, T, 4) k; NaN for a NaN k.

        The cells do not change. "refined" stands in for "exact", which would take hours, and the
        heuristic for a user's own solver.
        """
        self.require_start()
        if "trial" not in self._bound:  # the same cells, with reports and commands of their own
            own = {name: getattr(self.batch, name).copy() for name in ("reports", "commands")}
            trial = self.batch._replace(**own)
            worlds = [world._replace(pairs=trial) for world in self._worlds]
            self._bound["trial"] = trial, self._bind(worlds, (SOLVE,))
        trial, solve = self._bound["trial"]
        trial.reports[...] = self.batch.reports
        wanted, k = np.asarray(~np.isnan(k).any(axis=2)), k_on_grid(k)
        throughput = np.full(wanted.shape, np.nan)
        for t in np.flatnonzero(wanted.any(axis=0)).tolist():
            trial.k[:], trial.commands[:] = k[:, t], SOLVE * wanted[:, t]
            solve()
            throughput[:, t] = trial.reports["throughput_mbps"]
        return np.where(wanted, throughput, np.nan)

    def try_moves(self, moves: Floats) -> Floats:
        """(B, T): `throughput_at` the k that each of (T, 4) moves leads to."""
        return self.throughput_at(self.batch.k[:, None] + K_STEP * np.asarray(moves))

    def knapsacks(self, index: int = 0) -> Knapsacks:
        """One cell's last slot as the values, weights and capacities that `mmkp.solve` takes."""
        self.require_start()
        index = range(self.size)[index]
        report = self.batch.reports[index : index + 1].copy()
        values, weights, limits = knapsacks(self.batch, index, self._run_pair(index, SOLVE))
        self.batch.reports[index : index + 1] = report
        return values.copy(), weights.copy(), limits

    def snapshot(self, index: int = 0) -> Snapshot:
        self.require_start()
        return views.snapshot(self.batch, self.config, index)
