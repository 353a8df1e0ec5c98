"""From the policies' episodes to their rows of results."""

from collections.abc import Iterator, Mapping
from dataclasses import replace
from typing import Any

import numpy as np

from mhgym.config import CityConfig
from mhgym.layout import ACROSS_TO_RELAY1, SLOT_S, TRANSMITTERS, Floats
from mhgym.support import function_name
from mhgym_agents.evaluation.file_digests import digests
from mhgym_agents.evaluation.pairing import paired, skew_note
from mhgym_agents.evaluation.pooling import PolicyGroup
from mhgym_agents.evaluation.resolving import EvaluationPlan
from mhgym_agents.evaluation.rollout import Episodes, sees_v0
from mhgym_agents.evaluation.statistics import centre, estimate, paired_ratio
from mhgym_agents.output.results import REFERENCES, Result
from mhgym_agents.policies.combined import named_parts
from mhgym_agents.policies.interface import Policy, reference_name
from mhgym_agents.policies.task import Task

_NOTICEABLE_BACKLOG = 0.03  # as a share of the data that arrived
_LONG_EPISODE_SLOTS = 2000  # in which the data that waits at the end hardly counts


def summarise(
    plan: EvaluationPlan,
    runs: Mapping[int, Episodes],
    bound: Floats | None,
    only: bool = False,
    against: str | Mapping[str, Result] | None = None,
) -> tuple[list[Result], list[str]]:
    """A result for each row, and notes on the episodes.

    Args:
        plan: what was run.
        runs: the episodes of each policy, by its `id`.
        bound: each episode's bound, if there is one.
        only: whether the baselines that nobody named were left out, so that none is the best.
        against: the name of the row to pair every row with, or other results by their names.
    """
    every = {name: runs[id(policy)] for name, policy in plan.baselines.items()}
    references = {name: every[name] for name in REFERENCES if name in every}
    best = None
    if len(every) > len(references) and not only:
        best = max(every, key=lambda name: every[name].reward.mean())
        references["best"] = every[best]

    def result(group: PolicyGroup) -> Result:
        own = [runs[id(policy)] for policy in group.policies]
        return _result(plan.task, group, own, references, best, bound, every.get("always-on"))

    files = digests(plan.task.config)
    results = [replace(result(group), input_sha256=files) for group in plan.groups]
    if isinstance(against, str):
        against = {row.policy: row for row in results if row.policy == against}
    results = [paired(row, against or {}) for row in results]
    shown = [best] if plan.task.sleep_control and "always-on" in every else [*REFERENCES, best]
    margins = {  # the baselines from which the table shows differences
        name: result(PolicyGroup(name, [plan.baselines[name]]))
        for name in shown
        if name is not None and name in every
    }
    notes = [
        *_short_episodes(np.array(results[0].episode_slots), plan.task),
        *_end_of_episode(plan.task),
        *_part_of_a_day(plan.task, np.array(results[0].episode_slots)),
        *_watts_beside_own_reward(plan.task),
        *_left_waiting(results),
        *_stuck_rule(every, plan.task),
        *skew_note(results, margins | dict(against or {})),
    ]
    return results, notes


