"""A batch of worlds, and the calls that drive the compiled slot over it."""

from collections.abc import Sequence
from functools import partial
from typing import TYPE_CHECKING, NamedTuple

import numpy as np
from gymnasium.error import ResetNeeded
from numpy.typing import NDArray

from mhgym import geometry
from mhgym.config import Config
from mhgym.layout import RELAY1, ROUTES
from mhgym.mmkp.problem import Workspace, new_workspace
from mhgym.model import state
from mhgym.model.routes import capacities
from mhgym.model.slot import reassess, run_slots
from mhgym.model.state import ADVANCE, IDLE, REALLOCATE, RESTART, Batch
from mhgym.snapshot import Snapshot
from mhgym.support.resources import Crew, memory_bytes, positive_integer

if TYPE_CHECKING:
    from mhgym.traces.tape import Tape

Knapsacks = tuple[NDArray[np.float64], NDArray[np.float64], NDArray[np.float64]]

# A world's own records, its random generator, and its share of each step's outputs.
_WORLD_BYTES = 4096


def draw_key(generator: np.random.Generator) -> int:
    """The next episode's key. The key alone decides an episode's traffic."""
    return int(generator.bit_generator.random_raw())


class Population(NamedTuple):
    """n still users in B worlds."""

    keys: Sequence[int]  # (B,) each decides a world's shadowing
    world: NDArray[np.int64]  # (n,)
    positions_m: NDArray[np.float64]  # (n, 2)
    demand_mbps: NDArray[np.float64]  # (n,)


