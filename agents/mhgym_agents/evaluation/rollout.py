"""Running a policy on given seeds."""

from collections.abc import Callable, Iterator, Sequence
from contextlib import closing
from dataclasses import dataclass
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import NDArray

from mhgym import actions
from mhgym.layout import ROUTES, Floats
from mhgym.planning import Planner
from mhgym.support import usable_cores
from mhgym_agents.policies.interface import NETWORK_WIDTH, V0_WIDTH, Policy, resized
from mhgym_agents.policies.rules import Hold, NoRelay
from mhgym_agents.policies.task import Task

_MAX_BATCH = 512
_MAX_BATCH_USERS = 2_000_000
_NETWORK_USER_SIZE = 16  # in a cell's users: each keeps a gain to every transmitter that it hears
_USERS_PER_THREAD = 1_000  # below this, waking a thread costs more than it saves


@dataclass(frozen=True)
class Episodes:
    """What a policy did in E episodes. In the network, rates and powers are a mean pair's."""

    throughput_mbps: Floats  # (E,) means over each episode's slots
    reward: Floats  # (E,) the same, unless the config has a `reward`
    offered_mbps: Floats  # (E,) with queues, what arrived
    dropped_mbps: Floats  # (E,)
    fairness: Floats  # (E,)
    radiated_power_w: Floats  # (E,) in the network
    pair_throughput_mbps: Floats  # (E, pairs) in the network
    slots: Floats  # (E,) fewer than the task's where a trace ended first
    flows: int  # that asked for data, in all episodes
    starved: int  # those of them that had none
    routes_mbit: Floats  # (6,) served over each route
    waits_mbit: Floats  # (D,) served after a wait of 0, 1, ... slots
    curves: dict[str, Floats]  # means over the episodes, slot by slot: throughput, k, Q, powers


class Controller:
    """A policy in control of a vector environment, which it builds and resets.

    `options` are those of `reset`, and `build` those of the constructor.
    """

    def __init__(
        self,
        policy: Policy,
        task: Task,
        seeds: Sequence[int],
        options: dict[str, Any] | None = None,
        **build: Any,
    ) -> None:
        self._policy, self._width = policy, observation_width(policy, task)
        self._task = task = policy.without_relays(task) if isinstance(policy, NoRelay) else task
        threads = threads_for(task, len(seeds))
        self.envs = task.batch(len(seeds), action_type=policy.action_type, threads=threads, **build)
        self.observations, _ = self.envs.reset(seed=list(seeds), options=options)
        policy.begin(self.envs, seeds[0])

    def step(self) -> tuple[Floats, NDArray[np.bool_], dict[str, Any]]:
        """Run one slot, and return the rewards, which episodes it truncated, and the infos."""
        seen = self.envs.observe(0) if self._width == V0_WIDTH else self.observations
        chosen = self._policy.predict(seen.reshape(-1, seen.shape[-1])[:, : self._width])[0]
        if self._task.network:
            chosen = self._for_network(np.asarray(chosen))
        self.observations, rewards, _, truncated, infos = self.envs.step(chosen)
        return rewards, truncated, infos

    def _for_network(self, chosen: NDArray[Any]) -> NDArray[Any]:
        """From an action for each row to the network's, in which a cell's policy has full power."""
        policy, power_control = self._policy, self._task.power_control
        size = 8 if self._width == NETWORK_WIDTH and policy.actions_include_power else 4
        size = chosen.shape[1] if chosen.ndim == 2 else size
        if (size == 8) != power_control:
            moves = resized(actions.decode(chosen, policy.action_type, size=size), power_control)
            chosen = actions.encode(moves, policy.action_type)
        return chosen.reshape(-1, self._task.pairs, *chosen.shape[1:])

    def close(self) -> None:
        self.envs.close()


def observation_width(policy: Policy, task: Task) -> int:
    """How many numbers a policy is given on a task."""
    return policy.observation_size or task.environment.observation_size


