"""The records that the compiled slot reads and writes, and the batch that holds them."""

from typing import TYPE_CHECKING, Any, NamedTuple

import numpy as np
from numpy.typing import NDArray

from mhgym import geometry
from mhgym.layout import MAX_CLASSES, MAX_CROWDS, OBSERVATION_SIZE, ROUTES, TRANSMITTERS

if TYPE_CHECKING:
    from mhgym.config import Config

# One element of a structured array. Compiled code reads its fields as attributes.
Record = Any
Records = NDArray[Any]

# What a world does when the batch next runs.
IDLE, ADVANCE, RESTART, REALLOCATE = range(4)

# Where users come from.
GENERATED, REPLAYED, PLACED = range(3)

INTERFERERS = geometry.CELLS * (1 + geometry.SECTORS) - TRANSMITTERS

# Config fields that the kernels take as they are.
_COPIED = (
    "cell_radius_m",
    "backhaul_mbps",
    "relay_link_mbps",
    "relay_failure_probability",
    "relay_repair_probability",
    "path_loss_exponent",
    "min_distance_m",
    "shadowing_db",
    "flow_end_probability",
    "crowd_share",
    "crowd_spread_m",
    "crowd_jump_probability",
    "trace_seconds_per_slot",
)

PARAMS = np.dtype(
    [
        *((name, "f8") for name in _COPIED),
        ("source", "i8"),
        ("initial_k", "f8", 4),
        ("enforce_relay_airtime", "?"),
        ("transmitter_x_m", "f8", TRANSMITTERS),  # all four stand on the x axis
        ("transmitter_gain", "f8", TRANSMITTERS),  # received power at 1 m, over the noise
        ("interferer_x_m", "f8", INTERFERERS),
        ("interferer_y_m", "f8", INTERFERERS),
        ("interferer_gain", "f8", INTERFERERS),
        ("coverage_radius_m", "f8"),  # inf: a relay serves whoever hears it
        ("min_sinr", "f8"),
        ("mbps_per_bit", "f8"),
        ("peak_rate_mbps", "f8"),
        ("class_threshold", "f8", MAX_CLASSES),  # cumulative shares
        ("class_rate_mbps", "f8", MAX_CLASSES),
        ("class_priority", "f8", MAX_CLASSES),
        ("crowds", "i8"),
        ("crowd_distance_m", "f8", 2),
        ("crowd_start_m", "f8", 2),  # NaN: random
    ],
    align=True,
)

WORLD = np.dtype(
    [
        ("key", "u8"),  # decides the whole episode's traffic
        ("random_state", "u8"),
        ("slot", "i8"),
        ("users", "i8"),  # how many of the world's user records are live
        ("flows_started", "i8"),
        ("trace_start_slot", "i8"),
        ("relay_link_mbps", "f8"),  # zero while a relay is down
        ("q", "f8", ROUTES),
        ("loads", "f8", 3 * TRANSMITTERS),  # the observation's last twelve, before squashing
        ("crowd_x_m", "f8", MAX_CROWDS),
        ("crowd_y_m", "f8", MAX_CROWDS),
        ("working", "u1", TRANSMITTERS),  # 1 or 0
    ],
    align=True,
)

USER = np.dtype(
    [
        ("demand_mbps", "f8"),
        ("priority", "f8"),
        ("airtime", "f8", TRANSMITTERS),  # share of a slot to serve it; inf out of reach
        ("home", "i4"),  # the transmitter that gives it the best rate
        ("route", "i4"),
        ("rate_mbps", "f8", TRANSMITTERS),
        ("id", "i8"),
        ("x_m", "f8"),
        ("y_m", "f8"),
        ("received", "f8", TRANSMITTERS),  # powers over the noise
        ("background", "f8"),  # noise plus the other 129 transmitters, over the noise
    ],
    align=True,
)

REPORT = np.dtype(
    [
        ("throughput_mbps", "f8"),
        ("offered_mbps", "f8"),
        ("served_users", "i8"),
        ("users", "i8"),
        ("fairness", "f8"),
        ("trace_ended", "?"),
    ],
    align=True,
)


class Batch(NamedTuple):
    """All the state of B worlds with room for N users each."""

    params: Records  # (1,) PARAMS
    worlds: Records  # (B,) WORLD
    users: Records  # (B, N) USER
    k: NDArray[np.float64]  # (B, 4)
    moves: NDArray[np.float64]  # (B, 4) in [-1, 1]: the next change of k, in steps
    commands: NDArray[np.int8]  # (B,) IDLE, ADVANCE, RESTART or REALLOCATE
    observations: NDArray[np.float32]  # (B, 22)
    reports: Records  # (B,) REPORT


def new_batch(config: "Config", source: int, worlds: int, users: int) -> Batch:
    return Batch(
        params=_params(config, source),
        worlds=np.zeros(worlds, WORLD),
        users=np.zeros((worlds, users), USER),
        k=np.zeros((worlds, 4)),
        moves=np.zeros((worlds, 4)),
        commands=np.full(worlds, ADVANCE, np.int8),
        observations=np.zeros((worlds, OBSERVATION_SIZE), np.float32),
        reports=np.zeros(worlds, REPORT),
    )


def _params(config: "Config", source: int) -> Records:
    params = np.zeros(1, PARAMS)
    for name in (*_COPIED, "initial_k", "enforce_relay_airtime", "crowds"):
        params[name] = getattr(config, name)
    params["source"] = source
    _set_radio(params, config)
    _set_traffic(params, config)
    return params


def _set_radio(params: Records, config: "Config") -> None:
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


def _set_traffic(params: Records, config: "Config") -> None:
    count = len(config.classes)
    shares = np.cumsum([kind.share for kind in config.classes])
    params["class_threshold"][0, :count] = shares / shares[-1]
    params["class_rate_mbps"][0, :count] = [kind.rate_mbps for kind in config.classes]
    params["class_priority"][0, :count] = [kind.priority for kind in config.classes]
    params["crowd_distance_m"] = config.cell_radius_m * np.array(config.crowd_distance_rc)
    params["crowd_start_m"] = config.cell_radius_m * np.array(config.crowd_start_rc or np.nan)
