"""All that exists only for the -v0 and -v1 ids, and for names that have moved.

No other module asks for an id's version. This one imports nothing of the model, so that every
layer may use it. Where a function takes an `environment`, that is an `mhgym.scenarios.Environment`.
"""

import importlib
import sys
from collections.abc import Iterator, Mapping
from importlib.machinery import ModuleSpec
from types import ModuleType
from typing import Any

from mhgym.support.warning import warn_user

DEFAULT_ID = "MultihopCell-v1"  # what commands and users' scenarios take if none is named

# The observation of -v0 has these blocks alone, and its Q sums the knapsacks' weights.
V0_BLOCKS = ("q", "k", "offered", "offered_airtime", "unserved")

_OLD_BASELINES = ("random", "table1", "hold", "static", "ppo", "lookahead")
_OLD_NAMES = {
    1: ("default", "paper", "thin-backhaul", "outage", "dense", "blockage", "bursty", "mixed"),
    0: ("default", "paper", "thin-backhaul", "outage", "dense"),
}
# The id's stem, summary and settings of the one scenario that has no current version.
_PAPER = (
    "MultihopCellPaper",
    "the paper's section 6.3: 60 stationary users, half of them around relay 1",
    {
        "users": 60,
        "flow_end_probability": 0.0,
        "crowd_share": 0.5,
        "crowd_start_rc": (0.75, 0.0),
        "crowd_jump_probability": 0.0,
        "initial_k": (0.15, 0.3, 0.5, 0.1),
    },
)


def old_environments(cells: Mapping[str, tuple[str, str, Any]]) -> Iterator[dict[str, Any]]:
    """The fields of each -v1 and -v0 id, given the stem, summary and settings of each cell."""
    for version, names in _OLD_NAMES.items():
        for name in names:
            stem, summary, settings = _PAPER if name == "paper" else cells[name]
            own = {"env_id": f"{stem}-v{version}", "settings": settings, "summary": summary}
            yield own | {"version": version, "name": name} | traits_of_version(version)


def traits_of_version(version: int) -> dict[str, Any]:
    """The baselines and the training defaults of an old version; nothing for a later one."""
    if version not in _OLD_NAMES:
        return {}
    return {"baselines": _OLD_BASELINES, "training": f"v{version}"}


def is_v0(environment: Any) -> bool:
    return bool(environment.version == 0)


def observation_version(environment: Any) -> int:
    """0 for the observation of -v0, and 1 for that of every later id, with the paper's Q."""
    return 0 if is_v0(environment) else 1


def by_short_name(environments: Mapping[str, Any], name: str, version: int) -> Any:
    """What a short name means: this version if it has it, else -v1, else -v2; None if unknown."""
    named = {each.version: each for each in environments.values() if each.name == name}
    return named.get(version) or named.get(1) or named.get(2)


def spec_keywords(environment: Any) -> dict[str, Any]:
    """The arguments in a built-in id's spec. Those of -v0 hold its short name."""
    if environment.version > 2:  # the argument `version` knows only the first three
        return {"scenario": environment.env_id}
    name = environment.name if is_v0(environment) else environment.env_id
    return {"scenario": name, "version": environment.version}


def check_version_argument(version: Any) -> None:
    if version not in (None, 0, 1, 2):
        raise ValueError(f"version must be 0, 1 or 2, not {version!r}")


def warn_of_unused_version(version: int | None, found: Any, category: type[Warning]) -> None:
    """Warn if the argument `version` differs from that of the id that was named."""
    if version not in (None, found.version):
        warn_user(
            f"version={version} has no effect, because {found.env_id} is version {found.version}. "
            "Leave it out, and write the id that you want, which ends in its version.",
            category,
        )


def warn_if_version_changed_the_id(spec: Any, asked: Any, made: Any) -> None:
    """Warn if `gym.make` was `asked` for one id, and the argument `version` `made` another."""
    if asked.name == made.name and asked.env_id != made.env_id and "version" in spec.kwargs:
        warn_user(
            f"version={made.version} turns {spec.id} into {made.env_id}, "
            f'while its spec keeps the old id. Write gym.make("{made.env_id}").'
        )


def observed_as(version: int | None, own: int, observations: Any, q_v0: Any, v0_size: int) -> Any:
    """A copy of (B, size) observations of version `own`, as the ids of `version` would see them."""
    if version is None or version in ((1, 2) if own else (0,)):
        return observations.copy()
    if version != 0:
        raise ValueError(f"a -v{own} environment has no observation of version {version!r}")
    earlier = observations[:, :v0_size].copy()
    earlier[:, : q_v0.shape[1]] = q_v0
    return earlier


class OldVersionWarning(UserWarning):
    """An omitted id or a short name stands for an old version of an environment."""


def warn_if_old_version(
    environments: Mapping[str, Any], named: Any, found: Any, option: str
) -> None:
    """See `mhgym.scenarios.warn_if_old_version`. `environments` lists the newest version first."""
    table = named if isinstance(named, Mapping) else found.file_fields
    cause = "no id is named, so this is"
    if table is not None and found.base is not None:
        cause = f"{found.env_id} names no id as its base, so it starts from"
        named, found, option = table.get("base"), environments[found.base], "base"
    short = isinstance(named, str) and named.rpartition(":")[2] == found.name
    versions = [each for each in environments.values() if each.name == found.name]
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


# Released names that now lie elsewhere, by their old module.
_MOVED_NAMES = {
    ("mhgym.config", "CityConfig.pairs"): "mhgym.city:count_pairs",
    ("mhgym.config", "_Checked"): "types:SimpleNamespace",  # in configs that version 1.2 pickled
    ("mhgym.network", "MultihopNetworkEnv"): "mhgym:MultihopNetworkEnv",
    ("mhgym.network", "MultihopNetworkVectorEnv"): "mhgym:MultihopNetworkVectorEnv",
}

# Modules whose old paths may stand in programs and in pickles.
_MOVED_MODULES = {
    "mhgym.model.simulator": "mhgym.engine.cells",
    "mhgym.network.env": "mhgym.envs.network",
    "mhgym.network.parallel": "mhgym.envs.network_parallel",
    "mhgym.network.vector": "mhgym.envs.network_vector",
    "mhgym.no_effect": "mhgym.config.no_effect",
    "mhgym.radio.maps": "mhgym.city.maps",
    "mhgym.radio.sites": "mhgym.city.pairing",
    "mhgym.radio.urban_map": "mhgym.city.urban_map",
    "mhgym.traces.sites": "mhgym.traces.site_list",
}


def moved(module: str, name: str) -> Any:
    """What a released name of a module stands for now. A module's `__getattr__` calls this."""
    if (module, name) not in _MOVED_NAMES:
        raise AttributeError(f"module {module!r} has no attribute {name!r}")
    home, _, attribute = _MOVED_NAMES[module, name].partition(":")
    return getattr(importlib.import_module(home), attribute)


class _OldPaths:
    """Python's import system asks this for the modules that it finds nowhere else."""

    def find_spec(self, name: str, *_: Any) -> ModuleSpec | None:
        if name not in _MOVED_MODULES:
            return None
        return ModuleSpec(name, self)  # type: ignore[arg-type]

    def create_module(self, spec: ModuleSpec) -> None:
        return None

    def exec_module(self, module: ModuleType) -> None:
        names = vars(importlib.import_module(_MOVED_MODULES[module.__name__]))
        vars(module).update({name: value for name, value in names.items() if name[:2] != "__"})


sys.meta_path.append(_OldPaths())
