"""The policies that are not learned, to use or to subclass."""

from mhgym_agents.policies.combined import Combined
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
from mhgym_agents.policies.tunable import ThresholdPower

__all__ = [
    "Bypass",
    "Combined",
    "Hold",
    "Lookahead",
    "Pricing",
    "Random",
    "Static",
    "Table1",
    "Table1Pooled",
    "Threshold",
    "ThresholdPower",
    "transmitter_loads",
]
