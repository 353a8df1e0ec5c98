"""The records that the compiled slot reads and writes, and the batch that holds them."""

from typing import Annotated, Any, NamedTuple

import numpy as np
from numpy.typing import NDArray

from mhgym import geometry
from mhgym.compiled.records import Record, Records
from mhgym.description import CELL as CELL_DESCRIPTION
from mhgym.layout import DEEP_SLEEP, LINKS, MAX_CLASSES, MAX_CROWDS, ROUTES, TRANSMITTERS, Floats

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

MODES = DEEP_SLEEP + 1  # awake, and at most two depths of sleep
MEASURES = 4  # the blocks that users measure where cells are switched off

INTERFERERS = geometry.CELLS * (1 + geometry.SECTORS) - TRANSMITTERS


class Copied(Record):
    """The attributes of a config that the kernels take as they are."""

    cell_radius_m: float
    link_block_probability: float
    link_clear_probability: float
    link_blocked_share: float
    outage_episode_share: float
    blockage_episode_share: float
    packet_slots: float
    peak_rate_factor: float
    relay_failure_probability: float
    relay_repair_probability: float
    path_loss_exponent: float
    min_distance_m: float
    shadowing_db: float
    flow_end_probability: float
    crowd_spread_m: float
    crowd_jump_probability: float
    trace_seconds_per_slot: float
    energy_price: float
    idle_activity: float
    day_slots: int
    enforce_relay_airtime: bool
    has_queues: bool
    in_band: bool
    reports_energy: bool
    sleep_control: bool
    has_daily_load: bool


class CopiedFromCities(Copied):
    """The attributes that only a city's config has. They are zero elsewhere."""

    switch_price: float
    equal_hours: bool
    sets_k: bool
    switches_cells_off: bool


class Params(CopiedFromCities):
    """All that is the same for every pair and every episode."""

    # Where a block starts in a row of the observation or of the moves, or else ABSENT.
    observed_power: int
    observed_airtime: int
    observed_harm: int
    observed_sleep: int
    observed_waking: int
    observed_arrivals: int
    observed_oldest: int
    observed_load: int
    observed_claimed: int
    observed_saved_airtime: int
    observed_at_stake: int
    observed_cover_airtime: int
    moved_k: int
    moved_power: int
    moved_sleep: int

    source: int
    version: int  # of the observation
    fading: bool
    local_reward: bool
    proportional_fair: bool
    fading_correlation: float
    no_packet_probability: float  # for a user in a slot
    users_range: Annotated[Floats, "f8", 2]  # both ends are the same where a setting is not drawn
    load_range_mbps: Annotated[Floats, "f8", 2]  # zero: the classes' rates stand
    backhaul_range_mbps: Annotated[Floats, "f8", 2]
    relay_link_range_mbps: Annotated[Floats, "f8", 2]
    crowds_range: Annotated[Floats, "f8", 2]
    crowd_share_range: Annotated[Floats, "f8", 2]
    transmitter_x_m: Annotated[Floats, "f8", TRANSMITTERS]  # all four stand on the x axis
    transmitter_gain: Annotated[Floats, "f8", TRANSMITTERS]  # received power at 1 m, over the noise
    power_over_noise: Annotated[Floats, "f8", TRANSMITTERS]  # at full power
    power_w: Annotated[Floats, "f8", TRANSMITTERS]  # the most that each radiates
    full_load_w: Annotated[Floats, "f8", TRANSMITTERS]  # the most that each consumes
    static_share: float
    antenna_share: float
    sleep_modes: int
    waking_scale: int
    # By the value of `Report.sleep`, of which the first is awake.
    mode_share: Annotated[Floats, "f8", MODES]  # of the full load's power, while it sends nothing
    mode_waking_slots: Annotated[NDArray[Any], "i8", MODES]
    mode_waking_share: Annotated[Floats, "f8", MODES]  # the same share, for one slot
    highest_level: float  # of any day of the daily load
    mean_level: float
    trace_start_s: float  # NaN: each episode draws its start
    # A relay's pilot power relative to a base station's. Zero turns off the redrawing of users.
    relay_pilot: float
    interferer_x_m: Annotated[Floats, "f8", INTERFERERS]
    interferer_y_m: Annotated[Floats, "f8", INTERFERERS]
    interferer_gain: Annotated[Floats, "f8", INTERFERERS]
    coverage_radius_m: float  # inf: a relay serves whoever hears it
    min_sinr: float
    mbps_per_bit: float
    peak_rate_mbps: float
    class_threshold: Annotated[Floats, "f8", MAX_CLASSES]  # cumulative shares
    class_rate_mbps: Annotated[Floats, "f8", MAX_CLASSES]
    class_priority: Annotated[Floats, "f8", MAX_CLASSES]
    mean_class_rate_mbps: float
    crowd_at_relay_share: float  # NaN: crowds land by their distance
    crowd_distance_m: Annotated[Floats, "f8", 2]
    crowd_start_m: Annotated[Floats, "f8", 2]  # NaN: random


