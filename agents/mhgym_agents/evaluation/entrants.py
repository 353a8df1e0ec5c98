"""Who takes part in a comparison: loading policies, and pooling an agent's training seeds."""

import glob
import os
from collections import defaultdict
from collections.abc import Mapping, Sequence
from pathlib import Path
from typing import Any, NamedTuple

from mhgym.config import ConfigSource, make_config
from mhgym.scenarios import DEFAULT_ID, ScenarioSource
from mhgym.support import PathLike
from mhgym_agents.policies.adapters import adapt, is_model_file
from mhgym_agents.policies.interface import Policy
from mhgym_agents.policies.loading import find_policy
from mhgym_agents.policies.registry import BUILT_IN
from mhgym_agents.policies.run_folder import RUN_FILE

PolicySpecs = str | os.PathLike[str] | Sequence[Any] | Mapping[str, Any]


class Entrant(NamedTuple):
    """One row of a comparison: a policy, or several training seeds of one agent."""

    name: str
    members: list[Policy]


def _name_of(spec: Any) -> str:
    if isinstance(spec, str | os.PathLike):
        return os.fspath(spec)
    return str(getattr(spec, "__name__", type(spec).__name__))


def named_specs(policies: PolicySpecs) -> dict[str, list[Any]]:
    """Each row's name, and the one or more things that it stands for."""
    if isinstance(policies, str | os.PathLike):
        policies = [policies]
    if not isinstance(policies, Mapping):
        named: dict[str, Any] = {}
        for position, spec in enumerate(policies, 1):
            name = _name_of(spec)
            named[name if named.get(name, spec) == spec else f"{name} ({position})"] = spec
        policies = named
    specs = {name: _expand(spec) for name, spec in policies.items()}
    if not specs or not all(specs.values()):
        raise ValueError("there is no policy to compare")
    return specs


def _expand(spec: Any) -> list[Any]:
    """A list, a pattern with *, or a folder of runs stands for several seeds of one agent."""
    if isinstance(spec, list | tuple):
        return list(spec)
    if not isinstance(spec, str | os.PathLike) or spec in BUILT_IN:
        return [spec]
    path = Path(spec)
    if "*" in os.fspath(spec) and not path.exists():
        return sorted(glob.glob(os.fspath(spec))) or [spec]
    if path.is_dir() and not (path / RUN_FILE).exists():
        return sorted(run.parent for run in path.glob(f"[!.]*/{RUN_FILE}")) or [spec]
    return [spec]


def stored_policies(
    specs: Mapping[str, list[Any]],
    config: ConfigSource,
    static: PathLike,
    vecnormalize: Sequence[PathLike],
) -> list[Policy]:
    """All the policies but the built-in ones, to see what they were made for."""
    everything = [*(spec for group in specs.values() for spec in group), static]
    own = [spec for spec in everything if not (isinstance(spec, str) and spec in BUILT_IN)]
    if not own:
        return []
    action_type = make_config(config).action_type
    entrants = load_entrants({"": own}, DEFAULT_ID, action_type, vecnormalize, {})
    return [member for entrant in entrants for member in entrant.members]


def load_entrants(
    specs: Mapping[str, list[Any]],
    scenario: ScenarioSource,
    action_type: str,
    vecnormalize: Sequence[PathLike],
    references: Mapping[str, Policy],
) -> list[Entrant]:
    """A row for each name, and a pooled one for runs that differ only in their training seed."""
    paths = [s for group in specs.values() for s in group if isinstance(s, str | os.PathLike)]
    models = [path for path in paths if is_model_file(Path(path))]
    if vecnormalize and len(vecnormalize) != len(models):
        raise ValueError(
            f"there are {len(vecnormalize)} VecNormalize files for {len(models)} .zip models; "
            "give one for each, in the same order"
        )
    normalisers = dict(zip(models, vecnormalize, strict=False))

    def member(spec: Any) -> Policy:
        if not isinstance(spec, str | os.PathLike):
            return adapt(spec, _name_of(spec), action_type)
        if spec in references:
            return references[str(spec)]
        return find_policy(spec, scenario, action_type, normalisers.get(spec))

    entrants = [Entrant(name, [member(spec) for spec in group]) for name, group in specs.items()]
    return [part for entrant in entrants for part in _by_recipe(entrant)] + _pools(entrants)


def _by_recipe(entrant: Entrant) -> list[Entrant]:
    """Runs with other settings are other agents, even where they share a folder."""
    groups: dict[str, list[Policy]] = defaultdict(list)
    for member in entrant.members:
        groups[member.training[0] if member.training else "others"].append(member)
    if len(groups) == 1:
        return [entrant]
    return [Entrant(f"{entrant.name}: {recipe}", group) for recipe, group in groups.items()]


def _pools(entrants: list[Entrant]) -> list[Entrant]:
    by_recipe: dict[str, dict[int, Policy]] = defaultdict(dict)
    for _, members in entrants:
        if len(members) == 1 and members[0].training is not None:
            recipe, seed = members[0].training
            by_recipe[recipe][seed] = members[0]
    return [
        Entrant(f"{recipe}, pooled", list(seeds.values()))
        for recipe, seeds in by_recipe.items()
        if len(seeds) > 1
    ]
