"""The environment's settings: frozen, validated, and with units in their names."""

import os
from collections.abc import Mapping
from pathlib import Path
from types import SimpleNamespace
from typing import TYPE_CHECKING, Annotated, Any, Literal, Self

import numpy as np
from numpy.typing import NDArray
from pydantic import Field, field_validator, model_validator

from mhgym.layout import IDLE_ACTIVITY, MAX_CLASSES, MAX_CROWDS, MAX_USERS
from mhgym.mmkp.registry import METHODS
from mhgym.no_effect import NoEffectWarning as NoEffectWarning
from mhgym.no_effect import warn_of_no_effect, warn_of_partial_effect
from mhgym.scenarios import (
    CITY_ID,
    ENVIRONMENTS,
    RANGES,
    Environment,
    ScenarioSource,
    find_scenario,
    named_files,
    overlay,
    warn_if_old_version,
)
from mhgym.support.files import PathLike
from mhgym.support.functions import Function, function_setting
from mhgym.support.settings import Settings as Settings
from mhgym.support.settings import field, number, number_range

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
_ONLY_FOR_CELLS = (
    "crowd_start_rc",
    "outage_episode_share",
    "blockage_episode_share",
    *RANGES.values(),
)
_AS_SCENARIO = "--env (in Python, scenario=)"
_Checked = SimpleNamespace  # configs that version 1.2 pickled name this class, and it is ignored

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

    action_type: ActionType = field(
        "multidiscrete", "'multidiscrete', 'discrete' or 'continuous'", "The action space."
    )
    initial_k: tuple[Share, Share, Share, Share] = field(
        (0.3, 0.3, 0.1, 0.1), "four numbers from 0 to 1", "(k1, k2, k12, k21) after a reset."
    )
    reward: OptionalFunction = field(
        None, f"None, {_FUNCTION}", "From `info` to the reward. None: the throughput."
    )
    solver: Solver = field(
        "heuristic",
        f"{', '.join(map(repr, METHODS))}, {_FUNCTION}",
        "What allocates users to routes.",
    )
    scheduler: Literal["rate", "proportional-fair"] = field(
        "rate",
        "'rate' or 'proportional-fair'",
        "The second divides a user's priority by the moving average of what it was served.",
    )
    exact_time_limit_s: float = number(10.0, 0.001, 86_400, "The exact solver's time per slot.")
    enforce_relay_airtime: bool = field(
        True, "true or false", "False gives the paper's printed weights, which overbook relays."
    )

    cell_radius_m: float = number(1000.0, 10, 100_000, "Rc, from a site to its hexagon's corner.")
    relay_position_rc: float = number(0.75, 0.01, 0.86, "From a base station to its relay.")
    relay_coverage_percent: float | None = field(
        None,
        "a number from 0 to 100, or None",
        "A relay serves only this much of its own sector, the part nearest to it. None: no limit.",
        ge=0,
        le=100,
    )
    backhaul_mbps: float = number(40.0, 0, 100_000, "R13 = R24, base station to relay.")
    relay_link_mbps: float = number(8.0, 0, 100_000, "R34 = R43, relay to relay.")
    forwarding: Literal["out-of-band", "in-band"] = field(
        "out-of-band",
        "'out-of-band' or 'in-band'",
        "In band, relays are half-duplex, forwarding interferes, and link rates follow the SINR.",
    )
    forwarding_gain_db: float = number(20.0, 0, 100, "What the beams add to an in-band link.")
    relay_failure_probability: float = number(0.0, 0, 1, "Per slot, that a working relay fails.")
    relay_repair_probability: float = number(0.03, 0, 1, "Per slot, that a failed one returns.")
    link_block_probability: float = number(0.0, 0, 1, "Per slot, that a backhaul link is blocked.")
    link_clear_probability: float = number(1 / 40, 0, 1, "Per slot, that a blocked one clears.")
    link_blocked_share: float = number(0.05, 0, 1, "The share of its rate that it keeps meanwhile.")

    radio: Literal["paper", "3gpp"] = field(
        "paper",
        "'paper' or '3gpp'",
        "The paper's power law, or TR 38.901, which has its own default radius, powers and band.",
    )
    carrier_ghz: float = number(3.5, 0.5, 100, "The carrier frequency of the 3GPP radio.")
    path_gain: OptionalFunction = field(
        None, f"None, {_FUNCTION}", "Gains in dB that replace path loss and antennas."
    )
    bs_power_w: float = number(10.0, 0, 10_000, "Transmit power of every base station.")
    relay_power_w: float = number(2.0, 0, 10_000, "Transmit power of every relay.")
    path_loss_exponent: float = number(4.0, 2, 6, "How fast power falls with distance.")
    path_loss_at_1km_db: float = number(128.1, 0, 300, "Path loss at one kilometre.")
    min_distance_m: float = number(35.0, 0.1, 1000, "Shorter distances count as this one.")
    shadowing_db: float = number(4.0, 0, 20, "σ of the log-normal shadowing of a flow's links.")
    fading_correlation: Share | None = field(
        None,
        "a number from 0 to 1, or None",
        "ρ of the fast fading's complex gain, from slot to slot. None: no fast fading.",
    )
    noise_density_dbm_hz: float = number(-174.0, -250, 0, "Thermal noise density.")
    noise_figure_db: float = number(9.0, 0, 50, "The receiver's noise figure.")
    bandwidth_mhz: float = number(3.84, 0.001, 10_000, "W, the access band.")
    shannon_fraction: float = number(0.6, 0.01, 1, "The share of Shannon's bound that links get.")
    max_efficiency_bps_hz: float = number(4.4, 0.01, 100, "The cap on spectral efficiency.")
    min_sinr_db: float = number(-13.0, -50, 200, "Below this SINR a link's rate is zero.")

    users: int = number(70, 0, MAX_USERS, "Users in the two sectors.")
    classes: tuple[TrafficClass, ...] = field(
        (TrafficClass(rate_mbps=0.128, share=1.0), TrafficClass(rate_mbps=0.384, share=2.0)),
        f"1 to {MAX_CLASSES} tables of rate_mbps, share and priority",
        "The traffic classes that new users are drawn from.",
        min_length=1,
        max_length=MAX_CLASSES,
    )
    flow_end_probability: float = number(0.1, 0, 1, "Per slot, that a new user replaces one.")
    crowds: int = number(1, 1, MAX_CROWDS, "The number of crowds (hotspots).")
    crowd_share: float = number(0.8, 0, 1, "χ, the share of new users who appear in a crowd.")
    crowd_spread_m: float = number(50.0, 0, 100_000, "σ of a crowd around its centre.")
    crowd_jump_probability: float = number(1 / 60, 0, 1, "Per slot, that a crowd's centre jumps.")
    crowd_at_relay_share: Share | None = field(
        None,
        "a number from 0 to 1, or None",
        "The chance that a crowd forms at a relay, and not anywhere. None: by `crowd_distance_rc`.",
    )
    crowd_distance_rc: tuple[Share, Share] = field(
        (0.15, 0.83),
        "two rising numbers from 0 to 0.866",
        "A crowd forms between these distances from either base station.",
    )
    crowd_start_rc: Point | None = field(
        None,
        "a point (x, y) inside the two sectors, or None",
        "The first crowd after a reset, with BS1 at (0, 0) and BS2 along x. None: random.",
    )

    queue_deadline_slots: int | None = field(
        None,
        "a whole number from 1 to 10,000, or None",
        "D: data waits in a queue, and is dropped after this many slots. None: no queues.",
        ge=1,
        le=10_000,
    )
    packet_slots: float = number(3.0, 0.01, 1000, "A packet, in slots at its class's rate.")
    peak_rate_factor: float = number(3.0, 1, 1000, "A queue asks for at most this times that rate.")

    sleep_control: bool = field(
        False, "true or false", "Whether actions also put transmitters to sleep and wake them."
    )
    energy_price: float = number(
        0.0, 0, 1000, "The Mb/s that the reward loses for a consumed watt."
    )
    bs_full_load_w: float = number(400.0, 0, 100_000, "What a sector consumes at full load.")
    relay_full_load_w: float = number(80.0, 0, 100_000, "What a relay consumes at full load.")

    users_range: tuple[int, int] | None = number_range(
        1, MAX_USERS, "Each episode draws `users` from here, log-uniformly.", whole=True
    )
    load_range_mbps: tuple[float, float] | None = number_range(
        0.001,
        100_000,
        "Likewise the mean offered load, to which the classes' rates are scaled. One number is a "
        "fixed load.",
    )
    backhaul_range_mbps: tuple[float, float] | None = number_range(
        0.001, 100_000, "Likewise `backhaul_mbps`."
    )
    relay_link_range_mbps: tuple[float, float] | None = number_range(
        0.001, 100_000, "Likewise `relay_link_mbps`."
    )
    crowds_range: tuple[int, int] | None = number_range(
        1, MAX_CROWDS, "Each episode draws `crowds` from here, uniformly.", whole=True
    )
    crowd_share_range: tuple[float, float] | None = number_range(0, 1, "Likewise `crowd_share`.")
    outage_episode_share: float = number(1.0, 0, 1, "The share of episodes in which relays fail.")
    blockage_episode_share: float = number(1.0, 0, 1, "The share in which links are blocked.")

    trace: str | None = field(
        None, "a file's path, or None", "A mobility trace that replaces the generated users."
    )
    trace_seconds_per_slot: float = number(1.0, 1e-06, 86_400, "Trace time that a slot advances.")
    trace_stations: tuple[Point, Point] | None = field(
        None,
        "two points, or None",
        "BS1 and BS2 in the trace's frame, as (x, y) or (latitude, longitude); their distance "
        "sets the cell radius. None: centred where most records lie.",
    )
    trace_max_gap_s: float | None = field(
        None,
        "a number above 0, or None",
        "A user is absent between records further apart than this. None: from the sampling rate.",
        gt=0,
    )
    trace_overlay: bool = field(
        False,
        "true or false",
        "Lay the trips over one another in time, to keep `users` in the cell.",
    )
    trace_columns: str | None = field(
        None, "text such as 'time=ts,id=car,x=east,y=north', or None", "Names a CSV's columns."
    )
    trace_date_order: Literal["dmy", "mdy", "ymd"] | None = field(
        None, "'dmy', 'mdy', 'ymd' or None", "How to read a date such as 01/02/2024."
    )
    trace_time_format: str | None = field(
        None, "a pattern such as '%Y%m%d %H%M%S', or None", "How a table writes its times."
    )
    trace_decimal: Literal[".", ","] | None = field(
        None, "'.', ',' or None", "The decimal mark, where a CSV leaves it open."
    )
    trace_encoding: str | None = field(
        None, "an encoding's name, or None", "The file's encoding, where it cannot be detected."
    )

    @field_validator("load_range_mbps", mode="before")
    @classmethod
    def _read_fixed_load(cls, value: Any) -> Any:
        return (value, value) if isinstance(value, int | float) else value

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
        return type(self)(**overlay(stated_fields(self), changes))

    @classmethod
    def _hint(cls, name: str) -> str:
        if name in CityConfig.model_fields.keys() - NetworkConfig.model_fields.keys():
            return f"it belongs to a city, such as {CITY_ID}"
        if name in NetworkConfig.model_fields:
            return "it belongs to the network, such as MultihopNetwork-v2, and not to a cell"
        return super()._hint(name)


