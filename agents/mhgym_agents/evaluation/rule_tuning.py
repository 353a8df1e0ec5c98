"""Tuning the parameters of a rule, on seeds that evaluation never draws."""

import warnings
from collections.abc import Callable
from dataclasses import replace

import numpy as np

from mhgym.config import ConfigSource
from mhgym.scenarios import ScenarioSource
from mhgym.support import PathLike, positive_integer, writable_file
from mhgym_agents.evaluation.file_digests import origin_with_digests
from mhgym_agents.evaluation.joint_search import joint_search
from mhgym_agents.evaluation.rollout import Scores, mean_scores, run_episodes
from mhgym_agents.evaluation.search import Parameters, coordinate_search
from mhgym_agents.evaluation.seeds import Purpose, env_seeds
from mhgym_agents.evaluation.tuning import Tuned, needs_k
from mhgym_agents.evaluation.tuning_cache import remembered
from mhgym_agents.loading import PolicySpec, load_spec
from mhgym_agents.output.progress import Progress, silent
from mhgym_agents.policies.policy_file import RULES, write_policy
from mhgym_agents.policies.rules import Hold
from mhgym_agents.policies.task import Task
from mhgym_agents.policies.tunable import TunableRule

_FULL_PAIRS = 228  # in all the episodes of a full search: 228 of a cell, or 4 of 19 sites
_QUICK_USER_SLOTS = 240_000  # that score one point on the spot
_QUICK_PAIRS = 114  # and the most pairs that they are spread over
_QUICK_SWEEPS = 2
_FEWEST_LOADS = 4  # episodes, where each draws its own load
_CANDIDATES = 4  # episodes among which one is picked for its load

# For the rules whose parameters are searched together.
_JOINT_SEARCH, _QUICK_JOINT_SEARCH = (20, 12), (4, 6)  # the rounds, and the trials of each
_JOINT_PAIRS = 80  # in the episodes of one trial
_QUICK_PAIR_SLOTS, _FEWEST_QUICK_SLOTS = 6_000, 36  # of one trial on the spot
_CHECKS = 2  # the rounds of new episodes on which the end must beat the start


def usual_baseline(scenario: ScenarioSource, config: ConfigSource) -> str:
    """The baseline that `mhgym tune` tunes if it is given no name."""
    with warnings.catch_warnings(action="ignore"):  # the tuning itself warns of the settings
        task = Task.of(scenario, config)
    if task.switches_cells_off:
        return "impact"
    return "timer" if task.sleep_control else "static"


def tune_rule(
    name: str,
    scenario: ScenarioSource,
    config: ConfigSource = None,
    *,
    episodes: int | None = None,
    seed: int = 0,
    out: PathLike | None = None,
    progress: Progress = silent,
) -> Tuned[TunableRule]:
    """Find the parameters with which a rule earns the highest reward.

    The search climbs one parameter at a time, from the shipped parameters and from several other
    starts, on a quarter of the episodes. A last climb from the best of their ends uses them all.
    For `low-load` and `impact` it moves all parameters together, on new episodes in each round.

    Args:
        name: `timer`, `duty-cycle`, `always-on`, `threshold-power`, `low-load`, `impact`, or
            `no-relay` where transmitters sleep and keep their pilots.
        scenario: the id.
        config: settings that override the scenario's. Its reward is what is maximised.
        episodes: how many score each point at the end; by default 228, or 4 of a network of 19
            sites, or 2 of the day. Evaluation never draws them.
        seed: picks the episodes.
        out: a policy file to write. Given to `compare` as `static`, it stands for that baseline.
        progress: as in `compare`.

    Returns:
        The `policy`, its `throughput_mbps` and `reward`, and how many trials were `tried`.

    Raises:
        ValueError: if the rule has no parameters or cannot run there, if a setting is not valid,
            or if `out` cannot be written.
    """
    task = Task.of(scenario, config)
    rule = load_spec(PolicySpec(name), task) if name in RULES else None
    if not isinstance(rule, TunableRule):
        raise ValueError(
            f"{name} has nothing to tune on {task.env_id}; the policies with parameters are "
            f"static, {', '.join(RULES)}, of which no-relay has them only with sleep_control "
            "and sleeping_pilots"
        )
    if reason := rule.unsuitable_for(task):
        raise ValueError(f"{name} {reason}")
    if rule.has_nothing_to_tune(task):
        needs_k(name, task)
    if episodes is None and rule.searched_jointly:
        episodes = max(1, round(_JOINT_PAIRS / task.pairs))
    elif episodes is None:
        episodes = _episodes(_FULL_PAIRS, task)
    positive_integer("episodes", episodes)
    if out is not None:
        writable_file(out)
    tuned = search_rule(rule, task, episodes, seed, progress)
    if out is not None:
        origin = {"episodes": episodes, "seed": seed} | origin_with_digests(task)
        write_policy(out, tuned.policy, origin)
    return tuned


