"""The records that the compiled slot reads and writes, and the batch that holds them."""

from typing import Any, NamedTuple

import numpy as np
from numpy.typing import NDArray

from mhgym import geometry
from mhgym.layout import LINKS, MAX_CLASSES, MAX_CROWDS, OBSERVATION_SIZES, ROUTES, TRANSMITTERS

# One element of a structured array. Compiled code reads its fields as attributes.
Record = Any
Records = NDArray[Any]

# What a cell does when the batch next runs: any of these stages, in this order.
FRESH = 1  # begin an episode
OPEN = 2  # move k, and advance the links and the users
SOLVE = 4  # pose the knapsacks and allocate, which changes nothing in the cell
CLOSE = 8  # carry out the allocation, report and observe
IDLE, ADVANCE = 0, OPEN | SOLVE | CLOSE

# The random streams beside the traffic's.
STREAMS = 4
SETTINGS_STREAM, BLOCKAGE_STREAM, FADING_STREAM, ARRIVAL_STREAM = range(STREAMS)

NO_FLOW = -1

# Where users come from.
GENERATED, REPLAYED, PLACED = range(3)

INTERFERERS = geometry.CELLS * (1 + geometry.SECTORS) - TRANSMITTERS

# Config fields that the kernels take as they are.
COPIED = (
    "cell_radius_m",
    "link_block_probability",
    "link_clear_probability",
    "link_blocked_share",
    "outage_episode_share",
    "blockage_episode_share",
    "packet_slots",
    "peak_rate_factor",
    "relay_failure_probability",
    "relay_repair_probability",
    "path_loss_exponent",
    "min_distance_m",
    "shadowing_db",
    "flow_end_probability",
    "crowd_spread_m",
    "crowd_jump_probability",
    "trace_seconds_per_slot",
)

PARAMS = np.dtype(
    [
        *((name, "f8") for name in COPIED),
        ("source", "i8"),
        ("version", "i8"),  # of the observation
        ("enforce_relay_airtime", "?"),
        ("fading", "?"),
        ("queues", "?"),
        ("proportional_fair", "?"),
        ("fading_correlation", "f8"),
        ("no_packet_probability", "f8"),  # for a user in a slot
        ("users_range", "f8", 2),  # both ends are the same where a setting is not drawn
        ("load_range_mbps", "f8", 2),  # zero: the classes' rates stand
        ("backhaul_range_mbps", "f8", 2),
        ("relay_link_range_mbps", "f8", 2),
        ("crowds_range", "f8", 2),
        ("crowd_share_range", "f8", 2),
        ("transmitter_x_m", "f8", TRANSMITTERS),  # all four stand on the x axis
        ("transmitter_gain", "f8", TRANSMITTERS),  # received power at 1 m, over the noise
        ("power_over_noise", "f8", TRANSMITTERS),  # at full power
        (
            "relay_pilot",
            "f8",
        ),  # over a base station's, where a user must hear the pair best; else 0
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
        ("mean_class_rate_mbps", "f8"),
        ("crowd_at_relay_share", "f8"),  # NaN: crowds land by their distance
        ("crowd_distance_m", "f8", 2),
        ("crowd_start_m", "f8", 2),  # NaN: random
    ],
    align=True,
)

CELL = np.dtype(
    [
        ("key", "u8"),  # decides the whole episode's traffic
        ("random_state", "u8"),
        ("streams", "u8", STREAMS),
        ("slot", "i8"),
        ("users", "i8"),  # how many of the cell's user records are live
        ("flows_started", "i8"),
        ("trace_start_slot", "i8"),
        ("flows_asked", "i8"),  # of this episode, where the batch keeps flows
        ("flows_served", "i8"),
        ("carried", "f8", ROUTES),  # by each route in the episode's steps, in Mb/s over one slot
        # The episode's settings.
        ("crowds", "i8"),
        ("crowd_share", "f8"),
        ("rate_scale", "f8"),  # multiplies the classes' rates
        ("backhaul_mbps", "f8"),
        ("relay_link_mbps", "f8"),
        ("relay_failure_probability", "f8"),
        ("link_block_probability", "f8"),
        # This slot.
        ("backhaul_share", "f8", 2),  # of the clear rate
        ("link_mbps", "f8", LINKS),  # R34 is zero while a relay is down
        ("activity", "f8", TRANSMITTERS),  # how much each interferes: 1, except in the network
        ("q", "f8", ROUTES),
        ("q_v0", "f8", ROUTES),
        ("loads", "f8", OBSERVATION_SIZES[-1]),  # the observation's squashed parts, before that
        ("crowd_x_m", "f8", MAX_CROWDS),
        ("crowd_y_m", "f8", MAX_CROWDS),
        ("working", "u1", TRANSMITTERS),  # 1 or 0
        ("blocked", "u1", 2),  # 1 or 0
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
        ("background", "f8"),  # noise plus all transmitters outside the pair, over the noise
        ("flow", "i8"),  # the place of its FLOW, where the batch keeps flows
    ],
    align=True,
)

FLOW = np.dtype(
    [
        ("id", "i8"),  # its user's, or NO_FLOW
        ("first_slot", "i8"),
        ("last_slot", "i8"),
        ("rate_mbps", "f8"),  # its class's
        ("priority", "f8"),  # its class's
        ("average_mbps", "f8"),  # S
        ("backlog", "f8"),  # in Mb/s over one slot
        ("oldest_slot", "i8"),  # nothing that arrived earlier is left
        ("h_real", "f8", TRANSMITTERS),
        ("h_imaginary", "f8", TRANSMITTERS),
        ("gain", "f8", TRANSMITTERS),  # |h|²
        ("asked", "?"),
        ("served", "?"),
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
        ("arrived_mbps", "f8"),
        ("dropped_mbps", "f8"),
        ("backlog_mbit", "f8"),
        ("delay_ms", "f8"),
        ("trace_ended", "?"),
    ],
    align=True,
)


class Batch(NamedTuple):
    """All the state of B cells with room for N users each, and a deadline of D slots."""

    params: Records  # (1,) PARAMS
    cells: Records  # (B,) CELL
    users: Records  # (B, N) USER
    flows: Records  # (B, N) FLOW, or (B, 0) where nothing needs them
    rings: NDArray[np.float64]  # (B, N, D) each flow's queue; D is 0 without queues
    waits: NDArray[np.float64]  # (B, D) what the episode has served, by the slots that it waited
    k: NDArray[np.float64]  # (B, 4)
    moves: NDArray[np.float64]  # (B, 4) in [-1, 1]: the next change of k, in steps
    airtime: NDArray[np.float64]  # (B, 4) the share of the slot that each sent to its users
    commands: NDArray[np.int8]  # (B,) the stages to run
    observations: NDArray[np.float32]  # (B, 22 or 29)
    reports: Records  # (B,) REPORT