class NetworkConfig(Config):
    """The settings of the whole network. `users` and `crowds` are a pair's, on average.

    Raises:
        ValueError: as `Config` does, and for a trace or a drawn setting other than the load.
    """

    sites: int = field(
        19, "a hexagonal number: 7, 19, 37, 61, ...", "Wrapped-around sites, of three pairs each."
    )
    idle_activity: float = number(
        IDLE_ACTIVITY,
        0,
        1,
        "a0: the share of its interference that an idle transmitter causes by pilots.",
    )
    power_control: bool = field(True, "true or false", "Whether actions move the powers too.")
    agent_reward: Literal["team", "own", "priced"] = field(
        "team",
        "'team', 'own' or 'priced'",
        "An agent's reward: the mean of all pairs, its own pair's, or its own less its harm.",
    )

    @model_validator(mode="before")
    @classmethod
    def _refuse_own_sites(cls, values: Any) -> Any:
        if cls is NetworkConfig and isinstance(values.get("sites"), str | tuple):
            raise ValueError(f"the network's sites must be a number; {CITY_ID} takes your own")
        return values

    @model_validator(mode="after")
    def _check_network(self) -> Self:
        from mhgym.radio.topology import tiers_of

        tiers_of(self.sites)
        for name in ("trace", *_ONLY_FOR_CELLS):
            if getattr(self, name) != Config.model_fields[name].default:
                raise ValueError(
                    f"the network does not take {name}: it generates its own users, and draws only "
                    "the load for each episode. The MultihopCell ids take it"
                    f"{f', and so does {CITY_ID}' if name == 'trace' else ''}."
                )
        return self

    @property
    def is_network(self) -> bool:
        """Whether these are the settings of many pairs, each of which is an agent."""
        return True

    @property
    def pairs(self) -> int:
        """The number of pairs of facing sectors, which is that of the agents."""
        return 3 * self.sites


