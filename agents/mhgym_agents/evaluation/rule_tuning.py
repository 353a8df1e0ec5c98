"""Tuning the parameters of a rule, on seeds that evaluation never draws."""

from dataclasses import replace
from typing import NamedTuple

from mhgym_agents.evaluation.rollout import mean_scores
from mhgym_agents.evaluation.search import Parameters, coordinate_search
from mhgym_agents.evaluation.seeds import Purpose, env_seeds
from mhgym_agents.output.progress import Progress, silent
from mhgym_agents.policies.task import Task
from mhgym_agents.policies.tunable import TunableRule

FULL_PAIRS = 228  # in all the episodes of a full search: 228 of a cell, or 4 of 19 sites
_QUICK_USER_SLOTS = 300_000  # that score one point on the spot
_QUICK_PAIRS = 114  # and the most pairs that they are spread over
_QUICK_SWEEPS = 3


class TunedRule(NamedTuple):
    """What `tune_rule` found. The scores are from the tuning episodes, so slightly optimistic."""

    policy: TunableRule
    throughput_mbps: float
    reward: float
    tried: int


def tune_rule(
    rule: TunableRule, task: Task, episodes: int, seed: int = 0, progress: Progress = silent
) -> TunedRule:
    """The parameters with the highest reward, from the rule's own and from each of its `starts`.

    The climbs from the starts use a quarter of the episodes. The last one, from the best of their
    ends, uses them all.
    """
    seeds, choices = env_seeds(Purpose.TUNING, seed, episodes), rule.choices_in(task)
    few, tried = max(1, episodes // 4), {}

    def reward(parameters: Parameters, count: int) -> float:
        if (key := (*parameters.values(), count)) not in tried:
            tried[key] = mean_scores(replace(rule, **parameters), task, seeds[:count])
        return tried[key].reward

    starts = [rule.parameters, *(type(rule)(**start).parameters for start in rule.starts)]
    peaks = [
        coordinate_search(choices, start, lambda point: reward(point, few), progress)
        for start in starts
    ]
    best = max(peaks, key=lambda peak: reward(peak, episodes))
    best = coordinate_search(choices, best, lambda point: reward(point, episodes), progress)
    policy = replace(rule, **best)
    policy.trained_on = task
    return TunedRule(policy, *tried[*best.values(), episodes], len(tried))


def tune_on_the_spot(rule: TunableRule, task: Task, progress: Progress = silent) -> TunableRule:
    """A short climb, from the best of the rule's own parameters and its `starts`."""
    short = task.with_settings(solver="heuristic")
    short = replace(short, slots=min(task.slots, rule.quick_slots or task.slots))
    pairs = min(_QUICK_USER_SLOTS // (short.slots * max(task.config.most_users, 1)), _QUICK_PAIRS)
    seeds = env_seeds(Purpose.TUNING, 0, max(1, round(pairs / task.pairs)))

    def reward(parameters: Parameters) -> float:
        policy = replace(rule, **parameters)
        return mean_scores(policy, short, seeds, policy.settled_start()).reward

    start = max((rule.parameters | changes for changes in ({}, *rule.starts)), key=reward)
    best = coordinate_search(rule.choices_in(task), start, reward, progress, _QUICK_SWEEPS)
    return replace(rule, **best)
