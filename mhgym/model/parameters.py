"""A config as the parameters that the kernels read, and an empty batch for them."""

import math

import numpy as np

from mhgym import geometry
from mhgym.config import DEFAULTS_3GPP, Config
from mhgym.layout import OBSERVATION_SIZES
from mhgym.model import state
from mhgym.model.state import Batch, Records
from mhgym.scenarios import RANGES
from mhgym.support.resources import memory_bytes

# A cell's own records, its random generator, and its share of each step's outputs.
CELL_BYTES = 4096


def new_batch(
    config: Config, source: int, cells: int, users: int, version: int, tally: bool
) -> Batch:
    """An empty batch of lone cells, each with room for `users`."""
    each = CELL_BYTES + bytes_of_users(config, users, tally)
    check_memory(cells, each, f"num_envs={cells:,} with {users:,} users each", "such environments")
    params = new_params(config, source, version)
    return empty_batch(config, params, cells, (cells, users), OBSERVATION_SIZES[version], tally)


def empty_batch(
    config: Config, params: Records, cells: int, users: tuple[int, int], observed: int, tally: bool
) -> Batch:
    """`users` is the shape of their records: a row for each cell, or for each network."""
    deadline = config.queue_deadline_slots or 0
    batch = Batch(
        params=params,
        cells=np.zeros(cells, state.CELL),
        users=np.zeros(users, state.USER),
        flows=np.zeros((users[0], users[1] * _keeps_flows(config, tally)), state.FLOW),
        rings=np.zeros((*users, deadline)),
        waits=np.zeros((cells, deadline)),
        k=np.zeros((cells, 4)),
        moves=np.zeros((cells, 4)),
        airtime=np.zeros((cells, 4)),
        commands=np.full(cells, state.ADVANCE, np.int8),
        observations=np.zeros((cells, observed), np.float32),
        reports=np.zeros(cells, state.REPORT),
    )
    batch.cells["activity"] = 1.0
    return batch


def _keeps_flows(config: Config, tally: bool) -> bool:
    """Whether the dynamics, or the episodes' statistics, need a record of each flow."""
    optional = (config.fading_correlation, config.queue_deadline_slots)
    return tally or config.scheduler != "rate" or optional != (None, None)


def bytes_of_users(config: Config, users: int, tally: bool) -> int:
    """What a batch holds for so many users of one cell."""
    each = state.USER.itemsize + state.FLOW.itemsize * _keeps_flows(config, tally)
    return users * each + (users + 1) * (config.queue_deadline_slots or 0) * 8


def check_memory(count: int, bytes_each: int, subject: str, parts: str) -> None:
    """Refuse `count` `parts` that would fill half of the memory. `subject` names the arguments."""
    limit = memory_bytes() // 2
    if count * bytes_each > limit:
        raise ValueError(
            f"{subject} needs {count * bytes_each / 1e9:,.1f} GB; the limit is {limit / 1e9:.1f} "
            f"GB, half of this machine's memory, which holds {limit // bytes_each:,} {parts}"
        )


def new_params(config: Config, source: int, version: int) -> Records:
    """(1,) PARAMS. `source` says where users come from, and `version` is the observation's."""
    params = np.zeros(1, state.PARAMS)
    for name in (*state.COPIED, "enforce_relay_airtime"):
        params[name] = getattr(config, name)
    for name, range_name in RANGES.items():
        params[range_name] = getattr(config, range_name) or getattr(config, name)
    params["load_range_mbps"] = config.load_range_mbps or 0.0
    params["source"], params["version"] = source, version
    params["fading"] = config.fading_correlation is not None
    params["fading_correlation"] = config.fading_correlation or 0.0
    params["queues"] = config.queue_deadline_slots is not None
    params["no_packet_probability"] = math.exp(-1 / config.packet_slots)
    params["proportional_fair"] = config.scheduler == "proportional-fair"
    _set_radio(params, config)
    _set_traffic(params, config)
    return params


def _set_radio(params: Records, config: Config) -> None:
    place = (config.cell_radius_m, config.relay_position_rc)
    noise_dbw = config.noise_density_dbm_hz - 30 + config.noise_figure_db
    noise_w = 10 ** (noise_dbw / 10) * config.bandwidth_mhz * 1e6
    gain = 10 ** (-config.path_loss_at_1km_db / 10) * 1000**config.path_loss_exponent / noise_w
    gains = gain * np.array([config.bs_power_w, config.relay_power_w])
    sites, relays = geometry.interferers_m(*place)
    percent = config.relay_coverage_percent

    params["transmitter_x_m"] = geometry.transmitters_m(*place)[:, 0]
    params["transmitter_gain"] = np.repeat(gains, 2)
    params["power_over_noise"] = np.repeat([config.bs_power_w, config.relay_power_w], 2) / noise_w
    if config.radio == "3gpp":  # at the default powers, so that every power meets the same users
        params["relay_pilot"] = DEFAULTS_3GPP["relay_power_w"] / DEFAULTS_3GPP["bs_power_w"]
    params["interferer_x_m"], params["interferer_y_m"] = np.vstack([sites, relays]).T
    params["interferer_gain"] = np.repeat(gains, [len(sites), len(relays)])
    params["coverage_radius_m"] = (
        np.inf if percent is None else geometry.coverage_radius_m(*place, percent)
    )
    params["min_sinr"] = 10 ** (config.min_sinr_db / 10)
    params["mbps_per_bit"] = config.bandwidth_mhz * config.shannon_fraction
    params["peak_rate_mbps"] = config.bandwidth_mhz * config.max_efficiency_bps_hz


def _set_traffic(params: Records, config: Config) -> None:
    count = len(config.classes)
    shares = np.cumsum([kind.share for kind in config.classes])
    params["class_threshold"][0, :count] = shares / shares[-1]
    params["class_rate_mbps"][0, :count] = [kind.rate_mbps for kind in config.classes]
    params["class_priority"][0, :count] = [kind.priority for kind in config.classes]
    params["mean_class_rate_mbps"] = (
        sum(kind.rate_mbps * kind.share for kind in config.classes) / shares[-1]
    )
    at_relay = config.crowd_at_relay_share
    params["crowd_at_relay_share"] = np.nan if at_relay is None else at_relay
    params["crowd_distance_m"] = config.cell_radius_m * np.array(config.crowd_distance_rc)
    params["crowd_start_m"] = config.cell_radius_m * np.array(config.crowd_start_rc or np.nan)
