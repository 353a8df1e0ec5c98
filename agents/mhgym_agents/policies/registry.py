"""The built-in policies. Loading, help, errors, the docs' table and the tests all read this."""

from typing import NamedTuple

from mhgym_agents.output.results import REFERENCES


class BuiltIn(NamedTuple):
    summary: str
    source: str  # `module:Class` in this package, or a shipped file, where {} is the scenario
    needs: tuple[str, ...] = ()  # observation blocks that decide where it runs if no id is named
    not_loadable: str = ""  # what it does that no action can, for the error of `load`
    with_sleep: str = ""  # the `module:Class` that it is where transmitters can sleep


BUILT_IN = {
    "no-relay": BuiltIn(
        "the same users with the relays switched off",
        "rules:NoRelay",
        not_loadable="switches the relays off",
        with_sleep="sleep_rules:NoRelayTimer",
    ),
    "random": BuiltIn("lowers, holds or raises each k by chance", "rules:Random"),
    "table1": BuiltIn("the paper's rule", "rules:Table1"),
    "table1-pooled": BuiltIn("table1, with a relay's two routes read as one", "rules:Table1Pooled"),
    "hold": BuiltIn("leaves k where it starts", "rules:Hold"),
    "static": BuiltIn("walks to the best constant k", "static-{}.npz"),
    "threshold": BuiltIn("gives a relay time while its route is nearly full", "rules:Threshold"),
    "bypass": BuiltIn("threshold, which also sends around a blocked link", "rules:Bypass"),
    "threshold-power": BuiltIn(
        "in the network, threshold with two tuned constant powers",
        "tunable:ThresholdPower",
        ("power",),
    ),
    "always-on": BuiltIn(
        "never sleeps, and has a tuned rule for k", "sleep_rules:AlwaysOn", ("sleep",)
    ),
    "duty-cycle": BuiltIn("wakes and sleeps by the clock", "sleep_rules:DutyCycle", ("sleep",)),
    "timer": BuiltIn(
        "sleeps when idle, and wakes when data grows urgent", "sleep_rules:Timer", ("sleep",)
    ),
    "ppo": BuiltIn("the shipped agent that was trained on the id", "ppo-{}.npz"),
    "lookahead": BuiltIn("tries all 81 moves on the last slot's users", "planners:Lookahead"),
    "generalist": BuiltIn(
        "one agent for a cell with any settings; not for -v0", "generalist.npz", ("links",)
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
        "in the network, sets the powers by interference prices", "pricing:Pricing", ("power",)
    ),
}

# What a comparison shows when it is given no policy: on -v0 and -v1, on -v2, and in the network.
POLICIES = ("random", "table1", "hold", "static", "ppo", "lookahead")
# From -v2 on, a table leaves out the policies that have nothing to act on.
_RULES = ("static", "threshold", "bypass", "threshold-power")
V2_POLICIES = ("no-relay", "random", "table1", "hold", *_RULES, "ppo", "lookahead")
NETWORK_POLICIES = ("no-relay", "table1", *_RULES, "generalist", "ppo", "pricing")
_SLEEP_RULES = ("always-on", "duty-cycle", "timer")
SLEEP_POLICIES = ("no-relay", *_SLEEP_RULES, "ppo")

# The policies that are not learned and see only the observation. From -v2 on, every row is paired
# with the best of them.
SIMPLE_BASELINES = (
    *(*REFERENCES, "threshold", "bypass", "threshold-power", "table1-pooled", "no-relay"),
    *_SLEEP_RULES,
)
