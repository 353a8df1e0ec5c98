"""From what the user named to the rows of a table, before anything is loaded."""

import glob
import os
from collections.abc import Iterable, Iterator, Mapping, Sequence
from dataclasses import replace
from pathlib import Path
from typing import Any

from mhgym.layout import AGENTS
from mhgym.support import PathLike
from mhgym_agents import adapters
from mhgym_agents.loading import PolicySpec
from mhgym_agents.policies.run_folder import RUN_FILE

Policies = str | os.PathLike[str] | Iterable[Any] | Mapping[str, Any]
WrapperSpecs = adapters.WrapperSpec | Mapping[str, adapters.WrapperSpec] | None

# Each row's name, and its one policy or its several training seeds.
NamedSpecs = list[tuple[str, list[PolicySpec]]]


def read_specs(
    policies: Policies, wrappers: WrapperSpecs = None, vecnormalize: Sequence[PathLike] = ()
) -> NamedSpecs:
    """The rows, with the wrappers and statistics that belong to each. See `compare`."""
    groups = {name: [*map(PolicySpec, _expand(each))] for name, each in _by_name(policies).items()}
    if not groups or not all(groups.values()):
        raise ValueError("there is no policy to compare")
    owners = _wrappers_by_name(groups, wrappers)
    files = [vecnormalize] if isinstance(vecnormalize, str | os.PathLike) else list(vecnormalize)
    specs = [spec for group in groups.values() for spec in group]
    paths = [spec for spec in specs if spec.is_path and not spec.parts]
    models = [spec for spec in paths if adapters.is_model_file(Path(spec.source))]
    if files and len(files) != len(models):
        raise ValueError(
            f"there are {len(files)} VecNormalize files for {len(models)} .zip models; give one "
            "for each, in the same order, with none for a model that has none"
        )
    statistics = dict(zip(models, files, strict=False))
    return [
        (
            name,
            [replace(s, wrappers=owners.get(name), vecnormalize=statistics.get(s)) for s in group],
        )
        for name, group in groups.items()
    ]


def _by_name(policies: Policies) -> Mapping[str, Any]:
    one = adapters.is_per_agent(policies) or isinstance(policies, str)
    if isinstance(policies, Mapping) and not one:
        return policies
    named: dict[str, Any] = {}
    several = policies if isinstance(policies, Iterable) and not one else [policies]
    for position, source in enumerate(several, 1):
        name = PolicySpec(source).name
        named[name if named.get(name, source) == source else f"{name} ({position})"] = source
    return named


def _expand(source: Any) -> list[Any]:
    """A list, a pattern with *, or a folder of runs stands for several seeds of one agent."""
    if isinstance(source, list | tuple | Iterator):
        return list(source)
    spec = PolicySpec(source)
    if spec.built_in or spec.parts or not spec.is_path:
        return [source]
    path = Path(source)
    if "*" in spec.name and not path.exists():
        found = sorted(glob.glob(spec.name))
        per_agent = {agent: file for agent in AGENTS for file in found if agent in file}
        if sorted(per_agent.values()) == found and len(per_agent) == len(AGENTS):
            return [per_agent]
        return found or [source]
    if path.is_dir() and not (path / RUN_FILE).exists() and not spec.is_external:
        folders = sorted(path.glob("[!.]*/"))
        runs = [run for run in folders if (run / RUN_FILE).exists() or adapters.is_zoo_run(run)]
        return runs or [source]
    return [source]


def _wrappers_by_name(
    groups: Mapping[str, list[PolicySpec]], wrappers: WrapperSpecs
) -> Mapping[str, adapters.WrapperSpec]:
    if not wrappers:
        return {}
    if isinstance(wrappers, Mapping):
        by_name = {os.fspath(name): each for name, each in wrappers.items()}
        if unknown := by_name.keys() - groups.keys():
            raise ValueError(
                f"there are wrappers for {min(unknown)}, which is none of the policies: "
                f"{', '.join(groups)}"
            )
        return by_name
    own = [name for name, group in groups.items() if all(spec.is_external for spec in group)]
    if len(own) != 1 and len(groups) > 1:
        raise ValueError(
            f"say whose wrappers these are, as {len(own)} of the policies are your own models: "
            "--wrappers POLICY=module:function (in Python, a dict by name)"
        )
    return {(own or list(groups))[0]: wrappers}
