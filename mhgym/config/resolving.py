"""From a scenario and a user's changes to a config, and from a config back to those changes."""

from collections.abc import Mapping
from typing import Any

from mhgym.config.cell import Config
from mhgym.config.files import KINDS, ConfigSource, stated_fields, validated
from mhgym.config.no_effect import warn_of_no_effect, warn_of_partial_effect
from mhgym.scenarios import (
    ENVIRONMENTS,
    Environment,
    ScenarioSource,
    find_scenario,
    overlay,
    warn_if_old_version,
)


def make_config(
    config: ConfigSource = None, *, scenario: ScenarioSource = "default", **fields: Any
) -> Config:
    """The scenario's settings, overridden by those that `config` states, then by `fields`.

    A setting that differs from the scenario's and has no effect beside the others gives a
    `NoEffectWarning`.

    Args:
        config: a `Config`, a dict, or the path of a TOML file.
        scenario: what `mhgym.scenarios.find_scenario` takes. With none, the fields' defaults.
        **fields: any fields of the config.

    Returns:
        A `Config`, or for a network's scenario a `NetworkConfig` or a `CityConfig`.

    Raises:
        ValueError: for an unknown scenario or setting, a value out of range, or a bad file.

    Example:
        >>> make_config({"users": 100}, scenario="MultihopCell-v2", crowds=2).backhaul_mbps
        24.0
    """
    environment = find_scenario(scenario)
    if scenario != "default":
        warn_if_old_version(scenario, environment)
    if environment.base is not None:
        own = validated(KINDS[environment.kind], environment.settings, environment.env_id)
        _check_effect(own, environment.file_fields or {}, ENVIRONMENTS[environment.base])
    stated = stated_fields(config)
    KINDS[environment.kind].check_names(stated)
    made = _resolved(environment, stated, fields)
    _check_effect(made, stated | fields, environment)
    return made


def changes_from(config: Config, scenario: ScenarioSource) -> dict[str, Any]:
    """What was changed in a scenario to give this config.

    A stored config states every field. Its changes state only what the user chose, so that they
    do not depend on the fields that a release has, and further changes mean what they would mean
    beside the scenario itself.

    Args:
        config: all the settings.
        scenario: the id that they started from.

    Returns:
        The fields from which `make_config` makes `config` again.

    Example:
        >>> changes_from(make_config(scenario="MultihopCell-v2", radio="3gpp"), "MultihopCell-v2")
        {'radio': '3gpp'}
    """
    environment, values = find_scenario(scenario), config.model_dump()

    def still_different(changes: dict[str, Any]) -> dict[str, Any]:
        reached = _resolved(environment, changes).model_dump()
        return {name: value for name, value in values.items() if reached.get(name, value) != value}

    # The radio changes other fields' defaults, and a value switches off the range of its draws.
    changes = {name: value for name, value in still_different({}).items() if name == "radio"}
    changes |= still_different(changes)
    return changes | still_different(changes)


def _resolved(environment: Environment, *changes: Mapping[str, Any]) -> Config:
    return KINDS[environment.kind](**overlay(environment.settings, *changes))


def _check_effect(made: Config, given: Mapping[str, Any], scenario: Environment) -> None:
    if given:
        changes = changes_from(made, scenario)
        changed = [name for name in given if name in changes]
        warn_of_no_effect(made, changed)
        warn_of_partial_effect(made, changed, given, scenario)
