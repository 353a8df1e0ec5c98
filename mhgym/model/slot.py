"""One slot for a range of cells: the only copy of the dynamics."""

from typing import TYPE_CHECKING

import numpy as np
from numpy.typing import NDArray

from mhgym.layout import K_STEP
from mhgym.mmkp.exchange import improve
from mhgym.mmkp.heuristic import algorithm1
from mhgym.mmkp.problem import Workspace
from mhgym.model.domain_randomisation import draw_settings
from mhgym.model.fading import fade
from mhgym.model.flows import favour_the_starved, follow, remember
from mhgym.model.links import update_links
from mhgym.model.observation import measure, observe, served_mbps
from mhgym.model.queues import arrive, serve
from mhgym.model.radio import connect
from mhgym.model.randomness import seed_streams
from mhgym.model.replay import replay
from mhgym.model.routes import Capacities, capacities, pose
from mhgym.model.state import CLOSE, FRESH, GENERATED, IDLE, OPEN, PLACED, SOLVE, Batch
from mhgym.model.traffic import generate
from mhgym.support.jit import fetch_and_add, inline, kernel

if TYPE_CHECKING:
    from mhgym.traces.index import TraceIndex

Cursors = NDArray[np.int64]  # a row for each range of cells
NEXT, STOP = range(2)  # its first columns

# k lives on a decimal grid, so that steps up and down cancel exactly.
_K_RESOLUTION = 1e12


@inline
def _move_k(batch: Batch, b: int) -> None:
    k, moves = batch.k[b], batch.commands[b] & (OPEN | FRESH) == OPEN
    for i in range(len(k)):
        moved = k[i] + K_STEP * batch.moves[b, i] if moves else k[i]
        k[i] = abs(np.rint(min(max(moved, 0.0), 1.0) * _K_RESOLUTION)) / _K_RESOLUTION


@inline
def _open(batch: Batch, trace: "TraceIndex | None", work: Workspace, b: int) -> None:
    """Advance cell b's links, users, queues and fading. Nothing here reads k."""
    params, cell, users = batch.params[0], batch.cells[b], batch.users[b]
    flows, report = batch.flows[b], batch.reports[b]
    cell.slot = 0 if batch.commands[b] & FRESH else cell.slot + 1
    if cell.slot == 0:
        seed_streams(cell)
        draw_settings(params, cell)
    update_links(params, cell, users)
    if trace is not None:
        report.trace_ended = replay(params, cell, users, trace)
    elif params.source == GENERATED:
        generate(params, cell, users)
    elif params.source == PLACED and cell.slot == 0:
        for j in range(cell.users):
            connect(params, cell, users[j])
    if len(flows) > 0:
        report.dropped_mbps = follow(params, cell, users, flows, work.queues[0])
        if params.queues:
            arrive(params, cell, users, flows, batch.rings[b], report)
        if params.fading:
            fade(params, cell, users, flows)
        if params.proportional_fair:
            favour_the_starved(cell, users, flows)


@inline
def _close(batch: Batch, work: Workspace, b: int, c: Capacities) -> None:
    """Carry out the workspace's allocation, and write cell b's Q, report and observation."""
    params, cell, users = batch.params[0], batch.cells[b], batch.users[b]
    flows, report = batch.flows[b], batch.reports[b]
    measure(cell, users, c, work, report)
    if len(flows) > 0:
        remember(cell, users, flows)
        if params.queues:
            serve(cell, users, flows, batch.rings[b], batch.waits[b], report)
    observe(params, cell, users, flows, batch.k[b], batch.observations[b])


@inline
def _run(
    batch: Batch, trace: "TraceIndex | None", work: Workspace, refine: bool | None, b: int
) -> None:
    command, cell, users = batch.commands[b], batch.cells[b], batch.users[b]
    _move_k(batch, b)
    if command & OPEN:
        _open(batch, trace, work, b)
    c = capacities(batch.k[b], cell.link_mbps)
    if command & SOLVE:
        pose(batch.params[0], cell, users, c, work)
        algorithm1(work, cell.users, c)
        if refine is not None:
            improve(work, cell.users, c)
    if command & CLOSE:
        _close(batch, work, b, c)
    elif command & SOLVE:
        batch.reports[b].throughput_mbps = served_mbps(cell, users, work)


@kernel
def run_slots(
    batch: Batch,
    trace: "TraceIndex | None",
    work: Workspace,
    refine: bool | None,
    cursors: Cursors,
    own: int,
) -> None:
    """Carry out the commands of the cells that the cursors have not yet passed.

    A thread begins with its own range, whose cells its core has in cache, and then helps with
    the others, so a late or slow one delays nobody. Numba drops a branch on an argument that is
    None, so replay and the exchange search are compiled only for those who use them.
    """
    for turn in range(len(cursors)):
        cursor = cursors[(own + turn) % len(cursors)]
        while cursor[NEXT] < cursor[STOP]:
            # Neighbouring cells share cache lines, so they go in runs, shorter toward the end.
            count = 1 + max(cursor[STOP] - cursor[NEXT], 0) // 16
            first = fetch_and_add(cursor, count)
            for b in range(first, min(first + count, cursor[STOP])):
                if batch.commands[b] != IDLE:
                    _run(batch, trace, work, refine, b)
