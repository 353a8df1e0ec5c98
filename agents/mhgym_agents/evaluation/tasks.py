"""Which environments a comparison runs on."""

import warnings
from collections.abc import Iterable, Mapping, Sequence
from dataclasses import replace
from numbers import Integral
from typing import Any

from mhgym.config import (
    CityConfig,
    Config,
    ConfigSource,
    NetworkConfig,
    changes_from,
    stated_fields,
)
from mhgym.scenarios import (
    CITY_ID,
    EPISODE_SLOTS,
    NETWORK_ID,
    ScenarioSource,
    overlay,
    warn_if_old_version,
)
from mhgym_agents import compat
from mhgym_agents.policies.task import Task, first_id_with

Scenarios = ScenarioSource | Sequence[ScenarioSource]


def named_tasks(
    scenarios: Scenarios,
    config: ConfigSource = None,
    slots: int = EPISODE_SLOTS,
    option: str = "scenarios",
) -> list[Task]:
    """A task for each scenario. `option` is the keyword or flag that a warning names."""
    tasks: dict[str, Task] = {}
    for scenario in _as_list(scenarios):
        task = Task.of(scenario, config, slots)
        warn_if_old_version(scenario, task.environment, option)
        if tasks.setdefault(task.name, task).config != task.config:
            raise ValueError(f"two different scenarios have the id {task.env_id}")
    return list(tasks.values())


def _as_list(scenarios: Any) -> list[ScenarioSource]:
    """One scenario or several. A dict with an id is one, and a registry stands for its keys."""
    one = isinstance(scenarios, str) or (isinstance(scenarios, Mapping) and "id" in scenarios)
    return [scenarios] if one or not isinstance(scenarios, Iterable) else list(scenarios)


def _needs_a_city(stated: Mapping[str, Any]) -> bool:
    city_only = CityConfig.model_fields.keys() - NetworkConfig.model_fields.keys()
    return bool(city_only & stated.keys()) or not isinstance(stated.get("sites", 0), Integral)


def provisional_task(config: ConfigSource, slots: int) -> Task:
    """The task for which a user's model is loaded while its id is still unknown."""
    network_only = NetworkConfig.model_fields.keys() - Config.model_fields.keys()
    stated = stated_fields(config)
    if _needs_a_city(stated):
        scenario = CITY_ID
    elif network_only & stated.keys():
        scenario = NETWORK_ID
    else:
        scenario = "default"
    with warnings.catch_warnings(action="ignore"):  # the settings may suit the real id
        return replace(Task.of(scenario, config, slots), guessed=True)


def own_tasks(origins: Iterable[Task], config: ConfigSource, slots: int) -> list[Task]:
    """What policies were trained on, with `config` laid over it as it would be over the id.

    Of several policies for one id, the first gives the settings.
    """
    stated, tasks = stated_fields(config), {}
    for origin in origins:
        if compat.is_v0(origin.environment) or origin.env_id in tasks:
            continue
        for name, path in origin.lost_files.items():
            if name not in stated:
                raise ValueError(
                    f"a policy was trained on the {name.replace('_', ' ')} {path}, which is not "
                    f"there: give its place with --{name.replace('_', '-')}, or name another "
                    "scenario with --env"
                )
        dropped = ("action_type", *origin.unusable_functions)
        base = origin.with_settings(**{name: getattr(Config(), name) for name in dropped})
        changes = changes_from(base.config, origin.environment)
        task = Task.of(origin.environment, overlay(changes, stated), slots)
        tasks[origin.env_id] = replace(task, guessed=True)
    return list(tasks.values())


def assumed_task(
    blocks: set[str], fallback: str, config: ConfigSource, slots: int, option: str
) -> Task:
    """The task when nothing names an id: `fallback`, unless it lacks `blocks` that are needed."""
    fallback = CITY_ID if _needs_a_city(stated_fields(config)) else fallback
    fits = blocks <= Task.of(fallback).description.observation_blocks.keys()
    scenario = fallback if fits else first_id_with(blocks)
    task = replace(Task.of(scenario, config, slots), guessed=True)
    warn_if_old_version(None, task.environment, option)
    return task