class Simulator:
    """B independent worlds with one config. Results are in `batch`, and change with each call."""

    def __init__(self, config: Config, worlds: int = 1, threads: int = 1) -> None:
        self.size = positive_integer("num_envs", worlds)
        threads = min(positive_integer("threads", threads), self.size)
        self._tape: Tape | None = None
        users, source = config.users, state.GENERATED
        if config.trace is not None:
            from mhgym.traces.tape import load_tape

            self._tape, users, cell_radius_m = load_tape(config)
            config, source = config.replace(cell_radius_m=cell_radius_m), state.REPLAYED
        _check_memory(self.size, users)
        self.config = config
        self.batch = state.new_batch(config, source, self.size, users)
        self._workspaces = [new_workspace(users, ROUTES) for _ in range(threads)]
        self._crew = Crew(threads)
        self._cursor = np.zeros(1, np.int64)
        self._refine = None if config.solver == "heuristic" else True
        self._exact = config.solver == "exact"
        self._started = False

    @classmethod
    def with_users(cls, config: Config, users: Population, threads: int = 1) -> "Simulator":
        """Worlds that hold these users, in this order, and no generated ones; already reset."""
        counts = np.bincount(users.world, minlength=len(users.keys))
        simulator = cls(config.replace(users=counts.max(), trace=None), len(counts), threads)
        batch = simulator.batch
        batch.params["source"], batch.worlds["users"] = state.PLACED, counts
        live = np.arange(counts.max()) < counts[:, None]
        order = np.argsort(users.world, kind="stable")
        batch.users["x_m"][live], batch.users["y_m"][live] = users.positions_m[order].T
        batch.users["demand_mbps"][live] = users.demand_mbps[order]
        batch.users["priority"], batch.users["id"] = 1.0, np.arange(counts.max())
        simulator.reset(users.keys)
        return simulator

    def reset(self, keys: Sequence[int], mask: NDArray[np.bool_] | None = None) -> None:
        """Start an episode, and solve its first slot, in every world or in those of `mask`."""
        if mask is None:
            mask = np.ones(self.size, bool)
        self._started = self._started or bool(mask.all())
        self._restart(keys, mask, others=IDLE)

    def step(self) -> None:
        """Apply `batch.moves` and play one slot in every world."""
        self._run(self.batch)

    def step_or_reset(self, keys: Sequence[int], mask: NDArray[np.bool_]) -> None:
        """Reset the worlds of `mask`, and step the others."""
        self._restart(keys, mask, others=ADVANCE)

    def try_moves(self, moves: NDArray[np.float64]) -> NDArray[np.float64]:
        """(B, T): the throughput that the last slot would have had after each of (T, 4) moves.

        The worlds do not change. "refined" stands in for "exact", which would take hours.
        """
        self._require_start()
        trial = self._trial()
        throughput = np.empty((self.size, len(moves)))
        for t, move in enumerate(moves):
            trial.k[:] = self.batch.k
            trial.moves[:] = move
            self._run_compiled(trial)
            throughput[:, t] = trial.reports["throughput_mbps"]
        return throughput

    def knapsacks(self, index: int = 0) -> Knapsacks:
        """One world's last slot as the values, weights and capacities that `mmkp.solve` takes."""
        self._require_start()
        index = range(self.size)[index]
        world, work = self.batch.worlds[index], self._run_one(self._trial(), index)
        limits = capacities(
            self.batch.k[index], self.config.backhaul_mbps, world["relay_link_mbps"]
        )
        users = slice(world["users"])
        return work.values[users].copy(), work.weights[users].copy(), np.array(limits)

    def snapshot(self, index: int = 0) -> Snapshot:
        self._require_start()
        world, config = self.batch.worlds[index], self.config
        users = self.batch.users[index, : world["users"]]
        return Snapshot(
            slot=int(world["slot"]),
            user_id=users["id"],
            positions_m=np.column_stack([users["x_m"], users["y_m"]]),
            demand_mbps=users["demand_mbps"],
            priority=users["priority"],
            rate_mbps=users["rate_mbps"],
            route=users["route"].astype(np.int64),
            k=self.batch.k[index],
            q=world["q"],
            backhaul_mbps=config.backhaul_mbps,
            relay_link_mbps=float(world["relay_link_mbps"]),
            relay_up=world["working"][RELAY1:] == 1,
            transmitters_m=geometry.transmitters_m(config.cell_radius_m, config.relay_position_rc),
            cell_radius_m=config.cell_radius_m,
        )

    def close(self) -> None:
        self._crew.close()

    def _trial(self) -> Batch:
        """A copy that allocates the last slot again when it is run."""
        trial = Batch._make(array.copy() for array in self.batch)
        trial.commands[:], trial.moves[:] = REALLOCATE, 0.0
        return trial

    def _require_start(self) -> None:
        if not self._started:
            raise ResetNeeded("call reset() first, on every environment of a batch")

    def _restart(self, keys: Sequence[int], mask: NDArray[np.bool_], others: int) -> None:
        self.batch.worlds["key"][mask] = np.array(keys, np.uint64)
        self.batch.commands[:] = np.where(mask, RESTART, others)
        try:
            self._run(self.batch)
        finally:
            self.batch.commands[:] = ADVANCE

    def _run(self, batch: Batch) -> None:
        self._require_start()
        if self._exact:
            self._run_exact(batch)
        else:
            self._run_compiled(batch)

    def _run_compiled(self, batch: Batch) -> None:
        self._cursor[0] = 0
        if self._crew.size == 1:
            self._run_share(batch, 0)
        else:
            self._crew.run(partial(self._run_share, batch))

    def _run_share(self, batch: Batch, member: int) -> None:
        work = self._workspaces[member]
        run_slots(batch, self._tape, work, self._refine, self._cursor, self.size)

    def _run_one(self, batch: Batch, b: int) -> Workspace:
        """Run one world, and return the workspace that holds its knapsacks."""
        run_slots(batch, self._tape, self._workspaces[0], self._refine, np.array([b]), b + 1)
        return self._workspaces[0]

    def _run_exact(self, batch: Batch) -> None:
        from mhgym.mmkp.exact import optimise

        for b in np.flatnonzero(batch.commands != IDLE).tolist():
            work = self._run_one(batch, b)
            optimise(work, batch.worlds["users"][b], self.config.exact_time_limit_s)
            reassess(batch, work, b)


def _check_memory(worlds: int, users: int) -> None:
    each = _WORLD_BYTES + users * state.USER.itemsize
    limit = memory_bytes() // 2
    if worlds * each > limit:
        raise ValueError(
            f"num_envs={worlds:,} with {users:,} users each needs {worlds * each / 1e9:,.1f} GB; "
            f"the limit is {limit / 1e9:.1f} GB, half of this machine's memory, "
            f"which holds {limit // each:,} such environments"
        )
