"""Running a policy on given seeds."""

from collections.abc import Callable, Iterator, Sequence
from contextlib import closing
from dataclasses import dataclass, field
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import NDArray

from mhgym import actions
from mhgym.description import V0_CELL, Metric
from mhgym.layout import SLOT_S, Floats
from mhgym.planning import Planner
from mhgym.support import usable_cores
from mhgym_agents.policies.interface import Policy, act, is_for_v0, reference_name
from mhgym_agents.policies.rules import Hold
from mhgym_agents.policies.task import Task

_CURVES = ("throughput_mbps", "k", "power_db", "sleep")  # what results keep of `info`, beside Q
_MAX_BATCH = 512
_MAX_BATCH_USERS = 2_000_000
_NETWORK_USER_SIZE = 16  # a network's user takes the memory of so many users of a cell
_USERS_PER_THREAD = 1_000  # below this, waking a thread costs more than it saves


@dataclass(frozen=True)
class Episodes:
    """What a policy did in E episodes. In the network, rates and powers are a mean pair's."""

    means: dict[str, Floats]  # (E,) of `reward` and of the metrics, over each episode's slots
    pair_throughput_mbps: Floats  # (E, pairs)
    flow_fairness: Floats  # (E,) Jain's index of the share of its demand that each flow received
    slots: Floats  # (E,) fewer than the task's where a trace ended first
    flows: int  # the flows that asked for data, in all episodes
    starved: int  # those of them that received none
    routes_mbit: Floats  # (6,) served over each route
    waits_mbit: Floats  # (D,) served after a wait of 0, 1, ... slots
    curves: dict[str, Floats]  # means over the episodes, slot by slot: throughput, k, Q, powers
    timeline: dict[str, Floats]  # the first episode alone, slot by slot; see `Result.timeline`
    # With a daily load: (2, 24) the offered and the served Mb/s, summed over each hour's slots.
    by_hour: Floats = field(default_factory=lambda: np.zeros((2, 24)))

    @property
    def throughput_mbps(self) -> Floats:
        return self.means["throughput_mbps"]

    @property
    def reward(self) -> Floats:
        return self.means["reward"]


class Controller:
    """A policy in control of a vector environment, which it builds and resets.

    `options` go to the environment's `reset`, and `build` to its constructor.
    """

    def __init__(
        self,
        policy: Policy,
        task: Task,
        seeds: Sequence[int],
        options: dict[str, Any] | None = None,
        **build: Any,
    ) -> None:
        self._policy, self._sees_v0 = policy, sees_v0(policy, task)
        self._task = task = task.without_relays() if reference_name(policy) == "no-relay" else task
        threads = threads_for(task, len(seeds))
        self.envs = task.batch(len(seeds), action_type=policy.action_type, threads=threads, **build)
        self.observations, _ = self.envs.reset(seed=list(seeds), options=options)
        policy.begin(self.envs, seeds[0])

    def step(self) -> tuple[Floats, NDArray[np.bool_], dict[str, Any]]:
        """Run one slot, and return the rewards, which episodes it truncated, and the infos."""
        description, action_type = self._task.description, self._policy.action_type
        seen = self.envs.observe(0) if self._sees_v0 else self.observations
        rows = seen.reshape(-1, seen.shape[-1])
        by_block = act(self._policy, rows, V0_CELL if self._sees_v0 else description)
        moves = description.join_moves(by_block, len(rows)).reshape(*seen.shape[:-1], -1)
        self.observations, rewards, _, truncated, infos = self.envs.step(
            actions.encode(moves, action_type)
        )
        return rewards, truncated, infos

    def close(self) -> None:
        self.envs.close()


def sees_v0(policy: Policy, task: Task) -> bool:
    """Whether a policy is given the -v0 observation on a later id."""
    return is_for_v0(policy) and task.description.observation_version > 0


