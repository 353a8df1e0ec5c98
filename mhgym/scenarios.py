"""The registry of environments: an id, and the config fields that differ from the defaults."""

import difflib
import os
import re
from collections.abc import Mapping
from dataclasses import dataclass, field, replace
from pathlib import Path
from types import SimpleNamespace
from typing import Any, NamedTuple

from mhgym import compat
from mhgym.compat import DEFAULT_ID as DEFAULT_ID
from mhgym.compat import OldVersionWarning as OldVersionWarning
from mhgym.description import describe

EPISODE_SLOTS = 200
CURRENT_ID = "MultihopCell-v2"  # the one to use
NETWORK_ID = "MultihopNetwork-v2"
CITY_ID = "MultihopCity-v2"
DAY_ID = "MultihopCityDay-v2"

# The load of each hour from 0:00. "city" is the mean of 1,020 real base stations over a week, from
# Huawei's data for the ITU's 5G energy challenge of 2023.
LOAD_PROFILES = {
    "city": (
        0.80, 0.61, 0.42, 0.29, 0.21, 0.18, 0.18, 0.27, 0.50, 0.65, 0.68, 0.73,
        0.78, 0.88, 0.94, 0.88, 0.91, 0.96, 0.98, 1.00, 0.93, 0.88, 0.90, 0.90,
    ),
}  # fmt: skip

_ID = re.compile(r"(?:[\w-]+/)?\w[\w.-]*", re.ASCII)  # Gymnasium's, without the module

_RULES = ("static", "threshold", "bypass", "threshold-power")
_CELL: dict[str, Any] = {
    "kind": "cell",
    "baselines": ("no-relay", "random", "table1", "hold", *_RULES, "ppo", "lookahead"),
    "training": "cell",
    "episode_slots": EPISODE_SLOTS,
}
_PAIRS: dict[str, Any] = {
    "kind": "network",
    "baselines": ("no-relay", "table1", *_RULES, "generalist", "ppo", "pricing"),
    "training": "network",
    "episode_slots": EPISODE_SLOTS,
}
_SLEEP_BASELINES = ("no-relay", "always-on", "duty-cycle", "timer", "ppo")


@dataclass(frozen=True)
class Environment:
    """What an id stands for."""

    env_id: str
    settings: dict[str, Any]  # config fields
    summary: str = ""
    version: int = 1  # the N of -vN; of a user's own, that of its base
    name: str | None = None  # a short name that also finds it
    base: str | None = None  # of a user's own: the built-in id that it starts from
    network: bool = False  # whether it is the whole network, with an agent for each pair
    # Of one that was read from a file: what the file itself states.
    file_fields: Mapping[str, Any] | None = field(default=None, compare=False, repr=False)
    # The rest is stated by a built-in scenario, and inherited by a user's own.
    kind: str = ""  # "cell", "network" or "city"
    baselines: tuple[str, ...] = ()  # the policies of a comparison that names none
    training: str = ""  # the name of its table of defaults for `mhgym train`
    episode_slots: int = 0  # the steps after which `gym.make` truncates an episode

    def __post_init__(self) -> None:
        """What is not stated comes from the base, or else from the usual cell or network."""
        if self.base is not None and self.base in ENVIRONMENTS:
            usual = {name: getattr(ENVIRONMENTS[self.base], name) for name in _CELL}
        else:
            usual = _PAIRS if self.network else _CELL | compat.traits_of_version(self.version)
        for name, value in usual.items():
            object.__setattr__(self, name, getattr(self, name) or value)
        object.__setattr__(self, "network", self.network or self.kind != "cell")

    def __setstate__(self, state: dict[str, Any]) -> None:
        """A pickle of an earlier release gets the fields that have been added since."""
        known = ENVIRONMENTS.get(state["env_id"]) if state["base"] is None else None
        type(self).__init__(self, **(vars(known) if known else {}) | state)

    def __getitem__(self, index: int) -> Any:
        """An environment unpacks as a `Scenario` does, into the id and the settings."""
        return (self.env_id, self.settings)[index]

    @property
    def city(self) -> bool:
        """Whether it is a network on irregular sites, or a user's own that starts from one."""
        return self.kind == "city"

    @property
    def observation_version(self) -> int:
        """0 for the observation of -v0, and 1 for that of -v1 and -v2, with the paper's Q."""
        return compat.observation_version(self)

    @property
    def observation_size(self) -> int:
        """How many numbers a row of its observation has, with the id's own settings."""
        given = self.settings.get
        switches = SimpleNamespace(
            **self.settings,
            is_network=self.network,
            has_daily_load=given("load_profile") is not None,
            switches_cells_off=given("sleep_control") and not given("sleeping_pilots", True),
        )
        return describe(switches, self.observation_version, pairs=1).observation_size

    def as_dict(self) -> dict[str, Any]:
        """Plain data from which `find_scenario` makes it again, in any process."""
        if self.base is None:
            return {"id": self.env_id}
        own = {"base": self.base, "summary": self.summary, "settings": dict(self.settings)}
        return {"id": self.env_id, **own}


