"""Measure what each current id demands of an agent, for docs/demands.md: part of `make results`.

`python tools/make_demands.py [ID ...]` rewrites those ids' rows, or all of them. It trains six
agents for each id, which takes a minute for most cells and a quarter of an hour for a network.
The runs stay in runs/demands, so that finished ones are skipped; delete a folder to train again.
"""

import re
import sys
from pathlib import Path
from typing import Any

import numpy as np
from make_results import EPISODES, NETWORK_EPISODES, ROOT, fill

from mhgym import ENVIRONMENTS
from mhgym_agents import compare, resume, train
from mhgym_agents.evaluation.resolving import simple_baselines
from mhgym_agents.policies.task import Task

PAGE, RUNS = "docs/demands.md", ROOT / "runs" / "demands"
IDS = [env_id for env_id, each in ENVIRONMENTS.items() if each.version == 2]
SEEDS = range(3)
LEARNERS = {"gamma-0": "PPO, γ = 0", "default": "PPO"}  # noqa: RUF001
REFERENCES = ("oracle", "no-k")
COLUMNS = ("Id", "Best rule", *LEARNERS.values(), *(f"`{name}`" for name in REFERENCES))


def trained(task: Task, learner: str, seed: int) -> Path:
    folder = RUNS / task.env_id / learner / f"seed-{seed}"
    if (folder / "run.json").exists():
        return resume(folder)
    changes: dict[str, Any] = {"gamma": 0.0} if learner == "gamma-0" else {}
    if changes and task.sleep_control:
        # A drop comes too late for an agent without foresight, so it learns from the id's reward.
        changes["drop_weight"] = None
    print(f"training {folder.relative_to(ROOT)}", flush=True)
    return train(folder, "ppo", task.env_id, seed=seed, hyperparameters=changes)


def measure(task: Task) -> list[str]:
    """The id's row of the table. A learner's entry is its seeds' mean, and half their range."""
    runs = {f"{each}/{seed}": trained(task, each, seed) for each in LEARNERS for seed in SEEDS}
    references = () if task.network or task.sleep_control else REFERENCES
    policies = {name: name for name in (*simple_baselines(task), *references)} | runs
    episodes = NETWORK_EPISODES if task.network else EPISODES
    comparison = compare(policies, task.env_id, episodes=episodes)
    print(comparison, flush=True)
    rewards = {result.policy: np.mean(result.episodes_reward) for result in comparison.results}
    best = comparison.results[0].best_baseline
    row = [f"`{task.env_id}`", f"{rewards[best]:.2f} `{best}`"]
    for learner in LEARNERS:
        seeds = [rewards[f"{learner}/{seed}"] for seed in SEEDS]
        row.append(f"{np.mean(seeds):.2f} ±{np.ptp(seeds) / 2:.2f}")
    return row + [f"{rewards[name]:.2f}" if name in rewards else "" for name in REFERENCES]


def write_row(row: list[str]) -> None:
    """Replace one id's row in the page, and keep the others."""
    lines = re.findall(r"(?m)^\| (`Multihop.*) \|$", (ROOT / PAGE).read_text("utf-8"))
    rows = {each[0].strip("`"): each for each in [*(line.split(" | ") for line in lines), row]}
    table = [dict(zip(COLUMNS, rows[env_id], strict=True)) for env_id in IDS if env_id in rows]
    fill(PAGE, "demands", table)


if __name__ == "__main__":
    if unknown := set(sys.argv[1:]) - set(IDS):
        sys.exit(f"{', '.join(unknown)} is none of {', '.join(IDS)}")
    for env_id in sys.argv[1:] or IDS:
        write_row(measure(Task.of(env_id)))