class CityConfig(NetworkConfig):
    """The settings of a city: the urban network on irregular sites, with handover.

    Raises:
        ValueError: as `Config` does, and for a setting that only the lattice or the cell takes.
    """

    sites: Annotated[int, Field(ge=2)] | tuple[Point, ...] | str = field(  # type: ignore[assignment]
        19,
        "a whole number from 2 up (a single site makes no pair), (x, y) points, or a table's path",
        "How many sites to draw; their positions in metres; or a table of x and y or of degrees.",
    )
    layout_seed: Seed | tuple[Seed, ...] = field(
        0,
        "a whole number from 0 up, or several",
        "Draws the sites and the shadowing. Several seeds draw a district each, far apart.",
    )
    radio_map: str | None = field(
        None, "an .npz file's path, or None", "Gains in a grid of squares. None: from TR 38.901."
    )
    handover_db: float = number(
        3.0, 0, 200, "A user changes to a pair whose pilot is so much stronger than its own."
    )

    @model_validator(mode="after")
    def _check_network(self) -> Self:
        if self.radio != "3gpp" or self.path_gain is not None:
            raise ValueError(
                'a city computes its gains with radio="3gpp" and takes no path_gain; give other '
                "gains as a radio_map"
            )
        for name in ("trace_stations", "relay_coverage_percent", *_ONLY_FOR_CELLS):
            if getattr(self, name) != Config.model_fields[name].default:
                raise ValueError(f"a city does not take {name}. The MultihopCell ids take it.")
        if not self.sites or not self.layout_seeds:
            raise ValueError(f"{'layout_seed' if self.sites else 'sites'} must not be empty")
        drawn = isinstance(self.sites, int) and self.trace is None and self.radio_map is None
        if len(self.layout_seeds) > 1 and not drawn:
            raise ValueError(
                "several values of layout_seed draw a district each, so sites must be a number, "
                "with no radio_map and no trace"
            )
        return self

    @property
    def is_city(self) -> bool:
        """Whether the sites are irregular, and users may change pair."""
        return True

    @property
    def layout_seeds(self) -> tuple[int, ...]:
        """`layout_seed` as a tuple, with a seed for each district."""
        return (self.layout_seed,) if isinstance(self.layout_seed, int) else self.layout_seed

    @property
    def pairs(self) -> int:
        """The number of pairs, which is that of the agents. It takes reading or drawing the sites.

        Raises:
            ValueError: if the sites cannot be read, or make no pair.
        """
        from mhgym.city.sites import load_sites

        return load_sites(self).layout.pairs


