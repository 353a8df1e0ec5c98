"""The built-in policies. Loading, help, errors, the docs' table and the tests all read this.

To add one, write a subclass of `Policy` in this package and an entry in `BUILT_IN`. A class that
depends on the settings overrides `_built_in_for`. A scenario's `baselines` say where it is shown.
"""

import importlib
from collections.abc import Callable
from typing import Any, NamedTuple


class BuiltIn(NamedTuple):
    summary: str
    source: str  # `module:Class` in this package, or a shipped file, where {} is the scenario
    needs: tuple[str, ...] = ()  # observation blocks that decide where it runs if no id is named
    not_loadable: str = ""  # what it does that no action can, for the error of `load`
    with_sleep: str = ""  # the `module:Class` that it is where transmitters can sleep
    # Whether it is not learned and sees only the observation. Rows are paired with the best such.
    simple: bool = False
    # Whether it has anything to act on in a `Task`. If not, it runs only where the user names it.
    applies: Callable[[Any], bool] = lambda task: True

    @property
    def is_file(self) -> bool:
        return ":" not in self.source

    def policy_class(self, sleep_control: bool) -> Any:
        """The subclass of `Policy`, of one that is no shipped file."""
        module, _, name = ((sleep_control and self.with_sleep) or self.source).partition(":")
        return getattr(importlib.import_module(f"{__package__}.{module}"), name)


def _links_block(task: Any) -> bool:
    return bool(task.config.link_block_probability > 0)


def _powers_move(task: Any) -> bool:
    return bool(task.power_control)


def _sleeps(task: Any) -> bool:
    return bool(task.sleep_control)


def _keeps_sleep(task: Any) -> bool:
    """False where sleep is switched off on an id whose agent was trained with it."""
    return bool(task.sleep_control or not task.environment.settings.get("sleep_control"))


def _sleep_rule(summary: str, source: str) -> BuiltIn:
    return BuiltIn(summary, source, ("sleep",), simple=True, applies=_sleeps)


BUILT_IN = {
    "no-relay": BuiltIn(
        "the same users with the relays switched off",
        "rules:NoRelay",
        not_loadable="switches the relays off",
        with_sleep="sleep_rules:NoRelayTimer",
        simple=True,
    ),
    "random": BuiltIn("lowers, holds or raises each k by chance", "rules:Random"),
    "table1": BuiltIn("the paper's rule", "rules:Table1", simple=True),
    "table1-pooled": BuiltIn(
        "table1, with a relay's two routes read as one", "rules:Table1Pooled", simple=True
    ),
    "hold": BuiltIn("leaves k where it starts", "rules:Hold"),
    "static": BuiltIn("walks to the best constant k", "static-{}.npz", simple=True),
    "threshold": BuiltIn(
        "gives a relay time while its route is nearly full", "rules:Threshold", simple=True
    ),
    "bypass": BuiltIn(
        "threshold, which also sends around a blocked link",
        "rules:Bypass",
        simple=True,
        applies=_links_block,
    ),
    "threshold-power": BuiltIn(
        "in the network, threshold with two tuned constant powers",
        "tunable:ThresholdPower",
        ("power",),
        simple=True,
        applies=_powers_move,
    ),
    "always-on": _sleep_rule("never sleeps, and has a tuned rule for k", "sleep_rules:AlwaysOn"),
    "duty-cycle": _sleep_rule("wakes and sleeps by the clock", "sleep_rules:DutyCycle"),
    "timer": _sleep_rule("sleeps when idle, and wakes when data grows urgent", "sleep_rules:Timer"),
    "ppo": BuiltIn(
        "the shipped agent that was trained on the id", "ppo-{}.npz", applies=_keeps_sleep
    ),
    "lookahead": BuiltIn("tries all 81 moves on the last slot's users", "planners:Lookahead"),
    "generalist": BuiltIn(
        "one agent for a cell with any settings; not for -v0", "generalist-v2.npz", ("links",)
    ),
    "oracle": BuiltIn(
        "sees each slot before it is served, and sets k freely",
        "planners:Oracle",
        not_loadable="sets k directly",
    ),
    "no-k": BuiltIn(
        "sees each slot, and admits users by their air time over all hops, with no k",
        "planners:NoK",
        not_loadable="replaces the scheduler",
    ),
    "pricing": BuiltIn(
        "in the network, sets the powers by interference prices",
        "pricing:Pricing",
        ("power",),
        applies=_powers_move,
    ),
}
