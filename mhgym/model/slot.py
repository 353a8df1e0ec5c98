"""One slot of a pair of sectors: the only copy of the dynamics.

`run_slots` drives lone cells. The network calls the same steps for each of its pairs.
"""

from typing import TYPE_CHECKING, Any

import numpy as np

from mhgym.layout import K_STEP
from mhgym.mmkp.exchange import improve
from mhgym.mmkp.heuristic import algorithm1
from mhgym.mmkp.problem import Workspace
from mhgym.model.domain_randomisation import draw_settings
from mhgym.model.fading import fade
from mhgym.model.flows import favour_the_starved, follow, remember
from mhgym.model.links import update_links
from mhgym.model.observation import measure, measure_airtime, observe, served_mbps
from mhgym.model.propagation import Radio
from mhgym.model.queues import arrive, serve
from mhgym.model.rates import rate_users
from mhgym.model.reception import connect
from mhgym.model.replay import replay
from mhgym.model.routes import capacities, pose
from mhgym.model.state import CLOSE, FRESH, GENERATED, IDLE, OPEN, PLACED, SOLVE, Batch, Records
from mhgym.model.traffic import generate
from mhgym.support.jit import inline, kernel
from mhgym.support.randomness import seed_streams
from mhgym.support.scheduling import NEXT, Cursors, claim_tasks

if TYPE_CHECKING:
    from mhgym.traces.index import TraceIndex

# k lives on a decimal grid, so that steps up and down cancel exactly.
_K_RESOLUTION = 1e12


@inline
def move_k(batch: Batch, b: int) -> None:
    """Apply the moves of k, if the command opens a slot that is not the first."""
    k, moves = batch.k[b], batch.commands[b] & (OPEN | FRESH) == OPEN
    for i in range(len(k)):
        moved = k[i] + K_STEP * batch.moves[b, i] if moves else k[i]
        k[i] = abs(np.rint(min(max(moved, 0.0), 1.0) * _K_RESOLUTION)) / _K_RESOLUTION


@inline
def open_slot(batch: Batch, b: int) -> bool:
    """Begin cell b's next slot or first one; return whether a relay has failed or come back."""
    params, cell = batch.params[0], batch.cells[b]
    cell.slot = 0 if batch.commands[b] & FRESH else cell.slot + 1
    if cell.slot == 0:
        seed_streams(cell)
        draw_settings(params, cell)
    return update_links(params, cell)


@inline
def advance_flows(batch: Batch, b: int, users: Records, flows: Records, rings: Any) -> None:
    """Advance the queues, the fading and the fair scheduler's priorities, where they are on."""
    params, cell = batch.params[0], batch.cells[b]
    if params.queues:
        arrive(params, cell, users, flows, rings, batch.reports[b])
    if params.fading:
        fade(params, cell, users, flows)
    if params.proportional_fair:
        favour_the_starved(cell, users, flows)


@inline
def allocate(batch: Batch, b: int, users: Records, work: Workspace, refine: bool | None) -> None:
    """Pose cell b's six knapsacks at its k, and leave their solution in the workspace."""
    cell = batch.cells[b]
    c = capacities(batch.k[b], cell.link_mbps)
    pose(batch.params[0], cell, users, c, work)
    algorithm1(work, cell.users, c)
    if refine is not None:
        improve(work, cell.users, c)


@inline
def close_slot(
    batch: Batch, b: int, users: Records, flows: Records, rings: Any, work: Workspace
) -> None:
    """Carry out the workspace's allocation, and write cell b's Q, report and observation."""
    params, cell, report = batch.params[0], batch.cells[b], batch.reports[b]
    measure(cell, users, capacities(batch.k[b], cell.link_mbps), work, report)
    measure_airtime(cell, users, work, batch.airtime[b])
    if len(flows) > 0:
        remember(cell, users, flows)
        if params.queues:
            serve(cell, users, flows, rings, batch.waits[b], report)
    observe(params, cell, users, flows, batch.k[b], batch.observations[b])


@inline
def _open_cell(
    batch: Batch, trace: "TraceIndex | None", radio: Radio | None, work: Workspace, b: int
) -> None:
    """Advance a lone cell's links, users, queues and fading. Nothing here reads k."""
    params, cell, users = batch.params[0], batch.cells[b], batch.users[b]
    flows, report = batch.flows[b], batch.reports[b]
    relays_changed = open_slot(batch, b)
    if trace is not None:
        report.trace_ended = replay(params, cell, users, trace, radio)
    elif params.source == GENERATED:
        generate(params, cell, users, radio)
    elif params.source == PLACED and cell.slot == 0:
        for j in range(cell.users):
            connect(params, cell, users[j], radio)
    if len(flows) > 0:
        report.dropped_mbps = follow(params, cell, users, flows, work.queues[0])
        advance_flows(batch, b, users, flows, batch.rings[b])
    if relays_changed or params.fading:
        rate_users(params, cell, users, flows)


@inline
def _run_cell(
    batch: Batch,
    trace: "TraceIndex | None",
    radio: Radio | None,
    work: Workspace,
    refine: bool | None,
    b: int,
) -> None:
    command, users = batch.commands[b], batch.users[b]
    move_k(batch, b)
    if command & OPEN:
        _open_cell(batch, trace, radio, work, b)
    if command & SOLVE:
        allocate(batch, b, users, work, refine)
    if command & CLOSE:
        close_slot(batch, b, users, batch.flows[b], batch.rings[b], work)
    elif command & SOLVE:
        batch.reports[b].throughput_mbps = served_mbps(batch.cells[b], users, work)


@kernel
def run_slots(
    batch: Batch,
    trace: "TraceIndex | None",
    radio: Radio | None,
    work: Workspace,
    refine: bool | None,
    cursors: Cursors,
    own: int,
) -> None:
    """Carry out the commands of the cells that the cursors have not yet passed, as thread `own`.

    Numba drops a branch on an argument that is None, so replay, other radios than the paper's and
    the exchange search are compiled only for those who use them.
    """
    while True:
        first, stop = claim_tasks(cursors, own)
        if first == stop:
            break
        for b in range(first, stop):
            if batch.commands[b] != IDLE:
                _run_cell(batch, trace, radio, work, refine, b)
    if len(cursors) == 1:  # a lone thread rewinds to cell 0 itself, which is quicker than Python
        cursors[0, NEXT] = 0