ScenarioSource = str | os.PathLike[str] | Environment | Mapping[str, Any]

_BLOCKAGE = {"link_block_probability": 1 / 60, "backhaul_mbps": 24.0, "relay_link_mbps": 16.0}
_URBAN = {
    "radio": "3gpp",
    "classes": ({"rate_mbps": 0.512, "share": 1.0}, {"rate_mbps": 1.536, "share": 2.0}),
    "crowd_spread_m": 25.0,
    "backhaul_mbps": 88.0,
    "relay_link_mbps": 88.0,
}
_NETWORK = {"flow_end_probability": 0.05}
# Links of two spatial layers, each at the efficiency cap in 20 MHz.
_IN_BAND = {
    "forwarding": "in-band",
    "backhaul_mbps": 176.0,
    "relay_link_mbps": 176.0,
    "initial_k": (0.2, 0.2, 0.0, 0.0),
}
_ENERGY = {
    "sleep_control": True,
    "energy_price": 0.005,
    "queue_deadline_slots": 10,
    "packet_slots": 10.0,
    "peak_rate_factor": 10.0,
    "flow_end_probability": 0.002,
    "load_range_mbps": (2.0, 30.0),
}
# A step is one slot that stands for ten minutes, so waking takes neither time nor energy.
_DAY = {
    "load_profile": "city",
    "day_slots": 144,
    "equal_hours": True,
    "load_range_mbps": (20.0, 20.0),
    "users": 30,
    "flow_end_probability": 0.3,
    "k_control": False,
    "power_control": False,
    "sleep_control": True,
    "sleeping_pilots": False,
    "power_model": {"static_share": 0.25, "antenna_share": 0.4, "sleep_modes": ((0.005, 0, 0.0),)},
    "energy_price": 0.005,
    "switch_price": 0.02,
    "agent_reward": "local",
}

# The cells on the paper's radio, by their short names: the id's stem, what it is, and its settings.
_PAPER_CELLS: dict[str, tuple[str, str, dict[str, Any]]] = {
    "default": ("MultihopCell", "70 users, most of them in a crowd that jumps", {}),
    "thin-backhaul": (
        "MultihopCellThinBackhaul",
        "forwarding links of 12 and 2.4 Mb/s, so relaying is dear",
        {"backhaul_mbps": 12.0, "relay_link_mbps": 2.4},
    ),
    "outage": (
        "MultihopCellOutage",
        "relays fail and come back",
        {"relay_failure_probability": 0.01},
    ),
    "dense": (
        "MultihopCellDense",
        "400 slower users in three crowds",
        {
            "users": 400,
            "crowds": 3,
            "classes": ({"rate_mbps": 0.032, "share": 1.0}, {"rate_mbps": 0.096, "share": 2.0}),
        },
    ),
    "blockage": ("MultihopCellBlockage", "backhaul links that come and go", _BLOCKAGE),
    "bursty": (
        "MultihopCellBursty",
        "blockage, fast fading, and queues with a deadline",
        _BLOCKAGE
        | {"fading_correlation": 0.9, "queue_deadline_slots": 10, "flow_end_probability": 0.03},
    ),
    "mixed": (
        "MultihopCellMixed",
        "each episode draws its own users, load, links and faults",
        {
            "users_range": (30, 400),
            "load_range_mbps": (10.0, 50.0),
            "backhaul_range_mbps": (8.0, 60.0),
            "relay_link_range_mbps": (2.0, 16.0),
            "crowds_range": (1, 4),
            "crowd_share_range": (0.4, 0.9),
            "relay_failure_probability": 0.01,
            "outage_episode_share": 1 / 4,
            "link_block_probability": 1 / 60,
            "blockage_episode_share": 1 / 3,
        },
    ),
}


