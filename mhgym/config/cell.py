"""The cell's settings, which every kind of environment has: frozen, validated, and with units."""

from collections.abc import Mapping
from typing import TYPE_CHECKING, Annotated, Any, ClassVar, Literal, Self

import numpy as np
from numpy.typing import NDArray
from pydantic import Field, field_validator, model_validator
from pydantic_core import PydanticCustomError

from mhgym.config.applicability import (
    CELL,
    CELL_OR_CITY,
    NO_CITY,
    OBEYED,
    REPLACED,
    Need,
    applicability,
    field,
    number,
    number_range,
)
from mhgym.config.power_models import POWER_MODELS, PowerModel
from mhgym.layout import IDLE_ACTIVITY, MAX_CLASSES, MAX_CROWDS, MAX_USERS
from mhgym.mmkp.registry import METHODS
from mhgym.scenarios import LOAD_PROFILES, named_files, overlay
from mhgym.support.functions import Function, function_setting
from mhgym.support.settings import Settings

ActionType = Literal["multidiscrete", "discrete", "continuous"]
if TYPE_CHECKING:
    Solver = str | Function
    OptionalFunction = str | Function | None
else:
    Solver = function_setting(*METHODS)
    OptionalFunction = function_setting(None)
Share = Annotated[float, Field(ge=0, le=1)]
Seed = Annotated[int, Field(ge=0)]
Point = tuple[float, float]

_FUNCTION = "a function or its 'module:function'"

# What `radio="3gpp"` changes among the defaults: sites 500 m apart, 49 and 33 dBm, and 20 MHz.
DEFAULTS_3GPP = {
    "cell_radius_m": 500 / 3**0.5,
    "bs_power_w": 10**1.9,
    "relay_power_w": 10**0.3,
    "bandwidth_mhz": 20.0,
}


class TrafficClass(Settings):
    """A kind of user. In `classes`, a dict with these fields does as well."""

    rate_mbps: float = number(..., 1e-06, 10_000, "The rate that each user of the class wants.")
    share: float = number(1.0, 1e-06, 1_000_000, "How common it is, relative to the others.")
    priority: float = number(1.0, 0.001, 1000, "Multiplies the user's value in the knapsacks.")


