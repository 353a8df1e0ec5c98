"""Rules with parameters that are tuned for each id, and again for changed settings."""

import json
from dataclasses import asdict, dataclass, replace
from typing import Any, ClassVar, Self

import numpy as np

from mhgym.config import make_config
from mhgym.layout import MIN_POWER_DB, POWER_STEP_DB
from mhgym.scenarios import NETWORK_ID
from mhgym_agents.policies import blocks
from mhgym_agents.policies.interface import Moves, Observations, Policy
from mhgym_agents.policies.rules import Threshold, power_steps
from mhgym_agents.policies.shipped_files import SHIPPED
from mhgym_agents.policies.task import Task, differences

SHIPPED_PARAMETERS = SHIPPED / "rules.json"  # by id, then by name

_POWERS_DB = tuple(np.arange(MIN_POWER_DB, 1, POWER_STEP_DB).tolist())


@dataclass(eq=False)
class TunableRule(Policy):
    """A rule whose fields are its parameters.

    Attributes:
        name: that of the built-in policy.
        choices: for each parameter that is tuned, the values that tuning tries, in rising order.
        starts: the changes to the default parameters from which a full search begins.
        quick_choices: the parameters that matter most, which alone are tuned on the spot.
        quick_slots: the length of the episodes on which it is tuned on the spot.
        tuned_for_any: the settings for whose other values the shipped parameters hold too.
        searched_jointly: whether tuning moves all parameters together, and not one at a time.
    """

    name: ClassVar[str]
    choices: ClassVar[dict[str, tuple[float, ...]]]
    starts: ClassVar[tuple[dict[str, float], ...]] = ()
    quick_choices: ClassVar[tuple[str, ...]]
    quick_slots: ClassVar[int] = 80
    tuned_for_any: ClassVar[tuple[str, ...]] = ()
    searched_jointly: ClassVar[bool] = False

    @classmethod
    def _built_in_for(cls, task: Task) -> Self:
        return cls().shipped_for(task)

    @property
    def parameters(self) -> dict[str, Any]:
        """The value of each field."""
        return asdict(self)

    def __str__(self) -> str:
        return ", ".join(f"{name}={self.parameters[name]:g}" for name in self.choices)

    def settled_start(self) -> dict[str, Any] | None:
        """Options of `reset` that start a short episode where the rule would soon be."""
        return None

    def has_nothing_to_tune(self, task: Task) -> bool:
        """Whether all its parameters concern k, in a task where k is no action."""
        return not task.k_control and all(name.startswith(("k_", "q_")) for name in self.choices)

    def needs_no_tuning(self, task: Task) -> bool:
        """Whether the shipped parameters hold for the task, or decide nothing in it."""
        if self.has_nothing_to_tune(task):
            return True
        changed = differences(task.config, make_config(scenario=task.built_in_id))
        if self.tuned_for_any:
            return bool(self.trained_on) and changed.keys() <= set(self.tuned_for_any)
        return bool(self.trained_on) and not task.differs_from_shipped

    def shipped_for(self, task: Task) -> Self:
        """The rule with the parameters that are shipped for the task's id."""
        shipped = json.loads(SHIPPED_PARAMETERS.read_text(encoding="utf-8"))
        if (parameters := shipped.get(task.built_in_id, {}).get(self.name)) is None:
            return self
        rule = replace(self, **parameters)
        rule.trained_on = Task.of(task.built_in_id)
        return rule


@dataclass(eq=False)
class ThresholdPower(TunableRule):
    """`Threshold` for k, with one constant power for all base stations and one for all relays.

    Args:
        bs_db: the base stations' power, in dB from -16 to 0 of their maximum.
        relay_db: the relays' power, likewise.
    """

    bs_db: float = 0.0
    relay_db: float = 0.0

    name = "threshold-power"
    reads, writes = ("q", "power"), ("k", "power")
    choices: ClassVar = {"bs_db": _POWERS_DB, "relay_db": _POWERS_DB}
    starts = ({"relay_db": -10.0}, {"bs_db": -6.0, "relay_db": -14.0})
    quick_choices, quick_slots = tuple(choices), 30

    def unsuitable_for(self, task: Task) -> str | None:
        return needs_power_control(task)

    def settled_start(self) -> dict[str, Any]:
        return {"initial_power_db": np.repeat([self.bs_db, self.relay_db], 2)}

    def moves(self, observations: Observations) -> Moves:
        seen = blocks.split(observations, self.reads)
        powers = power_steps(seen["power"], np.array([self.bs_db, self.relay_db]))
        return np.hstack([Threshold().moves(seen["q"]), np.rint(np.clip(powers, -1, 1))])


def needs_power_control(task: Task) -> str | None:
    """Why a policy whose purpose is to set the powers cannot run in an environment, or None."""
    if task.power_control:
        return None
    return f"controls the powers, so it needs a network such as {NETWORK_ID}, with power_control"
