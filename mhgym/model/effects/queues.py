"""Queues: Poisson packets, served oldest first, and dropped once they have waited D slots.

Amounts are in Mb/s over one slot. A flow's queue is a ring that holds what is left of each of the
last D slots' arrivals; only the places from `flow.oldest_slot` on mean anything.
"""

from typing import Any

from mhgym.compiled.jit import inline, phase
from mhgym.compiled.randomness import poisson, swap_stream
from mhgym.layout import SLOT_S, UNSERVED
from mhgym.model.rates import time_links
from mhgym.model.state import ARRIVAL_STREAM, ASKED, Cell, Flow, Flows, Params, Report, Users

_RESIDUE = 1e-12  # of a flow's rate: a backlog below this is only rounding


@inline
def _clear_rounding_residue(flow: Flow, next_slot: int) -> None:
    if flow.backlog < _RESIDUE * flow.rate_mbps or flow.oldest_slot == next_slot:
        flow.backlog, flow.oldest_slot = 0.0, next_slot


@phase
def arrive(
    params: Params,
    cell: Cell,
    report: Report,
    users: Users,
    totals: Any,
    flows: Flows,
    rings: Any,
) -> None:
    """Drop what is too old, add this slot's packets, and set each user's demand."""
    deadline = rings.shape[1]
    place = cell.slot % deadline
    report.arrived_mbps = 0.0
    swap_stream(cell, ARRIVAL_STREAM)
    for j in range(cell.users):
        user = users[j]
        flow, ring = flows[user.flow], rings[user.flow]
        if flow.oldest_slot == cell.slot - deadline:
            report.dropped_mbps += ring[place]
            flow.backlog -= ring[place]
            flow.oldest_slot += 1
            _clear_rounding_residue(flow, cell.slot)
        rate_mbps = flow.rate_mbps * report.load_level
        packets = poisson(cell, 1.0 / params.packet_slots, params.no_packet_probability)
        ring[place] = flow.arrived = packets * params.packet_slots * rate_mbps
        totals[user.flow, ASKED] += ring[place]
        report.arrived_mbps += ring[place]
        flow.backlog += ring[place]
        user.demand_mbps = min(flow.backlog, params.peak_rate_factor * rate_mbps)
        time_links(user)
    swap_stream(cell, ARRIVAL_STREAM)


@inline
def _take(cell: Cell, flow: Flow, ring: Any, amount: float, waits: Any) -> float:
    """Remove the oldest data, add it to `waits` by its age, and return Σ amount · age."""
    flow.backlog -= amount
    waited = 0.0
    while amount > 0.0 and flow.oldest_slot <= cell.slot:
        place, age = flow.oldest_slot % len(ring), cell.slot - flow.oldest_slot
        part = min(ring[place], amount)
        ring[place] -= part
        amount -= part
        waits[age] += part
        waited += part * age
        flow.oldest_slot += ring[place] == 0.0
    _clear_rounding_residue(flow, cell.slot + 1)
    return waited


@inline
def oldest_age(cell: Cell, flow: Flow, ring: Any) -> int:
    """How many slots the oldest data of a flow has been there, counting this one; 0 with none."""
    for slot in range(flow.oldest_slot, cell.slot + 1):
        if ring[slot % len(ring)] > 0.0:
            return int(cell.slot + 1 - slot)
    return 0


@phase
def serve(cell: Cell, users: Users, flows: Flows, rings: Any, waits: Any, report: Report) -> None:
    """Take what the allocation serves out of the queues; report the delay and the backlog."""
    waited = backlog = 0.0
    for j in range(cell.users):
        user = users[j]
        flow = flows[user.flow]
        if user.route != UNSERVED:
            waited += _take(cell, flow, rings[user.flow], user.demand_mbps, waits)
        backlog += flow.backlog
    report.cost = report.dropped_mbps
    report.backlog_mbit = backlog * SLOT_S
    report.delay_ms = 1e3 * SLOT_S * waited / report.throughput_mbps if waited > 0.0 else 0.0
    if cell.slot == 0:  # an episode's statistics begin with its first step
        for age in range(len(waits)):
            waits[age] = 0.0