def _result(
    task: Task,
    group: PolicyGroup,
    runs: list[Episodes],
    references: Mapping[str, Episodes],
    best: str | None,
    bound: Floats | None,
    always_on: Episodes | None,
) -> Result:
    name, policies = group
    scores, rewards = _stack(runs, "throughput_mbps"), _stack(runs, "reward")
    throughput, reward = estimate(scores), estimate(rewards)
    offered = float(runs[0].means["arrived_mbps" if task.queues else "offered_mbps"].mean())
    # The bound counts on the relays' interference, so it does not hold without them.
    unbounded = bound is None or reference_name(policies[0]) == "no-relay"
    ceiling = None if bound is None or unbounded else float(bound.mean())
    routes = np.sum([run.routes_mbit for run in runs], axis=0)
    privileged = {policy.privileged for policy in policies}
    own_reward = task.functions.get("reward")
    return Result(
        scenario=task.name,
        policy=name,
        throughput_mbps=throughput.value,
        throughput_interval=throughput.interval,
        **_paired(scores, rewards, references),
        offered_mbps=offered,
        bound_mbps=ceiling,
        bound_share=throughput.value / ceiling if ceiling else None,
        blocked_share=max(0.0, 1 - throughput.value / offered) if offered > 0 else 0.0,
        fairness=centre(_stack(runs, "fairness")),
        sees_more_than_observation=any(privileged) or (None if None in privileged else False),
        episodes_mbps=scores.mean(axis=0).tolist(),
        runs_mbps=scores.tolist(),
        curves={
            curve: np.mean([run.curves[curve] for run in runs], axis=0).round(4).tolist()
            for curve in runs[0].curves
        },
        env_id=task.env_id,
        starved_share=_share(sum(run.starved for run in runs), sum(run.flows for run in runs)),
        two_relay_share=_share(routes[ACROSS_TO_RELAY1:].sum(), routes.sum()),
        **(_queueing(runs, offered) if task.queues else {}),
        sees_v0_observation=any(sees_v0(policy, task) for policy in policies),
        playable=all(policy.playable for policy in policies),
        changed_settings=task.changes,
        slots=round(runs[0].slots.mean()),
        solver=function_name(task.config.solver),
        best_baseline=best,
        reward_function=own_reward,
        reward=reward.value,
        reward_interval=reward.interval,
        episodes_reward=rewards.mean(axis=0).tolist(),
        aims_at_throughput=not task.rewards_throughput and any(map(_aims_at_throughput, policies)),
        **(_network(runs) if task.network else {}),
        flow_fairness=centre(np.array([run.flow_fairness for run in runs])),
        reference=reference_name(policies[0]),
        **_energy(task, runs, always_on),
        **_day(task, runs, relays=reference_name(policies[0]) != "no-relay"),
        metrics={
            metric.key: centre(_stack(runs, metric.key))
            for metric in task.description.metrics
            if metric.label
        },
        episode_slots=runs[0].slots.astype(int).tolist(),
        runs_reward=rewards.tolist(),
        timeline={name: each.round(4).tolist() for name, each in runs[0].timeline.items()},
    )


def _stack(runs: list[Episodes], name: str) -> Floats:
    """A metric's mean in each episode, as (training seeds, episodes)."""
    return np.array([run.means[name] for run in runs])


def _paired(scores: Floats, rewards: Floats, references: Mapping[str, Episodes]) -> dict[str, Any]:
    fields = ("minus_{}_mbps", "minus_{}_interval", "over_{}", "over_{}_interval")
    found: dict[str, Any] = {field.format(name): None for name in REFERENCES for field in fields}
    for name, other in references.items():
        difference = estimate(scores - other.throughput_mbps)
        found[f"minus_{name}_mbps"], found[f"minus_{name}_interval"] = difference
        ratio = paired_ratio(scores, other.throughput_mbps) or (None, None)
        found[f"over_{name}"], found[f"over_{name}_interval"] = ratio
        difference = estimate(rewards - other.reward)
        found[f"reward_minus_{name}"], found[f"reward_minus_{name}_interval"] = difference
    return found


def _aims_at_throughput(policy: Policy) -> bool:
    return all(
        part.aims_at_throughput or (part.trained_on and part.trained_on.rewards_throughput)
        for _, part in named_parts("", policy)
    )


def _share(part: float, whole: float) -> float:
    return float(part / whole) if whole > 0 else 0.0


def _queueing(runs: list[Episodes], arrived_mbps: float) -> dict[str, Any]:
    """The share of the data that was dropped, and the waits of all the data that was served."""
    dropped = _stack(runs, "dropped_mbps")
    found: dict[str, Any] = {"dropped_share": _share(centre(dropped), arrived_mbps)}
    if ratio := paired_ratio(dropped, runs[0].means["arrived_mbps"]):
        found["dropped_interval"] = ratio.interval
    waits = np.sum([run.waits_mbit for run in runs], axis=0)
    if waits.sum() > 0:
        delays_ms = 1000 * SLOT_S * np.arange(len(waits))
        found["delay_mean_ms"] = float(np.average(delays_ms, weights=waits))
        found["delay_p95_ms"] = float(delays_ms[np.argmax(waits.cumsum() >= 0.95 * waits.sum())])
    return found


def _energy(task: Task, runs: list[Episodes], always_on: Episodes | None) -> dict[str, Any]:
    """The consumed power where the environment reports it, and the share of it that sleep saves."""
    if "consumed_power_w" not in runs[0].means:
        return {}
    watts, found = _stack(runs, "consumed_power_w"), dict[str, Any]()
    found["consumed_power_w"], found["consumed_power_interval"] = estimate(watts)
    found["runs_consumed_w"] = watts.tolist()
    if task.sleep_control or task.config.energy_price:
        found["energy_price"] = task.config.energy_price
    if always_on and (ratio := paired_ratio(watts, always_on.means["consumed_power_w"])):
        found["saving_share"] = 1 - ratio.value
        found["saving_interval"] = ratio.interval and (1 - ratio.interval[1], 1 - ratio.interval[0])
    return found


