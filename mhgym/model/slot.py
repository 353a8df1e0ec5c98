"""One slot of a pair of sectors: the only copy of the dynamics, and the only order of its effects.

A *world* is a named tuple that holds a `Batch` as `pairs`, and says what surrounds those pairs:
lone cells, or networks. It brings each pair its users between `open_slot` and `run_slot`, and tells
them what they receive.
"""

from typing import Any, Protocol

from mhgym.compiled.jit import by_class, inline, phase
from mhgym.compiled.randomness import seed_streams
from mhgym.layout import AWAKE, TRANSMITTERS
from mhgym.mmkp.exchange import improve
from mhgym.mmkp.heuristic import algorithm1
from mhgym.mmkp.problem import Workspace
from mhgym.model.controls import move_k_and_powers
from mhgym.model.effects.daily_load import follow_daily_load, observe_daily_load
from mhgym.model.effects.domain_randomisation import draw_settings
from mhgym.model.effects.energy import measure_energy
from mhgym.model.effects.fading import fade
from mhgym.model.effects.fitted_k import fit_k
from mhgym.model.effects.forwarding import measure_forwarding, rate_in_band_links
from mhgym.model.effects.links import advance_links, set_link_rates
from mhgym.model.effects.queues import arrive, serve
from mhgym.model.effects.sleep import move_sleep, observe_sleep
from mhgym.model.flows import set_proportional_fair_priorities, update_served_averages
from mhgym.model.observation import measure, measure_load, observe
from mhgym.model.routes import capacities, pose
from mhgym.model.state import ABSENT, CLOSE, FRESH, OPEN, SOLVE, Batch, Cell, Params, Report, Users


class World(Protocol):
    """What surrounds a batch of pairs: nothing that changes, or the rest of a network."""

    @property
    def pairs(self) -> Batch: ...


@by_class
def receive(world: World, b: int, c: int, users: Users, command: int) -> None:
    """Bring the rates of cell c's users, and its relays' background, up to date."""


@phase
def open_slot(
    params: Params, cell: Cell, report: Report, moves: Any, days: int, command: int
) -> None:
    """Begin a pair's first slot, or apply its moves and begin its next. No user has arrived yet."""
    if command & FRESH:
        _begin_episode(params, cell, report, days)
    else:
        cell.slot += 1
        move_k_and_powers(params, report, moves)
        if params.sleep_control:
            move_sleep(params, cell, report, moves)
    report.ended_flows = report.starved_flows = 0
    report.dropped_mbps = 0.0
    advance_links(params, cell, report)


@inline
def _begin_episode(params: Params, cell: Cell, report: Report, days: int) -> None:
    report.load_level, cell.hour_weight, report.switches = 1.0, 1.0, 0
    cell.slot = cell.flows_started = cell.ended_flows = cell.starved_flows = 0
    cell.served_shares = cell.served_share_squares = 0.0
    for i in range(TRANSMITTERS):
        report.sleep[i], cell.waking_slots[i], cell.waking_share[i] = AWAKE, 0, 0.0
        report.airtime[i] = 1.0  # a network settles its interference from full load
    seed_streams(cell)
    draw_settings(params, cell, days)


@inline
def run_slot(
    world: World, work: Workspace, refine: bool | None, b: int, c: int, users: Users, command: int
) -> None:
    """Serve the users of cell c in environment b, after `open_slot` has moved k.

    An ordinary slot runs every step. `command` selects fewer where a slot is solved more than once.
    """
    batch = world.pairs
    params, cell, report = batch.params[0], batch.cells[c], batch.reports[c]

    # 1. Each user asks for a rate.
    if command & OPEN:
        _set_demands(batch, b, c, users)

    # 2. Each link has a rate that follows from its SINR.
    if command & (OPEN | SOLVE):
        receive(world, b, c, users, command)
        if params.in_band:
            rate_in_band_links(params, cell, report)
        set_link_rates(params, cell, report)
        if params.sets_k:
            fit_k(cell, report, users)

    # 3. k and the links give each of the six routes a capacity.
    limits = capacities(report.k, cell.link_mbps, params.in_band)

    # 4. The routes are knapsacks, and Algorithm 1 puts each user in one of them or in none.
    if command & SOLVE:
        pose(params, cell, users, report.k, limits, work)
        algorithm1(work, cell.users, limits)
        if refine is not None:
            improve(work, cell.users, limits)

    # 5. The allocation gives the throughput, and each transmitter's air time.
    if command & (SOLVE | CLOSE):
        measure_load(cell, users, work, report)
        if params.reports_energy:
            measure_forwarding(cell, users, work, report)

    # 6. Q says how full each route is. The agent observes it, and earns the throughput.
    if command & CLOSE:
        measure(params, cell, report, users, batch.totals[b], limits, work)
        _settle_effects(batch, b, c, users)
        report.reward = _reward(params, cell, report)
        observe(params, cell, users, batch.flows[b], report.k, batch.observations[c])
        _observe_effects(batch, b, c, users)


@inline
def _reward(params: Params, cell: Cell, report: Report) -> float:
    """In the paper the weight is 1 and both prices are 0, which leaves the throughput."""
    costs = params.energy_price * report.consumed_power_w + params.switch_price * report.switches
    return cell.hour_weight * report.throughput_mbps - costs


@inline
def _set_demands(batch: Batch, b: int, c: int, users: Users) -> None:
    """In the paper a user asks for its class's rate, and none of these effects is on."""
    params, cell, report, flows = batch.params[0], batch.cells[c], batch.reports[c], batch.flows[b]
    if params.has_daily_load:
        follow_daily_load(params, cell, report, users, flows, batch.days)
    if params.has_queues:
        arrive(params, cell, report, users, batch.totals[b], flows, batch.rings[b])
    if params.fading:
        fade(params, cell, users, flows)
    if params.proportional_fair:
        set_proportional_fair_priorities(cell, users, flows)


@inline
def _settle_effects(batch: Batch, b: int, c: int, users: Users) -> None:
    """Let the allocation take its data out of the queues, and draw its watts."""
    params, cell, report, flows = batch.params[0], batch.cells[c], batch.reports[c], batch.flows[b]
    if params.proportional_fair:
        update_served_averages(cell, users, flows)
    if params.has_queues:
        serve(cell, users, flows, batch.rings[b], batch.waits[c], report)
    if params.reports_energy:
        measure_energy(params, cell, report)


@inline
def _observe_effects(batch: Batch, b: int, c: int, users: Users) -> None:
    """Write the blocks of the observation that effects add."""
    params, cell, report = batch.params[0], batch.cells[c], batch.reports[c]
    out = batch.observations[c]
    if params.observed_load != ABSENT:
        observe_daily_load(params, cell, report, batch.days, out)
    if params.sleep_control:
        observe_sleep(params, cell, report, users, batch.flows[b], batch.rings[b], out)
