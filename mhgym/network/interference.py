"""Powers, and interference that follows load (Siomina and Yuan, 2012).

SINR of user u from i = p_i·g_ui / (noise + Σ over t ≠ i of a_t·p_t·g_ut), where the activity is
a_t = a0 + (1 − a0)·(t's access air time in the last slot).
"""

import numpy as np

from mhgym.layout import MIN_POWER_DB, POWER_STEP_DB, TRANSMITTERS
from mhgym.model.rates import fading_of, rate_links
from mhgym.model.state import Records
from mhgym.network.state import NetworkBatch
from mhgym.support.decibels import from_db
from mhgym.support.jit import inline, phase
from mhgym.support.simd import dot, prefetch

# Powers live on a decimal grid, so that steps up and down cancel exactly.
_POWER_RESOLUTION = 1e9

# A pair's users lie all over the network's memory, so each is fetched this many turns early.
_AHEAD = 3


@inline
def move_powers(net: NetworkBatch, c: int) -> None:
    for i in range(TRANSMITTERS):
        moved = net.power_db[c, i] + POWER_STEP_DB * net.power_moves[c, i]
        bounded = min(max(moved, MIN_POWER_DB), 0.0)
        net.power_db[c, i] = np.rint(bounded * _POWER_RESOLUTION) / _POWER_RESOLUTION + 0.0


@inline
def _activity(net: NetworkBatch, c: int, i: int) -> float:
    """a_t of cell c's transmitter i, from its last air time; 0 for a relay that has failed."""
    idle, airtime = net.layout[0].idle_activity, min(net.pairs.airtime[c, i], 1.0)
    return float((idle + (1.0 - idle) * airtime) * net.pairs.cells[c].working[i])


@inline
def measure_radiation(net: NetworkBatch, c: int) -> None:
    """Σ a_t·p_t over cell c's transmitters, in W, for the slot that has just been served."""
    net.radiated_w[c] = 0.0
    for i in range(TRANSMITTERS):
        power_w = net.layout[0].power_w[i] * from_db(net.power_db[c, i])
        net.radiated_w[c] += _activity(net, c, i) * power_w


@phase
def update_loads(net: NetworkBatch, b: int) -> None:
    """Set each transmitter's activity from its last air time, and a_t·p_t as each site hears it."""
    layout, load = net.layout[0], net.load[b]
    for pair in range(layout.pairs):
        c = b * layout.pairs + pair
        cell = net.pairs.cells[c]
        for i in range(TRANSMITTERS):
            cell.activity[i] = _activity(net, c, i)
            load[TRANSMITTERS * pair + i] = cell.activity[i] * from_db(net.power_db[c, i])
    for site in range(len(net.heard)):
        for link in range(net.heard.shape[1]):
            net.heard_load[b, site, link] = load[net.heard[site, link]]


@phase
def receive(net: NetworkBatch, b: int, c: int, users: Records) -> None:
    """Set what each of cell c's users gets from its own pair and all others, and rate its links."""
    params, cell, db = net.pairs.params[0], net.pairs.cells[c], net.power_db[c]
    powers = from_db(db[0]), from_db(db[1]), from_db(db[2]), from_db(db[3])
    for j in range(len(users)):
        if j + _AHEAD < len(users):
            prefetch(net.received[b, users[j + _AHEAD].flow])
        user, terminal = users[j], net.terminals[b, users[j].flow]
        for i in range(TRANSMITTERS):
            user.received[i] = terminal.received[i] * powers[i]
        user.background = 1.0 + dot(net.received[b, user.flow], net.heard_load[b, terminal.site])
        rate_links(params, cell, user, fading_of(params, user, net.pairs.flows[b]))
