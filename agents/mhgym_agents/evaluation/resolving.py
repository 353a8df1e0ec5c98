"""Turns the names that the user gave into loaded policies and their environments."""

from collections.abc import Iterable, Sequence
from dataclasses import dataclass, replace

from mhgym.config import ConfigSource
from mhgym.scenarios import ENVIRONMENTS, EPISODE_SLOTS, Environment
from mhgym.support import PathLike
from mhgym_agents import compat
from mhgym_agents.evaluation import tasks as choose
from mhgym_agents.evaluation.notes import policy_notes
from mhgym_agents.evaluation.pooling import NamedPolicy, PolicyGroup, pool
from mhgym_agents.evaluation.rule_tuning import tune_on_the_spot
from mhgym_agents.evaluation.specs import NamedSpecs, read_specs
from mhgym_agents.evaluation.tuning import MAX_QUICK_USERS, static_for
from mhgym_agents.loading import PolicySpec, load_spec
from mhgym_agents.output.progress import Progress, silent
from mhgym_agents.output.results import REFERENCES
from mhgym_agents.policies import registry
from mhgym_agents.policies.combined import Combined, named_parts
from mhgym_agents.policies.interface import Policy, blocks_needed, controls_nothing
from mhgym_agents.policies.task import Task
from mhgym_agents.policies.tunable import TunableRule


@dataclass(frozen=True)
class EvaluationPlan:
    """Everything that is to run on one environment."""

    task: Task
    groups: list[PolicyGroup]  # the rows
    baselines: dict[str, Policy]  # the policies that each row is paired with
    notes: list[str]


def resolve(
    specs: NamedSpecs | None,
    scenarios: choose.Scenarios | None,
    *,
    config: ConfigSource = None,
    slots: int | None = None,
    static: PathLike = "static",
    fallback: str = "default",
    option: str = "scenarios",
    scored: bool = True,
    only: bool = False,
    progress: Progress = silent,
) -> list[EvaluationPlan]:
    """A plan for each environment.

    Args:
        specs: from `read_specs`; None for each id's default table.
        scenarios: the ids; None for those that the policies were trained on.
        slots: the length of an episode; None for each id's own.
        fallback: the scenario to take if none is named and all the policies are built in.
        option: the keyword or flag that a warning tells the user to write.
        scored: False if the policies are only to be watched, so that none is paired or pooled.
        only: True to add and tune no policy that `specs` does not name. A plan's `baselines` are
            then just those of its rows that are baselines, and may be none.

    The other arguments are `compare`'s.
    """
    loader = _Loader(static, only)
    length = EPISODE_SLOTS if slots is None else slots
    if scenarios is None:
        tasks = loader.infer_tasks(specs or [], config, length, fallback, option)
    else:
        tasks = choose.named_tasks(scenarios, config, length, option)
    if slots is None:
        tasks = [replace(task, slots=task.environment.episode_slots) for task in tasks]
    return loader.plans([(task, specs) for task in tasks], scored, progress)


def make_plans(
    requests: Sequence[tuple[Task, NamedSpecs | None]],
    static: PathLike = "static",
    progress: Progress = silent,
    *,
    only: bool = False,
) -> list[EvaluationPlan]:
    """A plan for each of several known tasks, each of which has policies of its own."""
    return _Loader(static, only).plans(requests, True, progress)


def default_policies(task: Task) -> tuple[str, ...]:
    """The built-in policies of a comparison that names none."""
    if compat.is_old(task.environment):
        names, generalist_runs = task.environment.baselines, not compat.is_v0(task.environment)
    else:
        names = _applicable(_baselines_of(task), task)
        generalist_runs = task.environment.kind == "cell" and not task.sleep_control
    if generalist_runs and task.differs_from_shipped and "generalist" not in names:
        return (*names, "generalist")
    return names


