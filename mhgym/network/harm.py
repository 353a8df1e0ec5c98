"""What each transmitter's interference costs the other pairs (Huang, Berry and Honig, 2006).

harm_t = Σ over the users u whom other pairs serve of λ_u · ∂τ_u / ∂ln(a_t·p_t), in Mb/s. τ_u is u's
air time, and λ_u is what air time is worth at its transmitter: the best rate among that
transmitter's unserved users. With I_u the noise and interference, and S_u the SINR,

∂τ_u / ∂ln(a_t·p_t) = τ_u · S_u / ((1 + S_u)·ln(1 + S_u)) · a_t·p_t·g_ut / I_u,

or zero where the rate is at its cap.
"""

import math
from typing import Any

import numpy as np

from mhgym.compiled.jit import inline, phase
from mhgym.compiled.records import Records
from mhgym.layout import LAST_HOP, TRANSMITTERS, UNSERVED
from mhgym.model.rates import fading_of, interference, received_powers
from mhgym.model.state import Params, Report, Users
from mhgym.network.state import Networks

# Terms are whole multiples of the peak rate over this. Their sum is then exact, and so the same
# however the pairs were shared among threads.
_RESOLUTION = 2.0**36


@inline
def _airtime_prices(users: Users) -> tuple[float, float, float, float]:
    """λ of each transmitter, in Mb/s for a whole slot."""
    prices = (0.0, 0.0, 0.0, 0.0)
    for user in users:
        rate = user.rate_mbps[user.home] * ((user.route == UNSERVED) & (user.demand_mbps > 0.0))
        prices = (
            max(prices[0], rate * (user.home == 0)),
            max(prices[1], rate * (user.home == 1)),
            max(prices[2], rate * (user.home == 2)),
            max(prices[3], rate * (user.home == 3)),
        )
    return prices


@inline
def _elasticity(params: Params, sinr: float, rate_mbps: float) -> float:
    """∂ln(rate) / ∂ln(SINR)."""
    if rate_mbps >= params.peak_rate_mbps:
        return 0.0
    return float(params.mbps_per_bit * sinr / ((1.0 + sinr) * math.log(2.0) * rate_mbps))


@inline
def _add_charges(pending: Any, received: Any, price: np.float32) -> None:
    for link in range(len(pending)):
        pending[link] += price * received[link]


@inline
def _post_charges(params: Params, pending: Any, load: Any, harm: Any) -> None:
    """Move what one pair charges the transmitters of a region into the thread's exact sum."""
    scale = _RESOLUTION / params.peak_rate_mbps
    for link in range(len(harm)):
        harm[link] += np.rint(scale * pending[link] * load[link])
    for link in range(len(pending)):
        pending[link] = 0.0


@phase
def price_interference(net: Networks, b: int, c: int, users: Users, thread: int) -> None:
    """Charge the other pairs' transmitters for cell c's served users, and sum its own benefits."""
    params, cell, benefit = net.pairs.params[0], net.pairs.cells[c], net.benefit_mbps[c]
    prices = _airtime_prices(users)
    for i in range(TRANSMITTERS):
        benefit[i] = 0.0
    for user in users:
        serving = LAST_HOP[max(user.route, 0)]
        if user.route == UNSERVED or prices[serving] == 0.0:
            continue
        powers = received_powers(cell, user, fading_of(params, user, net.pairs.flows[b]))
        heard = interference(cell, user, powers, serving)
        elasticity = _elasticity(params, powers[serving] / heard, user.rate_mbps[serving])
        worth = prices[serving] * user.airtime[serving] * elasticity  # of a neper of SINR
        if worth == 0.0:
            continue
        for i in range(TRANSMITTERS):
            benefit[i] += worth if i == serving else -worth * cell.activity[i] * powers[i] / heard
        region = net.terminals[b, user.flow].region
        net.pending_regions[region] = 1
        _add_charges(
            net.pending_harm[region], net.received[b, user.flow], np.float32(worth / heard)
        )
    for user in users:
        region = net.terminals[b, user.flow].region
        if net.pending_regions[region]:
            net.pending_regions[region] = 0
            load, harm = net.heard_load[b, region], net.heard_harm[thread, b, region]
            _post_charges(params, net.pending_harm[region], load, harm)


@inline
def collect_harm(net: Networks, b: int, reports: Records[Report]) -> None:
    """Add up what all threads have charged each transmitter of network b, whose reports these are.

    The slot is done with the loads, so their array holds the sums.
    """
    sums, unit_mbps = net.load[b], net.pairs.params[0].peak_rate_mbps / _RESOLUTION
    for t in range(len(sums)):
        sums[t] = 0.0
    for thread in range(len(net.heard_harm)):
        for region in range(len(net.heard)):
            charged = net.heard_harm[thread, b, region]
            for link in range(len(charged)):
                sums[net.heard[region, link]] += charged[link]
                charged[link] = 0.0
    for t in range(len(sums)):
        reports[t // TRANSMITTERS].harm_mbps[t % TRANSMITTERS] = sums[t] * unit_mbps