def _current(
    env_id: str, name: str, summary: str, settings: dict[str, Any], **traits: Any
) -> Environment:
    """A built-in scenario. Its crowds and its backhaul are chosen so that relays pay."""
    backhaul = {} if "backhaul_range_mbps" in settings else {"backhaul_mbps": 24.0}
    settings = {"crowd_at_relay_share": 0.5} | backhaul | settings
    return Environment(env_id, settings, summary, int(env_id.rpartition("-v")[2]), name, **traits)


_BUILT_IN = (
    *(
        _current(f"{stem}-v2", name, summary, settings)
        for name, (stem, summary, settings) in _PAPER_CELLS.items()
    ),
    _current(
        "MultihopCellUrban-v2", "urban", "3GPP's urban radio, with four times the rates", _URBAN
    ),
    _current(
        "MultihopCellEnergy-v2",
        "energy",
        "the urban cell in band, with queues and transmitters that sleep",
        _URBAN | _IN_BAND | _ENERGY,
        baselines=_SLEEP_BASELINES,
    ),
    _current(
        NETWORK_ID, "network", "19 sites: 57 pairs that interfere by load", _NETWORK, **_PAIRS
    ),
    _current(
        "MultihopNetworkUrban-v2",
        "network-urban",
        "the network on 3GPP's urban radio",
        _URBAN | _NETWORK,
        **_PAIRS,
    ),
    _current(
        "MultihopNetworkEnergy-v2",
        "network-energy",
        "the urban network in band, with queues and transmitters that sleep",
        _URBAN | _IN_BAND | _ENERGY | {"power_control": False},
        **_PAIRS | {"baselines": _SLEEP_BASELINES},
    ),
    _current(
        CITY_ID,
        "city",
        "irregular sites with a radio map, in-band forwarding and handover",
        _URBAN | _NETWORK | _IN_BAND,
        **_PAIRS | {"kind": "city"},
    ),
    _current(
        DAY_ID,
        "city-day",
        "a day in a city, whose cells are switched off and covered by their neighbours",
        _URBAN | _IN_BAND | _DAY,
        kind="city",
        baselines=("no-relay", "always-on", "low-load", "impact", "ppo"),
        training="day",
        episode_slots=144,
    ),
    *(Environment(**fields) for fields in compat.old_environments(_PAPER_CELLS)),
)

# Every id, the newest version first. `mhgym.register_scenario` adds users' own.
ENVIRONMENTS: dict[str, Environment] = {each.env_id: each for each in _BUILT_IN}


class Scenario(NamedTuple):
    """An entry of `SCENARIOS`."""

    env_id: str
    settings: dict[str, Any]


# The -v0 environments by their short names.
SCENARIOS = {
    str(each.name): Scenario(each.env_id, each.settings)
    for each in ENVIRONMENTS.values()
    if compat.is_v0(each)
}


def find_scenario(name: ScenarioSource, version: int = 0) -> Environment:
    """Look a scenario up.

    Args:
        name: an id; `module:id`, which imports the module first; a short name such as "dense"; a
            TOML file's path; or the data of `Environment.as_dict`.
        version: the one that a short name means, if it has that version.

    Returns:
        What the name stands for.

    Raises:
        ValueError: for an unknown name, or a bad file.

    Example:
        >>> find_scenario("MultihopCellDense-v2").settings["users"]
        400
    """
    if isinstance(name, Environment):
        return name
    if isinstance(name, Mapping):
        return _from_dict(name)
    text = os.fspath(name) if isinstance(name, os.PathLike) else name
    if isinstance(text, str):
        if text.lower().endswith(".toml"):
            return _from_file(Path(text))
        module, _, key = text.rpartition(":")
        if module:
            from mhgym.support.importing import import_object

            import_object(module, "the module of the scenario")
        found: Environment | None = ENVIRONMENTS.get(key)
        if found := found or compat.by_short_name(ENVIRONMENTS, key, version):
            return found
        if key in SCENARIOS:  # a program may have added to that table itself
            env_id, settings = SCENARIOS[key]
            return Environment(env_id, settings, "", 0, key, SCENARIOS["default"].env_id)
    raise ValueError(_unknown(name))


