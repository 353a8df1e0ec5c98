"""A batch of cells, and the calls that drive the compiled slot over it."""

from collections.abc import Callable, Sequence
from functools import partial
from typing import TYPE_CHECKING, Any, NamedTuple

import numpy as np
from gymnasium.error import ResetNeeded
from numpy.typing import NDArray

from mhgym.config import Config
from mhgym.layout import K_STEP, ROUTES, UNSERVED, Floats
from mhgym.mmkp.problem import Workspace, new_workspace
from mhgym.model import state, views
from mhgym.model.allocation import Allocator, knapsacks
from mhgym.model.allocation import Knapsacks as Knapsacks
from mhgym.model.parameters import new_batch
from mhgym.model.propagation import new_radios, uses_power_law
from mhgym.model.slot import run_slots
from mhgym.model.state import ADVANCE, CLOSE, FRESH, IDLE, OPEN, SOLVE, Batch
from mhgym.snapshot import Snapshot
from mhgym.support.jit import bind
from mhgym.support.resources import ThreadPool, positive_integer
from mhgym.support.scheduling import Cursors, split_tasks

if TYPE_CHECKING:
    from mhgym.traces.index import TraceIndex

Mask = NDArray[np.bool_]


def draw_key(generator: np.random.Generator) -> int:
    """The next episode's key. The key alone decides an episode's traffic."""
    return int(generator.bit_generator.random_raw())


class Population(NamedTuple):
    """n stationary users in B cells."""

    keys: Sequence[int]  # (B,) each decides a cell's shadowing
    cell: NDArray[np.int64]  # (n,)
    positions_m: Floats  # (n, 2)
    demand_mbps: Floats  # (n,)


