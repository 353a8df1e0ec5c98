"""The policies that are not learned, to use or to subclass."""

from mhgym_agents.policies.combined import Combined
from mhgym_agents.policies.day_planner import DayMpc
from mhgym_agents.policies.day_rules import Impact, LowLoad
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
from mhgym_agents.policies.sleep_planner import Clairvoyant, Mpc
from mhgym_agents.policies.sleep_rules import AlwaysOn, DutyCycle, Timer
from mhgym_agents.policies.tunable import ThresholdPower

__all__ = [
    "AlwaysOn",
    "Bypass",
    "Clairvoyant",
    "Combined",
    "DayMpc",
    "DutyCycle",
    "Hold",
    "Impact",
    "Lookahead",
    "LowLoad",
    "Mpc",
    "Pricing",
    "Random",
    "Static",
    "Table1",
    "Table1Pooled",
    "Threshold",
    "ThresholdPower",
    "Timer",
    "transmitter_loads",
]
