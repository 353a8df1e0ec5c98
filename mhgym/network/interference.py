"""Interference that follows load (Siomina and Yuan, 2012).

SINR of user u from i = p_i·g_ui / (noise + Σ over t ≠ i of a_t·p_t·g_ut), where the activity is
a_t = a0 + (1 − a0)·(t's air time when the slot was last solved, which is usually the last slot).
"""

from mhgym.compiled.decibels import from_db
from mhgym.compiled.jit import inline
from mhgym.compiled.simd import dot, prefetch
from mhgym.layout import TRANSMITTERS
from mhgym.model.effects.energy import activity
from mhgym.model.rates import fading_of, rate_links
from mhgym.model.slot import receive
from mhgym.model.state import EVERYONE, Users
from mhgym.network.state import Networks

# A pair's users lie all over the network's memory, so each is fetched this many turns early.
_AHEAD = 3


@inline
def update_loads(net: Networks, b: int) -> None:
    """Set each transmitter's activity from its air time, and a_t·p_t as each region hears it."""
    params, load, pairs = net.pairs.params[0], net.load[b], net.starts.shape[1] - 1
    for pair in range(pairs):
        cell, report = net.pairs.cells[b * pairs + pair], net.pairs.reports[b * pairs + pair]
        for i in range(TRANSMITTERS):
            cell.activity[i] = activity(params, cell, report, i, params.in_band)
            load[TRANSMITTERS * pair + i] = cell.activity[i] * from_db(report.power_db[i])
    for region in range(len(net.heard)):
        for link in range(net.heard.shape[1]):
            net.heard_load[b, region, link] = load[net.heard[region, link]]


@receive.register(Networks)
def _receive(net: Networks, b: int, c: int, users: Users, command: int) -> None:
    """Set what cell c's users and relays get from all pairs, and rate the users' links."""
    params, cell, db = net.pairs.params[0], net.pairs.cells[c], net.pairs.reports[c].power_db
    powers = from_db(db[0]), from_db(db[1]), from_db(db[2]), from_db(db[3])
    received, loads, everyone = net.received[b], net.heard_load[b], command & EVERYONE != 0
    for j in range(len(users)):
        if j + _AHEAD < len(users) and (everyone or users[j + _AHEAD].demand_mbps > 0.0):
            prefetch(received[users[j + _AHEAD].flow])
        user = users[j]
        if everyone or user.demand_mbps > 0.0:
            terminal = net.terminals[b, user.flow]
            for i in range(TRANSMITTERS):
                user.received[i] = terminal.received[i] * powers[i]
            user.background = 1.0 + dot(received[user.flow], loads[terminal.region])
            rate_links(params, cell, user, fading_of(params, user, net.pairs.flows[b]))
    if params.in_band:
        pair = c % len(net.relay_regions)
        for relay in range(2):
            heard = dot(net.relay_received[pair, relay], loads[net.relay_regions[pair, relay]])
            cell.relay_background[relay] = 1.0 + heard
