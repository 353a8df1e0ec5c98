"""Tune the day's rules and train its agent, into runs/day-agents/. That is how they were made.

Both use only layouts from 100 to 999, which no published result is measured on.
"""

import json
from dataclasses import replace

from mhgym.scenarios import DAY_ID
from mhgym.support import write_atomically
from mhgym_agents import train
from mhgym_agents.evaluation.joint_search import joint_search
from mhgym_agents.evaluation.rollout import mean_scores
from mhgym_agents.evaluation.seeds import Purpose, env_seeds
from mhgym_agents.policies.day_rules import Impact, LowLoad, SwitchingRule
from studies import _days as days
from studies.runner import Study

ON_REQUEST = True
PARTS = ("rules", "ppo")
SEARCHES = {Impact: (26, 14), LowLoad: (18, 10)}  # the rounds, and the trials of each
LAYOUTS, STEPS, SEED = tuple(range(101, 107)), 5_000_000, 1000
HYPERPARAMETERS = {"n_envs": 16, "net_arch": [128, 128]}


def tuned(study: Study, rule: SwitchingRule) -> dict[str, float]:
    """Each round plays one day of two layouts that no earlier round has met."""

    def reward(parameters: dict[str, float], number: int) -> float:
        task = days.day_task(study, layout_seed=(200 + 2 * number, 201 + 2 * number))
        seeds = env_seeds(Purpose.TUNING, 0, 1, stream=number)
        return mean_scores(replace(rule, **parameters), task, seeds).reward

    size = study.size(SEARCHES[type(rule)], (1, 2))
    found = joint_search(rule.choices, rule.parameters, reward, *size)
    return {name: found[name] for name in rule.choices}


def run(study: Study) -> None:
    if "rules" in study.parts:
        found = {kind.name: tuned(study, kind()) for kind in SEARCHES}
        write_atomically(study.file("runs/day-agents/rules.json"), json.dumps(found, indent=1))
    if "ppo" in study.parts:
        task = days.day_task(study, layout_seed=study.size(LAYOUTS, LAYOUTS[0]))
        city, quarter = task.changes, {"batch_size": 8 * task.pairs}  # of a rollout
        full = {"steps": STEPS, "hyperparameters": HYPERPARAMETERS | quarter}
        options = study.size(full, study.learner(DAY_ID, **city))
        folder = study.out / "runs" / "day-agents" / "ppo"
        train(folder, "ppo", DAY_ID, city, seed=SEED, overwrite=True, **options)