def _baselines_of(task: Task) -> tuple[str, ...]:
    """The id's baselines, or another id's where the settings give this task that one's sleep."""
    wanted = task.network, task.sleep_control, task.switches_cells_off

    def fits(built_in: Environment) -> bool:
        sleeps = bool(built_in.settings.get("sleep_control"))
        pilots = built_in.settings.get("sleeping_pilots", True)
        return (built_in.network, sleeps, sleeps and not pilots) == wanted

    if fits(ENVIRONMENTS[task.built_in_id]):
        return task.environment.baselines
    return next(each.baselines for each in ENVIRONMENTS.values() if fits(each))


def simple_baselines(task: Task) -> tuple[str, ...]:
    """The built-in policies that run in every comparison, so that rows can be paired with them."""
    if compat.is_old(task.environment):
        return REFERENCES
    simple = [name for name, each in registry.BUILT_IN.items() if each.simple]
    # Among equally good baselines the first is named as the best, which no-relay should not be.
    simple.sort(key=lambda name: bool(registry.BUILT_IN[name].not_loadable))
    return _applicable(dict.fromkeys([*REFERENCES, *simple]), task)


def _applicable(names: Iterable[str], task: Task) -> tuple[str, ...]:
    """The names, without those of built-in policies that have nothing to act on in this task."""
    return tuple(name for name in names if registry.BUILT_IN[name].applies(task))


