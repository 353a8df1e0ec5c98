"""The air time that forwarding takes, and in band the rates that the links' SINR allows.

An in-band link's signal has line of sight and the gain of its beams. Its interference is what an
outdoor user who stands at the receiving relay hears from all other transmitters.
"""

import numpy as np

from mhgym.compiled.decibels import from_db
from mhgym.compiled.jit import inline, phase
from mhgym.config import Config
from mhgym.layout import (
    ACROSS_TO_RELAY1,
    ACROSS_TO_RELAY2,
    BS1,
    BS2,
    R13,
    R24,
    R34,
    RELAY1,
    RELAY2,
    TRANSMITTERS,
    VIA_RELAY1,
    VIA_RELAY2,
)
from mhgym.mmkp.problem import Workspace
from mhgym.model.propagation import RelayGains
from mhgym.model.rates import access_rate_mbps
from mhgym.model.state import Batch, Cell, Params, Report, Users


def tune_in_relays(batch: Batch, config: Config, gains: RelayGains) -> None:
    """Store what the relays receive from their own pair. `gains` are for all pairs or for each."""
    cells = batch.cells.reshape(len(batch.users), -1)
    powers, relays = batch.params["power_over_noise"][0], np.arange(2)
    beams = gains.line_of_sight * powers * 10 ** (config.forwarding_gain_db / 10)
    cells["backhaul_signal"] = beams[..., relays, [BS1, BS2]]
    cells["relay_signal"] = beams[..., relays, [RELAY2, RELAY1]]
    # A half-duplex relay is silent while it receives, so it does not hear itself.
    cells["relay_received"] = gains.outdoor * powers * (1 - np.eye(2, TRANSMITTERS, RELAY1))


@inline
def _quality(
    params: Params, cell: Cell, report: Report, relay: int, sender: int, signal: float
) -> float:
    """The access rate at the SINR with which relay 0 or 1 hears `sender`, over the peak rate."""
    noise = cell.relay_background[relay]
    for i in range(TRANSMITTERS):
        if i != sender and cell.sending[i]:
            noise += cell.relay_received[relay, i] * cell.activity[i] * from_db(report.power_db[i])
    sinr = signal * from_db(report.power_db[sender]) / noise
    return float(access_rate_mbps(params, sinr) / params.peak_rate_mbps)


@phase
def rate_in_band_links(params: Params, cell: Cell, report: Report) -> None:
    """Set each link's quality. That between the relays is the worse of its two directions."""
    cell.link_quality[R34] = 1.0
    for relay in range(2):
        backhaul = _quality(params, cell, report, relay, BS1 + relay, cell.backhaul_signal[relay])
        across = _quality(params, cell, report, relay, RELAY2 - relay, cell.relay_signal[relay])
        cell.link_quality[R13 + relay] = backhaul
        cell.link_quality[R34] = min(cell.link_quality[R34], across)


@phase
def measure_forwarding(cell: Cell, users: Users, work: Workspace, report: Report) -> None:
    """Each sender's air time for forwarding: what its link carries, over that link's rate."""
    via1 = via2 = across_to1 = across_to2 = 0.0
    for j in range(cell.users):
        route, demand = work.choice[j], users[j].demand_mbps
        via1 += demand * (route == VIA_RELAY1)
        via2 += demand * (route == VIA_RELAY2)
        across_to1 += demand * (route == ACROSS_TO_RELAY1)
        across_to2 += demand * (route == ACROSS_TO_RELAY2)
    carried, links = (
        (via1 + across_to2, via2 + across_to1, across_to2, across_to1),
        (R13, R24, R34, R34),
    )
    for i in range(TRANSMITTERS):
        report.forwarding_airtime[i] = carried[i] / cell.link_mbps[links[i]] if carried[i] else 0.0
