"""The world of lone cells, each of which is surrounded by transmitters that are always on."""

from typing import TYPE_CHECKING, NamedTuple

from mhgym.compiled.jit import inline
from mhgym.engine.tasks import run_task
from mhgym.mmkp.problem import Workspace
from mhgym.model.effects.replay import replay
from mhgym.model.flows import begin_flow, follow_replayed_users, forget_flows
from mhgym.model.propagation import Radio
from mhgym.model.rates import rate_users
from mhgym.model.reception import connect
from mhgym.model.slot import open_slot, receive, run_slot
from mhgym.model.state import FRESH, GENERATED, IDLE, OPEN, PLACED, Batch, Users
from mhgym.model.traffic import generate

if TYPE_CHECKING:
    from mhgym.traces.index import TraceIndex


class LoneCells(NamedTuple):
    """B independent cells. Their slot is one stage, with a task for each cell."""

    pairs: Batch
    trace: "TraceIndex | None"
    radio: Radio | None  # None for the paper's


@inline
def _bring_users(
    batch: Batch, trace: "TraceIndex | None", radio: Radio | None, work: Workspace, b: int
) -> None:
    """Numba drops a branch on an argument that is None, so replay compiles only if it is used."""
    params, cell, report = batch.params[0], batch.cells[b], batch.reports[b]
    users, totals, flows = batch.users[b], batch.totals[b], batch.flows[b]
    if trace is not None:
        report.trace_ended = replay(params, cell, users, trace, radio)
        follow_replayed_users(cell, report, users, totals, flows, work.queues[0])
    elif params.source == GENERATED:
        generate(params, cell, report, users, totals, flows, radio)
    elif params.source == PLACED and cell.slot == 0:
        for j in range(cell.users):
            connect(params, cell, users[j], radio)
            begin_flow(cell, users[j], flows, j)


@run_task.register(LoneCells)
def _run_cell(
    world: LoneCells,
    work: Workspace,
    refine: bool | None,
    kind: int,
    mask: int,
    b: int,
    thread: int,
) -> None:
    batch = world.pairs
    command = batch.commands[b] & mask
    if command & FRESH:
        forget_flows(batch.totals[b], batch.flows[b])
    if command & OPEN:
        cell, report, days = batch.cells[b], batch.reports[b], len(batch.days) - 1
        open_slot(batch.params[0], cell, report, batch.moves[b], days, command)
        _bring_users(batch, world.trace, world.radio, work, b)
    if command != IDLE:
        run_slot(world, work, refine, b, b, batch.users[b], command)


@receive.register(LoneCells)
def _receive(world: LoneCells, b: int, c: int, users: Users, command: int) -> None:
    """A user was rated when it arrived, and that holds until the fading or the senders change."""
    params, cell = world.pairs.params[0], world.pairs.cells[c]
    if command & OPEN and (cell.senders_changed or params.fading):
        rate_users(params, cell, users, world.pairs.flows[b])
