"""Which models count as training seeds: only those of finished, independent runs."""

from collections.abc import Sequence
from typing import NamedTuple

from mhgym_agents.policies.interface import Policy


class TrainingRun(NamedTuple):
    """What a Stable-Baselines3 model records of the run that made it."""

    ids: frozenset[object]  # any that two models share shows that they are not independent
    steps: int
    planned_steps: int
    resumed_at: int = 0  # the step at which its last `learn` began
    checkpoint: str = ""  # the file's name, if a callback saved it on the way

    def overlaps(self, other: "TrainingRun") -> bool:
        """Whether they are of one run, or this one may continue the other."""
        return bool(self.ids & other.ids) or 0 < other.steps <= self.resumed_at


def why_not_seeds(policies: Sequence[Policy]) -> list[str | None]:
    """For each policy, why it must not be pooled with the others as a training seed, or None.

    Checkpoints count only beside the same checkpoint of other runs. Of two models that are not
    independent, the earlier counts.
    """
    runs = {i: run for i, p in enumerate(policies) if (run := getattr(p, "run", None))}
    mixed = len({run.checkpoint for run in runs.values()}) > 1
    reasons: list[str | None] = [None] * len(policies)
    seeds: list[int] = []
    for i, run in sorted(runs.items(), key=lambda item: item[1].resumed_at):
        if run.steps < run.planned_steps:
            reasons[i] = f"its training stopped at {run.steps:,} of {run.planned_steps:,} steps"
        elif run.checkpoint and mixed:
            reasons[i] = "it is a checkpoint, not the end of a training run"
        elif same := [policies[j] for j in seeds if run.overlaps(runs[j])]:
            reasons[i] = f"its training is not independent of that of {vars(same[0])['__name__']}"
        else:
            seeds.append(i)
    return reasons
