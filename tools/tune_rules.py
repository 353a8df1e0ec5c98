"""Tune the shipped parameters of the rules that have some, on tuning seeds alone.

`python tools/tune_rules.py [RULE ...] [ID ...]` writes them into policies/shipped/rules.json. It
leaves those that are there as they are, because a released baseline keeps its behaviour.
"""

import json
import sys
from dataclasses import replace

from mhgym import ENVIRONMENTS
from mhgym.support import write_atomically
from mhgym_agents.evaluation.resolving import simple_baselines
from mhgym_agents.evaluation.rule_tuning import search_rule
from mhgym_agents.loading import PolicySpec, load_spec
from mhgym_agents.policies.registry import BUILT_IN
from mhgym_agents.policies.task import Task
from mhgym_agents.policies.tunable import SHIPPED_PARAMETERS, TunableRule


def tune(name: str, task: Task) -> None:
    rule = load_spec(PolicySpec(name), task)
    if not isinstance(rule, TunableRule) or rule.trained_on or rule.has_nothing_to_tune(task):
        return
    if not task.sleep_control:
        tuned = search_rule(rule, task, round(228 / task.pairs))
    elif not task.network:
        tuned = search_rule(rule, task, 192)
    else:  # from the cell's parameters alone, on many small networks, so that there are many loads
        rule = load_spec(PolicySpec(name), Task.of(task.env_id.replace("Network", "Cell")))
        small = replace(task.with_settings(sites=7), slots=100)
        tuned = search_rule(rule, small, 8, other_starts=name == "duty-cycle")
    print(
        f"{task.env_id}, {name}: {tuned.policy}: {tuned.reward:.4f}, {tuned.tried} trials",
        flush=True,
    )
    shipped = json.loads(SHIPPED_PARAMETERS.read_text(encoding="utf-8"))
    shipped.setdefault(task.env_id, {})[name] = tuned.policy.parameters
    write_atomically(SHIPPED_PARAMETERS, json.dumps(shipped, indent=1) + "\n")


if __name__ == "__main__":
    if unknown := set(sys.argv[1:]) - {*BUILT_IN, *ENVIRONMENTS}:
        sys.exit(f"{', '.join(unknown)} is neither a built-in policy nor an id")
    names, ids = ([x for x in all_ if x in sys.argv] or all_ for all_ in (BUILT_IN, ENVIRONMENTS))
    for task in map(Task.of, ids):
        for name in simple_baselines(task):
            if name in names:
                tune(name, task)
