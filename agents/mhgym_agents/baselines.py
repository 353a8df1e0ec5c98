"""The policies that are not learned, to use or to subclass."""

from mhgym_agents.policies.planners import Lookahead
from mhgym_agents.policies.pricing import Pricing
from mhgym_agents.policies.rules import (
    Bypass,
    Hold,
    Random,
    Static,
    Table1,
    Table1Pooled,
    Threshold,
    transmitter_loads,
)

__all__ = [
    "Bypass",
    "Hold",
    "Lookahead",
    "Pricing",
    "Random",
    "Static",
    "Table1",
    "Table1Pooled",
    "Threshold",
    "transmitter_loads",
]
