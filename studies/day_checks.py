"""What could embarrass the day: fixed sets of transmitters, a schedule, and other ways to learn.

It reads `always-on` and `impact` from day_episodes.json, which the study `day` writes.
"""

from contextlib import closing
from typing import Any

import numpy as np

from mhgym import actions
from mhgym.layout import TRANSMITTERS
from mhgym.scenarios import DAY_ID
from mhgym_agents import Policy, train
from mhgym_agents.evaluation.rollout import Controller
from mhgym_agents.evaluation.seeds import Purpose, env_seeds
from mhgym_agents.policies.day_planner import Neighbourhoods, Search, try_switches
from mhgym_agents.policies.day_rules import by_kind, sleep_moves
from mhgym_agents.policies.task import Task
from studies import _days as days
from studies.runner import Study

PARTS = ("sets", "learning")
# The schedule's three parts of the day, as their hours: the night, the hours around it, the peak.
PERIODS = (range(2, 8), (0, 1, *range(8, 12)), range(12, 24))
FORKS, ROUNDS, PERIOD_ROUNDS = 20, 220, 90
NOISE_MBPS, DOUBT_MBPS = 1.5, by_kind(0.8, 0.25)  # of a switch's gain in a trial, and before any

TRAINING_LAYOUT, SHORT_STEPS = 100, 400_000
LEARNERS = {  # their settings and hyperparameters
    '`"local"`': ({}, {}),
    '`"local"`, γ = 0': ({}, {"gamma": 0.0}),  # noqa: RUF001
    '`"team"`': ({"agent_reward": "team"}, {}),
    '`"own"`': ({"agent_reward": "own"}, {}),
}


class Schedule(Policy):
    """Keeps one set of transmitters on in each hour, from a (24, pairs, 4) array."""

    writes, privileged = ("sleep",), False

    def __init__(self, on: np.ndarray) -> None:
        self.on = on

    def begin(self, env: Any, seed: int) -> None:
        self.step, self.day_slots = 0, env.config.day_slots

    def moves(self, observations: np.ndarray) -> np.ndarray:
        self.step += 1
        on = self.on[24 * self.step // self.day_slots % 24]
        return np.tile(sleep_moves(on), (len(observations) // len(on), 1))


def best_set(task: Task, start: np.ndarray, hours: Any, rounds: int, forks: int) -> np.ndarray:
    """The (pairs, 4) set that `mpc`'s search ends with, if each round is a new moment of the city.

    The moments are those of tuning episodes, at random times in the given hours.
    """
    generator, doubt = np.random.default_rng(0), np.tile(DOUBT_MBPS, task.pairs)
    search = Search(start.ravel(), start.ravel(), np.zeros(start.size), doubt**2, doubt**2, 0.0)
    noise = np.full(start.size, NOISE_MBPS)
    with closing(task.batch(1)) as city, closing(task.batch(forks)) as trials:
        city.reset(seed=0)
        near = Neighbourhoods(city.snapshot().transmitters_m)
        for number, seed in enumerate(env_seeds(Purpose.TUNING, 0, rounds, stream=len(hours))):
            hour = generator.choice(hours) + generator.random()
            city.reset(seed=seed, options={"start_hour": hour})
            moves = sleep_moves(search.plan.reshape(-1, TRANSMITTERS))
            city.step(actions.encode(moves[None], task.config.action_type))
            trials.refill(city, [seed] * forks)
            try_switches(search, near, trials, moves, noise)
            search.adopt(near.rivals, 1.5 * (1 - (number + 1) / rounds) ** 0.5)
    return search.plan.reshape(-1, TRANSMITTERS)


def mostly_on(task: Task) -> np.ndarray:
    """The (pairs, 4) transmitters that `impact` keeps on for much of a tuning day."""
    seeds, rule = env_seeds(Purpose.TUNING, 0, 2), days.named("impact")(task)
    with closing(Controller(rule, task, seeds)) as controller:
        asleep = [controller.step()[2]["sleep"] for _ in range(task.slots)]
    return sleep_moves(np.mean(asleep, axis=(0, 1)) < 0.6) > 0


def sets(study: Study) -> None:
    """Both are searched on each test layout itself, which no other policy may do."""
    tasks, fixed, schedules = days.test_tasks(study), {}, {}
    forks, rounds, period_rounds = study.size((FORKS, ROUNDS, PERIOD_ROUNDS), (2, 2, 1))
    for task in tasks.values():
        best = best_set(task, mostly_on(task), range(24), rounds, forks)
        fixed[task.config.layout_seed] = np.tile(best, (24, 1, 1))
        schedules[task.config.layout_seed] = by_hour = np.tile(best, (24, 1, 1))
        for hours in PERIODS:
            by_hour[list(hours)] = best_set(task, best, hours, period_rounds, forks)
    runs = references(study)
    for label, found in (("a fixed set", fixed), ("a schedule", schedules)):
        runs[label] = days.play(study, lambda t, f=found: Schedule(f[t.config.layout_seed]), tasks)
    study.table("day sets", days.rows(runs, ("a fixed set", "a schedule", "impact")))


def learning(study: Study) -> None:
    """One run for each row, on one layout. The first is `mhgym train`'s default."""
    runs, city = references(study), days.day_task(study, layout_seed=TRAINING_LAYOUT).changes
    plan = {"the default": ({}, {}, None)}
    plan |= {f"{label}, short": (*each, SHORT_STEPS) for label, each in LEARNERS.items()}
    for number, (label, (settings, changes, steps)) in enumerate(plan.items()):
        folder = study.out / study.size("runs", "quick-runs") / "day-checks" / str(number)
        if not (folder / "policy.npz").exists():
            options = study.learner(DAY_ID, **city)
            options["steps"] = options["steps"] or steps
            options["hyperparameters"] |= changes
            train(folder, "ppo", DAY_ID, city | settings, overwrite=True, **options)
        runs[label] = days.play(study, days.named(folder), days.test_tasks(study))
    study.table("day learning", days.rows(runs, plan))


def references(study: Study) -> dict[str, days.Cities]:
    names, tasks = ("always-on", "impact"), days.test_tasks(study)
    if study.quick:
        return {name: days.play(study, days.named(name), tasks) for name in names}
    return {name: days.recorded(study)[name] for name in names}


def run(study: Study) -> None:
    for part in study.parts:
        {"sets": sets, "learning": learning}[part](study)