ConfigSource = Config | Mapping[str, Any] | PathLike | None


def make_config(
    config: ConfigSource = None, *, scenario: ScenarioSource = "default", **fields: Any
) -> Config:
    """The scenario's settings, overridden by those that `config` states, then by `fields`.

    A setting that differs from the scenario's and has no effect beside the others gives a
    `NoEffectWarning`.

    Args:
        config: a `Config`, a dict, or the path of a TOML file.
        scenario: what `mhgym.scenarios.find_scenario` takes. With none, the fields' defaults.
        **fields: any fields of the config.

    Returns:
        A `Config`, or for a network's scenario a `NetworkConfig` or a `CityConfig`.

    Raises:
        ValueError: for an unknown scenario or setting, a value out of range, or a bad file.

    Example:
        >>> make_config({"users": 100}, scenario="MultihopCell-v2", crowds=2).backhaul_mbps
        24.0
    """
    environment = find_scenario(scenario)
    if scenario != "default":
        warn_if_old_version(scenario, environment)
    if environment.base is not None:
        own = _validated(_kind(environment), environment.settings, environment.env_id)
        _check_effect(own, environment.file_fields or {}, ENVIRONMENTS[environment.base])
    stated = stated_fields(config)
    _kind(environment).check_names(stated)
    made = _resolved(environment, stated, fields)
    _check_effect(made, stated | fields, environment)
    return made