def search_rule(
    rule: TunableRule,
    task: Task,
    episodes: int,
    seed: int = 0,
    progress: Progress = silent,
    other_starts: bool = True,
) -> Tuned[TunableRule]:
    """The search of `tune_rule`, from this rule's parameters and, if asked, its `starts`."""
    if rule.searched_jointly:
        return _search_jointly(rule, task, episodes, seed, progress)
    few = min(episodes, max(episodes // 4, _episodes(1, task)))
    seeds = {count: typical_seeds(task, count, seed) for count in (few, episodes)}
    tried = {}

    def reward(parameters: Parameters, count: int) -> float:
        if (key := (*parameters.values(), count)) not in tried:
            tried[key] = mean_scores(replace(rule, **parameters), task, seeds[count])
        return tried[key].reward

    starts = [rule.parameters | changes for changes in ({}, *rule.starts)]
    peaks = [
        coordinate_search(rule.choices, start, lambda point: reward(point, few), progress)
        for start in (starts if other_starts else [])
    ]
    best = max([rule.parameters, *peaks], key=lambda peak: reward(peak, episodes))
    best = coordinate_search(rule.choices, best, lambda point: reward(point, episodes), progress)
    policy, scores = replace(rule, **best), tried[*best.values(), episodes]
    policy.trained_on = task
    return Tuned(policy, scores.throughput_mbps, len(tried), scores.reward)


def _search_jointly(
    rule: TunableRule, task: Task, episodes: int, seed: int, progress: Progress
) -> Tuned[TunableRule]:
    def scores(parameters: Parameters, number: int) -> Scores:
        seeds = env_seeds(Purpose.TUNING, seed, episodes, stream=number)
        return mean_scores(replace(rule, **parameters), task, seeds)

    best, reached = _checked_search(
        rule, tuple(rule.choices), scores, _JOINT_SEARCH, seed, progress
    )
    policy, (rounds, trials) = replace(rule, **best), _JOINT_SEARCH
    policy.trained_on = task
    return Tuned(policy, reached.throughput_mbps, rounds * trials + 2, reached.reward)


def _checked_search(
    rule: TunableRule,
    names: tuple[str, ...],
    scores: Callable[[Parameters, int], Scores],
    size: tuple[int, int],
    seed: int,
    progress: Progress,
) -> tuple[Parameters, Scores]:
    """The end of a joint search or else its start, whichever does better on further episodes."""
    choices, (rounds, trials) = {name: rule.choices[name] for name in names}, size
    found = joint_search(
        choices,
        rule.parameters,
        lambda *trial: scores(*trial).reward,
        rounds,
        trials,
        seed,
        progress,
    )
    checked = [
        (each, Scores(*np.mean([scores(each, rounds + i) for i in range(_CHECKS)], 0).tolist()))
        for each in (rule.parameters, found)
    ]
    return max(checked, key=lambda each: each[1].reward)


def _quick_joint_search(rule: TunableRule, task: Task, progress: Progress) -> Parameters:
    """A large city plays only a part of the day in each round, and each time another part."""
    slots = min(task.slots, max(_QUICK_PAIR_SLOTS // task.pairs, _FEWEST_QUICK_SLOTS))
    in_parts = slots < task.slots and task.config.has_daily_load

    def scores(parameters: Parameters, number: int) -> Scores:
        seeds = env_seeds(Purpose.TUNING, 0, 1, stream=number)
        options = {"start_hour": (12 * number + 6 * (number // 2)) % 24} if in_parts else None
        return mean_scores(replace(rule, **parameters), replace(task, slots=slots), seeds, options)

    return _checked_search(rule, rule.quick_choices, scores, _QUICK_JOINT_SEARCH, 0, progress)[0]


def tune_on_the_spot(rule: TunableRule, task: Task, progress: Progress = silent) -> TunableRule:
    """A short climb, from the best of the rule's own parameters and its `starts`.

    So few episodes can mislead the climb, so the rule changes only if it also gains on others.
    """
    quick, start = task.with_settings(solver="heuristic"), {rule.name: rule.parameters}
    search = _quick_joint_search if rule.searched_jointly else _climb
    return replace(rule, **remembered(quick, start, lambda: search(rule, quick, progress)))


def _climb(rule: TunableRule, task: Task, progress: Progress) -> Parameters:
    short = task
    if task.network and task.config.load_range_mbps and not task.environment.city:
        short = short.with_settings(sites=7)  # the fewest, so that there is time for several loads
    short = replace(short, slots=min(task.slots, rule.quick_slots))
    pairs = min(_QUICK_USER_SLOTS // (short.slots * max(task.config.most_users, 1)), _QUICK_PAIRS)
    count = _episodes(pairs, short)
    seeds = typical_seeds(short, count, 0)

    def reward(parameters: Parameters, episodes: list[int] = seeds) -> float:
        policy = replace(rule, **parameters)
        return mean_scores(policy, short, episodes, policy.settled_start()).reward

    start = max((rule.parameters | changes for changes in ({}, *rule.starts)), key=reward)
    choices = {name: rule.choices[name] for name in rule.quick_choices if name in rule.choices}
    best = coordinate_search(choices, start, reward, progress, _QUICK_SWEEPS)
    if best != rule.parameters:
        others = typical_seeds(short, 2 * count, 1)
        best = max(rule.parameters, best, key=lambda parameters: reward(parameters, others))
    return best


def _episodes(pairs: int, task: Task) -> int:
    """How many episodes hold about so many pairs."""
    return max(round(pairs / task.pairs), _FEWEST_LOADS if task.config.load_range_mbps else 1)


def typical_seeds(task: Task, count: int, seed: int) -> list[int]:
    """Tuning seeds. Where each episode draws its load, theirs are spread evenly over its range."""
    if task.config.load_range_mbps is None:
        return env_seeds(Purpose.TUNING, seed, count)
    seeds = np.array(env_seeds(Purpose.TUNING, seed, _CANDIDATES * count))
    means = run_episodes(Hold(), replace(task, slots=min(task.slots, 10)), seeds.tolist()).means
    by_load = seeds[np.argsort(means.get("arrived_mbps", means["offered_mbps"]), kind="stable")]
    return list(by_load[_CANDIDATES // 2 :: _CANDIDATES].tolist())
