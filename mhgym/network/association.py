"""From a network's terminals, each of which names its pair, to each pair's list of users."""

from mhgym.compiled.jit import inline
from mhgym.model.flows import begin_flow, end_flow
from mhgym.model.state import Users
from mhgym.network.state import NO_PAIR, Networks


@inline
def sort_by_pair(net: Networks, b: int) -> None:
    """End the flows of network b that have gone, and list its terminals pair by pair."""
    batch, pair_of, starts, members = net.pairs, net.pair_of[b], net.starts[b], net.members[b]
    pairs = len(starts) - 1
    for pair in range(pairs):
        cell, report = batch.cells[b * pairs + pair], batch.reports[b * pairs + pair]
        for t in members[starts[pair] : starts[pair + 1]]:
            if net.renewed[b, t]:
                end_flow(cell, report, batch.totals[b], batch.flows[b], t)
    for pair in range(len(starts)):
        starts[pair] = 0
    for pair in pair_of:
        if pair != NO_PAIR:
            starts[pair] += 1
    for pair in range(1, len(starts)):
        starts[pair] += starts[pair - 1]
    for t in range(len(pair_of) - 1, -1, -1):
        if pair_of[t] != NO_PAIR:
            starts[pair_of[t]] -= 1
            members[starts[pair_of[t]]] = t


@inline
def gather_users(net: Networks, b: int, pair: int, users: Users) -> None:
    """Copy a pair's terminals into its run of user records, and begin the new ones' flows."""
    cell = net.pairs.cells[b * (net.starts.shape[1] - 1) + pair]
    cell.users = len(users)
    for j in range(len(users)):
        user, t = users[j], net.members[b, net.starts[b, pair] + j]
        terminal = net.terminals[b, t]
        user.flow, user.id = t, terminal.id
        user.demand_mbps, user.priority = terminal.demand_mbps, terminal.priority
        user.x_m, user.y_m = terminal.x_m, terminal.y_m
        if net.renewed[b, t]:
            net.renewed[b, t] = False
            begin_flow(cell, user, net.pairs.flows[b], t)
