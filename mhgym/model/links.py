"""The forwarding links: relays that fail, and backhaul that is blocked."""

from mhgym.layout import R13, R24, R34, RELAY1, RELAY2, TRANSMITTERS
from mhgym.model.state import BLOCKAGE_STREAM, Record
from mhgym.support.jit import inline, phase
from mhgym.support.randomness import swap_stream, uniform


@phase
def update_links(params: Record, cell: Record) -> bool:
    """Set this slot's R13, R24 and R34; return whether a relay has failed or come back."""
    changed = _fail_and_repair(params, cell)
    _block_and_clear(params, cell)
    for link in (R13, R24):
        cell.backhaul_share[link] = params.link_blocked_share if cell.blocked[link] else 1.0
        cell.link_mbps[link] = cell.backhaul_mbps * cell.backhaul_share[link]
    linked = cell.working[RELAY1] and cell.working[RELAY2]
    cell.link_mbps[R34] = cell.relay_link_mbps if linked else 0.0
    return changed


@inline
def _fail_and_repair(params: Record, cell: Record) -> bool:
    """Each relay is a two-state Markov chain that starts an episode working."""
    if cell.slot == 0:
        for i in range(TRANSMITTERS):
            cell.working[i] = True
        return False
    changed = False
    for relay in (RELAY1, RELAY2):
        working = cell.working[relay]
        chance = cell.relay_failure_probability if working else params.relay_repair_probability
        if uniform(cell) < chance:
            cell.working[relay] = not working
            changed = True
    return changed


@inline
def _block_and_clear(params: Record, cell: Record) -> None:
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
