"""From an allocation to Q, the observation and the slot's report."""

from typing import Any

from mhgym.layout import (
    LAST_HOP,
    OBS_AIRTIME,
    OBS_K,
    OBS_OFFERED,
    OBS_Q,
    OBS_UNSERVED,
    ROUTES,
    TRANSMITTERS,
    UNSERVED,
)
from mhgym.mmkp.problem import Workspace
from mhgym.model.routes import Capacities
from mhgym.model.state import Record, Records
from mhgym.support.jit import inline, phase

# Full knapsacks must tie, whatever order their loads were added up in.
_Q_RESOLUTION = 1e9


@inline
def _someone_waits(world: Record, users: Records, transmitter: int) -> bool:
    for j in range(world.users):
        if users[j].route == UNSERVED and users[j].rate_mbps[transmitter] > 0.0:
            return True
    return False


@phase
def measure(world: Record, users: Records, c: Capacities, work: Workspace, report: Record) -> None:
    """Record the solver's choice, and from it Q (the paper's (20)) and the report.

    Where a capacity is zero, Q is 1 if an unserved user is in reach of the route, else 0.
    """
    for route in range(ROUTES):
        world.q[route] = 0.0
    offered = throughput = squares = 0.0
    served = 0
    for j in range(world.users):
        route = work.choice[j]
        users[j].route = route
        is_served = route != UNSERVED
        carried = users[j].demand_mbps * is_served
        offered += users[j].demand_mbps
        throughput += carried
        squares += carried * carried
        served += is_served
        route = max(route, 0)
        world.q[route] += work.weights[j, route] if is_served else 0.0
    for route in range(ROUTES):
        if c[route] > 0.0:
            world.q[route] = round(world.q[route] / c[route] * _Q_RESOLUTION) / _Q_RESOLUTION
        else:
            world.q[route] = _someone_waits(world, users, LAST_HOP[route])
        world.q[route] = min(world.q[route], 1.0)
    report.throughput_mbps = throughput
    report.offered_mbps = offered
    report.served_users = served
    report.users = world.users
    report.fairness = 1.0 if world.users == 0 else 0.0  # serving nobody must not score as fair
    if squares > 0.0:
        report.fairness = throughput * throughput / (world.users * squares)


@phase
def observe(params: Record, world: Record, users: Records, k: Any, out: Any) -> None:
    """Write Q, k, and three loads for each transmitter, squashed by x / (1 + x)."""
    loads = world.loads
    for i in range(len(loads)):
        loads[i] = 0.0
    for j in range(world.users):
        user = users[j]
        home = user.home
        if user.rate_mbps[home] == 0.0:  # out of everyone's reach, so nobody's load
            continue
        load = user.demand_mbps / params.peak_rate_mbps
        loads[home] += load
        loads[OBS_AIRTIME - OBS_OFFERED + home] += user.airtime[home]
        loads[OBS_UNSERVED - OBS_OFFERED + home] += load * (user.route == UNSERVED)
    for i in range(ROUTES):
        out[OBS_Q + i] = world.q[i]
    for i in range(TRANSMITTERS):
        out[OBS_K + i] = k[i]
    for i in range(len(loads)):
        out[OBS_OFFERED + i] = loads[i] / (1.0 + loads[i])
