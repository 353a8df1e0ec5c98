"""The forwarding links: relays that fail, and backhaul that is blocked."""

from mhgym.compiled.jit import inline, phase
from mhgym.compiled.randomness import swap_stream, uniform
from mhgym.layout import AWAKE, BS1, BS2, R13, R24, R34, RELAY1, RELAY2, TRANSMITTERS
from mhgym.model.state import BLOCKAGE_STREAM, Cell, Params, Report


@phase
def advance_links(params: Params, cell: Cell, report: Report) -> None:
    """Let relays fail and links be blocked, and note which transmitters can send in this slot."""
    _fail_and_repair(params, cell)
    _block_and_clear(params, cell)
    cell.senders_changed = False
    for i in range(TRANSMITTERS):
        sending = cell.working[i] * (report.sleep[i] == AWAKE)
        if params.switches_cells_off and i >= RELAY1:  # a relay has nothing to send by itself
            sending *= cell.sending[i - RELAY1]
        cell.senders_changed |= sending != cell.sending[i]
        cell.sending[i] = sending


@inline
def set_link_rates(params: Params, cell: Cell, report: Report) -> None:
    """Set this slot's R13, R24 and R34. A link is down while either of its ends sleeps."""
    for link, station, relay in ((R13, BS1, RELAY1), (R24, BS2, RELAY2)):
        awake = report.sleep[station] == AWAKE and report.sleep[relay] == AWAKE
        cell.backhaul_share[link] = params.link_blocked_share if cell.blocked[link] else 1.0
        rate_mbps = cell.backhaul_mbps * cell.backhaul_share[link] * cell.link_quality[link]
        cell.link_mbps[link] = rate_mbps if awake else 0.0
    linked = cell.sending[RELAY1] and cell.sending[RELAY2]
    cell.link_mbps[R34] = cell.relay_link_mbps * cell.link_quality[R34] if linked else 0.0


@inline
def _fail_and_repair(params: Params, cell: Cell) -> None:
    """Each relay is a two-state Markov chain that starts an episode working."""
    if cell.slot == 0:
        for i in range(TRANSMITTERS):
            cell.working[i] = True
        return
    for relay in (RELAY1, RELAY2):
        working = cell.working[relay]
        chance = cell.relay_failure_probability if working else params.relay_repair_probability
        if uniform(cell) < chance:
            cell.working[relay] = not working


@inline
def _block_and_clear(params: Params, cell: Cell) -> None:
    """Each backhaul link is a two-state Markov chain that starts from its stationary law."""
    block, clear = cell.link_block_probability, params.link_clear_probability
    swap_stream(cell, BLOCKAGE_STREAM)
    for link in (R13, R24):
        draw = uniform(cell)
        if cell.slot == 0:
            cell.blocked[link] = draw * (block + clear) < block
        elif draw < (clear if cell.blocked[link] else block):
            cell.blocked[link] = not cell.blocked[link]
    swap_stream(cell, BLOCKAGE_STREAM)
