"""A config as the parameters that the kernels read, and an empty batch for them."""

import math

import numpy as np

from mhgym import geometry
from mhgym.compiled.records import Records, dtype_of, new_records
from mhgym.config import DEFAULTS_3GPP, Config
from mhgym.description import ACTION_BLOCKS, OBSERVATION_BLOCKS, Description
from mhgym.layout import AWAKE, LIGHT_SLEEP, SLOT_S, Floats
from mhgym.model import state
from mhgym.model.state import Batch, Cell, Flow, Params, Report, User
from mhgym.scenarios import LOAD_PROFILES, RANGES
from mhgym.support.resources import memory_bytes

# A cell's own records, its random generator, and its share of each step's outputs.
CELL_BYTES = 4096


def new_batch(
    config: Config, description: Description, source: int, size: int, users: int
) -> Batch:
    """An empty batch of `size` environments, each with room for `users` from this `source`."""
    cells, deadline = size * description.agents, config.queue_deadline_slots or 0
    days = _days(config)
    batch = Batch(
        params=_new_params(config, description, source),
        cells=new_records(Cell, cells),
        reports=new_records(Report, cells),
        users=new_records(User, size, users),
        totals=np.zeros((size, users, 2)),
        flows=new_records(Flow, size, users if _keeps_flows(config) else 0),
        rings=np.zeros((size, users, deadline)),
        waits=np.zeros((cells, deadline)),
        moves=np.zeros((cells, description.action_size)),
        commands=np.full(size, state.ADVANCE, np.int8),
        observations=np.zeros((cells, description.observation_size), np.float32),
        days=days,
    )
    batch.params["highest_level"], batch.params["mean_level"] = days.max(), days[-1].mean()
    batch.cells["activity"] = batch.cells["link_quality"] = 1.0
    return batch


def _days(config: Config) -> Floats:
    """The levels of each day that an episode can draw, and then their mean, which peaks at 1."""
    profile = config.load_profile or (1.0,)
    if config.load_table is not None:
        from mhgym.traces.load_table import read_days

        days = read_days(config)
    else:
        days = np.array([LOAD_PROFILES[profile] if isinstance(profile, str) else profile])
    days = days / days.max()  # so that no sum overflows
    mean = days.mean(axis=0)
    return np.asarray(np.vstack([days, mean]) / mean.max())


def _keeps_flows(config: Config) -> bool:
    """Whether the dynamics need a record of each flow."""
    optional = (
        config.fading_correlation,
        config.queue_deadline_slots,
        config.trace,
        config.load_profile,
    )
    return config.scheduler != "rate" or any(setting is not None for setting in optional)


def bytes_of_users(config: Config, users: int) -> int:
    """What a batch holds for so many users of one pair."""
    each = dtype_of(User).itemsize + 16 + (dtype_of(Flow).itemsize if _keeps_flows(config) else 0)
    return users * each + (users + 1) * (config.queue_deadline_slots or 0) * 8


def check_memory(count: int, bytes_each: int, subject: str, parts: str) -> None:
    """Refuse `count` `parts` that would fill half of the memory. `subject` names the arguments."""
    limit = memory_bytes() // 2
    if count * bytes_each > limit:
        raise ValueError(
            f"{subject} needs {count * bytes_each / 1e9:,.1f} GB; the limit is {limit / 1e9:.1f} "
            f"GB, half of this machine's memory, which holds {limit // bytes_each:,} {parts}"
        )


def _new_params(config: Config, description: Description, source: int) -> Records[Params]:
    params: Records[Params] = new_records(Params, 1)
    for prefix, blocks, places in (
        ("observed", OBSERVATION_BLOCKS, description.observation_blocks),
        ("moved", ACTION_BLOCKS, description.action_blocks),
    ):
        for name, *_ in blocks:
            if (field := f"{prefix}_{name}") in Params.__annotations__:
                params[field] = places[name].start if name in places else state.ABSENT
    for name in state.Copied.__annotations__:
        params[name] = getattr(config, name)
    for name in state.CopiedFromCities.__annotations__ if config.is_city else ():
        params[name] = getattr(config, name)
    params["local_reward"] = getattr(config, "agent_reward", None) == "local"
    params["trace_start_s"] = np.nan if config.trace_start_s is None else config.trace_start_s
    for name, range_name in RANGES.items():
        params[range_name] = getattr(config, range_name) or getattr(config, name)
    params["load_range_mbps"] = config.load_range_mbps or 0.0
    params["source"], params["version"] = source, description.observation_version
    params["fading"] = config.fading_correlation is not None
    params["fading_correlation"] = config.fading_correlation or 0.0
    params["no_packet_probability"] = math.exp(-1 / config.packet_slots)
    params["proportional_fair"] = config.scheduler == "proportional-fair"
    _set_radio(params, config)
    _set_traffic(params, config)
    _set_energy(params, config)
    return params


def _set_radio(params: Records[Params], config: Config) -> None:
    place = (config.cell_radius_m, config.relay_position_rc)
    noise_w = config.noise_w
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
    params["peak_rate_mbps"] = config.peak_rate_mbps


def _set_traffic(params: Records[Params], config: Config) -> None:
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


def _set_energy(params: Records[Params], config: Config) -> None:
    """A transmitter with no power, as in a network without relays, is not there to consume any."""
    params["power_w"] = np.repeat([config.bs_power_w, config.relay_power_w], 2)
    full_load_w = np.repeat([config.bs_full_load_w, config.relay_full_load_w], 2)
    params["full_load_w"] = np.where(params["power_w"] > 0, full_load_w, 0.0)
    model = config.consumption
    params["static_share"], params["antenna_share"] = model.static_share, model.antenna_share
    params["sleep_modes"], params["waking_scale"] = len(model.sleep_modes), model.waking_scale
    params["mode_share"][0, AWAKE] = model.static_share
    for i, mode in enumerate(model.sleep_modes, LIGHT_SLEEP):
        params["mode_share"][0, i] = mode.power_share
        params["mode_waking_slots"][0, i] = mode.waking_slots
        params["mode_waking_share"][0, i] = mode.waking_energy_ms / (1000 * SLOT_S)