class Cell(Record):
    """What a pair remembers from slot to slot."""

    key: Annotated[np.uint64, "u8"]  # decides the whole episode's traffic
    random_state: Annotated[np.uint64, "u8"]
    streams: Annotated[NDArray[Any], "u8", STREAMS]
    slot: int
    users: int  # how many of the cell's user records are live
    flows_started: int
    trace_start_slot: int
    # Sums over the episode's flows that asked for data and have ended.
    ended_flows: int
    starved_flows: int
    served_shares: float  # of the share of its demand that each received
    served_share_squares: float
    carried: Annotated[
        Floats, "f8", ROUTES
    ]  # by each route in the episode's steps, in Mb/s over one slot
    # The episode's settings.
    crowds: int
    crowd_share: float
    rate_scale: float  # multiplies the classes' rates
    backhaul_mbps: float
    relay_link_mbps: float
    relay_failure_probability: float
    link_block_probability: float
    day: int  # its row of `Batch.days`
    start_hour: float
    # This slot.
    hour_weight: float  # of the throughput in the reward
    local_reward: float
    backhaul_share: Annotated[Floats, "f8", 2]  # of the clear rate
    link_mbps: Annotated[Floats, "f8", LINKS]  # R34 is zero while a relay is down
    activity: Annotated[
        Floats, "f8", TRANSMITTERS
    ]  # how much each interferes: 1, except in the network
    asking: int  # the users who asked for data
    served_squares: float  # the sum of the squares of their served Mb/s
    q: Annotated[Floats, "f8", ROUTES]
    q_v0: Annotated[Floats, "f8", ROUTES]
    loads: Annotated[
        Floats, "f8", CELL_DESCRIPTION.observation_size
    ]  # the observation, before squashing
    crowd_x_m: Annotated[Floats, "f8", MAX_CROWDS]
    crowd_y_m: Annotated[Floats, "f8", MAX_CROWDS]
    working: Annotated[NDArray[Any], "u1", TRANSMITTERS]  # 1 or 0
    sending: Annotated[NDArray[Any], "u1", TRANSMITTERS]  # 1 if it works and is awake
    blocked: Annotated[NDArray[Any], "u1", 2]  # 1 or 0
    senders_changed: bool  # since the last slot
    # Sleep.
    waking_slots: Annotated[NDArray[Any], "i8", TRANSMITTERS]  # left, with this one; else 0
    waking_share: Annotated[Floats, "f8", TRANSMITTERS]  # in the slot in which waking begins
    measured: Annotated[Floats, "f8", 2, MEASURES, TRANSMITTERS]  # now, and the moving average
    arrival_average_mbps: Annotated[Floats, "f8", TRANSMITTERS]
    # What the two relays receive in band, at full power and over the noise.
    backhaul_signal: Annotated[Floats, "f8", 2]  # from its base station's beam
    relay_signal: Annotated[Floats, "f8", 2]  # from the other relay's beam
    relay_received: Annotated[Floats, "f8", 2, TRANSMITTERS]  # from the pair's other transmissions
    relay_background: Annotated[Floats, "f8", 2]  # noise plus all transmitters outside the pair
    link_quality: Annotated[
        Floats, "f8", LINKS
    ]  # the share of its peak rate that each link's SINR allows


