"""One slot for a range of worlds: the only copy of the dynamics."""

from typing import TYPE_CHECKING

import numpy as np
from numpy.typing import NDArray

from mhgym.layout import K_STEP
from mhgym.mmkp.exchange import improve
from mhgym.mmkp.heuristic import algorithm1
from mhgym.mmkp.problem import Workspace
from mhgym.model.observation import measure, observe
from mhgym.model.radio import connect
from mhgym.model.replay import replay
from mhgym.model.routes import Capacities, capacities, pose
from mhgym.model.state import GENERATED, IDLE, PLACED, REALLOCATE, RESTART, Batch
from mhgym.model.traffic import fail_and_repair, generate
from mhgym.support.jit import fetch_and_add, inline, kernel

if TYPE_CHECKING:
    from mhgym.traces.tape import Tape

Cursor = NDArray[np.int64]  # (1,)

# k lives on a decimal grid, so that steps up and down cancel exactly.
_K_RESOLUTION = 1e12


@inline
def _open(batch: Batch, tape: "Tape | None", work: Workspace, b: int) -> Capacities:
    """Move k, advance the traffic, and pose world b's knapsacks in the workspace."""
    params, world, users, k = batch.params[0], batch.worlds[b], batch.users[b], batch.k[b]
    restart = batch.commands[b] == RESTART
    for i in range(len(k)):
        moved = params.initial_k[i] if restart else k[i] + K_STEP * batch.moves[b, i]
        k[i] = abs(np.rint(min(max(moved, 0.0), 1.0) * _K_RESOLUTION)) / _K_RESOLUTION
    if batch.commands[b] != REALLOCATE:
        world.slot = 0 if restart else world.slot + 1
        if restart:
            world.random_state = world.key
        fail_and_repair(params, world, users)
        if tape is not None:
            batch.reports[b].trace_ended = replay(params, world, users, tape)
        elif params.source == GENERATED:
            generate(params, world, users)
        elif params.source == PLACED and restart:
            for j in range(world.users):
                connect(params, world, users[j])
    c = capacities(k, params.backhaul_mbps, world.relay_link_mbps)
    pose(params, world, users, c, work)
    return c


@inline
def _close(batch: Batch, work: Workspace, b: int, c: Capacities) -> None:
    """Turn the workspace's allocation into world b's Q, report and observation."""
    world, users = batch.worlds[b], batch.users[b]
    measure(world, users, c, work, batch.reports[b])
    observe(batch.params[0], world, users, batch.k[b], batch.observations[b])


@kernel
def run_slots(
    batch: Batch,
    tape: "Tape | None",
    work: Workspace,
    refine: bool | None,
    cursor: Cursor,
    stop: int,
) -> None:
    """Carry out the commands of the worlds from `cursor[0]` to `stop`.

    Threads share a cursor and take worlds as they go, so a late or slow one delays nobody.
    Numba drops a branch on an argument that is None, so replay and the exchange search are
    compiled only for those who use them.
    """
    while True:
        # Neighbouring worlds share cache lines, so they go in runs, which shrink toward the end.
        count = 1 + (stop - min(cursor[0], stop)) // 16
        first = fetch_and_add(cursor, count)
        if first >= stop:
            return
        for b in range(first, min(first + count, stop)):
            if batch.commands[b] != IDLE:
                c = _open(batch, tape, work, b)
                algorithm1(work, batch.worlds[b].users, c)
                if refine is not None:
                    improve(work, batch.worlds[b].users, c)
                _close(batch, work, b, c)


@kernel
def reassess(batch: Batch, work: Workspace, b: int) -> None:
    """Redo world b's outputs after an outside solver replaced the workspace's allocation."""
    link_mbps = batch.worlds[b].relay_link_mbps
    _close(batch, work, b, capacities(batch.k[b], batch.params[0].backhaul_mbps, link_mbps))
