"""Temporary: import from `task`."""

from mhgym_agents.policies.task import Task as Origin
from mhgym_agents.policies.task import differences

__all__ = ["Origin", "differences"]

Origin._fields = ("environment", "config")  # type: ignore[attr-defined]