class User(Record):
    """Someone who is present in this slot."""

    demand_mbps: float
    priority: float
    airtime: Annotated[Floats, "f8", TRANSMITTERS]  # share of a slot to serve it; inf out of reach
    home: Annotated[int, "i4"]  # the transmitter that it counts toward in the observation
    route: Annotated[int, "i4"]
    flow: int  # the place of its totals, and of its Flow where the batch keeps those
    rate_mbps: Annotated[Floats, "f8", TRANSMITTERS]
    home_rate_mbps: float  # the rate from its home, or what that would be if it were awake
    id: int
    x_m: float
    y_m: float
    received: Annotated[Floats, "f8", TRANSMITTERS]  # powers over the noise
    background: float  # noise plus all transmitters outside the pair, over the noise


class Flow(Record):
    """What outlasts a slot of one user's stay, where queues, fading or a trace need it."""

    id: int  # its user's, or NO_FLOW
    first_slot: int
    last_slot: int
    rate_mbps: float  # its class's
    priority: float  # its class's
    average_mbps: float  # S
    backlog: float  # in Mb/s over one slot
    arrived: float  # in this slot, likewise
    oldest_slot: int  # nothing that arrived earlier is left
    h_real: Annotated[Floats, "f8", TRANSMITTERS]
    h_imaginary: Annotated[Floats, "f8", TRANSMITTERS]
    gain: Annotated[Floats, "f8", TRANSMITTERS]  # |h|²


class Report(Record):
    """What a slot reports: each of `mhgym.description.METRICS`, in their order, and the reward.

    Controls such as k live here too, since they are reported as they are.
    """

    throughput_mbps: float
    offered_mbps: float
    served_users: int
    users: int
    fairness: float
    ended_flows: int
    starved_flows: int
    arrived_mbps: float
    dropped_mbps: float
    cost: float
    backlog_mbit: float
    delay_ms: float
    radiated_power_w: float
    consumed_power_w: float
    handovers: int
    load_level: float
    unserved_mbps: float
    switches: int
    k: Annotated[Floats, "f8", TRANSMITTERS]
    airtime: Annotated[Floats, "f8", TRANSMITTERS]
    forwarding_airtime: Annotated[Floats, "f8", TRANSMITTERS]
    power_db: Annotated[Floats, "f8", TRANSMITTERS]
    harm_mbps: Annotated[Floats, "f8", TRANSMITTERS]
    sleep: Annotated[NDArray[Any], "i8", TRANSMITTERS]
    reward: float
    trace_ended: bool


Users = Records[User]
Flows = Records[Flow]


class Batch(NamedTuple):
    """The state of B environments of P pairs and N users each, with a deadline of D slots.

    Pair p of environment b is cell c = bP + p. A lone cell has P = 1.
    """

    params: Records[Params]  # (1,)
    cells: Records[Cell]  # (BP,)
    reports: Records[Report]  # (BP,)
    users: Records[Users]  # (B, N) sorted by pair
    totals: NDArray[np.float64]  # (B, N, 2) what each flow has asked for, and what it was served
    flows: Records[Flows]  # (B, N), or (B, 0) where nothing needs them
    rings: NDArray[np.float64]  # (B, N, D) each flow's queue; D is 0 without queues
    waits: NDArray[np.float64]  # (BP, D) what the episode has served, by the slots that it waited
    moves: NDArray[np.float64]  # (BP, moves) from -1 to 1: the next step of each control
    commands: NDArray[np.int8]  # (B,) the parts of a slot to run
    observations: NDArray[np.float32]  # (BP, observed)
    days: Floats  # (days + 1, n) the daily load's levels at even intervals; the last is their mean

    @property
    def k(self) -> NDArray[np.float64]:
        """(BP, 4) a view of each pair's k."""
        return self.reports["k"]
