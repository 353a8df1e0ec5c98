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
    with_cells_off: str = ""  # and where those that sleep leave their users to the neighbours
    # Whether it is not learned and sees only the observation. Rows are paired with the best such.
    simple: bool = False
    # Whether it has anything to act on in a `Task`. If not, it runs only where the user names it.
    applies: Callable[[Any], bool] = lambda task: True

    @property
    def is_file(self) -> bool:
        return ":" not in self.source

    def policy_class(self, sleep_control: bool, cells_off: bool = False) -> Any:
        """The subclass of `Policy`, of one that is no shipped file."""
        source = (cells_off and self.with_cells_off) or (sleep_control and self.with_sleep)
        module, _, name = (source or self.source).partition(":")
        return getattr(importlib.import_module(f"{__package__}.{module}"), name)


def _k_moves(task: Any) -> bool:
    return bool(task.k_control)


def _links_block(task: Any) -> bool:
    return bool(task.k_control and task.config.link_block_probability > 0)


def _powers_move(task: Any) -> bool:
    return bool(task.power_control)


def _sleeps(task: Any) -> bool:
    return bool(task.sleep_control)


def _sleeps_with_pilots(task: Any) -> bool:
    return bool(task.sleep_control and not task.switches_cells_off)


def _cells_go_off(task: Any) -> bool:
    return bool(task.switches_cells_off)


def _keeps_sleep(task: Any) -> bool:
    """False where the settings take away the kind of sleep that the id's agent was trained with."""
    own = task.environment.settings
    if own.get("sleeping_pilots") is False:
        return _cells_go_off(task)
    return bool(task.sleep_control or not own.get("sleep_control"))


def _k_rule(summary: str, source: str) -> BuiltIn:
    return BuiltIn(summary, source, simple=True, applies=_k_moves)


def _sleep_rule(summary: str, source: str, applies: Any = _sleeps_with_pilots) -> BuiltIn:
    return BuiltIn(summary, source, ("sleep",), simple=True, applies=applies)


def _day_rule(summary: str, source: str) -> BuiltIn:
    return BuiltIn(summary, source, ("claimed",), simple=True, applies=_cells_go_off)


BUILT_IN = {
    "no-relay": BuiltIn(
        "the same users with the relays switched off",
        "rules:NoRelay",
        not_loadable="switches the relays off",
        with_sleep="sleep_rules:NoRelayTimer",
        with_cells_off="rules:NoRelay",
        simple=True,
    ),
    "random": BuiltIn("lowers, holds or raises each k by chance", "rules:Random"),
    "table1": _k_rule("the paper's rule", "rules:Table1"),
    "table1-pooled": _k_rule("table1, with a relay's two routes read as one", "rules:Table1Pooled"),
    "hold": BuiltIn("leaves k where it starts", "rules:Hold"),
    "static": _k_rule("walks to the best constant k", "static-{}.npz"),
    "threshold": _k_rule("gives a relay time while its route is nearly full", "rules:Threshold"),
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
    "always-on": _sleep_rule(
        "never sleeps, and has a tuned rule for k", "sleep_rules:AlwaysOn", _sleeps
    ),
    "duty-cycle": _sleep_rule("wakes and sleeps by the clock", "sleep_rules:DutyCycle"),
    "timer": _sleep_rule("sleeps when idle, and wakes when data grows urgent", "sleep_rules:Timer"),
    "low-load": _day_rule(
        "switches a little-used cell off while its neighbours have room", "day_rules:LowLoad"
    ),
    "impact": _day_rule(
        "switches a cell off while it is worth less than its static power", "day_rules:Impact"
    ),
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
    "mpc": BuiltIn(
        "tries other sleep moves on forks, and sees nothing of the future",
        "sleep_planner:Mpc",
        ("sleep",),
        with_cells_off="day_planner:DayMpc",
        applies=_sleeps,
    ),
    "clairvoyant": BuiltIn(
        "in the energy cell, mpc on the true future",
        "sleep_planner:Clairvoyant",
        ("sleep",),
        applies=_sleeps_with_pilots,
    ),
}