def changes_from(config: Config, scenario: ScenarioSource) -> dict[str, Any]:
    """What was changed in a scenario to give this config.

    A stored config states every field. Its changes state only what the user chose, so that they
    do not depend on the fields that a release has, and further changes mean what they would mean
    beside the scenario itself.

    Args:
        config: all the settings.
        scenario: the id that they started from.

    Returns:
        The fields from which `make_config` makes `config` again.

    Example:
        >>> changes_from(make_config(scenario="MultihopCell-v2", radio="3gpp"), "MultihopCell-v2")
        {'radio': '3gpp'}
    """
    environment, values = find_scenario(scenario), config.model_dump()

    def still_different(changes: dict[str, Any]) -> dict[str, Any]:
        reached = _resolved(environment, changes).model_dump()
        return {name: value for name, value in values.items() if reached.get(name, value) != value}

    # The radio changes other fields' defaults, and a value switches off the range of its draws.
    changes = {name: value for name, value in still_different({}).items() if name == "radio"}
    changes |= still_different(changes)
    return changes | still_different(changes)


def _kind(environment: Environment) -> type[Config]:
    return CityConfig if environment.city else NetworkConfig if environment.network else Config


def _resolved(environment: Environment, *changes: Mapping[str, Any]) -> Config:
    return _kind(environment)(**overlay(environment.settings, *changes))


def _check_effect(made: Config, given: Mapping[str, Any], scenario: Environment) -> None:
    if given:
        changes = changes_from(made, scenario)
        changed = [name for name in given if name in changes]
        warn_of_no_effect(made, changed)
        warn_of_partial_effect(made, changed, given)


def stated_fields(config: ConfigSource) -> dict[str, Any]:
    """The fields that a config, a dict or a file sets, without the defaults."""
    if config is None:
        return {}
    if isinstance(config, Config):
        return config.model_dump(exclude_unset=True)
    if isinstance(config, Mapping):
        return {str(key): value for key, value in config.items()}
    if isinstance(config, str) and config in ENVIRONMENTS and not os.path.isfile(config):
        raise ValueError(f"{config} is an id and no config file: give it as {_AS_SCENARIO}")
    if isinstance(config, str | os.PathLike):
        return _read_file(Path(config))
    raise ValueError(f"config must be a Config, a dict or a TOML file's path, not {config!r:.80}")


def _read_file(path: Path) -> dict[str, Any]:
    from mhgym.support.textfiles import read_toml

    fields = read_toml(path)
    if fields.keys() & {"id", "base"}:
        raise ValueError(
            f"{path} has an id or a base, so it is a scenario and no config: give it as "
            f"{_AS_SCENARIO}"
        )
    fields |= {name: str(path.parent / file) for name, file in named_files(fields).items()}
    # The file does not say which id it is for, so it is enough that one kind of config takes it.
    kinds = [
        k for k in (Config, NetworkConfig, CityConfig) if fields.keys() <= k.model_fields.keys()
    ]
    errors = []
    for kind in kinds or [CityConfig]:
        try:
            _validated(kind, {"radio": "3gpp"} | fields if kind is CityConfig else fields, path)
            return fields
        except ValueError as error:
            errors.append(error)
    raise errors[0]


def _validated(kind: type[Config], fields: Mapping[str, Any], source: PathLike) -> Config:
    try:
        kind.check_names(fields)
        return kind(**fields)
    except ValueError as error:
        raise type(error)(f"{source}: {error}") from None
