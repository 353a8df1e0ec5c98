"""One slot for a range of worlds: the only copy of the dynamics."""

from typing import TYPE_CHECKING

import numpy as np
from numpy.typing import NDArray

from mhgym.layout import K_STEP
from mhgym.mmkp.exchange import improve
from mhgym.mmkp.heuristic import algorithm1
from mhgym.mmkp.problem import Workspace
from mhgym.model.fading import fade
from mhgym.model.flows import favour_the_starved, follow, remember
from mhgym.model.links import update_links
from mhgym.model.mixing import draw_settings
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
    from mhgym.traces.tape import Tape

Cursors = NDArray[np.int64]  # a row for each range of worlds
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
def _open(batch: Batch, tape: "Tape | None", work: Workspace, b: int) -> None:
    """Advance world b's links, users, queues and fading. Nothing here reads k."""
    params, world, users = batch.params[0], batch.worlds[b], batch.users[b]
    flows, report = batch.flows[b], batch.reports[b]
    world.slot = 0 if batch.commands[b] & FRESH else world.slot + 1
    if world.slot == 0:
        seed_streams(world)
        draw_settings(params, world)
    update_links(params, world, users)
    if tape is not None:
        report.trace_ended = replay(params, world, users, tape)
    elif params.source == GENERATED:
        generate(params, world, users)
    elif params.source == PLACED and world.slot == 0:
        for j in range(world.users):
            connect(params, world, users[j])
    if len(flows) > 0:
        report.dropped_mbps = follow(params, world, users, flows, work.queues[0])
        if params.queues:
            arrive(params, world, users, flows, batch.rings[b], report)
        if params.fading:
            fade(params, world, users, flows)
        if params.proportional_fair:
            favour_the_starved(world, users, flows)


@inline
def _close(batch: Batch, work: Workspace, b: int, c: Capacities) -> None:
    """Carry out the workspace's allocation, and write world b's Q, report and observation."""
    params, world, users = batch.params[0], batch.worlds[b], batch.users[b]
    flows, report = batch.flows[b], batch.reports[b]
    measure(world, users, c, work, report)
    if len(flows) > 0:
        remember(world, users, flows)
        if params.queues:
            serve(world, users, flows, batch.rings[b], batch.waits[b], report)
    observe(params, world, users, flows, batch.k[b], batch.observations[b])


@inline
def _run(batch: Batch, tape: "Tape | None", work: Workspace, refine: bool | None, b: int) -> None:
    command, world, users = batch.commands[b], batch.worlds[b], batch.users[b]
    _move_k(batch, b)
    if command & OPEN:
        _open(batch, tape, work, b)
    c = capacities(batch.k[b], world.link_mbps)
    if command & SOLVE:
        pose(batch.params[0], world, users, c, work)
        algorithm1(work, world.users, c)
        if refine is not None:
            improve(work, world.users, c)
    if command & CLOSE:
        _close(batch, work, b, c)
    elif command & SOLVE:
        batch.reports[b].throughput_mbps = served_mbps(world, users, work)


@kernel
def run_slots(
    batch: Batch,
    tape: "Tape | None",
    work: Workspace,
    refine: bool | None,
    cursors: Cursors,
    own: int,
) -> None:
    """Carry out the commands of the worlds that the cursors have not yet passed.

    A thread begins with its own range, whose worlds its core has in cache, and then helps with
    the others, so a late or slow one delays nobody. Numba drops a branch on an argument that is
    None, so replay and the exchange search are compiled only for those who use them.
    """
    for turn in range(len(cursors)):
        cursor = cursors[(own + turn) % len(cursors)]
        while cursor[NEXT] < cursor[STOP]:
            # Neighbouring worlds share cache lines, so they go in runs, shorter toward the end.
            count = 1 + max(cursor[STOP] - cursor[NEXT], 0) // 16
            first = fetch_and_add(cursor, count)
            for b in range(first, min(first + count, cursor[STOP])):
                if batch.commands[b] != IDLE:
                    _run(batch, tape, work, refine, b)
