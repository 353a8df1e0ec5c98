"""`compare`: every policy on the same episodes."""

from collections.abc import Iterator, Sequence
from typing import Any

from mhgym.config import ConfigSource
from mhgym.scenarios import EPISODE_SLOTS
from mhgym.support import PathLike, positive_integer
from mhgym_agents.evaluation.resolving import EvaluationPlan, resolve
from mhgym_agents.evaluation.results import Comparison
from mhgym_agents.evaluation.rollout import Episodes, mean_bounds, run_episodes
from mhgym_agents.evaluation.seeds import Purpose, env_seeds
from mhgym_agents.evaluation.specs import NamedSpecs, Policies, WrapperSpecs, read_specs
from mhgym_agents.evaluation.summary import summarise
from mhgym_agents.evaluation.tasks import Scenarios
from mhgym_agents.evaluation.varying import (
    Vary,
    check_points,
    join_points,
    read_points,
    with_generalist_throughout,
)
from mhgym_agents.output import formats
from mhgym_agents.output.progress import Progress, silent
from mhgym_agents.policies.registry import POLICIES

MAX_EPISODES = 100_000


def compare(
    policies: Policies = POLICIES,
    scenarios: Scenarios | None = None,
    *,
    episodes: int = 20,
    seed: int = 0,
    slots: int = EPISODE_SLOTS,
    config: ConfigSource = None,
    vary: Vary | None = None,
    static: PathLike = "static",
    vecnormalize: Sequence[PathLike] = (),
    wrappers: WrapperSpecs = None,
    progress: Progress = silent,
) -> Comparison:
    """Run every policy on the same episodes of each scenario.

    Args:
        policies: whatever `load` takes, `no-relay`, `oracle`, `no-k`, Stable-Baselines3 models,
            objects with `predict`, or functions. A dict names them. A list in place of one policy
            holds several training seeds of one agent, which are pooled. The default, `POLICIES`,
            stands for each id's own table of baselines.
        scenarios: one id or several. With none, stored policies run on what they were trained
            on, and otherwise all run on an old version, which a warning names.
        episodes: how many each policy runs.
        seed: picks the episodes, none of which training or tuning ever draws.
        slots: the length of an episode.
        config: settings that override each scenario's: a dict, a `Config` or a TOML file.
        vary: one setting and its values, as in {"users": [20, 40, 70]}. Each value gives the
            numbers of a call with that value in `config`: the same seeds, and baselines that are
            tuned for it. The comparison then has a `figure`.
        static: a policy file from `tune_static`, to stand for `static`.
        vecnormalize: a VecNormalize file for each .zip among the policies, in order.
        wrappers: a function from the unwrapped environment to the one that your model was
            trained on, or its `module:function`. With several models, a dict by their names.
        progress: called with what is being done, how much of it is done, and how much there is.

    Returns:
        A `Result` for each scenario, varied value and policy, in Mb/s with 95% intervals, and
        the notes that go with them. Printing it gives the table.

    Raises:
        ValueError: before any episode runs, if a policy or scenario cannot be loaded, or they do
            not fit each other.

    Example:
        >>> comparison = compare(["hold", "threshold"], "MultihopCell-v2", episodes=3, slots=50)
        >>> print(*(result.policy for result in comparison.results))
        hold threshold
    """
    seeds = episode_seeds(episodes, seed)
    usual = policies is POLICIES and not wrappers and not vecnormalize
    specs = None if usual else read_specs(policies, wrappers, vecnormalize)
    options = {"slots": slots, "static": static}
    return compare_specs(specs, scenarios, config, vary, seeds, seed, progress, **options)


def compare_specs(
    specs: NamedSpecs | None,
    scenarios: Scenarios | None,
    config: ConfigSource,
    vary: Vary | None,
    seeds: list[int],
    seed: int,
    progress: Progress,
    **options: Any,
) -> Comparison:
    """`compare`, once its policies and seeds are read. The `options` are those of `resolve`."""
    if vary is None:
        plans = resolve(specs, scenarios, config=config, progress=progress, **options)
        return run_plans(plans, seeds, seed, progress)
    points = read_points(vary, config)
    if isinstance(scenarios, Iterator):
        scenarios = list(scenarios)
    if scenarios is not None:
        check_points(points, scenarios)
    by_point = [
        resolve(
            specs, scenarios, config=point.config, progress=point.reporting(progress), **options
        )
        for point in points
    ]
    if specs is None:
        by_point = with_generalist_throughout(by_point, options["static"])
    return join_points(
        points,
        by_point,
        lambda point, plan: run_plans([plan], seeds, seed, point.reporting(progress)),
    )


def episode_seeds(episodes: int, seed: int) -> list[int]:
    """The seeds of the evaluation episodes that `seed` picks."""
    if positive_integer("episodes", episodes) > MAX_EPISODES:
        raise ValueError(f"episodes must be at most {MAX_EPISODES:,}, not {episodes:,}")
    return env_seeds(Purpose.EVALUATION, seed, episodes)


def run_plans(
    plans: Sequence[EvaluationPlan], seeds: list[int], seed: int = 0, progress: Progress = silent
) -> Comparison:
    """Run the episodes of `seeds`, and summarise them. `seed` is only recorded."""
    comparison = Comparison([], seed, seeds, {}, [], formats.package_versions())
    for plan in plans:
        task = plan.task
        results, remarks = summarise(plan, _run(plan, seeds, progress), mean_bounds(task, seeds))
        where = f"On {task.env_id}, " if len(plans) > 1 else ""
        notes = plan.notes + [where + remark for remark in remarks]
        comparison.notes += [note for note in notes if note not in comparison.notes]
        comparison.results += results
        comparison.configs[task.name] = task.config.model_dump(mode="json")
        comparison.slots = task.slots
    return comparison


def _run(plan: EvaluationPlan, seeds: list[int], progress: Progress) -> dict[int, Episodes]:
    """Each policy's episodes, by its `id`. One that has several rows runs once."""
    rows = (policy for group in plan.groups for policy in group.policies)
    policies = {id(policy): policy for policy in (*plan.baselines.values(), *rows)}
    done = 0.0

    def advance(share: float) -> None:
        nonlocal done
        done += share
        progress(f"evaluating on {plan.task.env_id}", done, len(policies))

    return {key: run_episodes(each, plan.task, seeds, advance) for key, each in policies.items()}
