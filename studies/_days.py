"""What the two studies of the day share: the test days, their record, and a table's row."""

import json
from collections.abc import Callable, Iterable, Mapping
from contextlib import closing
from pathlib import Path
from typing import Any

import numpy as np

from mhgym.scenarios import DAY_ID
from mhgym.support import write_atomically
from mhgym_agents import Policy
from mhgym_agents.evaluation.comparison import episode_seeds
from mhgym_agents.evaluation.rollout import Controller
from mhgym_agents.loading import PolicySpec, load_spec
from mhgym_agents.policies.task import Task
from mhgym_agents.scoring.tasks import TEST_LAYOUTS
from studies.runner import Study
from studies.runner.cells import mean_difference
from studies.runner.pages import ROOT

DAYS = 4  # on each of the benchmark's layouts; they are those of `compare(episodes=4)`
RECORD = Path("studies", "day_episodes.json")
NIGHT = slice(3, 7)

# One policy in one city: `pairs`; a pair's mean `reward`, `consumed_power_w` and `switches` in a
# step of each day; and a pair's mean `unserved_mbps` and `offered_mbps` in each hour of all days.
Days = dict[str, Any]
Cities = dict[str, Days]  # by the layout's seed

_BY_DAY, _BY_HOUR = ("reward", "consumed_power_w", "switches"), ("unserved_mbps", "offered_mbps")


def day_task(study: Study, **settings: Any) -> Task:
    tiny = settings | {"sites": 4, "users": 8}
    return Task.of(DAY_ID, study.size(settings, tiny), study.size(None, 2))


def test_tasks(study: Study, **settings: Any) -> dict[str, Task]:
    layouts = study.size(TEST_LAYOUTS, TEST_LAYOUTS[:1])
    return {str(seed): day_task(study, layout_seed=seed, **settings) for seed in layouts}


def named(source: str | Path) -> Callable[[Task], Policy]:
    """A shipped or stored policy, which is not tuned again for a task's settings."""
    return lambda task: load_spec(PolicySpec(source), task)


def play(study: Study, make: Callable[[Task], Policy], tasks: Mapping[str, Task]) -> Cities:
    """The test days of each city, under the policy that `make` gives for it."""
    seeds = episode_seeds(study.size(DAYS, 2), 0)
    return {name: _play(make(task), task, seeds) for name, task in tasks.items()}


def _play(policy: Policy, task: Task, seeds: list[int]) -> Days:
    with closing(Controller(policy, task, seeds)) as controller:
        steps = [controller.step() for _ in range(task.slots)]
    infos = [info | {"reward": rewards} for rewards, _, info in steps]
    values = {key: np.array([info[key] for info in infos]) for key in (*_BY_DAY, *_BY_HOUR)}
    hours, hourly = 24 * np.arange(task.slots) // task.config.day_slots, 24 / task.config.day_slots
    return (
        {"pairs": task.pairs}
        | {key: values[key].mean(axis=0).round(6).tolist() for key in _BY_DAY}
        | {
            key: (hourly * np.bincount(hours, values[key].mean(axis=1), 24)).round(4).tolist()
            for key in _BY_HOUR
        }
    )


def recorded(study: Study) -> dict[str, Cities]:
    """Each policy's test days, as they were last measured."""
    own = study.out / RECORD
    return json.loads((own if own.exists() or study.quick else ROOT / RECORD).read_text("utf-8"))


def record(study: Study, name: str, cities: Cities) -> None:
    try:
        known = recorded(study)
    except FileNotFoundError:
        known = {}
    lines = [
        f"{json.dumps(policy)}: {{\n"
        + ",\n".join(f" {json.dumps(city)}: {json.dumps(days)}" for city, days in own.items())
        + "\n}"
        for policy, own in (known | {name: cities}).items()
    ]
    write_atomically(study.file(RECORD), "{\n" + ",\n".join(lines) + "\n}\n")
    print(f"{name}: {stacked(cities, 'reward').mean():.3f}", flush=True)


def stacked(cities: Cities, key: str) -> np.ndarray:
    """(cities, days or hours)."""
    return np.array([days[key] for days in cities.values()])


def watts(cities: Cities) -> float:
    return float(stacked(cities, "consumed_power_w").mean())


def unserved(cities: Cities, hours: slice = slice(24)) -> float:
    """The share of the demand in these hours that went unserved."""
    lost, offered = (stacked(cities, key)[:, hours].sum() for key in _BY_HOUR)
    return float(lost / offered) if offered else 0.0


def lead(cities: Cities, other: Cities) -> str:
    """The difference of the rewards, with half of its 95% interval, paired by day."""
    return mean_difference(stacked(cities, "reward") - stacked(other, "reward"))


def row(label: str, cities: Cities, awake: Cities, impact: Cities) -> dict[str, str]:
    kwh = 24e-3 * stacked(cities, "consumed_power_w") * stacked(cities, "pairs")[:, None]
    return {
        "policy": label,
        "kWh a day": f"{kwh.mean():,.0f}",
        "saving": f"{1 - watts(cities) / watts(awake):.1%}",
        "unserved": f"{unserved(cities):.1%}",
        "worst hour": f"{max(unserved(cities, slice(h, h + 1)) for h in range(24)):.1%}",
        "3:00 to 7:00": f"{unserved(cities, NIGHT):.1%}",
        "switches": f"{stacked(cities, 'switches').mean() * 144 / 4:.1f}",
        "reward": f"{stacked(cities, 'reward').mean():.3f}",
        "reward vs impact": lead(cities, impact),
    }


def rows(runs: Mapping[str, Cities], labels: Iterable[str]) -> list[dict[str, str]]:
    """A row for each of these runs, which also hold `always-on` and `impact`."""
    return [row(label, runs[label], runs["always-on"], runs["impact"]) for label in labels]
