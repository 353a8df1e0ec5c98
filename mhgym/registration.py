"""Users' own scenarios."""

import dataclasses
import os
from typing import Any

import gymnasium
from gymnasium.envs.registration import parse_env_id

from mhgym.config import ConfigSource, make_config
from mhgym.envs.ids import anchored, register_id
from mhgym.scenarios import (
    ENVIRONMENTS,
    Environment,
    ScenarioSource,
    find_scenario,
    warn_if_old_version,
)
from mhgym.support.files import PathLike
from mhgym.support.settings import portable


def register_scenario(
    name: PathLike,
    config: ConfigSource = None,
    *,
    base: str | None = None,
    summary: str = "",
    **fields: Any,
) -> Environment:
    """Give settings an id, which `gym.make` and every `scenario=` then take.

    Registering an id of your own again replaces it. A process that has not run this call, such as
    a worker of `SubprocVecEnv`, can make the environment from `gym.spec(id)`.

    Args:
        name: the new id, or a TOML file that holds `id`, `base` and settings.
        config: settings as `make_config` takes them.
        base: the id whose settings and observation it starts from. With none it is
            `MultihopCell-v1`, and a warning says so.
        summary: a line that says what it is.
        **fields: config fields, which override `config`.

    Returns:
        What the id stands for.

    Raises:
        ValueError: if the id is taken or malformed, the base is unknown, or a setting is bad.

    Example:
        >>> register_scenario("Town-v1", base="MultihopCell-v2", users=30).version
        2
    """
    source: ScenarioSource = name
    if not os.fspath(name).lower().endswith(".toml"):
        source = {"id": name, "base": base} if base else {"id": name, "summary": summary}
    elif base is not None:
        raise ValueError(f"state the base in {name}, not beside it")
    start = find_scenario(source)
    _check_free(start.env_id)
    try:
        checked = make_config(config, scenario=start, **fields)
    except ValueError as error:
        raise type(error)(
            f"{start.env_id}: {str(error).removeprefix(f'{start.env_id}: ')}"
        ) from None
    warn_if_old_version(source, start)
    settings = anchored(portable(checked))
    environment = dataclasses.replace(
        start, settings=settings, summary=summary or start.summary, file_fields=None
    )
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
            by = f" by {other}" if other != env_id else ""
            raise ValueError(f"{env_id} is taken{by}; give your scenario an id of its own")
