"""Temporary: use `mhgym_agents.policies.task.Task`."""

from mhgym_agents.policies.task import Task as Arena

__all__ = ["Arena"]
