"""The registry of environments: an id, and the config fields that differ from the defaults."""

import difflib
import os
import re
from collections.abc import Mapping
from dataclasses import dataclass, field, replace
from pathlib import Path
from types import SimpleNamespace
from typing import Any, NamedTuple

from mhgym.description import describe
from mhgym.support.warning import warn_user

EPISODE_SLOTS = 200
CURRENT_ID = "MultihopCell-v2"  # the one to use
NETWORK_ID = "MultihopNetwork-v2"
CITY_ID = "MultihopCity-v2"
DEFAULT_ID = "MultihopCell-v1"  # what commands and users' scenarios take if none is named

_ID = re.compile(r"(?:[\w-]+/)?\w[\w.-]*", re.ASCII)  # Gymnasium's, without the module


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

    def __getitem__(self, index: int) -> Any:
        """It unpacks as a `Scenario` does, into the id and the settings."""
        return (self.env_id, self.settings)[index]

    @property
    def city(self) -> bool:
        """Whether it is a network on irregular sites, or a user's own that starts from one."""
        return (self.base or self.env_id) == CITY_ID

    @property
    def observation_version(self) -> int:
        """0 for the observation of -v0, and 1 for that of -v1 and -v2, with the paper's Q."""
        return min(self.version, 1)

    @property
    def observation_size(self) -> int:
        """How many numbers a row of its observation has, with the id's own settings."""
        switches = SimpleNamespace(**self.settings, is_network=self.network, pairs=1)
        return describe(switches, self.observation_version).observation_size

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

# Short name: the id's stem, its versions, what it is, and its settings.
_BUILT_IN: dict[str, tuple[str, tuple[int, ...], str, dict[str, Any]]] = {
    "default": ("MultihopCell", (0, 1, 2), "70 users, most of them in a crowd that jumps", {}),
    "paper": (
        "MultihopCellPaper",
        (0, 1),
        "the paper's section 6.3: 60 stationary users, half of them around relay 1",
        {
            "users": 60,
            "flow_end_probability": 0.0,
            "crowd_share": 0.5,
            "crowd_start_rc": (0.75, 0.0),
            "crowd_jump_probability": 0.0,
            "initial_k": (0.15, 0.3, 0.5, 0.1),
        },
    ),
    "thin-backhaul": (
        "MultihopCellThinBackhaul",
        (0, 1, 2),
        "forwarding links of 12 and 2.4 Mb/s, so relaying is dear",
        {"backhaul_mbps": 12.0, "relay_link_mbps": 2.4},
    ),
    "outage": (
        "MultihopCellOutage",
        (0, 1, 2),
        "relays fail and come back",
        {"relay_failure_probability": 0.01},
    ),
    "dense": (
        "MultihopCellDense",
        (0, 1, 2),
        "400 slower users in three crowds",
        {
            "users": 400,
            "crowds": 3,
            "classes": ({"rate_mbps": 0.032, "share": 1.0}, {"rate_mbps": 0.096, "share": 2.0}),
        },
    ),
    "blockage": ("MultihopCellBlockage", (1, 2), "backhaul links that come and go", _BLOCKAGE),
    "bursty": (
        "MultihopCellBursty",
        (1, 2),
        "blockage, fast fading, and queues with a deadline",
        _BLOCKAGE
        | {"fading_correlation": 0.9, "queue_deadline_slots": 10, "flow_end_probability": 0.03},
    ),
    "mixed": (
        "MultihopCellMixed",
        (1, 2),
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
    "urban": ("MultihopCellUrban", (2,), "3GPP's urban radio, with four times the rates", _URBAN),
    "energy": (
        "MultihopCellEnergy",
        (2,),
        "the urban cell in band, with queues and transmitters that sleep",
        _URBAN | _IN_BAND | _ENERGY,
    ),
    "network": ("MultihopNetwork", (2,), "19 sites: 57 pairs that interfere by load", _NETWORK),
    "network-urban": (
        "MultihopNetworkUrban",
        (2,),
        "the network on 3GPP's urban radio",
        _URBAN | _NETWORK,
    ),
    "network-energy": (
        "MultihopNetworkEnergy",
        (2,),
        "the urban network in band, with queues and transmitters that sleep",
        _URBAN | _IN_BAND | _ENERGY | {"power_control": False},
    ),
    "city": (
        "MultihopCity",
        (2,),
        "irregular sites with a radio map, in-band forwarding and handover",
        _URBAN | _NETWORK | _IN_BAND,
    ),
}


def _built_in(name: str, version: int) -> Environment:
    stem, _, summary, settings = _BUILT_IN[name]
    if version >= 2:  # chosen so that relays pay, and so that k matters
        backhaul = {} if "backhaul_range_mbps" in settings else {"backhaul_mbps": 24.0}
        settings = {"crowd_at_relay_share": 0.5} | backhaul | settings
    network = stem.startswith(("MultihopNetwork", "MultihopCity"))
    return Environment(f"{stem}-v{version}", settings, summary, version, name, network=network)


# Every id, the newest version first. `mhgym.register_scenario` adds users' own.
ENVIRONMENTS = {
    f"{stem}-v{version}": _built_in(name, version)
    for version in (2, 1, 0)
    for name, (stem, versions, _, _) in _BUILT_IN.items()
    if version in versions
}


class Scenario(NamedTuple):
    """An entry of `SCENARIOS`."""

    env_id: str
    settings: dict[str, Any]


# The -v0 environments by their short names.
SCENARIOS = {
    str(each.name): Scenario(each.env_id, each.settings)
    for each in ENVIRONMENTS.values()
    if each.version == 0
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
        named = {each.version: each for each in ENVIRONMENTS.values() if each.name == key}
        if found := ENVIRONMENTS.get(key) or named.get(version) or named.get(1) or named.get(2):
            return found
        if key in SCENARIOS:  # a program may have added to that table itself
            env_id, settings = SCENARIOS[key]
            return Environment(env_id, settings, "", 0, key, SCENARIOS["default"].env_id)
    raise ValueError(_unknown(name))


class OldVersionWarning(UserWarning):
    """An omitted id or a short name stands for an old version of an environment."""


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
    if isinstance(named, Environment):
        return
    table = named if isinstance(named, Mapping) else found.file_fields
    cause = "no id is named, so this is"
    if table is not None and found.base is not None:
        cause = f"{found.env_id} names no id as its base, so it starts from"
        named, found, option = table.get("base"), ENVIRONMENTS[found.base], "base"
    short = isinstance(named, str) and named.rpartition(":")[2] == found.name
    versions = [each for each in ENVIRONMENTS.values() if each.name == found.name]
    if not (named is None or short) or found.base is not None or found == versions[0]:
        return
    if short and named != "default":
        cause = f"the short name {named!r} means"
    write = f"{option} {{}}" if option.startswith("-") else f'{option}="{{}}"'
    warn_user(
        f"{cause} {found.env_id}, an old version. Write {write.format(versions[0].env_id)} for "
        f"the current one, or {write.format(found.env_id)} to keep this one.",
        OldVersionWarning,
    )


def _unknown(name: Any) -> str:
    near = difflib.get_close_matches(str(name), ENVIRONMENTS, 1, cutoff=0.8)
    hint = f" (did you mean {near[0]}?)" if near else ""
    current = [env_id for env_id, each in ENVIRONMENTS.items() if each.version or each.base]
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
    """The settings that name a file: a `trace`, and a city's `radio_map` and table of `sites`.

    Args:
        settings: config fields.

    Returns:
        The path that each such field holds.
    """
    given = {name: settings.get(name) for name in ("trace", "sites", "radio_map")}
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
