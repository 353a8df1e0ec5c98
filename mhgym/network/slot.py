"""One slot of whole networks, in five stages. Each pair's own part is the cell's."""

from mhgym.layout import MIN_POWER_DB, OBS_ACCESS_AIRTIME, OBS_HARM, OBS_POWER, TRANSMITTERS
from mhgym.mmkp.problem import Workspace
from mhgym.model.observation import measure_airtime, squash
from mhgym.model.propagation import Radio
from mhgym.model.slot import advance_flows, allocate, close_slot, move_k, open_slot
from mhgym.model.state import CLOSE, FRESH, IDLE, OPEN, SOLVE
from mhgym.network.harm import collect_harm, price_interference
from mhgym.network.interference import measure_radiation, move_powers, receive, update_loads
from mhgym.network.state import NetworkBatch
from mhgym.network.traffic import gather_users, move_crowds, renew_users, sort_by_pair
from mhgym.support.jit import inline, kernel, phase
from mhgym.support.scheduling import Cursors, claim_tasks, finish_stage

# A task of ARRIVALS or ALLOCATION is a pair, and one of the others is a network.
STAGES = 5
CONTROL, ARRIVALS, ASSOCIATION, ALLOCATION, HARM = range(STAGES)
PAIR_STAGES = (ARRIVALS, ALLOCATION)


@phase
def _control(net: NetworkBatch, b: int, command: int) -> None:
    """Apply the actions, advance the links and crowds, and fix this slot's interference."""
    pairs = net.layout[0].pairs
    if command & OPEN:
        for c in range(b * pairs, (b + 1) * pairs):
            move_k(net.pairs, c)
            if not command & FRESH:
                move_powers(net, c)
            open_slot(net.pairs, c)
            move_crowds(net, c)
    update_loads(net, b)


@phase
def _run_pair(
    net: NetworkBatch, work: Workspace, refine: bool | None, b: int, pair: int, thread: int
) -> None:
    batch, c = net.pairs, b * net.layout[0].pairs + pair
    command, cell, flows = batch.commands[c], batch.cells[c], batch.flows[b]
    users = batch.users[b, net.starts[b, pair] : net.starts[b, pair + 1]]
    if command & OPEN:
        cell.users = len(users)
        gather_users(net, b, pair)
        advance_flows(batch, c, users, flows, batch.rings[b])
    if command & SOLVE:
        receive(net, b, c, users)
        allocate(batch, c, users, work, refine)
    if command & CLOSE:
        close_slot(batch, c, users, flows, batch.rings[b], work)
        price_interference(net, b, c, users, thread)
        measure_radiation(net, c)
    elif command & SOLVE:
        measure_airtime(cell, users, work, batch.airtime[c])


@inline
def _observe(net: NetworkBatch, b: int) -> None:
    """Write what a pair observes beyond the cell's 29 numbers."""
    pairs, batch = net.layout[0].pairs, net.pairs
    for c in range(b * pairs, (b + 1) * pairs):
        for i in range(TRANSMITTERS):
            harm = net.harm_mbps[c, i] / batch.params[0].peak_rate_mbps
            batch.observations[c, OBS_POWER + i] = 1.0 - net.power_db[c, i] / MIN_POWER_DB
            batch.observations[c, OBS_ACCESS_AIRTIME + i] = min(batch.airtime[c, i], 1.0)
            batch.observations[c, OBS_HARM + i] = squash(harm)


@inline
def _run_task(
    net: NetworkBatch,
    radio: Radio,
    work: Workspace,
    refine: bool | None,
    stage: int,
    task: int,
    thread: int,
) -> None:
    pairs = net.layout[0].pairs
    b, pair = divmod(task, pairs) if stage in PAIR_STAGES else (task, 0)
    command = net.pairs.commands[b * pairs + pair]
    if stage == CONTROL and command != IDLE:
        _control(net, b, command)
    elif stage == ARRIVALS and command & OPEN:
        renew_users(net, radio, b, pair)
    elif stage == ASSOCIATION and command & OPEN:
        sort_by_pair(net, b)
    elif stage == ALLOCATION:
        _run_pair(net, work, refine, b, pair, thread)
    elif stage == HARM and command & CLOSE:
        collect_harm(net, b)
        _observe(net, b)


@kernel
def run_stages(
    net: NetworkBatch,
    radio: Radio,
    work: Workspace,
    refine: bool | None,
    stages: Cursors,
    thread: int,
) -> None:
    """Carry out the pairs' commands, as one of the threads that share these stages' tasks."""
    for stage in range(STAGES):
        done = 0
        while True:
            first, stop = claim_tasks(stages[stage, :-1], thread)
            if first == stop:
                break
            for task in range(first, stop):
                _run_task(net, radio, work, refine, stage, task, thread)
            done += stop - first
        if not finish_stage(stages[stage], done):
            return
