"""The environment's settings: frozen, validated, and with units in their names."""

import difflib
import os
from collections.abc import Mapping
from pathlib import Path
from typing import Annotated, Any, Literal, Self

import numpy as np
from numpy.typing import NDArray
from pydantic import BaseModel, ConfigDict, Field, ValidationError, model_validator

from mhgym.layout import MAX_CLASSES, MAX_CROWDS, MAX_USERS
from mhgym.scenarios import find_scenario
from mhgym.support.files import PathLike

ActionType = Literal["multidiscrete", "discrete", "continuous"]
Solver = Literal["heuristic", "refined", "exact"]
Share = Annotated[float, Field(ge=0, le=1)]
Point = tuple[float, float]


def _field(default: Any, allowed: str, meaning: str, **limits: Any) -> Any:
    return Field(default, description=meaning, json_schema_extra={"allowed": allowed}, **limits)


def _number(default: Any, low: float, high: float, meaning: str) -> Any:
    kind = "a whole number" if isinstance(default, int) else "a number"
    return _field(default, f"{kind} from {low:,} to {high:,}", meaning, ge=low, le=high)


def _plain(value: Any) -> Any:
    """Turn NumPy values, lists and paths into the types that strict validation expects."""
    if isinstance(value, np.ndarray | np.generic):
        value = value.tolist()
    if isinstance(value, list | tuple):
        return tuple(_plain(item) for item in value)
    if isinstance(value, Mapping):
        return {key: _plain(item) for key, item in value.items()}
    return os.fspath(value) if isinstance(value, os.PathLike) else value


class Settings(BaseModel):
    """A frozen model whose errors are one-line ValueErrors that name the field and its range."""

    model_config = ConfigDict(frozen=True, extra="forbid", strict=True, allow_inf_nan=False)

    def __init__(self, /, **values: Any) -> None:
        try:
            super().__init__(**_plain(values))
        except ValidationError as error:
            raise ValueError(self._explain(error.errors()[0], values)) from None

    @classmethod
    def allowed(cls, name: str) -> str:
        """The values that a field takes, in words."""
        extra: Any = cls.model_fields[name].json_schema_extra
        return str(extra["allowed"])

    @classmethod
    def _explain(cls, problem: Any, values: dict[str, Any]) -> str:
        if problem["type"] == "value_error":
            return ": ".join([*map(str, problem["loc"][:1]), str(problem["ctx"]["error"])])
        name = str(problem["loc"][0])
        if name not in cls.model_fields:
            nearest = difflib.get_close_matches(name.lower(), cls.model_fields, 1, cutoff=0)[0]
            return f"unknown setting {name!r}; did you mean {nearest!r}?"
        if name not in values:
            return f"{name} is missing; it must be {cls.allowed(name)}"
        return f"{name} must be {cls.allowed(name)}, not {values[name]!r:.80}"


class TrafficClass(Settings):
    """A kind of user."""

    rate_mbps: float = _number(..., 1e-06, 10_000, "The rate that each user of the class wants.")
    share: float = _number(1.0, 1e-06, 1_000_000, "How common it is, relative to the others.")
    priority: float = _number(1.0, 0.001, 1000, "Multiplies the user's value in the knapsacks.")