def warn_if_old_version(
    named: ScenarioSource | None, found: Environment, option: str = "scenario"
) -> None:
    """Warn if an old version was chosen for the user, and say what to write.

    That is so where the id was left out or given as a short name, and in a scenario of the user's
    own whose `base` was. A full id never warns, nor does a scenario that has no newer version.

    Args:
        named: what the user gave, before `find_scenario`; None for nothing.
        found: the environment that it was taken to mean.
        option: where the user writes an id: a keyword such as "scenario", or a flag such as
            "--env".

    Example:
        >>> warn_if_old_version("MultihopCell-v0", find_scenario("MultihopCell-v0"))
    """
    if not isinstance(named, Environment):
        compat.warn_if_old_version(ENVIRONMENTS, named, found, option)


def _unknown(name: Any) -> str:
    near = difflib.get_close_matches(str(name), ENVIRONMENTS, 1, cutoff=0.8)
    hint = f" (did you mean {near[0]}?)" if near else ""
    current = [key for key, each in ENVIRONMENTS.items() if each.base or not compat.is_v0(each)]
    return (
        f"unknown scenario {name!r}{hint}; the scenarios are {', '.join(current)}, a TOML file, "
        f"or for -v0 {', '.join(SCENARIOS)}"
    )


def _from_dict(data: Mapping[str, Any]) -> Environment:
    """`id`, `base` and `summary`; settings stand beside them, or in a table `settings`."""
    env_id = data.get("id")
    if not isinstance(env_id, str) or not _ID.fullmatch(env_id):
        raise ValueError(f"a scenario's id must be a name such as 'MyCell-v1', not {env_id!r:.80}")
    if set(data) == {"id"}:
        return find_scenario(env_id)
    if env_id in ENVIRONMENTS and ENVIRONMENTS[env_id].base is None:
        raise ValueError(f"{env_id} is built in; give your scenario an id of its own")
    own = dict(data)
    del own["id"]
    base = find_scenario(own.pop("base", DEFAULT_ID))
    summary, table = str(own.pop("summary", "")), own.pop("settings", {})
    if not isinstance(table, Mapping):
        raise ValueError(f"settings must be a table of config fields, not {table!r:.80}")
    settings = overlay(base.settings, {**table, **own})
    built_in = base.base or base.env_id
    return Environment(env_id, settings, summary, base.version, None, built_in, base.network)


def _from_file(path: Path) -> Environment:
    from mhgym.support.textfiles import read_toml

    data = {"id": re.sub(r"[^\w.-]", "_", path.stem, flags=re.ASCII), "base": DEFAULT_ID}
    data |= (stated := read_toml(path))
    try:
        if str(data["base"]).lower().endswith(".toml"):
            raise ValueError("base must be an id, not another file")
        environment = _from_dict(data)
    except ValueError as error:
        raise ValueError(f"{path}: {error}") from None
    for name, file in named_files(environment.settings).items():
        environment.settings[name] = str((path.parent / file).absolute())
    return replace(environment, file_fields=stated | dict(stated.get("settings", {})))


# Each setting that episodes can draw for themselves, and the field that holds its range.
RANGES = {
    "users": "users_range",
    "backhaul_mbps": "backhaul_range_mbps",
    "relay_link_mbps": "relay_link_range_mbps",
    "crowds": "crowds_range",
    "crowd_share": "crowd_share_range",
}


def named_files(settings: Mapping[str, Any]) -> dict[str, str]:
    """The settings that name a file: `trace`, `load_profile`, and a city's `radio_map` and `sites`.

    Args:
        settings: config fields.

    Returns:
        The path that each such field holds.
    """
    given = {name: settings.get(name) for name in ("trace", "sites", "radio_map")}
    if not (isinstance(profile := settings.get("load_profile"), str) and profile in LOAD_PROFILES):
        given["load_profile"] = profile
    return {n: os.fspath(path) for n, path in given.items() if isinstance(path, str | os.PathLike)}


def overlay(settings: Mapping[str, Any], *changes: Mapping[str, Any]) -> dict[str, Any]:
    """Lay changes over settings. To give a value is to stop drawing it.

    Args:
        settings: config fields.
        *changes: more of them, of which the later win.

    Returns:
        The merged fields, not yet validated.
    """
    merged = dict(settings)
    for layer in changes:
        fixed = {RANGES[name]: None for name in layer if merged.get(RANGES.get(name, ""))}
        merged |= {**fixed, **layer}
    return merged