class Config(Settings):
    """Every setting of the cell. Each field is also a keyword of `gym.make`.

    A config remembers which fields it was given, and only those override a scenario's.

    Raises:
        ValueError: for a value outside its field's range, or an unknown name. The latter is a
            `TypeError` too.

    Example:
        >>> Config(users=100).replace(backhaul_mbps=20).users
        100
    """

    _BELONGS_TO: ClassVar[str] = "a cell"  # for the error in a kind that lacks one of its fields

    action_type: ActionType = field(
        "multidiscrete",
        "'multidiscrete', 'discrete' or 'continuous'",
        "The action space.",
        in_drops=OBEYED,
    )
    initial_k: tuple[Share, Share, Share, Share] = field(
        (0.3, 0.3, 0.1, 0.1),
        "four numbers from 0 to 1",
        "(k1, k2, k12, k21) after a reset.",
        in_drops=OBEYED,
    )
    reward: OptionalFunction = field(
        None, f"None, {_FUNCTION}", "From `info` to the reward. None: the throughput."
    )
    solver: Solver = field(
        "heuristic",
        f"{', '.join(map(repr, METHODS))}, {_FUNCTION}",
        "What allocates users to routes.",
        in_drops=OBEYED,
    )
    scheduler: Literal["rate", "proportional-fair"] = field(
        "rate",
        "'rate' or 'proportional-fair'",
        "The second divides a user's priority by the moving average of what it was served.",
    )
    exact_time_limit_s: float = number(
        10.0,
        0.001,
        86_400,
        "The exact solver's time per slot.",
        needs=Need.EXACT_SOLVER,
        in_drops=OBEYED,
    )
    enforce_relay_airtime: bool = field(
        True,
        "true or false",
        "False gives the paper's printed weights, which overbook relays.",
        needs=Need.RELAYS,
        in_drops=OBEYED,
    )

    cell_radius_m: float = number(
        1000.0, 10, 100_000, "Rc, from a site to its hexagon's corner.", in_drops=OBEYED
    )
    relay_position_rc: float = number(
        0.75, 0.01, 0.86, "From a base station to its relay.", in_drops=OBEYED
    )
    relay_coverage_percent: float | None = field(
        None,
        "a number from 0 to 100, or None",
        "A relay serves only this much of its own sector, the part nearest to it. None: no limit.",
        ge=0,
        le=100,
        needs=Need.RELAYS,
        kinds=NO_CITY,
        in_drops=OBEYED,
    )
    backhaul_mbps: float = number(
        40.0, 0, 100_000, "R13 = R24, base station to relay.", in_drops=OBEYED
    )
    relay_link_mbps: float = number(8.0, 0, 100_000, "R34 = R43, relay to relay.", in_drops=OBEYED)
    forwarding: Literal["out-of-band", "in-band"] = field(
        "out-of-band",
        "'out-of-band' or 'in-band'",
        "In band, relays are half-duplex, forwarding interferes, and link rates follow the SINR.",
        in_drops=OBEYED,
    )
    forwarding_gain_db: float = number(
        20.0, 0, 100, "What the beams add to an in-band link.", needs=Need.IN_BAND, in_drops=OBEYED
    )
    relay_failure_probability: float = number(
        0.0, 0, 1, "Per slot, that a working relay fails.", needs=Need.OUTAGES
    )
    relay_repair_probability: float = number(
        0.03, 0, 1, "Per slot, that a failed one returns.", needs=Need.OUTAGES
    )
    link_block_probability: float = number(
        0.0,
        0,
        1,
        "Per slot, that a backhaul link is blocked.",
        needs=Need.BLOCKAGE,
        in_drops=OBEYED,
    )
    link_clear_probability: float = number(
        1 / 40, 0, 1, "Per slot, that a blocked one clears.", needs=Need.BLOCKAGE, in_drops=OBEYED
    )
    link_blocked_share: float = number(
        0.05,
        0,
        1,
        "The share of its rate that it keeps meanwhile.",
        needs=Need.BLOCKAGE,
        in_drops=OBEYED,
    )

    radio: Literal["paper", "3gpp"] = field(
        "paper",
        "'paper' or '3gpp'",
        "The paper's power law, or TR 38.901, which has its own default radius, powers and band.",
        in_drops=OBEYED,
    )
    carrier_ghz: float = number(
        3.5,
        0.5,
        100,
        "The carrier frequency of the 3GPP radio.",
        needs=Need.URBAN_RADIO | Need.BUILT_IN_PATH_LOSS,
        in_drops=OBEYED,
    )
    path_gain: OptionalFunction = field(
        None,
        f"None, {_FUNCTION}",
        "Gains in dB that replace path loss and antennas.",
        in_drops=OBEYED,
    )
    bs_power_w: float = number(
        10.0, 0, 10_000, "Transmit power of every base station.", in_drops=OBEYED
    )
    relay_power_w: float = number(2.0, 0, 10_000, "Transmit power of every relay.", in_drops=OBEYED)
    path_loss_exponent: float = number(
        4.0,
        2,
        6,
        "How fast power falls with distance.",
        needs=Need.PAPER_RADIO | Need.BUILT_IN_PATH_LOSS,
        in_drops=OBEYED,
    )
    path_loss_at_1km_db: float = number(
        128.1,
        0,
        300,
        "Path loss at one kilometre.",
        needs=Need.PAPER_RADIO | Need.BUILT_IN_PATH_LOSS,
        in_drops=OBEYED,
    )
    min_distance_m: float = number(
        35.0,
        0.1,
        1000,
        "Shorter distances count as this one.",
        needs=Need.PAPER_RADIO | Need.BUILT_IN_PATH_LOSS,
        in_drops=OBEYED,
    )
    shadowing_db: float = number(
        4.0,
        0,
        20,
        "σ of the log-normal shadowing of a flow's links.",
        needs=Need.PAPER_RADIO,
        in_drops=OBEYED,
    )
    fading_correlation: Share | None = field(
        None,
        "a number from 0 to 1, or None",
        "ρ of the fast fading's complex gain, from slot to slot. None: no fast fading.",
        in_drops=OBEYED,
    )
    noise_density_dbm_hz: float = number(-174.0, -250, 0, "Thermal noise density.", in_drops=OBEYED)
    noise_figure_db: float = number(9.0, 0, 50, "The receiver's noise figure.", in_drops=OBEYED)
    bandwidth_mhz: float = number(3.84, 0.001, 10_000, "W, the access band.", in_drops=OBEYED)
    shannon_fraction: float = number(
        0.6, 0.01, 1, "The share of Shannon's bound that links get.", in_drops=OBEYED
    )
    max_efficiency_bps_hz: float = number(
        4.4, 0.01, 100, "The cap on spectral efficiency.", in_drops=OBEYED
    )
    min_sinr_db: float = number(
        -13.0, -50, 200, "Below this SINR a link's rate is zero.", in_drops=OBEYED
    )

    users: int = number(70, 0, MAX_USERS, "Users in the two sectors.", in_drops=REPLACED)
    classes: tuple[TrafficClass, ...] = field(
        (TrafficClass(rate_mbps=0.128, share=1.0), TrafficClass(rate_mbps=0.384, share=2.0)),
        f"1 to {MAX_CLASSES} tables of rate_mbps, share and priority",
        "The traffic classes that new users are drawn from.",
        min_length=1,
        max_length=MAX_CLASSES,
        in_drops=REPLACED,
    )
    flow_end_probability: float = number(
        0.1,
        0,
        1,
        "Per slot, that a new user replaces one.",
        needs=Need.GENERATED_USERS,
        in_drops=REPLACED,
    )
    crowds: int = number(
        1,
        1,
        MAX_CROWDS,
        "The number of crowds (hotspots).",
        needs=Need.GENERATED_USERS | Need.CROWDS,
        in_drops=REPLACED,
    )
    crowd_share: float = number(
        0.8,
        0,
        1,
        "χ, the share of new users who appear in a crowd.",
        needs=Need.GENERATED_USERS,
        in_drops=REPLACED,
    )
    crowd_spread_m: float = number(
        50.0,
        0,
        100_000,
        "σ of a crowd around its centre.",
        needs=Need.GENERATED_USERS | Need.CROWDS,
        in_drops=REPLACED,
    )
    crowd_jump_probability: float = number(
        1 / 60,
        0,
        1,
        "Per slot, that a crowd's centre jumps.",
        needs=Need.GENERATED_USERS | Need.CROWDS,
        in_drops=REPLACED,
    )
    crowd_at_relay_share: Share | None = field(
        None,
        "a number from 0 to 1, or None",
        "The chance that a crowd forms at a relay, and not anywhere. None: by `crowd_distance_rc`.",
        needs=Need.GENERATED_USERS | Need.CROWDS | Need.MOVING_CROWDS,
        in_drops=REPLACED,
    )
    crowd_distance_rc: tuple[Share, Share] = field(
        (0.15, 0.83),
        "two rising numbers from 0 to 0.866",
        "A crowd forms between these distances from either base station.",
        needs=Need.GENERATED_USERS | Need.CROWDS | Need.MOVING_CROWDS,
        in_drops=REPLACED,
    )
    crowd_start_rc: Point | None = field(
        None,
        "a point (x, y) inside the two sectors, or None",
        "The first crowd after a reset, with BS1 at (0, 0) and BS2 along x. None: random.",
        needs=Need.GENERATED_USERS | Need.CROWDS,
        kinds=CELL,
        in_drops=REPLACED,
    )

    queue_deadline_slots: int | None = field(
        None,
        "a whole number from 1 to 10,000, or None",
        "D: data waits in a queue, and is dropped after this many slots. None: no queues.",
        ge=1,
        le=10_000,
    )
    packet_slots: float = number(
        3.0, 0.01, 1000, "A packet, in slots at its class's rate.", needs=Need.QUEUES
    )
    peak_rate_factor: float = number(
        3.0, 1, 1000, "A queue asks for at most this times that rate.", needs=Need.QUEUES
    )

    sleep_control: bool = field(
        False, "true or false", "Whether actions also put transmitters to sleep and wake them."
    )
    energy_price: float = number(
        0.0,
        0,
        1000,
        "The Mb/s that the reward loses for a consumed watt.",
        needs=Need.BUILT_IN_REWARD,
    )
    bs_full_load_w: float = number(
        400.0, 0, 100_000, "What a sector consumes at full load.", needs=Need.ENERGY
    )
    relay_full_load_w: float = number(
        80.0, 0, 100_000, "What a relay consumes at full load.", needs=Need.RELAYS | Need.ENERGY
    )

    power_model: str | PowerModel = field(
        "3gpp",
        f"{', '.join(map(repr, POWER_MODELS))}, or a table of static_share, antenna_share and "
        "sleep_modes",
        "What a transmitter consumes awake and asleep, and how long it takes to wake.",
        needs=Need.ENERGY,
    )
    idle_activity: float = number(
        IDLE_ACTIVITY,
        0,
        1,
        "a0: the share of a slot that an idle transmitter's pilots take. They consume power, and "
        "in a network they interfere.",
        needs=Need.ENERGY,
    )

    load_profile: str | tuple[float, ...] | None = field(
        None,
        f"{', '.join(map(repr, LOAD_PROFILES))}, levels at even intervals over a day, a table's "
        "path, or None",
        "Multiplies every user's rate by a level that follows the time of day.",
    )
    load_column: str | None = field(
        None,
        "a column's name, or None",
        "The load in the table of `load_profile`, where several columns could be.",
        needs=Need.LOAD_TABLE,
    )
    day_slots: int = number(200, 2, 100_000_000, "The slots of a day.", needs=Need.LOAD_PROFILE)

    users_range: tuple[int, int] | None = number_range(
        1,
        MAX_USERS,
        "Each episode draws `users` from here, log-uniformly.",
        whole=True,
        needs=Need.GENERATED_USERS,
        kinds=CELL,
    )
    load_range_mbps: tuple[float, float] | None = number_range(
        0.001,
        100_000,
        "Likewise the mean offered load, to which the classes' rates are scaled. One number is a "
        "fixed load.",
        needs=Need.GENERATED_USERS,
    )
    backhaul_range_mbps: tuple[float, float] | None = number_range(
        0.001, 100_000, "Likewise `backhaul_mbps`.", kinds=CELL
    )
    relay_link_range_mbps: tuple[float, float] | None = number_range(
        0.001, 100_000, "Likewise `relay_link_mbps`.", kinds=CELL
    )
    crowds_range: tuple[int, int] | None = number_range(
        1,
        MAX_CROWDS,
        "Each episode draws `crowds` from here, uniformly.",
        whole=True,
        needs=Need.GENERATED_USERS | Need.CROWDS,
        kinds=CELL,
    )
    crowd_share_range: tuple[float, float] | None = number_range(
        0, 1, "Likewise `crowd_share`.", needs=Need.GENERATED_USERS, kinds=CELL
    )
    outage_episode_share: float = number(
        1.0, 0, 1, "The share of episodes in which relays fail.", needs=Need.OUTAGES, kinds=CELL
    )
    blockage_episode_share: float = number(
        1.0,
        0,
        1,
        "The share in which links are blocked.",
        needs=Need.BLOCKAGE,
        kinds=CELL,
        in_drops=OBEYED,
    )

    trace: str | None = field(
        None,
        "a file's path, or None",
        "A mobility trace that replaces the generated users.",
        kinds=CELL_OR_CITY,
    )
    trace_seconds_per_slot: float = number(
        1.0, 1e-06, 86_400, "Trace time that a slot advances.", needs=Need.TRACE
    )
    trace_start_s: float | None = field(
        None,
        "a number from 0 up, or None",
        "The time after the trace's beginning at which every episode starts. None: drawn.",
        ge=0,
        needs=Need.TRACE,
    )
    trace_stations: tuple[Point, Point] | None = field(
        None,
        "two points, or None",
        "BS1 and BS2 in the trace's frame, as (x, y) or (latitude, longitude); their distance "
        "sets the cell radius. None: centred where most records lie.",
        needs=Need.TRACE,
        kinds=NO_CITY,
    )
    trace_max_gap_s: float | None = field(
        None,
        "a number above 0, or None",
        "A user is absent between records further apart than this. None: from the sampling rate.",
        gt=0,
        needs=Need.TRACE,
    )
    trace_overlay: bool = field(
        False,
        "true or false",
        "Lay the trips over one another in time, to keep `users` in the cell.",
        needs=Need.TRACE,
    )
    trace_columns: str | None = field(
        None,
        "text such as 'time=ts,id=car,x=east,y=north', or None",
        "Names a CSV's columns.",
        needs=Need.TRACE,
    )
    trace_date_order: Literal["dmy", "mdy", "ymd"] | None = field(
        None,
        "'dmy', 'mdy', 'ymd' or None",
        "How to read a date such as 01/02/2024.",
        needs=Need.TRACE_OR_LOAD_TABLE,
    )
    trace_time_format: str | None = field(
        None,
        "a pattern such as '%Y%m%d %H%M%S', or None",
        "How a table writes its times.",
        needs=Need.TRACE_OR_LOAD_TABLE,
    )
    trace_decimal: Literal[".", ","] | None = field(
        None,
        "'.', ',' or None",
        "The decimal mark, where a CSV leaves it open.",
        needs=Need.TRACE_OR_LOAD_TABLE,
    )
    trace_encoding: str | None = field(
        None,
        "an encoding's name, or None",
        "The file's encoding, where it cannot be detected.",
        needs=Need.TRACE_OR_LOAD_TABLE,
    )

    @field_validator("load_range_mbps", mode="before")
    @classmethod
    def _read_fixed_load(cls, value: Any) -> Any:
        return (value, value) if isinstance(value, int | float) else value

    @field_validator("power_model", mode="before")
    @classmethod
    def _read_power_model(cls, value: Any) -> Any:
        if isinstance(value, str) and value not in POWER_MODELS:
            raise PydanticCustomError("power_model", "unknown name")
        return PowerModel(**value) if isinstance(value, Mapping) else value

    @field_validator("load_profile")
    @classmethod
    def _check_levels(cls, levels: Any) -> Any:
        if isinstance(levels, tuple) and min(levels, default=0) < 0:
            raise ValueError(f"a load cannot be negative, but one level is {min(levels):g}")
        if isinstance(levels, tuple) and not any(levels):
            raise ValueError(
                f"{'every level is zero' if levels else 'it is empty'}, so there is no load"
            )
        return levels

    @model_validator(mode="after")
    def _apply_radio_defaults(self) -> Self:
        if self.radio == "3gpp":  # they stay unstated, so a copy on another radio drops them
            unstated = DEFAULTS_3GPP.keys() - self.model_fields_set
            vars(self).update({name: DEFAULTS_3GPP[name] for name in unstated})
        return self

    @model_validator(mode="after")
    def _check_crowds(self) -> Self:
        from mhgym.geometry import APOTHEM_RC, in_sectors

        near, far = self.crowd_distance_rc
        start = self.crowd_start_rc
        for name, valid in (
            ("crowd_distance_rc", near <= far <= APOTHEM_RC),
            ("crowd_start_rc", start is None or in_sectors(*start, 1.0)),
        ):
            if not valid:
                raise ValueError(f"{name} must be {self.allowed(name)}, not {getattr(self, name)}")
        return self

    @model_validator(mode="after")
    def _check_forwarding(self) -> Self:
        if self.in_band and not self.enforce_relay_airtime:
            raise ValueError(
                "forwarding='in-band' makes relays half-duplex, and enforce_relay_airtime=False "
                "would overbook them; leave one of the two out"
            )
        return self

    @property
    def in_band(self) -> bool:
        """Whether forwarding shares the band, and the relays' time, with the users."""
        return self.forwarding == "in-band"

    @property
    def reports_energy(self) -> bool:
        """Whether `info` holds the consumed power and the air time spent on forwarding."""
        return self.is_network or self.in_band or self.sleep_control or self.energy_price > 0

    @property
    def consumption(self) -> PowerModel:
        """The numbers of `power_model`, also where that is a name."""
        model = self.power_model
        return POWER_MODELS[model] if isinstance(model, str) else model

    @property
    def has_daily_load(self) -> bool:
        """Whether the users' rates follow the time of day."""
        return self.load_profile is not None

    @property
    def load_table(self) -> str | None:
        """The path that `load_profile` gives, or None if it gives no table."""
        return named_files({"load_profile": self.load_profile}).get("load_profile")

    @property
    def is_network(self) -> bool:
        """Whether these are the settings of many pairs, each of which is an agent."""
        return False

    @property
    def is_city(self) -> bool:
        """Whether the sites are irregular, and users may change pair."""
        return False

    @property
    def noise_w(self) -> float:
        """The noise power in the access band, with the receiver's noise figure."""
        noise_dbw = self.noise_density_dbm_hz - 30 + self.noise_figure_db
        return float(10 ** (noise_dbw / 10) * self.bandwidth_mhz * 1e6)

    @property
    def peak_rate_mbps(self) -> float:
        """The rate of the whole access band at the cap on spectral efficiency."""
        return self.bandwidth_mhz * self.max_efficiency_bps_hz

    @property
    def has_queues(self) -> bool:
        """Whether data waits in queues."""
        return self.queue_deadline_slots is not None

    @property
    def most_users(self) -> int:
        """The most generated users that an episode can have."""
        return self.users if self.users_range is None else self.users_range[1]

    def draw_demands(self, generator: np.random.Generator, count: int) -> NDArray[np.float64]:
        """Draw from the traffic classes, for users who are placed from outside.

        Args:
            generator: the source of chance.
            count: the number of users.

        Returns:
            (count,) rates in Mb/s.
        """
        rates, shares = np.array([(kind.rate_mbps, kind.share) for kind in self.classes]).T
        return np.asarray(generator.choice(rates, count, p=shares / shares.sum()))

    def replace(self, **changes: Any) -> Self:
        """A copy with other settings.

        Args:
            **changes: config fields and their new values.

        Returns:
            The copy. This config stays as it is.

        Raises:
            ValueError: if a name or a value is not valid.
        """
        return type(self)(**overlay(self.model_dump(exclude_unset=True), changes))

    def _fields_of_other_kinds(self, kind: str) -> list[str]:
        """The fields that differ from their defaults, though this kind does not take them."""
        fields = type(self).model_fields
        return [
            name
            for name, where in applicability(type(self)).items()
            if kind not in where.kinds and getattr(self, name) != fields[name].default
        ]

    @classmethod
    def _hint(cls, name: str) -> str:
        """Name the kind of environment that takes a field which this class lacks."""
        wider: list[type[Config]] = [Config]
        for kind in wider:
            if name in kind.model_fields:
                return f"it belongs to {kind._BELONGS_TO}"
            wider += [each for each in kind.__subclasses__() if "_BELONGS_TO" in vars(each)]
        return super()._hint(name)
