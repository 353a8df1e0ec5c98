"""Which policies count as training seeds: only those of finished, independent runs."""

from collections.abc import Sequence

import numpy as np

from mhgym_agents.adapters import ExternalPolicy, TrainingRun
from mhgym_agents.policies.interface import Policy
from mhgym_agents.policies.mlp import MlpPolicy

_RELATED = 0.5  # hidden units come in no order, so independent runs' weights hardly correlate


def why_not_seeds(members: Sequence[tuple[str, Policy]]) -> list[str | None]:
    """For each named policy, why it must not be pooled with the others, or None.

    A user's checkpoint counts only beside the same checkpoint of other runs. Of two models that
    are not independent, the less trained one counts.
    """
    runs = [_run_of(policy) for _, policy in members]
    mixed = len({run.checkpoint for run in runs if run}) > 1
    progress = [(run.resumed_at, run.updates) if run else (0, 0) for run in runs]
    reasons: list[str | None] = [None] * len(members)
    seeds: list[tuple[str, Policy]] = []
    for i in sorted(range(len(members)), key=progress.__getitem__):
        policy = members[i][1]
        reasons[i] = _why_unfinished(policy, mixed)
        if not reasons[i] and (related := [name for name, seed in seeds if _depends(policy, seed)]):
            reasons[i] = f"its training is not independent of that of {related[0]}"
        if not reasons[i]:
            seeds.append(members[i])
    return reasons


def _run_of(policy: Policy) -> TrainingRun | None:
    return policy.run if isinstance(policy, ExternalPolicy) else None


def _why_unfinished(policy: Policy, mixed_checkpoints: bool) -> str | None:
    if isinstance(policy, MlpPolicy) and policy.stopped_at:
        return "it is a checkpoint at {:,} of {:,} steps".format(*policy.stopped_at)
    if (run := _run_of(policy)) is None:
        return None
    if run.checkpoint and mixed_checkpoints:
        return "it is a checkpoint, not the end of a training run"
    if run.planned_steps is None:
        return "it does not record whether its training finished"
    if run.steps < run.planned_steps:
        return f"its training stopped at {run.steps:,} of {run.planned_steps:,.0f} steps"
    return None


def _depends(policy: Policy, other: Policy) -> bool:
    """Whether two policies come from one training.

    The checkpoints, copies and continuations of our own runs all keep their seed.
    """
    if policy is other or (policy.training and policy.training == other.training):
        return True
    run, earlier = _run_of(policy), _run_of(other)
    if run is None or earlier is None:
        return False
    if run.ids & earlier.ids or 0 < earlier.steps <= run.resumed_at:
        return True
    # A continuation that has no seed, and counts its steps from 0, records nothing of its parent.
    alike = run.weights is not None and np.shape(earlier.weights) == run.weights.shape
    return alike and bool(np.corrcoef(run.weights, earlier.weights)[0, 1] > _RELATED)
