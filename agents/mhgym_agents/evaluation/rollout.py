"""Playing a policy on given seeds."""

from collections.abc import Callable, Iterator, Sequence
from dataclasses import dataclass, replace
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import NDArray

from mhgym.layout import ROUTES, Floats
from mhgym.planning import Planner
from mhgym.support import usable_cores
from mhgym.vector import MultihopCellVectorEnv
from mhgym_agents.evaluation.arena import Arena
from mhgym_agents.policies.interface import Policy
from mhgym_agents.policies.rules import Hold

_MAX_BATCH = 512
_MAX_BATCH_USERS = 2_000_000
_USERS_PER_THREAD = 1_000  # below this, waking a thread costs more than it saves


@dataclass(frozen=True)
class Episodes:
    """What a policy did in E episodes."""

    throughput_mbps: Floats  # (E,) means over each episode's slots
    offered_mbps: Floats  # (E,) with queues, what arrived
    dropped_mbps: Floats  # (E,)
    fairness: Floats  # (E,)
    slots: Floats  # (E,) fewer than the arena's where a trace ended first
    flows: int  # that asked for data, in all episodes
    starved: int  # those of them that had none
    routes_mbit: Floats  # (6,) served over each route
    waits_mbit: Floats  # (D,) served after a wait of 0, 1, ... slots
    curves: dict[str, Floats]  # means over the episodes, slot by slot: throughput, k and Q


class _Step(NamedTuple):
    envs: MultihopCellVectorEnv
    slot: int
    infos: dict[str, Any]
    episodes: NDArray[np.intp]  # those that took this step
    running: NDArray[np.bool_]  # the worlds that hold them
    ending: NDArray[np.bool_]  # those of the worlds for which it was the last


def threads_for(arena: Arena, worlds: int) -> int:
    return min(usable_cores(), 1 + worlds * arena.config.most_users // _USERS_PER_THREAD)


def _steps(policy: Policy, arena: Arena, seeds: Sequence[int]) -> Iterator[_Step]:
    room = max(arena.config.most_users, 1) * (1 + (arena.config.queue_deadline_slots or 0) // 32)
    size = max(1, min(_MAX_BATCH, _MAX_BATCH_USERS // room)) if policy.batched else 1
    version = arena.version_for(policy)
    for first in range(0, len(seeds), size):
        chunk = seeds[first : first + size]
        threads = threads_for(arena, len(chunk))
        envs = arena.batch(len(chunk), action_type=policy.action_type, threads=threads, tally=True)
        try:
            envs.reset(seed=chunk)
            policy.begin(envs, chunk[0])
            running = np.ones(len(chunk), bool)
            for slot in range(arena.slots):
                *_, truncated, infos = envs.step(policy.predict(envs.observe(version))[0])
                episodes = first + np.flatnonzero(running)
                yield _Step(envs, slot, infos, episodes, running, running & truncated)
                running &= ~truncated
                if not running.any():
                    break
        finally:
            envs.close()


def play(
    policy: Policy,
    arena: Arena,
    seeds: Sequence[int],
    advance: Callable[[float], None] | None = None,
) -> Episodes:
    """Play one episode for each seed. `advance` hears each further share of the work."""
    names = ["throughput_mbps", "fairness"]
    names += ["arrived_mbps", "dropped_mbps"] if arena.queues else ["offered_mbps"]
    sums, lengths = np.zeros((4, len(seeds))), np.zeros(len(seeds))
    over_time, counts = np.zeros((arena.slots, 5 + ROUTES)), np.zeros(arena.slots)
    totals: list[Any] = [0, 0, 0.0, 0.0]  # the parts of a Tally
    for envs, slot, infos, episodes, running, ending in _steps(policy, arena, seeds):
        sums[: len(names), episodes] += [infos[name][running] for name in names]
        lengths[episodes] += 1
        columns = [infos["throughput_mbps"], infos["k"], envs.q]
        over_time[slot] += np.column_stack(columns)[running].sum(axis=0)
        counts[slot] += len(episodes)
        if ending.any():
            totals = [a + b[ending].sum(axis=0) for a, b in zip(totals, envs.tally(), strict=True)]
        if advance is not None:
            advance(len(episodes) / len(seeds) / arena.slots)
    means = over_time[counts > 0] / counts[counts > 0, None]
    throughput, fairness, offered, dropped = sums / lengths
    curves = {"throughput_mbps": means[:, 0], "k": means[:, 1:5], "q": means[:, 5:]}
    flows, starved, routes, waits = totals
    return Episodes(
        throughput, offered, dropped, fairness, lengths, flows, starved, routes, waits, curves
    )


def mean_bounds(arena: Arena, seeds: Sequence[int]) -> Floats | None:
    """(E,) each episode's mean `slot_bound`. Traffic ignores k, so it serves every policy.

    None where it is no bound: with queues, demands depend on the policy, and with the printed
    weights relays may be overbooked.
    """
    if arena.queues or not arena.config.enforce_relay_airtime:
        return None
    sums, lengths = np.zeros((2, len(seeds)))
    quick = replace(arena, config=arena.config.replace(solver="heuristic"))
    for step in _steps(Hold(), quick, seeds):
        sums[step.episodes] += Planner(step.envs).bound()[step.running]
        lengths[step.episodes] += 1
    return np.asarray(sums / lengths)
