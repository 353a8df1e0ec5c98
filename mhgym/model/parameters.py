"""A config as the parameters that the kernels read, and an empty batch for them."""

import math

import numpy as np

from mhgym import geometry
from mhgym.config import Config
from mhgym.layout import OBSERVATION_SIZES
from mhgym.model import state
from mhgym.model.state import Batch, Records
from mhgym.scenarios import RANGES
from mhgym.support.resources import memory_bytes

# A cell's own records, its random generator, and its share of each step's outputs.
_CELL_BYTES = 4096


def new_batch(
    config: Config, source: int, cells: int, users: int, version: int, tally: bool
) -> Batch:
    """Room for `users` in each cell. Flows are kept if the dynamics or a tally need them."""
    params = _params(config, source, version)
    remembers = tally or any(params[name][0] for name in ("fading", "queues", "proportional_fair"))
    flows, deadline = users * remembers, config.queue_deadline_slots or 0
    kept = flows * state.FLOW.itemsize + (users + 1) * deadline * 8
    _check_memory(cells, users, _CELL_BYTES + users * state.USER.itemsize + kept)
    return Batch(
        params=params,
        cells=np.zeros(cells, state.CELL),
        users=np.zeros((cells, users), state.USER),
        flows=np.zeros((cells, flows), state.FLOW),
        rings=np.zeros((cells, users, deadline)),
        waits=np.zeros((cells, deadline)),
        k=np.zeros((cells, 4)),
        moves=np.zeros((cells, 4)),
        commands=np.full(cells, state.ADVANCE, np.int8),
        observations=np.zeros((cells, OBSERVATION_SIZES[version]), np.float32),
        reports=np.zeros(cells, state.REPORT),
    )


def _check_memory(cells: int, users: int, each: int) -> None:
    limit = memory_bytes() // 2
    if cells * each > limit:
        raise ValueError(
            f"num_envs={cells:,} with {users:,} users each needs {cells * each / 1e9:,.1f} GB; "
            f"the limit is {limit / 1e9:.1f} GB, half of this machine's memory, "
            f"which holds {limit // each:,} such environments"
        )


def _params(config: Config, source: int, version: int) -> Records:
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
