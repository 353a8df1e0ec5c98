"""The beginning and the end of a flow, and what it remembers in between.

A user's record says who is here now. `user.flow` is the place of its flow's totals and record,
which stay put while a replayed trace or a network reorders the users.
"""

from typing import Any

import numpy as np

from mhgym.compiled.jit import inline, phase
from mhgym.compiled.randomness import scramble
from mhgym.layout import UNSERVED
from mhgym.model.state import ASKED, NO_FLOW, SERVED, Cell, Flows, Report, User, Users

_AVERAGE_WEIGHT = 0.1  # of the newest slot in S
_AVERAGE_FLOOR = 0.05  # times its class's rate, added to a user's S


@inline
def forget_flows(totals: Any, flows: Flows) -> None:
    """Before an episode's first slot, clear what is left of the last episode's flows."""
    for f in range(len(totals)):
        totals[f, ASKED] = totals[f, SERVED] = 0.0
    for flow in flows:
        flow.id, flow.backlog, flow.last_slot = NO_FLOW, 0.0, -1


@inline
def begin_flow(cell: Cell, user: User, flows: Flows, place: int) -> None:
    """Give a new user, who has its id and its class's rate and priority, a flow in this place."""
    user.flow = place
    if len(flows) > 0:
        flow = flows[place]
        flow.id, flow.rate_mbps, flow.priority = user.id, user.demand_mbps, user.priority
        flow.first_slot = flow.last_slot = flow.oldest_slot = cell.slot
        flow.average_mbps = 0.0


@inline
def end_flow(cell: Cell, report: Report, totals: Any, flows: Flows, place: int) -> None:
    """Count the flow in this place against the pair that served it last, and drop its backlog."""
    asked, served = totals[place, ASKED], totals[place, SERVED]
    totals[place, ASKED] = totals[place, SERVED] = 0.0
    if asked > 0.0:
        report.ended_flows += 1
        report.starved_flows += served == 0.0
        cell.served_shares += served / asked
        cell.served_share_squares += (served / asked) * (served / asked)
    if len(flows) > 0:
        report.dropped_mbps += flows[place].backlog
        flows[place].id, flows[place].backlog = NO_FLOW, 0.0


@phase
def follow_replayed_users(
    cell: Cell, report: Report, users: Users, totals: Any, flows: Flows, table: Any
) -> None:
    """Find each user's flow by its id, end the flows of those who left, and begin the new ones'.

    `table` is scratch space of twice as many integers as there are flows.
    """
    _find_by_id(cell, users, flows, table)
    for j in range(cell.users):
        if users[j].flow != NO_FLOW:
            flows[users[j].flow].last_slot = cell.slot
    for f in range(len(flows)):
        if flows[f].last_slot != cell.slot:
            end_flow(cell, report, totals, flows, f)
    free = 0
    for j in range(cell.users):
        user = users[j]
        if user.flow == NO_FLOW:
            while flows[free].id != NO_FLOW:
                free += 1
            begin_flow(cell, user, flows, free)
        # A trace may record a demand that changes.
        flows[user.flow].rate_mbps, flows[user.flow].priority = user.demand_mbps, user.priority


@inline
def _place(flows: Flows, table: Any, user_id: int) -> int:
    """Where a hash table of flows holds this id, or else the empty place where it would go."""
    place = np.int64(scramble(np.uint64(user_id)) % np.uint64(len(table)))
    while table[place] != NO_FLOW and flows[table[place]].id != user_id:
        place = place + 1 if place + 1 < len(table) else np.int64(0)
    return int(place)


@inline
def _find_by_id(cell: Cell, users: Users, flows: Flows, table: Any) -> None:
    for place in range(len(table)):
        table[place] = NO_FLOW
    for f in range(len(flows)):
        if flows[f].id != NO_FLOW:
            table[_place(flows, table, flows[f].id)] = f
    for j in range(cell.users):
        users[j].flow = table[_place(flows, table, users[j].id)]


@inline
def set_proportional_fair_priorities(cell: Cell, users: Users, flows: Flows) -> None:
    """Proportional fairness: a priority is divided by S, the moving average of what was served."""
    for j in range(cell.users):
        flow = flows[users[j].flow]
        users[j].priority = flow.priority / (flow.average_mbps + _AVERAGE_FLOOR * flow.rate_mbps)


@inline
def update_served_averages(cell: Cell, users: Users, flows: Flows) -> None:
    """After the allocation, move each flow's S toward what it was served."""
    for j in range(cell.users):
        user, flow = users[j], flows[users[j].flow]
        served_mbps = user.demand_mbps * (user.route != UNSERVED)
        flow.average_mbps += _AVERAGE_WEIGHT * (served_mbps - flow.average_mbps)
