"""What drives the compiled slot over a batch of cells or of networks."""

from collections.abc import Callable, Sequence
from functools import partial
from typing import Any, ClassVar, NamedTuple, cast

import numpy as np
from gymnasium.error import ResetNeeded
from numpy.typing import NDArray

from mhgym.compiled.jit import bind, kernel_copy
from mhgym.config import Config
from mhgym.description import Description
from mhgym.engine.allocation import Allocator
from mhgym.engine.forking import as_rows, copy_rows
from mhgym.engine.scheduling import FIRST, NEXT, STOP, Plan, new_plan
from mhgym.engine.tasks import run_plan
from mhgym.layout import ROUTES, Floats
from mhgym.mmkp.problem import Workspace, new_workspace
from mhgym.model.controls import k_on_grid
from mhgym.model.slot import World
from mhgym.model.state import ADVANCE, CLOSE, EVERYONE, FRESH, IDLE, OPEN, SOLVE, Batch
from mhgym.support.resources import ThreadPool

Mask = NDArray[np.bool_]
Passes = tuple[int, ...]  # the parts of a slot that each run through the stages carries out

_EVERYTHING = FRESH | ADVANCE


def draw_key(generator: np.random.Generator) -> int:
    """The next episode's key. The key alone decides an episode's traffic."""
    return int(generator.bit_generator.random_raw())


class Stage(NamedTuple):
    """A stage of a slot. Threads share its tasks, and no thread begins the next one early."""

    parts: int  # the parts of a slot in which this stage has something to do
    by_pair: bool  # whether a task is one pair, or else a whole environment
    allocates: bool = False  # whether this is the stage that calls `run_slot`


