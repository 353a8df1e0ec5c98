"""Transmitters that sleep: their modes, their waking, and what an agent observes of them."""

from typing import Any

from mhgym.compiled.jit import inline, phase
from mhgym.layout import AWAKE, TRANSMITTERS
from mhgym.model.effects.queues import oldest_age
from mhgym.model.observation import squash
from mhgym.model.state import Cell, Flows, Params, Report, Users

_ARRIVAL_WEIGHT = 0.05  # of the newest slot in the moving average of the arrivals


@phase
def move_sleep(params: Params, cell: Cell, report: Report, moves: Any) -> None:
    """Advance the transmitters that are waking, and apply the moves of the others.

    A move below −0.5 goes one mode deeper at once. A move above 0.5 begins the transition to
    awake, which takes the power model's time from this slot on and cannot be interrupted.
    """
    report.switches = 0
    for i in range(TRANSMITTERS):
        cell.waking_share[i] = 0.0
        if cell.waking_slots[i] > 0:
            cell.waking_slots[i] -= 1
            if cell.waking_slots[i] > 0:
                continue
            _finish_waking(report, i)
        move, mode = moves[params.moved_sleep + i], report.sleep[i]
        if move < -0.5:
            report.sleep[i] = min(mode + 1, params.sleep_modes)
            report.switches += mode == AWAKE
        elif move > 0.5 and mode != AWAKE:
            report.switches += 1
            cell.waking_slots[i] = params.mode_waking_slots[mode]
            cell.waking_share[i] = params.mode_waking_share[mode]
            if cell.waking_slots[i] == 0:
                _finish_waking(report, i)


@inline
def _finish_waking(report: Report, i: int) -> None:
    report.sleep[i] = AWAKE
    # A transmitter that has just woken has no last air time, so it counts as busy at first.
    report.airtime[i] = 1.0


@phase
def observe_sleep(
    params: Params,
    cell: Cell,
    report: Report,
    users: Users,
    flows: Flows,
    rings: Any,
    out: Any,
) -> None:
    """Write each transmitter's mode and wait, and the arrivals and oldest data of its users."""
    weight = max(_ARRIVAL_WEIGHT, 1.0 / (cell.slot + 1))  # a plain mean of the first slots
    for i in range(TRANSMITTERS):
        cell.arrival_average_mbps[i] *= 1.0 - weight
        out[params.observed_oldest + i] = 0.0
    for j in range(cell.users):
        user = users[j]
        if user.demand_mbps == 0.0 or user.home_rate_mbps == 0.0:
            continue
        arrived_mbps = user.demand_mbps
        if params.has_queues:
            flow, place = flows[user.flow], params.observed_oldest + user.home
            arrived_mbps = flow.arrived
            out[place] = max(out[place], oldest_age(cell, flow, rings[user.flow]) / rings.shape[1])
        cell.arrival_average_mbps[user.home] += weight * arrived_mbps
    for i in range(TRANSMITTERS):
        arrivals = cell.arrival_average_mbps[i] / params.peak_rate_mbps
        out[params.observed_sleep + i] = report.sleep[i] / params.sleep_modes
        out[params.observed_waking + i] = cell.waking_slots[i] / params.waking_scale
        out[params.observed_arrivals + i] = squash(arrivals)
