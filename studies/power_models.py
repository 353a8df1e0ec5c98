"""What sleep saves in the energy cell under each power model, with policies made for that model.

The tuned rules and the agents are kept in runs/power-models-*, and are used again if they exist.
"""

from dataclasses import replace
from pathlib import Path
from typing import Any

import numpy as np

from mhgym_agents import Policy, load
from mhgym_agents.evaluation.rollout import Episodes, mean_scores
from mhgym_agents.evaluation.rule_tuning import search_rule, typical_seeds
from mhgym_agents.evaluation.statistics import paired_ratio
from mhgym_agents.loading import PolicySpec, load_spec
from mhgym_agents.policies.policy_file import write_policy
from studies.energy import CELL
from studies.energy_curves import dropped_percent, watts
from studies.energy_planners import long_task
from studies.runner import Study, difference

RELEASED = "3gpp"
MODELS: dict[str, dict[str, Any]] = {
    RELEASED: {},
    "3gpp-standalone": {"power_model": "3gpp-standalone"},
    "3gpp-standalone, light pilots": {"power_model": "3gpp-standalone", "idle_activity": 4 / 280},
    "earth": {"power_model": "earth"},
}
TUNING_EPISODES = 96


def folder_name(model: str) -> str:
    return "power-models-" + "-".join(model.replace(",", "").split())


def tuned(study: Study, name: str, model: str) -> Policy:
    """A rule after a climb from the best of its starts. The default model's is shipped."""
    path = study.file(Path("runs", folder_name(model), f"{name}.npz"))
    if model == RELEASED or study.quick:
        return load(name, CELL)
    if not path.exists():
        task = study.task(CELL, **MODELS[model])
        rule, seeds = load_spec(PolicySpec(name), task), typical_seeds(task, TUNING_EPISODES, 0)
        starts = [replace(rule, **changes) for changes in ({}, *rule.starts)]
        start = max(starts, key=lambda each: mean_scores(each, task, seeds).reward)
        start.choices = rule.choices
        found = search_rule(start, task, TUNING_EPISODES, other_starts=False)
        write_policy(path, found.policy, task.as_dict())
    return load(path)


def trained(study: Study, model: str) -> Policy:
    return load(study.train(folder_name(model), CELL, 0, **MODELS[model]))


def saving(run: Episodes, awake: Episodes) -> tuple[float, float]:
    """The percentage of `awake`'s watts that a run saves, and half of its paired 95% interval."""
    own, reference = (each.means["consumed_power_w"] for each in (run, awake))
    ratio, interval = paired_ratio(own[None], reference)
    return 100 * (1 - ratio), 100 * np.ptp(interval) / 2


def run(study: Study) -> None:
    rows = []
    for model, settings in study.size(MODELS, dict([*MODELS.items()][-1:])).items():
        policies = {f"`{rule}`": tuned(study, rule, model) for rule in ("always-on", "timer")}
        policies |= {"`ppo`, trained here": trained(study, model), "`ppo`, as shipped": "ppo"}
        task = long_task(study, **settings)
        runs = {name: study.play(policy, task) for name, policy in policies.items()}
        for name, own in runs.items():
            percent, half_width = saving(own, runs["`always-on`"])
            rows.append(
                {"Power model": model if name == "`always-on`" else "", "Policy": name}
                | {"W": f"{watts(own):.0f}"}
                | {"Saving": "" if name == "`always-on`" else f"{percent:.1f}% ±{half_width:.1f}%"}
                | {"Dropped": f"{dropped_percent(own):.1f}%", "Reward": f"{own.reward.mean():.3f}"}
                | {"Over `timer`": "" if name == "`timer`" else difference(own, runs["`timer`"])}
            )
    study.table("power-models", rows)
