"""Giving users' wrappers and statistics to the policies that they belong to."""

import os
from collections.abc import Mapping, Sequence
from pathlib import Path
from typing import Any

from mhgym.support import PathLike
from mhgym_agents.evaluation.entrants import PolicySpecs, named_specs
from mhgym_agents.policies.external.archive import is_model_file
from mhgym_agents.policies.external.bringing import WrapperSpec
from mhgym_agents.policies.loading import Equipped, is_users_own


def equip(
    policies: PolicySpecs,
    wrappers: WrapperSpec | Mapping[str, WrapperSpec] | None,
    vecnormalize: Sequence[PathLike],
) -> PolicySpecs:
    """The policies, each with what is its own."""
    if not wrappers and not vecnormalize:
        return policies
    specs = named_specs(policies)
    by_name = _owners(specs, wrappers)
    files = [vecnormalize] if isinstance(vecnormalize, str | os.PathLike) else list(vecnormalize)
    models = sum(_is_zip(spec) for group in specs.values() for spec in group)
    if files and len(files) != models:
        raise ValueError(
            f"there are {len(files)} VecNormalize files for {models} .zip models; give one for "
            "each, in the same order, with none for a model that has none"
        )

    def equipped(name: str, spec: Any) -> Any:
        own = by_name.get(name), files.pop(0) if files and _is_zip(spec) else None
        return spec if own == (None, None) else Equipped(spec, *own)

    return {name: [equipped(name, spec) for spec in group] for name, group in specs.items()}


def _is_zip(spec: Any) -> bool:
    return isinstance(spec, str | os.PathLike) and is_model_file(Path(spec))


def _owners(
    specs: Mapping[str, list[Any]], wrappers: WrapperSpec | Mapping[str, WrapperSpec] | None
) -> Mapping[str, WrapperSpec]:
    if not wrappers:
        return {}
    if isinstance(wrappers, Mapping):
        by_name = {os.fspath(name): each for name, each in wrappers.items()}
        if unknown := by_name.keys() - specs.keys():
            raise ValueError(
                f"there are wrappers for {min(unknown)}, which is none of the policies: "
                f"{', '.join(specs)}"
            )
        return by_name
    own = [name for name, group in specs.items() if all(map(is_users_own, group))]
    if len(own) != 1 and len(specs) > 1:
        raise ValueError(
            f"say whose wrappers these are, as {len(own)} of the policies are your own models: "
            "--wrappers POLICY=module:function (in Python, a dict by name)"
        )
    return {(own or list(specs))[0]: wrappers}


def read_wrapper_options(
    given: Sequence[str], policies: Sequence[str]
) -> WrapperSpec | dict[str, WrapperSpec] | None:
    """From the command line: one SPEC, or any number of POLICY=SPEC."""
    by_name: dict[str, WrapperSpec] = {}
    for text in given:
        owner = max((name for name in policies if text.startswith(f"{name}=")), key=len, default="")
        if not owner and len(given) == 1:
            return text
        if not owner or owner in by_name:
            raise ValueError(
                f"each of several --wrappers must begin with a policy of its own, as in "
                f"POLICY=module:function, and {text!r} does not"
            )
        by_name[owner] = text.removeprefix(f"{owner}=")
    return by_name
