"""What a flow remembers from slot to slot, for fading, queues, fair scheduling and statistics.

A user's record says who is here now; `user.flow` is the place of its flow's record, which stays
put while a replayed trace reorders the users.
"""

from typing import Any

import numpy as np

from mhgym.layout import UNSERVED
from mhgym.model.state import NO_FLOW, REPLAYED, Record, Records
from mhgym.support.jit import inline, phase
from mhgym.support.randomness import scramble

_AVERAGE_WEIGHT = 0.1  # of the newest slot in S
_AVERAGE_FLOOR = 0.05  # times its class's rate, added to a user's S


@phase
def follow(params: Record, cell: Record, users: Records, flows: Records, table: Any) -> float:
    """Give each user its flow, and return the backlog (Mb/s over a slot) of those that ended.

    `table` is scratch space of twice as many integers as there are flows.
    """
    if cell.slot == 0:
        for f in range(len(flows)):
            flows[f].id, flows[f].backlog, flows[f].last_slot = NO_FLOW, 0.0, -1
    if params.source == REPLAYED:
        _find_by_id(cell, users, flows, table)
    else:
        for j in range(cell.users):
            users[j].flow = j if flows[j].id == users[j].id else NO_FLOW
    for j in range(cell.users):
        if users[j].flow != NO_FLOW:
            flows[users[j].flow].last_slot = cell.slot
    lost = 0.0
    for f in range(len(flows) if params.source == REPLAYED else cell.users):
        if flows[f].last_slot != cell.slot:
            lost += flows[f].backlog
            flows[f].id, flows[f].backlog = NO_FLOW, 0.0
    free = 0
    for j in range(cell.users):
        user = users[j]
        new = user.flow == NO_FLOW
        if new:
            while flows[free].id != NO_FLOW:
                free += 1
            user.flow = free
            begin_flow(cell, user.id, flows[free])
        if new or params.source == REPLAYED:  # a trace may record a demand that changes
            flows[user.flow].rate_mbps, flows[user.flow].priority = user.demand_mbps, user.priority
    return lost


@inline
def begin_flow(cell: Record, user_id: int, flow: Record) -> None:
    flow.id = user_id
    flow.first_slot = flow.last_slot = flow.oldest_slot = cell.slot
    flow.average_mbps = 0.0
    flow.asked = flow.served = False


@inline
def _place(flows: Records, table: Any, user_id: int) -> int:
    """Where a hash table of flows holds this id, or else the empty place where it would go."""
    place = np.int64(scramble(np.uint64(user_id)) % np.uint64(len(table)))
    while table[place] != NO_FLOW and flows[table[place]].id != user_id:
        place = place + 1 if place + 1 < len(table) else np.int64(0)
    return int(place)


@inline
def _find_by_id(cell: Record, users: Records, flows: Records, table: Any) -> None:
    for place in range(len(table)):
        table[place] = NO_FLOW
    for f in range(len(flows)):
        if flows[f].id != NO_FLOW:
            table[_place(flows, table, flows[f].id)] = f
    for j in range(cell.users):
        users[j].flow = table[_place(flows, table, users[j].id)]


@inline
def favour_the_starved(cell: Record, users: Records, flows: Records) -> None:
    """Proportional fairness: a priority is divided by S, the moving average of what was served."""
    for j in range(cell.users):
        flow = flows[users[j].flow]
        users[j].priority = flow.priority / (flow.average_mbps + _AVERAGE_FLOOR * flow.rate_mbps)


@phase
def remember(cell: Record, users: Records, flows: Records) -> None:
    """After the allocation: update S, and count what was asked for and served."""
    if cell.slot == 0:
        cell.flows_asked = cell.flows_served = 0
    for j in range(cell.users):
        user, flow = users[j], flows[users[j].flow]
        asks, served = user.demand_mbps > 0.0, user.route != UNSERVED
        flow.average_mbps += _AVERAGE_WEIGHT * (user.demand_mbps * served - flow.average_mbps)
        cell.flows_asked += asks & (not flow.asked)
        cell.flows_served += served & (not flow.served)
        flow.asked |= asks
        flow.served |= served
        cell.carried[max(user.route, 0)] += user.demand_mbps * served
    if cell.slot == 0:  # an episode's statistics begin with its first step
        for route in range(len(cell.carried)):
            cell.carried[route] = 0.0
