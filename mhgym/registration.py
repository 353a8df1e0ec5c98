"""Users' own scenarios."""

import dataclasses
import os
from pathlib import Path
from typing import Any

import gymnasium
from gymnasium.envs.registration import parse_env_id

from mhgym.api.ids import register_id
from mhgym.config import ConfigSource, make_config, stated_fields
from mhgym.scenarios import DEFAULT_ID, ENVIRONMENTS, Environment, find_scenario, overlay
from mhgym.support.files import PathLike


def register_scenario(
    name: PathLike,
    config: ConfigSource = None,
    *,
    base: str | None = None,
    summary: str = "",
    **fields: Any,
) -> Environment:
    """Give settings an id, which `gym.make` and every `scenario=` then take.

    Args:
        name: the new id, or a TOML file that holds `id`, `base` and settings.
        config: settings as `make_config` takes them; `fields` override them.
        base: the id whose settings and observation it starts from; `MultihopCell-v1` by default.
        summary: a line that says what it is.

    Registering an id of your own again replaces it.
    """
    if os.fspath(name).lower().endswith(".toml"):
        if base is not None:
            raise ValueError(f"state the base in {name}, not beside it")
        start = find_scenario(name)
    else:
        start = find_scenario({"id": name, "base": base or DEFAULT_ID})
    _check_free(start.env_id)
    changed = overlay(start.settings, stated_fields(config), fields)
    checked = make_config(scenario=dataclasses.replace(start, settings=changed))
    settings = checked.model_dump(mode="json", exclude_unset=True)
    if checked.trace is not None:
        settings["trace"] = str(Path(checked.trace).absolute())
    environment = dataclasses.replace(start, settings=settings, summary=summary or start.summary)
    gymnasium.registry.pop(environment.env_id, None)
    register_id(environment)
    ENVIRONMENTS[environment.env_id] = environment
    return environment


def _check_free(env_id: str) -> None:
    """Gymnasium takes ids with one stem for versions of one environment."""
    stem, version = parse_env_id(env_id)[:2], parse_env_id(env_id)[2]
    for other in [*gymnasium.registry, *(each.name for each in ENVIRONMENTS.values() if each.name)]:
        own = other in ENVIRONMENTS and ENVIRONMENTS[other].base is not None
        parts = parse_env_id(other)
        if parts[:2] == stem and not (own and (parts[2] is None) == (version is None)):
            by = f" by {other}" * (other != env_id)
            raise ValueError(f"{env_id} is taken{by}; give your scenario an id of its own")
