"""The settings that each episode draws for itself. One that has no range comes out as it is."""

from mhgym.model.randomness import swap_stream, uniform
from mhgym.model.state import GENERATED, SETTINGS_STREAM, Record
from mhgym.support.jit import inline, phase


@inline
def _log_uniform(world: Record, ends: Record) -> float:
    draw = uniform(world)
    return float(ends[0] * (ends[1] / ends[0]) ** draw if ends[1] > ends[0] else ends[0])


@inline
def _between(world: Record, low: float, high: float) -> float:
    return low + (high - low) * uniform(world)


@phase
def draw_settings(params: Record, world: Record) -> None:
    """Every setting takes its draw, so fixing one leaves the others as they were."""
    swap_stream(world, SETTINGS_STREAM)
    users = round(_log_uniform(world, params.users_range))
    load_mbps = _log_uniform(world, params.load_range_mbps)
    world.rate_scale = 1.0
    if params.source == GENERATED:
        world.users = users
        if load_mbps > 0.0 and users > 0:
            world.rate_scale = load_mbps / (users * params.mean_class_rate_mbps)
    world.backhaul_mbps = _log_uniform(world, params.backhaul_range_mbps)
    world.relay_link_mbps = _log_uniform(world, params.relay_link_range_mbps)
    world.crowds = int(_between(world, params.crowds_range[0], params.crowds_range[1] + 1))
    world.crowd_share = _between(world, params.crowd_share_range[0], params.crowd_share_range[1])
    outages = uniform(world) < params.outage_episode_share
    blockage = uniform(world) < params.blockage_episode_share
    world.relay_failure_probability = params.relay_failure_probability * outages
    world.link_block_probability = params.link_block_probability * blockage
    swap_stream(world, SETTINGS_STREAM)
