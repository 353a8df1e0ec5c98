"""`benchmark`: a policy's score on each task, and in total."""

import os
import re
from collections import defaultdict
from collections.abc import Iterator, Sequence
from dataclasses import replace

import numpy as np

from mhgym.support import PathLike
from mhgym_agents.evaluation.comparison import episode_seeds, run_plans
from mhgym_agents.evaluation.pooling import PolicyGroup
from mhgym_agents.evaluation.resolving import EvaluationPlan, resolve
from mhgym_agents.evaluation.specs import NamedSpecs, Policies, WrapperSpecs, read_specs
from mhgym_agents.evaluation.statistics import estimate
from mhgym_agents.loading import PolicySpec
from mhgym_agents.output import formats
from mhgym_agents.output.progress import Progress, silent
from mhgym_agents.output.results import Result
from mhgym_agents.output.scores import Benchmark, TaskScore, Total
from mhgym_agents.policies.combined import named_parts
from mhgym_agents.policies.interface import Policy
from mhgym_agents.scoring import tasks
from mhgym_agents.scoring.entries import entries
from mhgym_agents.scoring.tasks import BenchmarkTask

_RULE = "the benchmark's rule"
# Notes which only say that the test layouts are not the usual or the training's, as is intended.
_ONLY_LAYOUTS = re.compile(r"^The episodes are |with layout_seed=(\[[\d, ]*\]|\d+), not on these")


def benchmark(
    policies: Policies,
    scenarios: str | Sequence[str] | None = None,
    *,
    vecnormalize: Sequence[PathLike] = (),
    wrappers: WrapperSpecs = None,
    progress: Progress = silent,
) -> Benchmark:
    """Score policies on the benchmark's fixed episodes. Its settings cannot be changed.

    A score is 100 × (the policy's reward − the task's rule's) / the task's span. So the rule
    scores 0, and the task's reference about 100.

    Args:
        policies: whatever `compare` takes, or a sweep's folder with runs for each task, whose
            training seeds are pooled.
        scenarios: the ids of the tasks to run; by default all four.
        vecnormalize: as for `compare`.
        wrappers: likewise.
        progress: likewise.

    Returns:
        Each policy's reward and score on each task, with 95% intervals, or the reason why it
        cannot run there. A policy that ran all four also has a total. Printing it gives the table.

    Raises:
        ValueError: for an id that is no task, or a policy that can run none of the tasks.
    """
    chosen = tasks.tasks_named(scenarios)
    return score_tasks(chosen, read_specs(policies, wrappers, vecnormalize), progress)


def score_tasks(
    chosen: Sequence[BenchmarkTask], specs: NamedSpecs, progress: Progress = silent
) -> Benchmark:
    """The work of `benchmark`, once its arguments are read. All is loaded before anything runs."""
    plans: dict[BenchmarkTask, dict[str, list[EvaluationPlan] | str]] = {
        task: {
            name: _planned(task, name, own, progress) for name, own in entries(specs, task.env_id)
        }
        for task in chosen
    }
    reasons = [entry for own in plans.values() for entry in own.values() if isinstance(entry, str)]
    if len(reasons) == sum(map(len, plans.values())):
        raise ValueError(reasons[0])
    scores = [score for task in chosen for score in _scores(task, plans[task], progress)]
    return Benchmark(tasks.VERSION, scores, list(_totals(scores)), formats.package_versions())


def _planned(
    task: BenchmarkTask, name: str, specs: list[PolicySpec], progress: Progress
) -> list[EvaluationPlan] | str:
    """An entry's plan for each of the task's layouts, or the reason why it cannot run."""
    if not specs:
        return f"{name} has no run that was trained on {task.env_id}"
    plans = []
    for config in task.configs:
        try:
            plans += resolve(
                [(name, specs)],
                task.env_id,
                config=config,
                slots=task.slots,
                only=True,
                progress=progress,
            )
        except ValueError as error:
            if len(specs) == 1 and _names_nothing(specs[0]):
                raise
            return str(error)
    return plans


def _names_nothing(spec: PolicySpec) -> bool:
    """Whether it is neither a built-in policy nor a model nor a file, which no task could run."""
    if not spec.is_path or spec.parts:
        return False
    return not (spec.built_in or spec.is_external or os.path.exists(spec.source))


def _scores(
    task: BenchmarkTask, entered: dict[str, list[EvaluationPlan] | str], progress: Progress
) -> Iterator[TaskScore]:
    """Run all entries beside the rule, layout by layout."""
    plans = {name: own for name, own in entered.items() if not isinstance(own, str)}
    results: dict[str, list[Result]] = defaultdict(list)
    for layout in range(len(task.configs)) if plans else ():
        own = [each[layout] for each in plans.values()]
        groups = [PolicyGroup(_RULE, [task.new_rule()]), *(g for plan in own for g in plan.groups)]
        together = replace(own[0], groups=groups, baselines={})
        seeds = episode_seeds(task.episodes, 0)
        for result in run_plans([together], seeds, progress=progress, only=True).results:
            results[result.policy].append(result)
    for name, entry in entered.items():
        if isinstance(entry, str):
            yield TaskScore(task.env_id, name, task.rule, task.reference, task.span, missing=entry)
            continue
        notes = [note for note in entry[0].notes if not _ONLY_LAYOUTS.search(note)]
        for group in entry[0].groups:
            yield replace(_score(task, group, results[group.name], results[_RULE]), notes=notes)


def _score(
    task: BenchmarkTask, group: PolicyGroup, own: list[Result], rule: list[Result]
) -> TaskScore:
    rewards, zero = (np.hstack([each.runs_reward for each in rows]) for rows in (own, rule))
    reward, score = estimate(rewards), estimate(100 * (rewards - zero) / task.span)
    parts = [part for policy in group.policies for _, part in named_parts("", policy)]
    met = [_met_a_test_layout(part) for part in parts] if task.layouts else [False]
    return TaskScore(
        task.env_id,
        group.name,
        task.rule,
        task.reference,
        task.span,
        reward=reward.value,
        reward_interval=reward.interval,
        rule_reward=float(zero.mean()),
        score=score.value,
        score_interval=score.interval,
        training_steps=[getattr(policy, "trained_steps", None) for policy in group.policies],
        sees_more_than_observation=own[0].sees_more_than_observation,
        trained_on_test_layout=any(met) or (None if None in met else False),
        runs_reward=rewards.tolist(),
    )


def _met_a_test_layout(policy: Policy) -> bool | None:
    """A built-in policy that records no origin was made for no layout at all."""
    if policy.trained_on is None and type(policy).__module__.startswith("mhgym_agents.policies."):
        return False
    return tasks.met_a_test_layout(policy.trained_on)


def _totals(scores: list[TaskScore]) -> Iterator[Total]:
    """The mean score of each policy that ran every task. The tasks' errors are independent."""
    for name in dict.fromkeys(score.policy for score in scores):
        own = [(s.score, s.score_interval) for s in scores if s.policy == name and not s.missing]
        if len(own) == len(tasks.TASKS):
            total = float(np.mean([score or 0.0 for score, _ in own]))
            margin = float(np.linalg.norm([np.ptp(ends or 0) / 2 for _, ends in own])) / len(own)
            yield Total(name, total, (total - margin, total + margin))