class Driver:
    """B independent environments with one config. Results are in `batch`, and change each call.

    A subclass builds the batch and a world for each thread, and lists that world's `STAGES`.

    Attributes:
        size: B.
        pairs: the pairs of one environment.
        settling_rounds: how often a step solves its slot beforehand, so that the interference
            follows this slot's air times. Set it before the first step.
        choose_k: if set, a step calls it once the slot's users are known, and takes its (B, 4) k.
    """

    STAGES: ClassVar[tuple[Stage, ...]]
    RESET_ROUNDS: ClassVar[int] = 0  # the `settling_rounds` of an episode's first slot

    def __init__(self, config: Config, description: Description, worlds: Sequence[Any]) -> None:
        self.config, self.description = config, description
        self.batch: Batch = worlds[0].pairs
        self.size, self.pairs = len(self.batch.users), description.agents
        self.settling_rounds = 0
        self.choose_k: Callable[[], Floats] | None = None
        self._worlds, self._allocator = worlds, Allocator(config)
        self._workspaces = [new_workspace(self.batch.users.shape[1], ROUTES) for _ in worlds]
        self._pool = ThreadPool(len(worlds))
        self._initial_k = k_on_grid(np.array(config.initial_k))
        self._started = False
        # Kernels with their arguments bound. `_advance` is the one that runs an ordinary step.
        self._bound: dict[Any, Any] = {}
        self._advance: Callable[[], None] | None = None

    def __getstate__(self) -> dict[str, Any]:
        return self.__dict__ | {"_bound": {}, "_advance": None}

    def by_environment(self, array: NDArray[Any]) -> NDArray[Any]:
        """A (B, P, ...) view of an array that has a row for each pair."""
        return array.reshape(self.size, self.pairs, *array.shape[1:])

    @property
    def slot(self) -> NDArray[np.int64]:
        """(B,) the steps since each environment's reset."""
        return np.asarray(self.batch.cells["slot"][:: self.pairs])

    def reset(
        self,
        keys: Sequence[int],
        mask: Mask | None = None,
        initial_k: Any = None,
        initial_power_db: Any = None,
        *,
        start_hour: Any = 0.0,
        parts: int = ADVANCE,
    ) -> None:
        """Start an episode, and run its first slot, in every environment or in those of `mask`.

        `initial_k` stands in for the config's. It and `initial_power_db` broadcast to (B, 4) for
        cells, and to (B, P, 4) for networks. `start_hour` broadcasts to (B,).
        """
        mask = np.ones(self.size, bool) if mask is None else mask
        self._started = self._started or bool(mask.all())
        reports, rows = self.batch.reports, mask.repeat(self.pairs)
        starts = {
            "k": self._initial_k if initial_k is None else k_on_grid(np.asarray(initial_k)),
            "power_db": 0.0 if initial_power_db is None else initial_power_db,
        }
        shape = (self.size, self.pairs, -1) if self.description.network else (self.size, -1)
        for name, start in starts.items():
            np.copyto(reports[name].reshape(shape), start, where=rows.reshape(shape))
        hours = self.batch.cells["start_hour"].reshape(self.size, self.pairs)
        np.copyto(hours, np.reshape(start_hour, (-1, 1)), where=mask[:, None])
        self.batch.cells["key"][rows] = self._keys_of_pairs(keys)
        self._simulate(mask * (FRESH | parts), self.RESET_ROUNDS)

    def step(self, mask: Mask | None = None) -> None:
        """Apply `batch.moves` and simulate one slot, in every environment or in those of `mask`."""
        if mask is None and self._advance is not None and self.choose_k is None:
            self._advance()
            return
        self._simulate(ADVANCE if mask is None else mask * ADVANCE, self.settling_rounds)
        if self._allocator.compiled:
            self._advance = self._program(_passes(self.settling_rounds))

    def copy_from(self, source: "Driver", index: NDArray[np.int64]) -> None:
        """Let environment i be a copy of environment `index[i]` of a driver with this config."""
        source.require_start()
        rows = source._state_rows()
        copy_rows(
            [each.copy() for each in rows] if source is self else rows, index, self._state_rows()
        )
        self._started = True

    def constants(self) -> list[Any]:
        """Large objects that never change, and that copies may therefore share."""
        return [getattr(self._worlds[0], "trace", None)]

    def _state_rows(self) -> list[NDArray[np.uint8]]:
        if "rows" not in self._bound:
            self._bound["rows"] = as_rows(self._state(), self.size)
        return self._bound["rows"]  # type: ignore[no-any-return]

    def _state(self) -> list[NDArray[Any]]:
        """Every array that carries state from slot to slot. Each is ordered by environment."""
        batch = self.batch
        records: list[NDArray[Any]] = [batch.cells, batch.reports, batch.users, batch.flows]
        return [*records, batch.totals, batch.rings, batch.waits, batch.observations]

    def use_allocator(self, allocator: Allocator) -> None:
        """Let another allocator than the config's serve the later slots."""
        self._allocator, self._bound, self._advance = allocator, {}, None

    def close(self) -> None:
        self._pool.close()

    def require_start(self) -> None:
        if not self._started:
            raise ResetNeeded("call reset() first, on every environment of a batch")

    def _keys_of_pairs(self, keys: Sequence[int]) -> NDArray[np.uint64]:
        """The key of each pair, given those of the environments that restart."""
        return np.array(keys, np.uint64)

    def _simulate(self, commands: Any, rounds: int) -> None:
        """Carry out each environment's command, and settle its slot so many times first."""
        self.require_start()
        batch, passes = self.batch, _passes(rounds)
        try:
            batch.commands[:] = commands
            if self.choose_k is not None:
                self._program((FRESH | OPEN,))()
                if (stepping := batch.commands == ADVANCE).any():
                    batch.k[stepping] = k_on_grid(self.choose_k()[stepping])
                passes = tuple(parts & ~(FRESH | OPEN) for parts in passes)
            if self._allocator.compiled:
                self._program(passes)()
            else:
                self._program(passes[:-1])()
                self._allocate_in_python(passes[-1])
        finally:
            batch.commands[:] = ADVANCE

    def _allocate_in_python(self, parts: int) -> None:
        """One pass through the stages, in which the allocator finishes each pair's allocation."""
        kind = self._allocating_stage()
        self._program((parts,), range(kind))()
        commands = self.batch.commands.repeat(self.pairs)
        for c in np.flatnonzero(commands != IDLE).tolist():
            work = self._run_pair(c, parts & ~CLOSE)
            if commands[c] & SOLVE:
                self._allocator.finish(self.batch, c, work)
                self._run_pair(c, CLOSE)
        self._program((parts,), range(kind + 1, len(self.STAGES)))()

    def _allocating_stage(self) -> int:
        return next(kind for kind, stage in enumerate(self.STAGES) if stage.allocates)

    def _program(self, passes: Passes, kinds: range | None = None) -> Callable[[], None]:
        """A function that runs these passes through all the stages, or through those of `kinds`."""
        if (passes, kinds) not in self._bound:
            self._bound[passes, kinds] = self._bind(self._worlds, passes, kinds)
        return self._bound[passes, kinds]  # type: ignore[no-any-return]

    def _bind(
        self, worlds: Sequence[World], passes: Passes, kinds: range | None = None
    ) -> Callable[[], None]:
        stages = [
            (kind, parts, self.size * (self.pairs if stage.by_pair else 1))
            for parts in passes
            for kind, stage in enumerate(self.STAGES)
            if parts & stage.parts and (kinds is None or kind in kinds)
        ]
        plan = new_plan(stages, len(worlds))
        shares = [self._bind_share(world, plan, thread) for thread, world in enumerate(worlds)]
        if len(shares) == 1:
            return shares[0]
        return partial(_run_shares, self._pool, plan, plan.copy(), shares)

    def _bind_share(self, world: World, plan: Plan, thread: int) -> Callable[[], None]:
        parts = cast(tuple[Any, ...], world)
        kind = "".join(type(part).__name__ for part in parts if isinstance(part, tuple))
        work, refine = self._workspaces[thread], self._allocator.refine
        return bind(kernel_copy(run_plan, kind), world, work, refine, plan, thread)

    def _run_pair(self, c: int, parts: int) -> Workspace:
        """Run the allocating stage of one pair, and return the workspace with its knapsacks."""
        if parts not in self._bound:
            plan = new_plan([(self._allocating_stage(), parts, 1)], 1)
            self._bound[parts] = plan[0, 0], self._bind_share(self._worlds[0], plan, 0)
        cursor, run = self._bound[parts]
        cursor[FIRST], cursor[NEXT], cursor[STOP] = c, c, c + 1
        run()
        return self._workspaces[0]


def _passes(settling_rounds: int) -> Passes:
    if settling_rounds == 0:
        return (_EVERYTHING,)
    return (FRESH | OPEN | SOLVE, *[SOLVE] * (settling_rounds - 1), SOLVE | EVERYONE | CLOSE)


def _run_shares(pool: ThreadPool, plan: Plan, start: Plan, shares: Sequence[Any]) -> None:
    """A function and not a method: a bound method would keep the driver and its threads alive."""
    plan[...] = start
    pool.run(shares)