class _Loader:
    """Loads each policy once, and a user's model once for each task.

    Loading a model tries it out, which would use up the random numbers of one that draws them.
    """

    def __init__(self, static: PathLike, only: bool) -> None:
        self._static, self._only = PolicySpec(static), only
        self._loaded: dict[PolicySpec, tuple[Task, Policy]] = {}

    def _load(self, row: str, spec: PolicySpec, task: Task) -> Policy:
        loaded_for, policy = self._loaded.get(spec, (None, None))
        if policy is None or (loaded_for != task and (spec.is_external or spec.built_in)):
            # In messages, a file goes by its path, and an object by the name of its row.
            policy = load_spec(spec, task, None if spec.is_path else row)
            self._loaded[spec] = task, policy
        return policy

    def infer_tasks(
        self, specs: NamedSpecs, config: ConfigSource, slots: int, fallback: str, option: str
    ) -> list[Task]:
        """Where the policies run if no scenario is named."""
        provisional = choose.provisional_task(config, slots)
        named = [(row, part) for row, group in specs for s in group for part in s.parts or [s]]
        named.append(("static", self._static))
        stored = [self._load(row, spec, provisional) for row, spec in named if not spec.built_in]
        if own := choose.own_tasks((p.trained_on for p in stored if p.trained_on), config, slots):
            return own
        needs = [registry.BUILT_IN[spec.built_in].needs for _, spec in named if spec.built_in]
        blocks = {name for each in (*needs, *map(blocks_needed, stored)) for name in each}
        fallback = "default" if stored else fallback
        return [choose.assumed_task(blocks, fallback, config, slots, option)]

    def plans(
        self,
        requests: Sequence[tuple[Task, NamedSpecs | None]],
        scored: bool,
        progress: Progress,
    ) -> list[EvaluationPlan]:
        """Everything is loaded and checked before the first long work, which is tuning."""
        plans = [self._plan(task, specs, scored) for task, specs in requests]
        return [self._finish(plan, len(plans) > 1, progress) for plan in plans]

    def _given_for(self, task: Task) -> str | None:
        """The baseline that the user's tuned file stands for, if there is such a file."""
        if self._static.source == "static":
            return None
        policy = self._load("static", self._static, task)
        return policy.name if isinstance(policy, TunableRule) else "static"

    def _plan(self, task: Task, specs: NamedSpecs | None, scored: bool) -> EvaluationPlan:
        task.batch(1).close()  # a bad trace or function fails here
        given_for = self._given_for(task)
        baselines = {
            name: self._load(name, self._static if name == given_for else PolicySpec(name), task)
            for name in simple_baselines(task)
        }

        def loaded(row: str, spec: PolicySpec) -> Policy:
            if spec.parts:
                return load_spec(spec, task, row, load_part=lambda part: loaded(row, part))
            plain = spec.wrappers is None and spec.built_in in baselines
            return baselines[spec.source] if plain else self._load(row, spec, task)

        def member(row: str, spec: PolicySpec, position: int) -> NamedPolicy:
            _check(row, policy := loaded(row, spec), task)
            return spec.name if spec.is_path else f"{row} ({position})", policy

        _check(self._static.name, self._load("static", self._static, task), task)
        given = [
            (row, [member(row, spec, position) for position, spec in enumerate(group, 1)])
            for row, group in specs or read_specs(default_policies(task))
        ]
        if self._only or not scored:
            members = (each for _, group in given for each in group)
            named = {id(part) for each in members for _, part in named_parts(*each)}
            baselines = {name: each for name, each in baselines.items() if id(each) in named}
        if scored:
            groups, notes = pool(given)
            return EvaluationPlan(task, groups, baselines, notes)
        groups = [PolicyGroup(row, [policy for _, policy in members]) for row, members in given]
        return EvaluationPlan(task, groups, baselines, [])

    def _finish(self, plan: EvaluationPlan, several: bool, progress: Progress) -> EvaluationPlan:
        """Tune the baselines again if the settings are not their own, and add the notes."""
        task, tuned, notes = plan.task, {}, []
        for name, old in plan.baselines.items():
            if found := self._tuned_again(name, old, task, progress):
                tuned[id(old)], note = found
                notes.append(f"On {task.env_id}, {note}" if several else note)

        def current(policy: Policy) -> Policy:
            if isinstance(policy, Combined) and any(id(part) in tuned for part in policy.parts):
                first, second = map(current, policy.parts)
                return Combined(first, second, policy.names)
            return tuned.get(id(policy), policy)

        baselines = {name: current(policy) for name, policy in plan.baselines.items()}
        groups = [PolicyGroup(name, [*map(current, each)]) for name, each in plan.groups]
        stored = [name for name in ("static", self._given_for(task)) if name and name in baselines]
        unseen = [PolicyGroup(name, [baselines[name]]) for name in stored]
        notes += policy_notes(task, [*groups, *unseen]) + plan.notes
        notes += [
            f"{name} makes none of the moves of these settings, so all transmitters stay on at "
            "full power."
            for name, (policy, *_) in groups
            if policy.playable and controls_nothing(policy, task.description)
        ]
        if self._only:  # a half of A+B is tuned, but does not run on its own
            rows = {id(policy) for group in groups for policy in group.policies}
            baselines = {name: each for name, each in baselines.items() if id(each) in rows}
        return replace(plan, groups=groups, baselines=baselines, notes=notes)

    def _tuned_again(
        self, name: str, shipped: Policy, task: Task, progress: Progress
    ) -> tuple[Policy, str] | None:
        """The baseline for this task and a note on it, or None if the shipped one will do."""
        if name == self._given_for(task):
            return None
        if name == "static":
            return static_for(task, shipped, progress) if task.differs_from_shipped else None
        if not isinstance(shipped, TunableRule):
            return None
        if shipped.needs_no_tuning(task):
            return None
        if task.config.most_users > MAX_QUICK_USERS:
            return shipped, f"{name} was not tuned for so many users, so it may be too weak."
        rule = tune_on_the_spot(shipped, task, progress)
        old, new = shipped.parameters, rule.parameters
        changed = ", ".join(f"{key}={value:g}" for key, value in new.items() if value != old[key])
        outcome = f"which gave {changed}" if changed else "and stayed as it was"
        return rule, f"{name} was tuned on the spot for these settings, {outcome}."


def _check(name: str, policy: Policy, task: Task) -> None:
    if reason := policy.unsuitable_for(task):
        raise ValueError(f"{name} {reason}")
