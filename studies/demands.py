"""What each current id demands of an agent: PPO with and without foresight.

It trains six agents for each id, which takes a minute for most cells and a quarter of an hour for
a network. The runs stay in runs/demands, so that finished ones are skipped; delete a folder to
train again. `--only ID` measures one row, and keeps the others.
"""

from pathlib import Path
from typing import Any

import numpy as np

from mhgym import ENVIRONMENTS
from mhgym_agents.evaluation.resolving import simple_baselines
from mhgym_agents.policies.task import Task
from studies.runner import Study

PARTS = tuple(env_id for env_id, each in ENVIRONMENTS.items() if each.version == 2)
LEARNERS = {"gamma-0": "PPO, γ = 0", "default": "PPO"}  # noqa: RUF001
REFERENCES = ("oracle", "no-k")


def trained(study: Study, task: Task, learner: str, seed: int) -> Path:
    changes: dict[str, Any] = {"gamma": 0.0} if learner == "gamma-0" else {}
    if changes and task.sleep_control:
        # A drop comes too late for an agent without foresight, so it learns from the id's reward.
        changes["drop_weight"] = None
    return study.train(f"demands/{task.env_id}/{learner}", task.env_id, seed, changes)


def measure(study: Study, task: Task) -> dict[str, str]:
    """The id's row of the table. A learner's entry is its seeds' mean, and half their range."""
    seeds = range(study.size(3, 1))
    runs = {f"{each}/{s}": trained(study, task, each, s) for each in LEARNERS for s in seeds}
    references = () if task.network or task.sleep_control else REFERENCES
    policies = {name: name for name in (*simple_baselines(task), *references)} | runs
    results = study.compare(policies, task.env_id)
    rewards = {name: np.mean(result.episodes_reward) for name, result in results.items()}
    best = next(iter(results.values())).best_baseline
    row = {"Id": f"`{task.env_id}`", "Best rule": f"{rewards[best]:.2f} `{best}`"}
    for learner, heading in LEARNERS.items():
        scores = [rewards[f"{learner}/{seed}"] for seed in seeds]
        row[heading] = f"{np.mean(scores):.2f} ±{np.ptp(scores) / 2:.2f}"
    return row | {f"`{n}`": f"{rewards[n]:.2f}" if n in rewards else "" for n in REFERENCES}


def run(study: Study) -> None:
    for env_id in study.size(study.parts, study.parts[:1]):
        measured = [*study.written_table("demands"), measure(study, study.task(env_id))]
        rows = {row["Id"].strip("`"): row for row in measured}
        study.table("demands", [rows[each] for each in PARTS if each in rows])
