"""How far a learner looks ahead under a power model other than the default one."""

import math
from collections.abc import Mapping
from typing import Any

from mhgym.config import POWER_MODELS, Config
from mhgym_agents.policies.sleep_modes import USUAL_DEADLINE_SLOTS, time_scale

_LONGEST_ROLLOUT = 8  # times the default one, which bounds a rollout's memory


def with_horizon(config: Config, defaults: Mapping[str, Any]) -> dict[str, Any]:
    """The default hyperparameters, fitted to the longest waking time and to the deadline.

    The defaults suit a waking of five slots and a deadline of ten. Where either is n times as
    long, `gamma` and `gae_lambda` discount as much in n slots as they did in one, and a rollout is
    n times as long. `drop_weight` keeps undoing the discount between an arrival and its drop.

    Args:
        config: the environment's settings.
        defaults: an algorithm's hyperparameters for transmitters that sleep.

    Returns:
        All of them. They are unchanged without `sleep_control`, and under the default power model.
    """
    chosen = dict(defaults)
    if not config.sleep_control or config.consumption == POWER_MODELS["3gpp"]:
        return chosen
    scale = time_scale(config)
    for name in chosen.keys() & {"gamma", "gae_lambda"}:
        chosen[name] = round(defaults[name] ** (1 / scale), 6)
    if "n_steps" in chosen:  # a whole factor, so that a rollout still splits into minibatches
        chosen["n_steps"] *= min(math.ceil(scale), _LONGEST_ROLLOUT)
    if chosen.get("drop_weight") and config.queue_deadline_slots:
        usual_discount = defaults["gamma"] ** (USUAL_DEADLINE_SLOTS - 1)
        discount = chosen["gamma"] ** (config.queue_deadline_slots - 1)
        chosen["drop_weight"] = round(defaults["drop_weight"] * usual_discount / discount, 3)
    return chosen
