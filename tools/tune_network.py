"""Tune the network's `static` and `pricing`, on tuning seeds alone.

`python tools/tune_network.py [static] [pricing] [ID ...]` writes the shipped `static` of each id
that has none, and prints the arguments of `pricing` for `TUNED` in policies/pricing.py. All of it
takes about ten minutes on one core. tools/tune_rules.py tunes the other rules.
"""

import itertools
import sys

import numpy as np

from mhgym import ENVIRONMENTS
from mhgym_agents import tune_static
from mhgym_agents.baselines import Pricing
from mhgym_agents.evaluation.rollout import mean_scores
from mhgym_agents.evaluation.search import SearchGrid, search
from mhgym_agents.evaluation.seeds import Purpose, env_seeds
from mhgym_agents.policies.shipped_files import shipped_file
from mhgym_agents.policies.task import Task

EPISODES = 4  # of 57 pairs each

# Drifts and deadbands are in units of the size that a gradient has on each radio.
UNIT_MBPS = {"paper": 0.1, "3gpp": 2.0}
DRIFTS = (-8, -4, -2, -1, -0.5, -0.25, 0, 0.25, 0.5, 1, 2, 4, 8)
DEADBANDS = (0, 0.125, 0.25, 0.5, 1, 2, 4, 8, 16)
MEMORIES = (0, 0.25, 0.5, 0.7, 0.85, 0.95)


def static(task: Task) -> None:
    file = shipped_file("static", task.environment)
    if not file.exists():
        tuned = tune_static(task.env_id, episodes=EPISODES, out=file)
        print(f"{task.env_id}: {tuned.policy}: {tuned.reward:.3f} Mb/s, {tuned.tried} trials")


def pricing(task: Task) -> None:
    unit, seeds = UNIT_MBPS[task.config.radio], env_seeds(Purpose.TUNING, 0, EPISODES)

    def arguments(point: tuple[int, ...]) -> dict[str, object]:
        bs, relay, deadband, memory = point
        return {
            "drift_mbps": (unit * DRIFTS[bs], unit * DRIFTS[relay]),
            "deadband_mbps": unit * DEADBANDS[deadband],
            "memory": MEMORIES[memory],
        }

    def score(point: tuple[int, ...], count: int) -> float:
        return mean_scores(Pricing(**arguments(point)), task, seeds[:count]).reward

    steps = np.vstack([np.eye(4, dtype=int), [1, 1, 0, 0]])
    steps = np.vstack([steps, -steps])
    limits = [len(values) - 1 for values in (DRIFTS, DRIFTS, DEADBANDS, MEMORIES)]
    starts = list(itertools.product((6, 8, 10), (3, 6, 8), (2, 5), (1, 3)))
    grid = SearchGrid(limits, starts, steps, np.vstack([steps, 2 * steps]))
    best, mbps, tried = search(grid, score, EPISODES)
    print(f"{task.config.radio!r}: {arguments(best)},  # {mbps:.3f} Mb/s, {tried} trials")


if __name__ == "__main__":
    jobs = [job for job in (static, pricing) if job.__name__ in sys.argv] or [static, pricing]
    ids = [env_id for env_id in ENVIRONMENTS if Task.of(env_id).power_control]
    for job, env_id in itertools.product(jobs, [i for i in ids if i in sys.argv] or ids):
        job(Task.of(env_id))