def _day(task: Task, runs: list[Episodes], relays: bool) -> dict[str, Any]:
    """What a city's reward weighs, and the figures of a day in which it switches cells off."""
    config = task.config
    if not isinstance(config, CityConfig):
        return {}
    found: dict[str, Any] = {
        "switch_price": config.switch_price if config.counts_switches else None,
        "equal_hours": config.equal_hours and config.has_daily_load,
    }
    if not (config.switches_cells_off and config.has_daily_load):
        return found
    if (runs[0].slots % config.day_slots).any():
        return found
    transmitters = TRANSMITTERS if relays and config.relay_power_w > 0 else TRANSMITTERS // 2
    found["kwh_per_day"] = centre(_stack(runs, "consumed_power_w")) * task.pairs * 24 / 1000
    found["switches_per_day"] = centre(_stack(runs, "switches")) * config.day_slots / transmitters
    if not task.queues:
        offered, served = np.sum([run.by_hour for run in runs], axis=0)
        shares = [max(_share(a - b, a), 0.0) for a, b in zip(offered, served, strict=True)]
        found |= {"hourly_unserved_share": shares, "worst_hour_unserved_share": max(shares)}
    return found


def _part_of_a_day(task: Task, slots: Floats) -> Iterator[str]:
    day_slots = task.config.day_slots
    if task.config.has_daily_load and (slots % day_slots).any():
        yield (
            f"The episodes begin at midnight and are no whole days of {day_slots:,} slots, so "
            "some hours count more than others."
        )


def _watts_beside_own_reward(task: Task) -> Iterator[str]:
    if "reward" in task.functions and (task.sleep_control or task.config.energy_price):
        yield (
            f"The watts are still those of the power model, whatever {task.functions['reward']} "
            "charges for energy. To change them, set power_model."
        )


def _network(runs: list[Episodes]) -> dict[str, Any]:
    lowest = np.array([[np.percentile(run.pair_throughput_mbps, 5)] for run in runs])
    power = centre(_stack(runs, "radiated_power_w"))
    return {"pair_p5_mbps": centre(lowest), "radiated_power_w": power}


def _short_episodes(slots: Floats, task: Task) -> Iterator[str]:
    if short := int((slots < task.slots).sum()):
        yield (
            f"{short:,} of the episodes ended with the trace, which leaves {slots.mean():,.0f} "
            "slots in an average one."
        )


def _end_of_episode(task: Task) -> Iterator[str]:
    """A note where sleep holds data back, and the episodes are short enough for that to matter."""
    if task.sleep_control and task.queues and task.slots < _LONG_EPISODE_SLOTS:
        yield (
            "Data that waits at an episode's end earns nothing, so a policy that counts slots can "
            f"gain by waking everything just before it. Compare on --slots {_LONG_EPISODE_SLOTS}."
        )


def _left_waiting(results: list[Result]) -> Iterator[str]:
    """A note if the episodes are so short that the dropped share misses much unserved data."""
    left = [
        (r.blocked_share - r.dropped_share, r.policy)
        for r in results
        if r.dropped_share is not None
    ]
    share, name = max(left, default=(0.0, ""))
    if share > _NOTICEABLE_BACKLOG:
        yield (
            f"The episodes are short for these queues: {share:.1%} of the data still waits at "
            f"their end under {name}, and counts as neither served nor dropped. Use more --slots."
        )


def _stuck_rule(baselines: Mapping[str, Episodes], task: Task) -> Iterator[str]:
    """A note if table1 loses to table1-pooled. Blocked links have a footnote of their own."""
    shown = {"table1", "table1-pooled"} <= baselines.keys() and not task.sleep_control
    if shown and not task.config.link_block_probability:
        pooled, rule = (baselines[name].throughput_mbps for name in ("table1-pooled", "table1"))
        lead, interval = estimate((pooled - rule)[None])
        if interval and interval[0] > 0:
            yield (
                f"table1 gets stuck here, so a margin over it flatters: table1-pooled serves "
                f"{lead:.2f} Mb/s more."
            )
