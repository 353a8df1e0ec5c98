"""The records that the compiled slot reads and writes, and the batch that holds them."""

from typing import Any, NamedTuple

import numpy as np
from numpy.typing import NDArray

from mhgym import geometry
from mhgym.description import ACTION_BLOCKS, METRICS, OBSERVATION_BLOCKS
from mhgym.description import CELL as CELL_DESCRIPTION
from mhgym.layout import LINKS, MAX_CLASSES, MAX_CROWDS, ROUTES, TRANSMITTERS

# One element of a structured array. Compiled code reads its fields as attributes.
Record = Any
Records = NDArray[Any]

# What a pair does when the batch next runs: any of these parts of a slot, in this order.
FRESH = 1  # begin an episode
OPEN = 2  # apply the moves, and advance the links and the users
SOLVE = 4  # rate the links, pose the knapsacks and allocate
EVERYONE = 8  # with SOLVE: also rate the users who ask for nothing, whom only snapshots show
CLOSE = 16  # carry out the allocation, report and observe
IDLE, ADVANCE = 0, OPEN | SOLVE | EVERYONE | CLOSE

# The random streams beside the traffic's.
STREAMS = 4
SETTINGS_STREAM, BLOCKAGE_STREAM, FADING_STREAM, ARRIVAL_STREAM = range(STREAMS)

NO_FLOW = -1
ASKED, SERVED = range(2)  # the columns of `Batch.totals`
ABSENT = -1  # the place of a block that the environment does not have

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
    "energy_price",
)
SWITCHES = ("enforce_relay_airtime", "has_queues", "in_band", "reports_energy", "sleep_control")

PARAMS = np.dtype(
    [
        *((name, "f8") for name in COPIED),
        *((name, "?") for name in SWITCHES),
        # Where each block starts in a row of the observation, or of the moves.
        *((f"observed_{block.name}", "i8") for block in OBSERVATION_BLOCKS),
        *((f"moved_{block.name}", "i8") for block in ACTION_BLOCKS),
        ("source", "i8"),
        ("version", "i8"),  # of the observation
        ("fading", "?"),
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
        ("power_w", "f8", TRANSMITTERS),  # the most that each radiates
        ("full_load_w", "f8", TRANSMITTERS),  # the most that each consumes
        ("idle_activity", "f8"),
        # A relay's pilot power relative to a base station's. Zero turns off the redrawing of users.
        ("relay_pilot", "f8"),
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
        # Sums over the episode's flows that asked for data and have ended.
        ("ended_flows", "i8"),
        ("starved_flows", "i8"),
        ("served_shares", "f8"),  # of the share of its demand that each received
        ("served_share_squares", "f8"),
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
        ("asking", "i8"),  # the users who asked for data
        ("served_squares", "f8"),  # the sum of the squares of their served Mb/s
        ("q", "f8", ROUTES),
        ("q_v0", "f8", ROUTES),
        ("loads", "f8", CELL_DESCRIPTION.observation_size),  # the observation, before squashing
        ("crowd_x_m", "f8", MAX_CROWDS),
        ("crowd_y_m", "f8", MAX_CROWDS),
        ("working", "u1", TRANSMITTERS),  # 1 or 0
        ("sending", "u1", TRANSMITTERS),  # 1 if it works and is awake
        ("blocked", "u1", 2),  # 1 or 0
        ("senders_changed", "?"),  # since the last slot
        # Sleep.
        ("waking_slots", "i8", TRANSMITTERS),  # left of a transition, with this one; else 0
        ("arrival_average_mbps", "f8", TRANSMITTERS),
        # What the two relays receive in band, at full power and over the noise.
        ("backhaul_signal", "f8", 2),  # from its base station's beam
        ("relay_signal", "f8", 2),  # from the other relay's beam
        ("relay_received", "f8", (2, TRANSMITTERS)),  # from the pair's other transmissions
        ("relay_background", "f8", 2),  # noise plus all transmitters outside the pair
        ("link_quality", "f8", LINKS),  # the share of its peak rate that each link's SINR allows
    ],
    align=True,
)

USER = np.dtype(
    [
        ("demand_mbps", "f8"),
        ("priority", "f8"),
        ("airtime", "f8", TRANSMITTERS),  # share of a slot to serve it; inf out of reach
        ("home", "i4"),  # the transmitter that it counts toward in the observation
        ("route", "i4"),
        ("flow", "i8"),  # the place of its totals, and of its FLOW where the batch keeps those
        ("rate_mbps", "f8", TRANSMITTERS),
        ("home_rate_mbps", "f8"),  # the rate from its home, or what that would be if it were awake
        ("id", "i8"),
        ("x_m", "f8"),
        ("y_m", "f8"),
        ("received", "f8", TRANSMITTERS),  # powers over the noise
        ("background", "f8"),  # noise plus all transmitters outside the pair, over the noise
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
        ("arrived", "f8"),  # in this slot, likewise
        ("oldest_slot", "i8"),  # nothing that arrived earlier is left
        ("h_real", "f8", TRANSMITTERS),
        ("h_imaginary", "f8", TRANSMITTERS),
        ("gain", "f8", TRANSMITTERS),  # |h|²
    ],
    align=True,
)

# A field for each metric. Controls such as k live here too, since they are reported as they are.
REPORT = np.dtype(
    [
        *((each.key, "i8" if each.whole else "f8", each.size or ()) for each in METRICS),
        ("reward", "f8"),
        ("trace_ended", "?"),
    ],
    align=True,
)


class Batch(NamedTuple):
    """The state of B environments of P pairs and N users each, with a deadline of D slots.

    Pair p of environment b is cell c = bP + p. A lone cell has P = 1.
    """

    params: Records  # (1,) PARAMS
    cells: Records  # (BP,) CELL
    reports: Records  # (BP,) REPORT
    users: Records  # (B, N) USER, sorted by pair
    totals: NDArray[np.float64]  # (B, N, 2) what each flow has asked for, and what it was served
    flows: Records  # (B, N) FLOW, or (B, 0) where nothing needs them
    rings: NDArray[np.float64]  # (B, N, D) each flow's queue; D is 0 without queues
    waits: NDArray[np.float64]  # (BP, D) what the episode has served, by the slots that it waited
    moves: NDArray[np.float64]  # (BP, moves) from -1 to 1: the next step of each control
    commands: NDArray[np.int8]  # (B,) the parts of a slot to run
    observations: NDArray[np.float32]  # (BP, observed)

    @property
    def k(self) -> NDArray[np.float64]:
        """(BP, 4) a view of each pair's k."""
        return self.reports["k"]
