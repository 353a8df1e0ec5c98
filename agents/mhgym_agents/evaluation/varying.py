"""Comparisons at several values of one setting. Each value is a point, planned as if alone."""

import re
import warnings
from collections.abc import Callable, Iterable, Mapping, Sequence
from dataclasses import replace
from typing import Any, NamedTuple

import numpy as np

from mhgym.config import ConfigSource, stated_fields
from mhgym.scenarios import overlay
from mhgym.support import PathLike
from mhgym_agents.evaluation.resolving import EvaluationPlan, default_policies, make_plans
from mhgym_agents.evaluation.results import Comparison
from mhgym_agents.evaluation.specs import read_specs
from mhgym_agents.evaluation.tasks import Scenarios, named_tasks
from mhgym_agents.output.progress import Progress
from mhgym_agents.output.text import value_label
from mhgym_agents.output.variation import plain_value
from mhgym_agents.policies.task import Task

Vary = Mapping[str, Iterable[Any]]

_DETAILS = re.compile(": |, which gave |, and stayed ")  # where the details of a note begin
_GENERALIST = "generalist"
_EXAMPLE = '--vary users=20,40,70 or, in Python, vary={"users": [20, 40, 70]}'


class Point(NamedTuple):
    """One value of the varied setting."""

    setting: str
    value: float | str | None  # as results store it
    config: dict[str, Any]  # all the settings that the user gave, with this value among them
    place: str  # as in "2 of 4"

    def __str__(self) -> str:
        return f"{self.setting}={value_label(self.value)}"

    def scenario(self, task: Task) -> str:
        """The name under which results list a task at this point."""
        return f"{task.name} with {self}"

    def reporting(self, progress: Progress) -> Progress:
        """A listener that tells `progress` which point the work is for."""
        return lambda work, done, total: progress(f"{self} ({self.place}): {work}", done, total)


def read_points(vary: Vary, config: ConfigSource) -> list[Point]:
    """The points that `compare`'s `vary` asks for, each laid over `config`."""
    if not isinstance(vary, Mapping) or len(vary) != 1:
        raise ValueError(f"vary takes one setting with its values, as in {_EXAMPLE}")
    ((setting, given),) = vary.items()
    if isinstance(given, str | Mapping) or not isinstance(given, Iterable):
        given = [given]
    values = [
        each.tolist() if isinstance(each, np.generic | np.ndarray) else each for each in given
    ]
    if len(values) < 2:
        raise ValueError(f"vary needs at least two values of {setting}, as in {_EXAMPLE}")
    stated, points = stated_fields(config), list[Point]()
    for position, value in enumerate(values):
        stored = plain_value(value)
        if value in values[:position]:
            raise ValueError(f"vary has {setting}={value_label(stored)} twice")
        if stored in [point.value for point in points]:  # two lambdas have one name
            stored = f"{stored} ({position + 1})"
        place = f"{position + 1} of {len(values)}"
        points.append(Point(setting, stored, overlay(stated, {setting: value}), place))
    return points


def check_points(points: Sequence[Point], scenarios: Scenarios) -> None:
    """Refuse a bad value now, and not after the baselines of the earlier points are tuned."""
    with warnings.catch_warnings(action="ignore"):  # each point warns when it is planned
        for point in points:
            for task in named_tasks(scenarios, point.config):
                task.batch(1).close()


def with_generalist_throughout(
    plans: list[list[EvaluationPlan]], static: PathLike, extra: str | None = None
) -> list[list[EvaluationPlan]]:
    """A default table has `generalist` only with changed settings, which would break its line.

    `extra` is a policy that every table has beside the default ones.
    """

    def completed(plan: EvaluationPlan, peers: Sequence[EvaluationPlan]) -> EvaluationPlan:
        names = default_policies(plan.task)
        wanted = any(_GENERALIST in default_policies(peer.task) for peer in peers)
        if _GENERALIST in names or not wanted:
            return plan
        specs = read_specs([*names, _GENERALIST, *([extra] if extra else [])])
        return make_plans([(plan.task, specs)], static)[0]

    by_id = list(zip(*plans, strict=True))
    return [[*map(completed, of_point, by_id)] for of_point in plans]


def join_points(
    points: Sequence[Point],
    plans: Sequence[Sequence[EvaluationPlan]],
    run: Callable[[Point, EvaluationPlan], Comparison],
) -> Comparison:
    """Run each point's plans, and put the results together by id and then by point."""
    parts, notes = [], []
    for of_one_id in zip(*plans, strict=True):
        by_point = {}
        for point, plan in zip(points, of_one_id, strict=True):
            part, scenario = run(point, plan), point.scenario(plan.task)
            varied: dict[str, Any] = {"varied_setting": point.setting, "varied_value": point.value}
            part.results = [replace(r, scenario=scenario, **varied) for r in part.results]
            part.configs = {scenario: part.configs[plan.task.name]}
            part.environments = {scenario: part.environments[plan.task.name]}
            part.point_notes = {scenario: part.notes}
            # The table's title names the settings, which this note only repeats.
            by_point[point.value] = [n for n in part.notes if not n.endswith(f" of {plan.task}.")]
            parts.append(part)
        where = f"On {plan.task.env_id}, " if len(plans[0]) > 1 else ""
        notes += [where + note for note in _merged(points[0].setting, by_point)]
        if points[0].setting == "users" and of_one_id[0].task.config.load_range_mbps:
            notes.append(
                f"{where}load_range_mbps sets the load, so more users only share the same load. To "
                "vary the load, write --vary load_range_mbps=2,10,30."
            )
    return replace(
        parts[0],
        results=[result for part in parts for result in part.results],
        configs={name: config for part in parts for name, config in part.configs.items()},
        environments={name: each for part in parts for name, each in part.environments.items()},
        point_notes={name: each for part in parts for name, each in part.point_notes.items()},
        notes=notes,
    )


def _merged(setting: str, notes: Mapping[Any, list[str]]) -> list[str]:
    """Each note once, with the values at which it holds, unless it holds at all.

    Notes that differ only in their details, such as tuned parameters, lose those.
    """
    topics: dict[str, list[tuple[Any, str]]] = {}
    for value, of_point in notes.items():
        for note in of_point:
            topics.setdefault(_DETAILS.split(note)[0], []).append((value, note))
    merged = []
    for topic, found in topics.items():
        values, texts = (list(dict.fromkeys(column)) for column in zip(*found, strict=True))
        note = texts[0] if len(texts) == 1 else f"{topic}."
        where = f"At {setting}={', '.join(map(value_label, values))}: "
        merged.append(note if len(values) == len(notes) else where + note)
    return merged