class Simulator:
    """B independent cells with one config. Results are in `batch`, and change with each call.

    `version` is the observation's. With `tally`, each cell counts its flows.
    """

    def __init__(
        self,
        config: Config,
        cells: int = 1,
        threads: int = 1,
        *,
        version: int = 0,
        tally: bool = False,
    ) -> None:
        self.size = positive_integer("num_envs", cells)
        threads = min(positive_integer("threads", threads), self.size)
        self._trace: TraceIndex | None = None
        users, source = config.most_users, state.GENERATED
        if config.trace is not None:
            from mhgym.traces.index import load_index

            self._trace, users, cell_radius_m = load_index(config)
            config, source = config.with_derived(cell_radius_m=cell_radius_m), state.REPLAYED
        self.config = config
        self.batch = new_batch(config, source, self.size, users, version, tally)
        # If set, a step calls it once the slot's users are known, and takes its (B, 4) k.
        self.choose_k: Callable[[], Floats] | None = None
        self._workspaces = [new_workspace(users, ROUTES) for _ in range(threads)]
        self._pool = ThreadPool(threads)
        self._ranges = split_tasks(0, self.size, threads)
        self._cursors = self._ranges.copy()
        self._radios = [None] * threads if uses_power_law(config) else new_radios(config, threads)
        self._allocator = Allocator(config)
        self._started = False
        self._advance: Callable[[], None] | None = None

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
        simulator._started = True
        simulator._restart(users.keys, np.ones(len(counts), bool), ADVANCE if allocate else OPEN)
        return simulator

    def reset(self, keys: Sequence[int], mask: Mask | None = None, initial_k: Any = None) -> None:
        """Start an episode, and solve its first slot, in every cell or in those of `mask`.

        `initial_k`, of shape (4,) or (B, 4), stands in for the config's.
        """
        if mask is None:
            mask = np.ones(self.size, bool)
        self._started = self._started or bool(mask.all())
        self._restart(keys, mask, ADVANCE, initial_k=initial_k)

    def step(self) -> None:
        """Apply `batch.moves` and simulate one slot in every cell."""
        if self._advance is None or self.choose_k is not None:
            self._run(self.batch)
            self._bind()
            return
        self._advance()

    def _bind(self) -> None:
        """After a first ordinary step, prepare the shortest way to the next."""
        if self._advance is None and self._allocator.compiled:
            shares = [bind(run_slots, *arguments) for arguments in self._shares(self.batch)]
            threaded = partial(_run_shares, self._pool, self._cursors, self._ranges, shares)
            self._advance = shares[0] if len(shares) == 1 else threaded

    def __getstate__(self) -> dict[str, Any]:
        return self.__dict__ | {"_advance": None}

    def step_or_reset(self, keys: Sequence[int], mask: Mask) -> None:
        """Reset the cells of `mask`, and step the others."""
        self._restart(keys, mask, ADVANCE, others=ADVANCE)

    def throughput_at(self, k: Floats) -> Floats:
        """(B, T): what the last slot would have served at each of (B, T, 4) k; NaN for a NaN k.

        The cells do not change. "refined" stands in for "exact", which would take hours, and the
        heuristic for a user's own solver.
        """
        self.require_start()
        trial = self._trial()
        wanted = np.asarray(~np.isnan(k).any(axis=2))
        throughput = np.full(wanted.shape, np.nan)
        for t in np.flatnonzero(wanted.any(axis=0)).tolist():
            trial.k[:], trial.commands[:] = k[:, t], SOLVE * wanted[:, t]
            self._run_compiled(trial)
            throughput[:, t] = trial.reports["throughput_mbps"]
        return np.where(wanted, throughput, np.nan)

    def try_moves(self, moves: Floats) -> Floats:
        """(B, T): `throughput_at` the k that each of (T, 4) moves leads to."""
        return self.throughput_at(self.batch.k[:, None] + K_STEP * np.asarray(moves))

    def knapsacks(self, index: int = 0) -> Knapsacks:
        """One cell's last slot as the values, weights and capacities that `mmkp.solve` takes."""
        self.require_start()
        index = range(self.size)[index]
        values, weights, limits = knapsacks(self.batch, index, self._run_one(self._trial(), index))
        return values.copy(), weights.copy(), limits

    def snapshot(self, index: int = 0) -> Snapshot:
        self.require_start()
        return views.snapshot(self.batch, self.config, index)

    def close(self) -> None:
        self._pool.close()

    def require_start(self) -> None:
        if not self._started:
            raise ResetNeeded("call reset() first, on every environment of a batch")

    def _trial(self) -> Batch:
        """The same cells with a k and reports of their own, set to solve the last slot again."""
        k, reports = self.batch.k.copy(), self.batch.reports.copy()
        return self.batch._replace(k=k, reports=reports, commands=np.full(self.size, SOLVE, "i1"))

    def _restart(
        self,
        keys: Sequence[int],
        mask: Mask,
        stages: int,
        others: int = IDLE,
        initial_k: Any = None,
    ) -> None:
        batch, start = self.batch, self.config.initial_k if initial_k is None else initial_k
        np.copyto(batch.k, start, where=mask[:, None])
        batch.cells["key"][mask] = np.array(keys, np.uint64)
        try:
            batch.commands[:] = others
            batch.commands[mask] = FRESH | stages
            self.step()
        finally:
            batch.commands[:] = ADVANCE

    def _run(self, batch: Batch) -> None:
        self.require_start()
        if self.choose_k is not None:
            self._run_compiled(_only(batch, FRESH | OPEN))
            stepping = batch.commands == ADVANCE
            if stepping.any():
                batch.k[stepping] = self.choose_k()[stepping]
            batch = _only(batch, SOLVE | CLOSE)
        if self._allocator.compiled:
            self._run_compiled(batch)
            return
        solving, closing = _only(batch, FRESH | OPEN | SOLVE), _only(batch, CLOSE)
        for b in np.flatnonzero(batch.commands).tolist():
            work = self._run_one(solving, b)
            if batch.commands[b] & SOLVE:
                self._allocator.finish(batch, b, work)
                self._run_one(closing, b)

    def _run_compiled(self, batch: Batch) -> None:
        shares = [partial(run_slots, *arguments) for arguments in self._shares(batch)]
        _run_shares(self._pool, self._cursors, self._ranges, shares)

    def _shares(self, batch: Batch) -> list[tuple[Any, ...]]:
        """Each thread's arguments for `run_slots`."""
        return [
            (batch, self._trace, radio, work, self._allocator.refine, self._cursors, own)
            for own, (radio, work) in enumerate(zip(self._radios, self._workspaces, strict=True))
        ]

    def _run_one(self, batch: Batch, b: int) -> Workspace:
        """Run one cell, and return the workspace that holds its knapsacks."""
        arguments: tuple[Any, ...] = (*self._shares(batch)[0][:-2], split_tasks(b, b + 1), 0)
        run_slots(*arguments)
        return self._workspaces[0]


def _run_shares(pool: ThreadPool, cursors: Cursors, ranges: Cursors, shares: Sequence[Any]) -> None:
    """Not a method: a simulator that held one of its own would keep its threads once dropped."""
    cursors[...] = ranges
    pool.run(shares)


def _only(batch: Batch, stages: int) -> Batch:
    return batch._replace(commands=batch.commands & np.int8(stages))
