"""`compare`: every policy on the same episodes."""

import os
from collections.abc import Iterator, Sequence
from dataclasses import dataclass, replace
from typing import Any

from mhgym.config import ConfigSource
from mhgym.support import PathLike, positive_integer
from mhgym_agents.compat import POLICIES
from mhgym_agents.evaluation.resolving import EvaluationPlan, default_policies, make_plans, resolve
from mhgym_agents.evaluation.results import Comparison
from mhgym_agents.evaluation.rollout import Episodes, mean_bounds, run_episodes
from mhgym_agents.evaluation.seeds import Purpose, env_seeds
from mhgym_agents.evaluation.specs import NamedSpecs, Policies, WrapperSpecs, read_specs
from mhgym_agents.evaluation.stored import StoredResults, names_results
from mhgym_agents.evaluation.summary import summarise
from mhgym_agents.evaluation.tasks import Scenarios
from mhgym_agents.evaluation.varying import (
    Point,
    Vary,
    check_points,
    join_points,
    read_points,
    with_generalist_throughout,
)
from mhgym_agents.output import formats
from mhgym_agents.output.progress import Progress, silent

USUAL_EPISODES = 20
MAX_EPISODES = 100_000


def compare(
    policies: Policies | None = None,
    scenarios: Scenarios | None = None,
    *,
    episodes: int | None = None,
    seed: int | None = None,
    slots: int | None = None,
    config: ConfigSource = None,
    vary: Vary | None = None,
    against: PathLike | Comparison | None = None,
    only: bool = False,
    static: PathLike = "static",
    vecnormalize: Sequence[PathLike] = (),
    wrappers: WrapperSpecs = None,
    progress: Progress = silent,
) -> Comparison:
    """Run every policy on the same episodes of each scenario.

    Args:
        policies: whatever `load` takes, `no-relay`, `oracle`, `no-k`, Stable-Baselines3 models,
            objects with `predict`, or functions. A dict names them. A list in place of one policy
            holds several training seeds of one agent, which are pooled. With None, each id
            runs its own table of baselines.
        scenarios: one id or several. With none, stored policies run on what they were trained
            on, and otherwise all run on an old version, which a warning names.
        episodes: how many each policy runs; by default 20.
        seed: picks the episodes, none of which training or tuning ever draws; by default 0.
        slots: the length of an episode; by default the id's own, which is 200, or 144 for a day.
        config: settings that override each scenario's: a dict, a `Config` or a TOML file.
        vary: one setting and its values, as in {"users": [20, 40, 70]}. Each value gives the
            numbers of a call with that value in `config`: the same seeds, and baselines that are
            tuned for it. The comparison then has a `figure`.
        against: what every row is paired with, in its `against`. It is the name of a row, or a
            further policy by its name or path. Or it is earlier results: a results.json, its
            folder or a `Comparison`. The policies then run on those results' ids, settings and
            episodes, and are paired with each of their rows.
        only: run the named policies and nothing else. No other baseline is tuned or paired with,
            and there is no bound.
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
            not fit each other, or if a setting or an input file differs from that of the results
            in `against`.

    Example:
        >>> comparison = compare(["hold", "threshold"], "MultihopCell-v2", episodes=3, slots=50)
        >>> print(*(result.policy for result in comparison.results))
        hold threshold
    """
    usual = policies is None and not wrappers and not vecnormalize
    named = POLICIES if policies is None else policies
    specs = None if usual else read_specs(named, wrappers, vecnormalize)
    request = Request(specs, scenarios, config, vary, episodes, seed, slots, static, only)
    return request.run(against, progress)