def threads_for(task: Task, size: int) -> int:
    users = size * task.pairs * task.config.most_users
    return min(usable_cores(), 1 + users // _USERS_PER_THREAD)


class _Slot(NamedTuple):
    controller: Controller
    number: int
    infos: dict[str, Any]  # with the rewards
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
    """Run one episode for each seed. `advance` hears each further share of the work."""
    keys = {name: name for name in ("throughput_mbps", "reward", "fairness", "offered_mbps")}
    if task.queues:
        keys |= {"offered_mbps": "arrived_mbps", "dropped_mbps": "dropped_mbps"}
    if task.network:
        keys |= {name: name for name in ("radiated_power_w", "pair_throughput_mbps")}
    sums = {name: np.zeros(len(seeds)) for name in (*keys, "dropped_mbps", "radiated_power_w")}
    sums["pair_throughput_mbps"] = np.zeros((len(seeds), task.pairs))
    lengths, counts = np.zeros(len(seeds)), np.zeros(task.slots)
    over_time: dict[str, Floats] = {}
    totals: list[Any] = [0, 0, 0.0, 0.0]  # the parts of a Tally
    for controller, index, infos, episodes, running, ending in _slots(policy, task, seeds):
        for name, key in keys.items():
            sums[name][episodes] += infos[key][running]
        for name, values in _curve_points(controller, infos, task).items():
            if name not in over_time:
                over_time[name] = np.zeros((task.slots, *values.shape[1:]))
            over_time[name][index] += values[running].sum(axis=0)
        lengths[episodes] += 1
        counts[index] += len(episodes)
        if ending.any():
            tally = controller.envs.tally()
            totals = [a + b[ending].sum(axis=0) for a, b in zip(totals, tally, strict=True)]
        if advance is not None:
            advance(len(episodes) / len(seeds) / task.slots)
    ran = counts > 0
    means: dict[str, Any] = {name: (total.T / lengths).T for name, total in sums.items()}
    return Episodes(
        **means,
        **dict(zip(("flows", "starved", "routes_mbit", "waits_mbit"), totals, strict=True)),
        slots=lengths,
        curves={name: (total[ran].T / counts[ran]).T for name, total in over_time.items()},
    )


class Scores(NamedTuple):
    throughput_mbps: float
    reward: float


def mean_scores(
    policy: Policy, task: Task, seeds: Sequence[int], options: dict[str, Any] | None = None
) -> Scores:
    """The means over the episodes of `run_episodes`, without the time that its curves take.

    `options` are those of `reset`.
    """
    sums, lengths = np.zeros((2, len(seeds))), np.zeros(len(seeds))
    for slot in _slots(policy, task, seeds, options):
        sums[0][slot.episodes] += slot.infos["throughput_mbps"][slot.running]
        sums[1][slot.episodes] += slot.infos["reward"][slot.running]
        lengths[slot.episodes] += 1
    return Scores(*(sums / lengths).mean(axis=1).tolist())


def _curve_points(controller: Controller, infos: dict[str, Any], task: Task) -> dict[str, Floats]:
    """One slot's values for each environment; in the network, means over its pairs."""
    points = {"throughput_mbps": infos["throughput_mbps"]}
    if not task.network:
        return points | {"k": infos["k"], "q": controller.envs.q}
    q = controller.observations[..., :ROUTES]
    by_pair = {"k": infos["k"], "q": q, "power_db": infos["power_db"]}
    return points | {name: values.mean(axis=1) for name, values in by_pair.items()}


def mean_bounds(task: Task, seeds: Sequence[int]) -> Floats | None:
    """(E,) each episode's mean `slot_bound`. Traffic ignores k, so it serves every policy.

    It holds for any solver. It is None where it is no bound: with queues the demands depend on the
    policy, in the network the rates do, and with the printed weights relays may be overbooked.
    """
    if task.network or task.queues or not task.config.enforce_relay_airtime:
        return None
    sums, lengths = np.zeros((2, len(seeds)))
    for slot in _slots(Hold(), task.with_settings(solver="heuristic", reward=None), seeds):
        sums[slot.episodes] += Planner(slot.controller.envs).bound()[slot.running]
        lengths[slot.episodes] += 1
    return np.asarray(sums / lengths)
