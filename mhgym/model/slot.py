"""One slot of a pair of sectors: the only copy of the dynamics, and the only order of its effects.

A *world* is a named tuple that holds a `Batch` as `pairs`, and says what surrounds those pairs:
lone cells, or networks. It brings each pair its users between `open_slot` and `run_slot`, and tells
them what they receive.
"""

from typing import Any

from mhgym.layout import AWAKE, TRANSMITTERS
from mhgym.mmkp.exchange import improve
from mhgym.mmkp.heuristic import algorithm1
from mhgym.mmkp.problem import Workspace
from mhgym.model.controls import move_k_and_powers
from mhgym.model.domain_randomisation import draw_settings
from mhgym.model.energy import measure_energy
from mhgym.model.fading import fade
from mhgym.model.flows import set_proportional_fair_priorities, update_served_averages
from mhgym.model.forwarding import measure_forwarding, rate_in_band_links
from mhgym.model.links import advance_links, set_link_rates
from mhgym.model.observation import measure, measure_load, observe
from mhgym.model.queues import arrive, serve
from mhgym.model.routes import capacities, pose
from mhgym.model.sleep import move_sleep, observe_sleep
from mhgym.model.state import CLOSE, FRESH, OPEN, SOLVE, Record, Records
from mhgym.support.jit import by_class, inline, phase
from mhgym.support.randomness import seed_streams
from mhgym.support.scheduling import KIND, MASK, Plan, claim_tasks, finish_stage

World = Any


@by_class
def run_task(
    world: World, work: Workspace, refine: bool | None, kind: int, mask: int, task: int, thread: int
) -> None:
    """Do one task of a stage of this kind, for those parts of its command that `mask` keeps."""


@by_class
def receive(world: World, b: int, c: int, users: Records, command: int) -> None:
    """Bring the rates of cell c's users, and its relays' background, up to date."""


@phase
def open_slot(params: Record, cell: Record, report: Record, moves: Any, command: int) -> None:
    """Begin a pair's first slot, or apply its moves and begin its next. No user has arrived yet."""
    if command & FRESH:
        _begin_episode(params, cell, report)
    else:
        cell.slot += 1
        move_k_and_powers(params, report, moves)
        if params.sleep_control:
            move_sleep(params, cell, report, moves)
    report.ended_flows = report.starved_flows = 0
    report.dropped_mbps = 0.0
    advance_links(params, cell, report)


@inline
def _begin_episode(params: Record, cell: Record, report: Record) -> None:
    cell.slot = cell.flows_started = cell.ended_flows = cell.starved_flows = 0
    cell.served_shares = cell.served_share_squares = 0.0
    for i in range(TRANSMITTERS):
        report.sleep[i], cell.waking_slots[i] = AWAKE, 0
        report.airtime[i] = 1.0  # a network settles its interference from full load
    seed_streams(cell)
    draw_settings(params, cell)


@inline
def run_slot(
    world: World, work: Workspace, refine: bool | None, b: int, c: int, users: Records, command: int
) -> None:
    """Carry out the command of cell c in environment b, whose users for this slot are known."""
    batch = world.pairs
    params, cell, report = batch.params[0], batch.cells[c], batch.reports[c]
    totals, flows, rings = batch.totals[b], batch.flows[b], batch.rings[b]
    if command & OPEN:
        if params.has_queues:
            arrive(params, cell, report, users, totals, flows, rings)
        if params.fading:
            fade(params, cell, users, flows)
        if params.proportional_fair:
            set_proportional_fair_priorities(cell, users, flows)
    if command & (OPEN | SOLVE):
        receive(world, b, c, users, command)
        if params.in_band:
            rate_in_band_links(params, cell, report)
        set_link_rates(params, cell, report)
    limits = capacities(report.k, cell.link_mbps, params.in_band)
    if command & SOLVE:
        pose(params, cell, users, report.k, limits, work)
        algorithm1(work, cell.users, limits)
        if refine is not None:
            improve(work, cell.users, limits)
    if command & (SOLVE | CLOSE):
        measure_load(cell, users, work, report)
        if params.reports_energy:
            measure_forwarding(cell, users, work, report)
    if command & CLOSE:
        measure(params, cell, report, users, totals, limits, work)
        if params.proportional_fair:
            update_served_averages(cell, users, flows)
        if params.has_queues:
            serve(cell, users, flows, rings, batch.waits[c], report)
        if params.reports_energy:
            measure_energy(params, cell, report)
        report.reward = report.throughput_mbps - params.energy_price * report.consumed_power_w
        observe(params, cell, users, flows, report.k, batch.observations[c])
        if params.sleep_control:
            observe_sleep(params, cell, report, users, flows, rings, batch.observations[c])


def run_plan(world: World, work: Workspace, refine: bool | None, plan: Plan, thread: int) -> None:
    """Work through the plan's stages, as one of the threads that share their tasks.

    The driver compiles this for its kind of world. Numba drops a branch on an argument that is
    None, so the exchange search is compiled only for those who use it.
    """
    for stage in range(len(plan)):
        kind, mask, done = plan[stage, -1, KIND], plan[stage, -1, MASK], 0
        while True:
            first, stop = claim_tasks(plan, stage, thread)
            if first == stop:
                break
            for task in range(first, stop):
                run_task(world, work, refine, kind, mask, task, thread)
            done += stop - first
        if not finish_stage(plan, stage, done):
            return
