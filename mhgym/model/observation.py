"""From an allocation to Q, the observation and the slot's report."""

import math
from typing import Any

import numpy as np

from mhgym.compiled.jit import inline, phase
from mhgym.layout import (
    LAST_HOP,
    LINKS,
    OBS_AIRTIME,
    OBS_BACKLOG,
    OBS_K,
    OBS_LINKS,
    OBS_OFFERED,
    OBS_Q,
    OBS_UNSERVED,
    ROUTES,
    TRANSMITTERS,
    UNSERVED,
    VIA_RELAY1,
)
from mhgym.mmkp.problem import Workspace
from mhgym.model.routes import Capacities
from mhgym.model.state import ASKED, SERVED, Cell, Flows, Params, Report, Users

# Full knapsacks must tie, whatever order their loads were added up in.
_Q_RESOLUTION = 1e9
_LIMITS = np.array([0.0, np.inf])
_LAST_HOP = np.array(LAST_HOP, np.uint64)


@inline
def _someone_waits(cell: Cell, users: Users, transmitter: int) -> bool:
    for j in range(cell.users):
        user = users[j]
        if user.route == UNSERVED and user.rate_mbps[transmitter] > 0.0 and user.demand_mbps > 0.0:
            return True
    return False


@inline
def _fill(load: float, capacity: float) -> float:
    return min(round(load / capacity * _Q_RESOLUTION) / _Q_RESOLUTION, 1.0)


@inline
def _if_served(amount: float, route: int) -> float:
    """The amount, which may be inf, or 0 for an unserved user. Who is served defeats a branch."""
    return min(amount, _LIMITS[np.uint64(route != UNSERVED)])


@phase
def measure_load(cell: Cell, users: Users, work: Workspace, report: Report) -> None:
    """The throughput of the workspace's allocation, and each transmitter's access air time.

    That is Σ R̄j / Rij over the users whom it serves.
    """
    airtime, throughput = report.airtime, 0.0
    for i in range(TRANSMITTERS):
        airtime[i] = 0.0
    for j in range(cell.users):
        route = work.choice[j]
        last_hop = _LAST_HOP[max(route, 0)]
        airtime[last_hop] += _if_served(users[j].airtime[last_hop], route)
        throughput += users[j].demand_mbps * (route != UNSERVED)
    report.throughput_mbps = throughput
    for i in range(TRANSMITTERS):  # a full slot must not read as overbooked by rounding
        airtime[i] = 1.0 if 1.0 < airtime[i] < 1.0 + 2 / _Q_RESOLUTION else airtime[i]


@phase
def measure(
    params: Params,
    cell: Cell,
    report: Report,
    users: Users,
    totals: Any,
    c: Capacities,
    work: Workspace,
) -> None:
    """Record the solver's choice, and from it Q and the report.

    `cell.q` is the paper's (20), which on a relay route sums the allocated rates. `cell.q_v0`
    sums the knapsack's weights there. Where a capacity is zero, both are 1 if an unserved user is
    in reach of the route, else 0.
    """
    for route in range(ROUTES):
        cell.q[route] = cell.q_v0[route] = 0.0
    offered = squares = 0.0
    served = asking = 0
    counts_demand = 0.0 if params.has_queues else 1.0  # queues count what arrives instead
    for j in range(cell.users):
        route, demand = work.choice[j], users[j].demand_mbps
        users[j].route = route
        is_served = route != UNSERVED
        carried = demand * is_served
        offered += demand
        flow = np.uint64(users[j].flow)  # unsigned, which spares the check for a negative index
        totals[flow, ASKED] += demand * counts_demand
        totals[flow, SERVED] += carried
        squares += carried * carried
        served += is_served
        asking += demand > 0.0
        route = max(route, 0)
        cell.q[route] += carried
        cell.q_v0[route] += _if_served(work.weights[j, route], work.choice[j])
    for route in range(ROUTES):
        # An episode's statistics begin with its first step.
        cell.carried[route] = cell.carried[route] + cell.q[route] if cell.slot > 0 else 0.0
        if c[route] > 0.0:
            load = cell.q[route] if route >= VIA_RELAY1 else cell.q_v0[route]
            cell.q[route] = _fill(load, c[route])
            cell.q_v0[route] = _fill(cell.q_v0[route], c[route])
        else:
            cell.q[route] = cell.q_v0[route] = _someone_waits(cell, users, LAST_HOP[route])
    cell.asking, cell.served_squares = asking, squares
    cell.ended_flows += report.ended_flows
    cell.starved_flows += report.starved_flows
    report.offered_mbps = offered
    report.unserved_mbps = max(offered - report.throughput_mbps, 0.0)
    report.served_users = served
    report.users = cell.users
    report.fairness = 1.0 if asking == 0 else 0.0  # serving nobody must not score as fair
    if squares > 0.0:
        report.fairness = report.throughput_mbps * report.throughput_mbps / (asking * squares)


@inline
def squash(x: float) -> float:
    return x / (1.0 + x)


@phase
def observe(params: Params, cell: Cell, users: Users, flows: Flows, k: Any, out: Any) -> None:
    """Write Q, k, three loads for each transmitter and, from version 1, the links and backlogs."""
    loads = cell.loads  # laid out as the observation is
    for i in range(len(loads)):
        loads[i] = 0.0
    for j in range(cell.users):
        user = users[j]
        home = user.home
        airtime = user.airtime[home]
        if airtime == math.inf:
            if user.home_rate_mbps == 0.0:  # it is out of reach, so it is nobody's load
                continue
            airtime = user.demand_mbps / user.home_rate_mbps  # once its home has woken
        load = user.demand_mbps / params.peak_rate_mbps
        loads[OBS_OFFERED + home] += load
        loads[OBS_AIRTIME + home] += airtime
        loads[OBS_UNSERVED + home] += load * (user.route == UNSERVED)
        if params.has_queues:
            loads[OBS_BACKLOG + home] += flows[user.flow].backlog / params.peak_rate_mbps
    for link in range(LINKS):
        loads[OBS_LINKS + link] = cell.link_mbps[link] / params.peak_rate_mbps
    for i in range(ROUTES):
        out[OBS_Q + i] = cell.q[i] if params.version > 0 else cell.q_v0[i]
    for i in range(TRANSMITTERS):
        out[OBS_K + i] = k[i]
    for i in range(OBS_OFFERED, min(len(out), len(loads))):
        out[i] = squash(loads[i])
