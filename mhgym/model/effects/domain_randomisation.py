"""The settings that each episode draws for itself. One that has no range comes out as it is."""

from mhgym.compiled.jit import inline, phase
from mhgym.compiled.randomness import swap_stream, uniform
from mhgym.layout import Floats
from mhgym.model.state import GENERATED, SETTINGS_STREAM, Cell, Params


@inline
def _log_uniform(cell: Cell, ends: Floats) -> float:
    draw = uniform(cell)
    return float(ends[0] * (ends[1] / ends[0]) ** draw if ends[1] > ends[0] else ends[0])


@inline
def _between(cell: Cell, low: float, high: float) -> float:
    return low + (high - low) * uniform(cell)


@phase
def draw_settings(params: Params, cell: Cell, days: int) -> None:
    """Every setting takes its draw, so fixing one leaves the others as they were."""
    swap_stream(cell, SETTINGS_STREAM)
    users = round(_log_uniform(cell, params.users_range))
    load_mbps = _log_uniform(cell, params.load_range_mbps)
    cell.rate_scale = 1.0
    if params.source == GENERATED:
        cell.users = users
        if load_mbps > 0.0 and users > 0:
            cell.rate_scale = load_mbps / (users * params.mean_class_rate_mbps)
    cell.backhaul_mbps = _log_uniform(cell, params.backhaul_range_mbps)
    cell.relay_link_mbps = _log_uniform(cell, params.relay_link_range_mbps)
    cell.crowds = int(_between(cell, params.crowds_range[0], params.crowds_range[1] + 1))
    cell.crowd_share = _between(cell, params.crowd_share_range[0], params.crowd_share_range[1])
    outages = uniform(cell) < params.outage_episode_share
    blockage = uniform(cell) < params.blockage_episode_share
    cell.relay_failure_probability = params.relay_failure_probability * outages
    cell.link_block_probability = params.link_block_probability * blockage
    cell.day = int(uniform(cell) * days)
    swap_stream(cell, SETTINGS_STREAM)
