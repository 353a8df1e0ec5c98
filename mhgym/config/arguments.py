"""From a constructor's arguments to the environment and the config that they mean."""

import os
from collections.abc import Mapping
from typing import Any

from mhgym import compat
from mhgym.config.cell import Config
from mhgym.config.no_effect import NoEffectWarning
from mhgym.config.resolving import make_config
from mhgym.scenarios import (
    NETWORK_ID,
    Environment,
    ScenarioSource,
    find_scenario,
    warn_if_old_version,
)


def unpack(config: Any, **arguments: Any) -> tuple[Any, ...]:
    """`config`, then the values of `arguments`, after moving those that `config` holds out of it.

    An id in the place of `config` is the scenario. A dict may hold any of the arguments beside its
    settings, because RLlib passes everything in one.
    """
    held: dict[str, Any] = {}
    if isinstance(config, Mapping):
        held = {name: config[name] for name in arguments if name in config}
        config = {name: value for name, value in config.items() if name not in held}
    elif isinstance(config, Environment) or (arguments["scenario"] is None and _is_name(config)):
        config, held = None, {"scenario": config}
    for name, value in held.items():
        if arguments[name] not in (None, value):
            raise ValueError(f"{name} is given twice: as {value!r:.60} and {arguments[name]!r:.60}")
    return config, *(arguments | held).values()


def _is_name(config: Any) -> bool:
    return isinstance(config, str) and not (
        config.lower().endswith(".toml") or os.path.isfile(config)
    )


def resolve(
    config: Any,
    scenario: ScenarioSource | None,
    fields: Mapping[str, Any],
    version: int | None = None,
    *,
    network: bool = False,
) -> tuple[Environment, Config]:
    """The environment and its settings, with a warning for each trap in the arguments.

    `network` says whether the caller simulates the network or a cell; the other is refused.
    """
    config, scenario, version = unpack(config, scenario=scenario, version=version)
    compat.check_version_argument(version)
    if scenario is None:
        scenario = NETWORK_ID if network else "default"
    found = find_scenario(scenario, version or 0)
    if found.network and not network:
        raise ValueError(
            f"{found.env_id} is a whole network, and this takes one cell, such as MultihopCell-v2. "
            "For the network, use gym.make, MultihopNetworkEnv or parallel_env."
        )
    if network and not found.network:
        raise ValueError(
            f"{found.env_id} is one cell, and this takes a whole network, such as {NETWORK_ID}. "
            "For the cell, use gym.make, MultihopCellEnv or parallel_env."
        )
    settings = make_config(config, scenario=found, **fields)
    if version is None or found.base is not None:
        warn_if_old_version(scenario, found)
    compat.warn_of_unused_version(version, found, NoEffectWarning)
    return found, settings