@dataclass(frozen=True)
class Request:
    """The arguments of `compare`, once its policies are read. None means that none was given."""

    specs: NamedSpecs | None
    scenarios: Scenarios | None
    config: ConfigSource
    vary: Vary | None
    episodes: int | None
    seed: int | None
    slots: int | None
    static: PathLike
    only: bool
    fallback: str = "default"  # these two are as in `resolve`
    option: str = "scenarios"

    def run(self, against: PathLike | Comparison | None, progress: Progress) -> Comparison:
        """Plan and run the comparison. The arguments are those of `compare`."""
        if self.only and self.specs is None:
            raise ValueError("--only (in Python, only=True) needs policies, and none is named")
        request = self
        if isinstance(self.scenarios, Iterator):
            request = replace(self, scenarios=list(self.scenarios))
        if against is None:
            return request._on_own_episodes(None, progress)
        if not isinstance(against, str | os.PathLike | Comparison):
            raise ValueError(
                "against takes the name of a policy or earlier results; give an object a name "
                "in the dict of policies"
            )
        if isinstance(against, Comparison) or (not self._names(against) and names_results(against)):
            return request._on_stored_episodes(StoredResults.of(against), progress)
        rival = os.fspath(against)
        if self.specs is not None and not self._names(rival):
            request = replace(request, specs=[*self.specs, *read_specs([rival])])
        return request._on_own_episodes(rival, progress)

    def _names(self, policy: PathLike) -> bool:
        return os.fspath(policy) in dict(self.specs or [])

    def _on_own_episodes(self, rival: str | None, progress: Progress) -> Comparison:
        seed = 0 if self.seed is None else self.seed
        seeds = episode_seeds(USUAL_EPISODES if self.episodes is None else self.episodes, seed)

        def run(plans: Sequence[EvaluationPlan], progress: Progress) -> Comparison:
            return run_plans(plans, seeds, seed, progress, only=self.only, against=rival)

        if self.vary is None:
            return run(self._plans(self.config, rival, progress), progress)
        points = read_points(self.vary, self.config)
        if self.scenarios is not None:
            check_points(points, self.scenarios)
        by_point = [self._plans(each.config, rival, each.reporting(progress)) for each in points]
        if self.specs is None:
            by_point = with_generalist_throughout(by_point, self.static, rival)
        return join_points(points, by_point, lambda at, plan: run([plan], at.reporting(progress)))

    def _plans(
        self, config: ConfigSource, rival: str | None, progress: Progress
    ) -> list[EvaluationPlan]:
        options: dict[str, Any] = {
            "config": config,
            "slots": self.slots,
            "static": self.static,
            "fallback": self.fallback,
            "option": self.option,
            "progress": progress,
        }
        if self.specs is not None or rival is None:
            return resolve(self.specs, self.scenarios, only=self.only, **options)
        # Each id's default table gets the rival as a further row, unless it has that row.
        alone = resolve(read_specs([rival]), self.scenarios, only=True, **options)
        requests = [(p.task, read_specs([*default_policies(p.task), rival])) for p in alone]
        return make_plans(requests, self.static, progress)

    def _on_stored_episodes(self, stored: StoredResults, progress: Progress) -> Comparison:
        if self.vary is not None:
            raise ValueError(f"the settings are those of {stored.source}, so leave vary out")
        stored.check_episodes(self.episodes, self.seed, self.slots)
        tasks, earlier = stored.tasks(self.scenarios, self.config), stored.comparison
        requests = [(task, self.specs) for task in tasks.values()]
        plans = make_plans(requests, self.static, progress, only=self.only)

        def run(plans: Sequence[EvaluationPlan], point: Point | None = None) -> Comparison:
            listener = progress if point is None else point.reporting(progress)
            options: dict[str, Any] = {"only": self.only, "against": stored, "point": point}
            return run_plans(plans, earlier.episode_seeds, earlier.seed, listener, **options)

        if not earlier.point_notes:
            return run(plans)
        values = dict.fromkeys(row.varied_value for row in earlier.results)
        setting = str(earlier.results[0].varied_setting)
        points = [Point(setting, v, {}, f"{i} of {len(values)}") for i, v in enumerate(values, 1)]
        by_point = [plans[first :: len(points)] for first in range(len(points))]
        return join_points(points, by_point, lambda point, plan: run([plan], point))


def episode_seeds(episodes: int, seed: int) -> list[int]:
    """The seeds of the evaluation episodes that `seed` picks."""
    if positive_integer("episodes", episodes) > MAX_EPISODES:
        raise ValueError(f"episodes must be at most {MAX_EPISODES:,}, not {episodes:,}")
    return env_seeds(Purpose.EVALUATION, seed, episodes)


def run_plans(
    plans: Sequence[EvaluationPlan],
    seeds: list[int],
    seed: int = 0,
    progress: Progress = silent,
    *,
    only: bool = False,
    against: str | StoredResults | None = None,
    point: Point | None = None,
) -> Comparison:
    """Run the episodes of `seeds`, and summarise them.

    Args:
        plans: one for each environment.
        seeds: those of the episodes.
        seed: what picked them. It is only recorded.
        progress: as in `compare`.
        only: whether the plans were made with `only`. No bound is then computed.
        against: the name of the row, or the stored results, to pair every row with.
        point: where the stored results have a varied setting, the value that the plans have.
    """
    for plan in plans:
        rows = [group.name for group in plan.groups]
        if isinstance(against, str) and against not in rows:
            raise ValueError(
                f"{against} makes no single row to pair with, as its runs are not all seeds of "
                f"one agent; the rows are {', '.join(rows)}"
            )
    comparison = Comparison([], seed, seeds, {}, [], formats.package_versions(), only=only)
    for plan in plans:
        task, runs = plan.task, _run(plan, seeds, progress)
        bound = None if only else mean_bounds(task, seeds)
        if isinstance(against, StoredResults):
            scenario = task.name if point is None else point.scenario(task)
            results, remarks = summarise(plan, runs, bound, only, against.rivals(scenario))
            remarks += against.doubts(scenario, task, results)
        else:
            results, remarks = summarise(plan, runs, bound, only, against)
        where = f"On {task.env_id}, " if len(plans) > 1 else ""
        for note in plan.notes + [where + remark for remark in remarks]:
            if note not in comparison.notes:
                comparison.notes.append(note)
        comparison.results += results
        stored = task.as_dict()
        comparison.configs[task.name] = stored["config"]
        comparison.environments[task.name] = stored["environment"]
        comparison.slots = max(each.task.slots for each in plans)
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
