"""Pooling an agent's training seeds. Only finished, independent runs count as seeds."""

from collections import defaultdict
from collections.abc import Sequence
from typing import NamedTuple

from mhgym_agents.evaluation.independent_runs import why_not_seeds
from mhgym_agents.policies.interface import Policy
from mhgym_agents.policies.registry import BUILT_IN

NamedPolicy = tuple[str, Policy]


class PolicyGroup(NamedTuple):
    """One row of a comparison: a policy, or several training seeds of one agent."""

    name: str
    policies: list[Policy]


def pool(given: Sequence[tuple[str, list[NamedPolicy]]]) -> tuple[list[PolicyGroup], list[str]]:
    """The rows for groups of policies as the user named them, and notes on what is no seed.

    Runs that were named one by one, and differ only in their seed, get a pooled row as well.
    """
    rows: list[PolicyGroup] = []
    notes: list[str] = []
    for name, members in given:
        parts = _by_training_config(members)
        for key, part in parts.items():
            seeds, others = _split(part, notes)
            if seeds:
                rows.append(PolicyGroup(f"{name}: {key}" if len(parts) > 1 else name, seeds))
            rows += [PolicyGroup(own_name, [policy]) for own_name, policy in others]
    alone = [(name, each[0][1]) for name, each in given if len(each) == 1 and each[0][1].training]
    alone = [(name, policy) for name, policy in alone if name not in BUILT_IN]
    for key, part in _by_training_config(alone).items():
        seeds, _ = _split(part, notes)
        if len(seeds) > 1:
            rows.append(PolicyGroup(f"{key}, pooled", seeds))
    return rows, notes


def _by_training_config(members: list[NamedPolicy]) -> dict[str, list[NamedPolicy]]:
    """Runs with other settings are other agents, even where they share a folder."""
    parts = defaultdict(list)
    for name, policy in members:
        parts[policy.training[0] if policy.training else "others"].append((name, policy))
    return parts


def _split(members: list[NamedPolicy], notes: list[str]) -> tuple[list[Policy], list[NamedPolicy]]:
    """The policies that count as seeds, and the others. It adds a note for each of the others."""
    policies = [policy for _, policy in members]
    if len(members) == 1:
        return policies, []
    seeds: list[NamedPolicy] = []
    others: list[NamedPolicy] = []
    for (name, policy), reason in zip(members, why_not_seeds(members), strict=True):
        if reason:
            notes.append(f"{name} is not pooled as a training seed: {reason}.")
        (others if reason else seeds).append((name, policy))
    return [policy for _, policy in seeds], others
