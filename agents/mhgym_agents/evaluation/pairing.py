"""Pairing every row with a policy of the user's choice, or with the rows of stored results."""

from collections.abc import Mapping, Sequence
from dataclasses import replace

import numpy as np

from mhgym_agents.evaluation.statistics import Estimate, episodes_needed, paired_difference
from mhgym_agents.output.results import Difference, Result

Scores = Sequence[Sequence[float]]  # (training seeds, episodes); empty if they were not recorded


def paired(row: Result, rivals: Mapping[str, Result]) -> Result:
    """The row, with its difference from each rival on the same episodes."""
    return replace(row, against={name: _difference(row, each) for name, each in rivals.items()})


def _difference(row: Result, rival: Result) -> Difference:
    def of(ours: Scores, theirs: Scores) -> Estimate | tuple[None, None]:
        if not (ours and theirs):
            return None, None
        return paired_difference(np.array(ours), np.array(theirs))

    return Difference(
        *of(row.runs_mbps, rival.runs_mbps),
        *of(_rewards(row), _rewards(rival)),
        *of(row.runs_consumed_w, rival.runs_consumed_w),
    )


def _rewards(row: Result) -> Scores:
    """Each training seed's rewards. Results before format 5 hold only the seeds' mean."""
    if row.runs_reward:
        return row.runs_reward
    if row.reward_function is None and not row.energy_price:
        return row.runs_mbps
    return [row.episodes_reward] if row.episodes_reward and len(row.runs_mbps) == 1 else []


def skew_note(rows: Sequence[Result], rivals: Mapping[str, Result]) -> list[str]:
    """A note if a paired difference is too skewed for so few episodes. It names the worst one."""
    found = [
        (needed, row.policy, name)
        for row in rows
        for name, rival in rivals.items()
        for ours, theirs in ((row.runs_mbps, rival.runs_mbps), (_rewards(row), _rewards(rival)))
        if ours and theirs
        if (needed := episodes_needed(np.mean(ours, axis=0) - np.mean(theirs, axis=0)))
    ]
    if not found:
        return []
    needed, policy, name = max(found, key=lambda each: each[0])
    return [
        f"{policy} vs {name} is the most skewed of the paired differences. Such intervals "
        f"cover less than 95% with so few episodes; use about {needed:,} episodes."
    ]