def threads_for(task: Task, size: int) -> int:
    users = size * task.pairs * task.config.most_users
    return min(usable_cores(), 1 + users // _USERS_PER_THREAD)


class _Slot(NamedTuple):
    controller: Controller
    number: int
    infos: dict[str, Any]  # which also hold the rewards
    episodes: NDArray[np.intp]  # those that took this step
    running: NDArray[np.bool_]  # the environments that hold them
    ending: NDArray[np.bool_]  # those of the environments for which it was the last


def _slots(
    policy: Policy, task: Task, seeds: Sequence[int], options: dict[str, Any] | None = None
) -> Iterator[_Slot]:
    users = max(task.config.most_users, 1) * (1 + (task.config.queue_deadline_slots or 0) // 32)
    users *= task.pairs * _NETWORK_USER_SIZE if task.network else 1
    size = max(1, min(_MAX_BATCH, _MAX_BATCH_USERS // users)) if policy.batched else 1
    for first in range(0, len(seeds), size):
        chunk = seeds[first : first + size]
        with closing(Controller(policy, task, chunk, options, tally=True)) as controller:
            running = np.ones(len(chunk), bool)
            for index in range(task.slots):
                rewards, truncated, infos = controller.step()
                episodes, infos = first + np.flatnonzero(running), infos | {"reward": rewards}
                yield _Slot(controller, index, infos, episodes, running, running & truncated)
                running &= ~truncated
                if not running.any():
                    break


def run_episodes(
    policy: Policy,
    task: Task,
    seeds: Sequence[int],
    advance: Callable[[float], None] | None = None,
) -> Episodes:
    """Run one episode for each seed. `advance` is told each further share of the work."""
    metrics = [each for each in task.description.metrics if each.size is None or each.label]
    metrics.append(Metric("reward", "the reward"))
    sums = {metric.key: np.zeros((2, len(seeds))) for metric in metrics}  # values, and weights
    pair_sums, flow_fairness = np.zeros((len(seeds), task.pairs)), np.zeros(len(seeds))
    lengths, counts = np.zeros(len(seeds)), np.zeros(task.slots)
    over_time: dict[str, Floats] = {}
    by_hour = np.zeros((2, 24))
    first: list[dict[str, Any]] = []
    totals: list[Any] = [0, 0, 0.0, 0.0]  # the parts of a Tally
    for controller, index, infos, episodes, running, ending in _slots(policy, task, seeds):
        if task.network:  # whose `info` holds the mean of the pairs' own indices
            infos["fairness"] = controller.envs.fairness().users
        for metric in metrics:
            values = infos[metric.key].reshape(len(running), -1).mean(axis=1)[running]
            weights = infos[metric.weight][running] if metric.weight else np.ones(len(episodes))
            sums[metric.key][:, episodes] += weights * values, weights
        by_pair = infos.get("pair_throughput_mbps", infos["throughput_mbps"][:, None])
        pair_sums[episodes] += by_pair[running]
        for name, values in _curve_points(controller, infos, task).items():
            if name not in over_time:
                over_time[name] = np.zeros((task.slots, *values.shape[1:]))
            over_time[name][index] += values[running].sum(axis=0)
        if episodes[0] == 0:
            first.append(_timeline_point(controller, infos, task))
        if task.config.has_daily_load:  # these episodes begin at midnight
            hour = 24 * (index + 1) // task.config.day_slots % 24
            by_hour[:, hour] += [
                infos[f"{n}_mbps"][running].sum() for n in ("offered", "throughput")
            ]
        lengths[episodes] += 1
        counts[index] += len(episodes)
        if ending.any():
            flow_fairness[episodes[ending[running]]] = controller.envs.fairness().flows[ending]
            tally = controller.envs.tally()
            totals = [a + b[ending].sum(axis=0) for a, b in zip(totals, tally, strict=True)]
        if advance is not None:
            advance(len(episodes) / len(seeds) / task.slots)
    ran = counts > 0
    return Episodes(
        {key: total / np.where(weight > 0, weight, 1) for key, (total, weight) in sums.items()},
        pair_sums / lengths[:, None],
        flow_fairness,
        **dict(zip(("flows", "starved", "routes_mbit", "waits_mbit"), totals, strict=True)),
        slots=lengths,
        curves={name: (total[ran].T / counts[ran]).T for name, total in over_time.items()},
        timeline={name: np.array([point[name] for point in first]) for name in first[0]},
        by_hour=by_hour,
    )


class Scores(NamedTuple):
    throughput_mbps: float
    reward: float


def mean_scores(
    policy: Policy, task: Task, seeds: Sequence[int], options: dict[str, Any] | None = None
) -> Scores:
    """The mean throughput and reward that `run_episodes` would give, in less time.

    `options` go to the environment's `reset`.
    """
    sums, lengths = np.zeros((2, len(seeds))), np.zeros(len(seeds))
    for slot in _slots(policy, task, seeds, options):
        sums[0][slot.episodes] += slot.infos["throughput_mbps"][slot.running]
        sums[1][slot.episodes] += slot.infos["reward"][slot.running]
        lengths[slot.episodes] += 1
    return Scores(*(sums / lengths).mean(axis=1).tolist())


def _curve_points(controller: Controller, infos: dict[str, Any], task: Task) -> dict[str, Floats]:
    """One slot's values for each environment; in the network, means over its pairs."""
    points = {name: infos[name] for name in _CURVES if name in infos}
    if not task.network:
        return points | {"q": controller.envs.q}  # the paper's Q, which -v0 does not observe
    points["q"] = controller.observations[..., task.description.observation_blocks["q"]]
    return {name: each.mean(axis=1) if each.ndim > 1 else each for name, each in points.items()}


def _timeline_point(controller: Controller, infos: dict[str, Any], task: Task) -> dict[str, Any]:
    """One slot's values in the first environment; in the network, means over its pairs."""
    served = infos["throughput_mbps"][0]
    load = infos["arrived_mbps" if task.queues else "offered_mbps"][0]
    lost = infos["dropped_mbps"][0] if task.queues else max(load - served, 0.0)
    point = {"load_mbps": load, "served_mbps": served, "lost_mbps": lost}
    for name in ("k", "power_db") if task.power_control else ("k",):
        point[name] = np.atleast_2d(infos[name][0]).mean(axis=0)
    if task.sleep_control:  # modes have no mean, so these are the first pair's
        point["sleep"] = np.atleast_2d(infos["sleep"][0])[0].copy()
    if deadline := task.config.queue_deadline_slots:
        if (block := task.description.observation_blocks.get("oldest")) is None:
            point["delay_ms"] = infos["delay_ms"][0]
        else:
            shares = controller.observations[0][..., block].max(axis=-1)
            point["oldest_ms"] = float(shares.mean()) * deadline * 1000 * SLOT_S
    if "consumed_power_w" in infos:
        point["consumed_power_w"] = infos["consumed_power_w"][0]
    return point


def mean_bounds(task: Task, seeds: Sequence[int]) -> Floats | None:
    """(E,) each episode's mean `slot_bound`. Traffic ignores k, so it serves every policy.

    It holds for any solver. It is None where it is no bound. With queues the demands depend on the
    policy, in the network and with sleep the rates do, and with the printed weights relays may be
    overbooked.
    """
    if task.network or task.queues or task.sleep_control or not task.config.enforce_relay_airtime:
        return None
    sums, lengths = np.zeros((2, len(seeds)))
    for slot in _slots(Hold(), task.with_settings(solver="heuristic", reward=None), seeds):
        sums[slot.episodes] += Planner(slot.controller.envs).bound()[slot.running]
        lengths[slot.episodes] += 1
    return np.asarray(sums / lengths)
