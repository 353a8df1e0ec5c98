"""Playing a policy on given seeds."""

from collections.abc import Callable, Iterator, Sequence
from dataclasses import dataclass

import numpy as np
from numpy.typing import NDArray

from mhgym.bounds import batch_bounds
from mhgym.config import Config
from mhgym.layout import Floats
from mhgym.scenarios import EPISODE_SLOTS
from mhgym.support import usable_cores
from mhgym.vector import MultihopCellVectorEnv
from mhgym_agents.policies.interface import Policy
from mhgym_agents.policies.rules import Hold

_MAX_BATCH = 512
_MAX_BATCH_USERS = 2_000_000
_USERS_PER_THREAD = 1_000  # below this, waking a thread costs more than it saves


@dataclass(frozen=True)
class Episodes:
    """What a policy did in E episodes."""

    throughput_mbps: Floats  # (E,) means over each episode's slots
    offered_mbps: Floats  # (E,)
    fairness: Floats  # (E,)
    curves: dict[str, Floats]  # means over the episodes, slot by slot: throughput, k and Q


def _slots(
    policy: Policy, config: Config, seeds: Sequence[int]
) -> Iterator[tuple[MultihopCellVectorEnv, int, NDArray[np.intp], NDArray[np.bool_]]]:
    """After each step: the batch, the slot, the running episodes, and which worlds hold them."""
    size = (
        max(1, min(_MAX_BATCH, _MAX_BATCH_USERS // max(config.users, 1))) if policy.batched else 1
    )
    for first in range(0, len(seeds), size):
        chunk = seeds[first : first + size]
        threads = min(usable_cores(), 1 + len(chunk) * config.users // _USERS_PER_THREAD)
        envs = MultihopCellVectorEnv(
            len(chunk),
            config,
            action_type=policy.action_type,
            max_episode_steps=EPISODE_SLOTS,
            threads=threads,
        )
        try:
            observations, _ = envs.reset(seed=chunk)
            policy.begin(envs, chunk[0])
            running = np.ones(len(chunk), bool)
            for slot in range(EPISODE_SLOTS):
                observations, _, _, truncated, _ = envs.step(policy.predict(observations)[0])
                yield envs, slot, first + np.flatnonzero(running), running
                running &= ~truncated
                if not running.any():
                    break
        finally:
            envs.close()


def play(
    policy: Policy,
    config: Config,
    seeds: Sequence[int],
    advance: Callable[[float], None] | None = None,
) -> Episodes:
    """Play one episode for each seed. `advance` hears each further share of the work."""
    names = ("throughput_mbps", "offered_mbps", "fairness")
    sums, lengths = np.zeros((len(names), len(seeds))), np.zeros(len(seeds))
    over_time, counts = np.zeros((EPISODE_SLOTS, 11)), np.zeros(EPISODE_SLOTS)
    for envs, slot, episodes, running in _slots(policy, config, seeds):
        batch = envs.simulator.batch
        reports = batch.reports[running]
        sums[:, episodes] += [reports[name] for name in names]
        lengths[episodes] += 1
        columns = [reports["throughput_mbps"], batch.k[running], batch.worlds["q"][running]]
        over_time[slot] += np.column_stack(columns).sum(axis=0)
        counts[slot] += len(episodes)
        if advance is not None:
            advance(len(episodes) / len(seeds) / EPISODE_SLOTS)
    means = over_time[counts > 0] / counts[counts > 0, None]
    throughput, offered, fairness = sums / lengths
    curves = {"throughput_mbps": means[:, 0], "k": means[:, 1:5], "q": means[:, 5:]}
    return Episodes(throughput, offered, fairness, curves)


def mean_bounds(config: Config, seeds: Sequence[int]) -> Floats:
    """(E,) each episode's mean `slot_bound`. Traffic ignores k, so it serves every policy."""
    sums, lengths = np.zeros((2, len(seeds)))
    for envs, _, episodes, running in _slots(Hold(), config.replace(solver="heuristic"), seeds):
        sums[episodes] += batch_bounds(envs.simulator)[running]
        lengths[episodes] += 1
    return np.asarray(sums / lengths)