class Config(Settings):
    """Every setting of the environment. Each field is also a keyword of `gym.make`."""

    action_type: ActionType = _field(
        "multidiscrete", "'multidiscrete', 'discrete' or 'continuous'", "The action space."
    )
    initial_k: tuple[Share, Share, Share, Share] = _field(
        (0.3, 0.3, 0.1, 0.1), "four numbers from 0 to 1", "(k1, k2, k12, k21) after a reset."
    )
    solver: Solver = _field(
        "heuristic", "'heuristic', 'refined' or 'exact'", "What allocates users to routes."
    )
    exact_time_limit_s: float = _number(10.0, 0.001, 86_400, "The exact solver's time per slot.")
    enforce_relay_airtime: bool = _field(
        True, "true or false", "False gives the paper's printed weights, which overbook relays."
    )

    cell_radius_m: float = _number(1000.0, 10, 100_000, "Rc, from a site to its hexagon's corner.")
    relay_position_rc: float = _number(0.75, 0.01, 0.86, "From a base station to its relay.")
    relay_coverage_percent: float | None = _field(
        None,
        "a number from 0 to 100, or None",
        "A relay serves only this much of its own sector, the part nearest to it. None: no limit.",
        ge=0,
        le=100,
    )
    backhaul_mbps: float = _number(40.0, 0, 100_000, "R13 = R24, base station to relay.")
    relay_link_mbps: float = _number(8.0, 0, 100_000, "R34 = R43, relay to relay.")
    relay_failure_probability: float = _number(0.0, 0, 1, "Per slot, that a working relay fails.")
    relay_repair_probability: float = _number(0.03, 0, 1, "Per slot, that a failed one returns.")

    bs_power_w: float = _number(10.0, 0, 10_000, "Transmit power of every base station.")
    relay_power_w: float = _number(2.0, 0, 10_000, "Transmit power of every relay.")
    path_loss_exponent: float = _number(4.0, 2, 6, "How fast power falls with distance.")
    path_loss_at_1km_db: float = _number(128.1, 0, 300, "Path loss at one kilometre.")
    min_distance_m: float = _number(35.0, 0.1, 1000, "Shorter distances count as this one.")
    shadowing_db: float = _number(4.0, 0, 20, "σ of the log-normal fading of a flow's four links.")
    noise_density_dbm_hz: float = _number(-174.0, -250, 0, "Thermal noise density.")
    noise_figure_db: float = _number(9.0, 0, 50, "The receiver's noise figure.")
    bandwidth_mhz: float = _number(3.84, 0.001, 10_000, "W, the access band.")
    shannon_fraction: float = _number(0.6, 0.01, 1, "The share of Shannon's bound that links get.")
    max_efficiency_bps_hz: float = _number(4.4, 0.01, 100, "The cap on spectral efficiency.")
    min_sinr_db: float = _number(-13.0, -50, 200, "Below this SINR a link's rate is zero.")

    users: int = _number(70, 0, MAX_USERS, "Users in the two sectors.")
    classes: tuple[TrafficClass, ...] = _field(
        (TrafficClass(rate_mbps=0.128, share=1.0), TrafficClass(rate_mbps=0.384, share=2.0)),
        f"1 to {MAX_CLASSES} tables of rate_mbps, share and priority",
        "The traffic classes that new users are drawn from.",
        min_length=1,
        max_length=MAX_CLASSES,
    )
    flow_end_probability: float = _number(0.1, 0, 1, "Per slot, that a new user replaces one.")
    crowds: int = _number(1, 1, MAX_CROWDS, "Spots that users gather around.")
    crowd_share: float = _number(0.8, 0, 1, "χ, the share of new users who appear in a crowd.")
    crowd_spread_m: float = _number(50.0, 0, 100_000, "σ of a crowd around its spot.")
    crowd_jump_probability: float = _number(1 / 60, 0, 1, "Per slot, that a spot moves.")
    crowd_distance_rc: tuple[Share, Share] = _field(
        (0.15, 0.83),
        "two rising numbers from 0 to 0.866",
        "A spot lands between these distances from either base station.",
    )
    crowd_start_rc: Point | None = _field(
        None,
        "a point (x, y) inside the two sectors, or None",
        "Where the first spot is after a reset, with BS1 at (0, 0) and BS2 along x. None: random.",
    )

    trace: str | None = _field(
        None, "a file's path, or None", "A mobility trace that replaces the generated users."
    )
    trace_seconds_per_slot: float = _number(1.0, 1e-06, 86_400, "Trace time that a slot advances.")
    trace_stations: tuple[Point, Point] | None = _field(
        None,
        "two points, or None",
        "BS1 and BS2 in the trace's frame, as (x, y) or (latitude, longitude); their distance "
        "sets the cell radius. None: centred where most records lie.",
    )
    trace_max_gap_s: float | None = _field(
        None,
        "a number above 0, or None",
        "A user is absent between records further apart than this. None: from the sampling rate.",
        gt=0,
    )
    trace_columns: str | None = _field(
        None, "text such as 'time=ts,id=car,x=east,y=north', or None", "Names a CSV's columns."
    )
    trace_date_order: Literal["dmy", "mdy", "ymd"] | None = _field(
        None, "'dmy', 'mdy', 'ymd' or None", "How to read a date such as 01/02/2024."
    )
    trace_decimal: Literal[".", ","] | None = _field(
        None, "'.', ',' or None", "The decimal mark, where a CSV leaves it open."
    )
    trace_encoding: str | None = _field(
        None, "an encoding's name, or None", "The file's encoding, where it cannot be detected."
    )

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

    def draw_demands(self, generator: np.random.Generator, count: int) -> NDArray[np.float64]:
        """Rates in Mb/s from the traffic classes, for users who are placed from outside."""
        rates, shares = np.array([(kind.rate_mbps, kind.share) for kind in self.classes]).T
        return np.asarray(generator.choice(rates, count, p=shares / shares.sum()))

    def replace(self, **changes: Any) -> "Config":
        """A validated copy with some fields changed."""
        return Config(**(stated_fields(self) | changes))


ConfigSource = Config | Mapping[str, Any] | PathLike | None


def make_config(config: ConfigSource = None, *, scenario: str = "default", **fields: Any) -> Config:
    """The scenario's settings, overridden by those that `config` states, then by `fields`.

    `config` is a `Config`, a dict, or the path of a TOML file.
    """
    return Config(**{**find_scenario(scenario).settings, **stated_fields(config), **fields})


def stated_fields(config: ConfigSource) -> dict[str, Any]:
    """The fields that a config, a dict or a file sets, without the defaults."""
    if config is None:
        return {}
    if isinstance(config, Config):
        return config.model_dump(exclude_unset=True)
    if isinstance(config, Mapping):
        return {str(key): value for key, value in config.items()}
    if isinstance(config, str | os.PathLike):
        return _read_file(Path(config))
    raise ValueError(f"config must be a Config, a dict or a TOML file's path, not {config!r:.80}")


def _read_file(path: Path) -> dict[str, Any]:
    from mhgym.support.textfiles import read_toml

    fields = read_toml(path)
    if isinstance(fields.get("trace"), str):
        fields["trace"] = str(path.parent / fields["trace"])
    try:
        Config(**fields)
    except ValueError as error:
        raise ValueError(f"{path}: {error}") from None
    return fields
