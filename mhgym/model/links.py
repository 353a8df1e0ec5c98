"""The forwarding links: relays that fail, and backhaul that is blocked."""

from mhgym.layout import R13, R24, R34, RELAY1, RELAY2, TRANSMITTERS
from mhgym.model.radio import NO_FADING, rate_links
from mhgym.model.randomness import swap_stream, uniform
from mhgym.model.state import BLOCKAGE_STREAM, Record, Records
from mhgym.support.jit import inline, phase


@phase
def update_links(params: Record, world: Record, users: Records) -> None:
    """Set this slot's R13, R24 and R34."""
    _fail_and_repair(params, world, users)
    _block_and_clear(params, world)
    for link in (R13, R24):
        world.backhaul_share[link] = params.link_blocked_share if world.blocked[link] else 1.0
        world.link_mbps[link] = world.backhaul_mbps * world.backhaul_share[link]
    linked = world.working[RELAY1] and world.working[RELAY2]
    world.link_mbps[R34] = world.relay_link_mbps if linked else 0.0


@inline
def _fail_and_repair(params: Record, world: Record, users: Records) -> None:
    """Each relay is a two-state Markov chain that starts an episode working."""
    if world.slot == 0:
        for i in range(TRANSMITTERS):
            world.working[i] = True
        return
    changed = False
    for relay in (RELAY1, RELAY2):
        working = world.working[relay]
        chance = world.relay_failure_probability if working else params.relay_repair_probability
        if uniform(world) < chance:
            world.working[relay] = not working
            changed = True
    if changed:
        for j in range(world.users):
            rate_links(params, world, users[j], NO_FADING)


@inline
def _block_and_clear(params: Record, world: Record) -> None:
    """Each backhaul link is a two-state Markov chain that starts from its stationary law."""
    block, clear = world.link_block_probability, params.link_clear_probability
    swap_stream(world, BLOCKAGE_STREAM)
    for link in (R13, R24):
        draw = uniform(world)
        if world.slot == 0:
            world.blocked[link] = draw * (block + clear) < block
        elif draw < (clear if world.blocked[link] else block):
            world.blocked[link] = not world.blocked[link]
    swap_stream(world, BLOCKAGE_STREAM)
