"""The built-in policies. Loading, help, errors, the docs' table and the tests all read this."""

from typing import NamedTuple


class BuiltIn(NamedTuple):
    summary: str
    source: str  # `module:Class` in this package, or a shipped file, where {} is the scenario
    usual: bool = True  # whether a comparison that names no policy shows it
    since: int = 0  # the first version of the observation that it can play


BUILT_IN = {
    "random": BuiltIn("lowers, holds or raises each k by chance", "rules:Random"),
    "table1": BuiltIn("the paper's rule", "rules:Table1"),
    "hold": BuiltIn("leaves k where it starts", "rules:Hold"),
    "static": BuiltIn("walks to the best constant k", "static-{}.npz"),
    "ppo": BuiltIn("trained on that id", "ppo-{}.npz"),
    "lookahead": BuiltIn("tries all 81 moves on the last slot's users", "planners:Lookahead"),
    "generalist": BuiltIn("one agent for any network; -v1 only", "generalist.npz", False, 1),
    "oracle": BuiltIn("a yardstick that sets k freely in each slot", "planners:Oracle", False),
}

# The names that a comparison shows when it is given none.
POLICIES = tuple(name for name, each in BUILT_IN.items() if each.usual)
