"""One slot of whole networks, in five stages. Each pair's own part is `mhgym.model.slot`."""

from typing import Any

from mhgym.compiled.jit import inline
from mhgym.engine.driver import Stage
from mhgym.engine.tasks import run_task
from mhgym.layout import MIN_POWER_DB, TRANSMITTERS
from mhgym.mmkp.problem import Workspace
from mhgym.model.flows import forget_flows
from mhgym.model.observation import squash
from mhgym.model.slot import open_slot, run_slot
from mhgym.model.state import CLOSE, FRESH, OPEN, SOLVE, Params, Report
from mhgym.network.association import gather_users, sort_by_pair
from mhgym.network.harm import collect_harm, price_interference
from mhgym.network.interference import update_loads
from mhgym.network.source import move_crowds, renew_users, survey_users
from mhgym.network.state import Networks

CONTROL, ARRIVALS, ASSOCIATION, ALLOCATION, HARM = range(5)
STAGES = (
    Stage(OPEN | SOLVE, by_pair=False),
    Stage(OPEN, by_pair=True),
    Stage(OPEN, by_pair=False),
    Stage(OPEN | SOLVE | CLOSE, by_pair=True, allocates=True),
    Stage(CLOSE, by_pair=False),
)


@inline
def _observe(params: Params, report: Report, out: Any) -> None:
    """Write the blocks that a pair observes only in a network."""
    for i in range(TRANSMITTERS):
        out[params.observed_power + i] = 1.0 - report.power_db[i] / MIN_POWER_DB
        out[params.observed_airtime + i] = min(report.airtime[i], 1.0)
        out[params.observed_harm + i] = squash(report.harm_mbps[i] / params.peak_rate_mbps)


@run_task.register(Networks)
def _run_task(
    net: Networks,
    work: Workspace,
    refine: bool | None,
    kind: int,
    mask: int,
    task: int,
    thread: int,
) -> None:
    batch, pairs = net.pairs, net.starts.shape[1] - 1
    b, pair = divmod(task, pairs) if kind in (ARRIVALS, ALLOCATION) else (task, 0)
    params, command, first = batch.params[0], batch.commands[b] & mask, b * pairs
    if kind == CONTROL and command & (OPEN | SOLVE):
        if command & FRESH:
            forget_flows(batch.totals[b], batch.flows[b])
        if command & OPEN:
            for c in range(first, first + pairs):
                cell, days = batch.cells[c], len(batch.days) - 1
                open_slot(params, cell, batch.reports[c], batch.moves[c], days, command)
                # All pairs share one load, and one day.
                cell.rate_scale, cell.day = batch.cells[first].rate_scale, batch.cells[first].day
            move_crowds(net.source, net, b)
        update_loads(net, b)
    elif kind == ARRIVALS and command & OPEN:
        renew_users(net.source, net, b, pair)
    elif kind == ASSOCIATION and command & OPEN:
        sort_by_pair(net, b)
    elif kind == ALLOCATION:
        users = batch.users[b, net.starts[b, pair] : net.starts[b, pair + 1]]
        if command & OPEN:
            gather_users(net, b, pair, users)
        run_slot(net, work, refine, b, task, users, command)
        if command & CLOSE:
            price_interference(net, b, task, users, thread)
    elif kind == HARM and command & CLOSE:
        collect_harm(net, b, batch.reports[first : first + pairs])
        for c in range(first, first + pairs):
            _observe(params, batch.reports[c], batch.observations[c])
        survey_users(net.source, net, b)
