"""Users' hyperparameters, laid over the defaults and checked."""

import difflib
import json
import math
from collections.abc import Mapping
from typing import Any

import numpy as np

from mhgym.config import Config, NetworkConfig
from mhgym.mmkp import METHODS
from mhgym.scenarios import CURRENT_ID, Environment
from mhgym_agents.policies.mlp import ACTIVATIONS
from mhgym_agents.training.defaults import ALGORITHMS, TABLES, Defaults
from mhgym_agents.training.horizon import with_horizon

_SHARES = ("gamma", "gae_lambda", "tau", "exploration_fraction", "exploration_final_eps")
_NEEDS = {
    "drop_weight": "sleep_control, queues and the built-in reward",
    "random_hours": "a city that switches cells off, and a load_profile",
    "rejoin_twins": "ppo, in a city that switches cells off",
    "hold_bias": "ppo with multidiscrete actions, in a city that switches cells off",
}


def defaults_of(algo: str, environment: Environment, config: Config) -> Defaults:
    """The steps and hyperparameters that a run takes unless told otherwise."""
    if algo not in ALGORITHMS:
        raise ValueError(f"unknown algorithm {algo!r}; the algorithms are {', '.join(ALGORITHMS)}")
    table = TABLES["day" if getattr(config, "switches_cells_off", False) else environment.training]
    steps, usual = (table.with_sleep if config.sleep_control else table.awake)[algo]
    chosen = dict(usual)
    # A user's reward or solver may treat a pair's two sides differently. A path gain cannot: it is
    # given in each transmitter's own frame.
    if "mirror" in chosen and (config.reward is not None or config.solver not in METHODS):
        chosen["mirror"] = False
    if config.reward is not None or not config.has_queues:
        chosen.pop("drop_weight", None)
    if not config.has_daily_load:
        chosen.pop("random_hours", None)
    if config.action_type != "multidiscrete":
        chosen.pop("hold_bias", None)
    if isinstance(config, NetworkConfig):
        if not config.power_control:
            del chosen["random_powers"]
        if algo == "ppo":  # so that a rollout always splits into whole minibatches
            chosen["batch_size"] = chosen["batch_size"] * config.pairs // NetworkConfig().pairs
    return Defaults(steps, with_horizon(config, chosen))


def _plain(value: Any) -> Any:
    """For JSON: NumPy's numbers and arrays as Python's, and anything else as text."""
    return value.tolist() if isinstance(value, np.generic | np.ndarray) else repr(value)


def choose(algo: str, defaults: dict[str, Any], stated: Mapping[str, Any]) -> dict[str, Any]:
    """Every hyperparameter of the algorithm, as JSON would give it back."""
    chosen: dict[str, Any] = json.loads(json.dumps(defaults | dict(stated), default=_plain))
    for name, value in chosen.items():
        if name in defaults:
            _check(name, value, defaults[name])
        elif name in TABLES["cell"].awake[algo].hyperparameters:
            raise ValueError(f"the hyperparameter {name} is not for -v0 ids; use {CURRENT_ID}")
        elif name in TABLES["network"].awake[algo].hyperparameters:
            raise ValueError(f"the hyperparameter {name} needs a network with power control")
        elif name in _NEEDS:
            raise ValueError(f"the hyperparameter {name} needs {_NEEDS[name]}")
        else:
            nearest = difflib.get_close_matches(name, defaults, 1, cutoff=0)[0]
            raise ValueError(
                f"{algo} has no hyperparameter {name!r}; did you mean {nearest!r}? "
                f"It has {', '.join(sorted(defaults))}"
            )
    return chosen


def _check(name: str, value: Any, default: Any) -> None:
    number = type(value) in (int, float) and math.isfinite(value) and value >= 0
    if name == "activation":
        valid, allowed = value in list(ACTIVATIONS), " or ".join(ACTIVATIONS)
    elif name == "drop_weight":
        valid, allowed = number or value is None, "a number from 0 up, or none"
    elif name == "net_arch":
        valid = isinstance(value, list) and all(type(n) is int and 0 < n <= 4096 for n in value)
        allowed = "a list of layer widths up to 4096, such as [64, 64]"
    elif isinstance(default, bool):
        valid, allowed = isinstance(value, bool), "true or false"
    elif isinstance(default, int):
        least = 0 if name == "learning_starts" else 1
        valid, allowed = type(value) is int and value >= least, f"a whole number from {least} up"
    elif isinstance(default, str):
        valid, allowed = number or str(value).startswith("auto"), "a number from 0 up, or 'auto'"
    elif name in _SHARES:
        valid, allowed = number and value <= 1, "a number from 0 to 1"
    else:
        valid, allowed = number, "a number from 0 up"
    if not valid:
        raise ValueError(f"the hyperparameter {name} must be {allowed}, not {value!r}")
