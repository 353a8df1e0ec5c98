"""Who takes part in a comparison: loading policies, and pooling an agent's training seeds."""

import glob
import os
from collections import defaultdict
from collections.abc import Iterable, Mapping, Sequence
from pathlib import Path
from typing import Any, NamedTuple

from mhgym.layout import AGENTS
from mhgym.support import PathLike
from mhgym_agents.evaluation.arena import Arena
from mhgym_agents.policies.external.sources import is_team
from mhgym_agents.policies.external.stage import Stage
from mhgym_agents.policies.external.zoo import is_zoo_run
from mhgym_agents.policies.interface import Policy
from mhgym_agents.policies.loading import Equipped, find_policy, is_users_own, name_of
from mhgym_agents.policies.registry import BUILT_IN
from mhgym_agents.policies.run_folder import RUN_FILE

PolicySpecs = str | os.PathLike[str] | Sequence[Any] | Mapping[str, Any]


class Entrant(NamedTuple):
    """One row of a comparison: a policy, or several training seeds of one agent."""

    name: str
    members: list[Policy]


def named_specs(policies: PolicySpecs) -> dict[str, list[Any]]:
    """Each row's name, and the one or more things that it stands for."""
    if is_team(policies) or isinstance(policies, str) or not isinstance(policies, Iterable):
        policies = [policies]
    if not isinstance(policies, Mapping):
        named: dict[str, Any] = {}
        for position, spec in enumerate(policies, 1):
            name = name_of(spec)
            named[name if named.get(name, spec) == spec else f"{name} ({position})"] = spec
        policies = named
    specs = {name: _expand(spec) for name, spec in policies.items()}
    if not specs or not all(specs.values()):
        raise ValueError("there is no policy to compare")
    return specs


def _expand(spec: Any) -> list[Any]:
    """A list, a pattern with *, or a folder of runs stands for several seeds of one agent."""
    if isinstance(spec, list | tuple) and not isinstance(spec, Equipped):
        return list(spec)
    if not isinstance(spec, str | os.PathLike) or spec in BUILT_IN:
        return [spec]
    path = Path(spec)
    if "*" in os.fspath(spec) and not path.exists():
        found = sorted(glob.glob(os.fspath(spec)))
        team = {agent: file for agent in AGENTS for file in found if agent in file}
        return (
            [team]
            if sorted(team.values()) == found and len(team) == len(AGENTS)
            else found or [spec]
        )
    if path.is_dir() and not (path / RUN_FILE).exists() and not is_users_own(path):
        folders = sorted(path.glob("[!.]*/"))
        return [run for run in folders if (run / RUN_FILE).exists() or is_zoo_run(run)] or [spec]
    return [spec]


def stored_policies(specs: Mapping[str, list[Any]], static: PathLike, arena: Arena) -> list[Policy]:
    """All the policies but the built-in ones, to see what they were made for."""
    arena.loaded[:] = [
        (spec, _member(name, spec, arena.stage))
        for name, group in [*specs.items(), (os.fspath(static), [static])]
        for spec in group
        if not (isinstance(spec, str) and spec in BUILT_IN)
    ]
    return [policy for _, policy in arena.loaded]


def needs_v1(specs: Mapping[str, list[Any]]) -> bool:
    """Whether one of them is a built-in policy that cannot play -v0."""
    named = [spec for group in specs.values() for spec in group if isinstance(spec, str)]
    return any(BUILT_IN[name].since for name in named if name in BUILT_IN)


def load_entrants(
    specs: Mapping[str, list[Any]], arena: Arena, references: Mapping[str, Policy]
) -> list[Entrant]:
    """A row for each name, and a pooled one for runs that differ only in their training seed."""

    def member(name: str, spec: Any) -> Policy:
        for place, (source, _) in enumerate(arena.loaded):
            if source is spec:
                return arena.loaded.pop(place)[1]
        known = references.get(spec) if isinstance(spec, str) else None
        return known or _member(name, spec, arena.stage)

    entrants = [Entrant(name, [member(name, s) for s in group]) for name, group in specs.items()]
    return [part for entrant in entrants for part in _by_recipe(entrant)] + _pools(entrants)


def _member(row: str, spec: Any, stage: Stage) -> Policy:
    """In messages, a file goes by its path, and an object by the name of its row."""
    bare = spec.spec if isinstance(spec, Equipped) else spec
    return find_policy(spec, stage, None if isinstance(bare, str | os.PathLike) else row)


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
