"""Starvation, routes and queues in the results, against a plain loop over snapshots."""

from collections import Counter

import gymnasium as gym
import numpy as np
import pytest

from mhgym_agents import Comparison, compare, load

BURSTY = "MultihopCellBursty-v1"


def test_a_bursty_row(tmp_path):
    comparison = compare("table1", BURSTY, episodes=2, slots=60)
    env, policy = gym.make(BURSTY), load("table1")
    got, sums = {}, Counter()
    for seed in comparison.episode_seeds:
        observation, info = env.reset(seed=seed)
        for step in range(61):
            if step:
                observation, reward, _, _, info = env.step(policy.predict(observation)[0])
            slot = env.unwrapped.snapshot()
            for user in np.flatnonzero(slot.demand_mbps):
                key = seed, slot.user_id[user]
                got[key] = got.get(key, False) or slot.route[user] >= 0
            if step:
                sums.update(arrived=info["arrived_mbps"], dropped=info["dropped_mbps"])
                sums.update(served=reward, waited=reward * info["delay_ms"])
                sums.update(across=slot.demand_mbps[slot.route >= 4].sum())
    (row,) = comparison.results
    assert row.starved_share == pytest.approx(1 - np.mean(list(got.values())))
    assert row.two_relay_share == pytest.approx(sums["across"] / sums["served"])
    assert row.offered_mbps == pytest.approx(sums["arrived"] / 120)
    assert row.dropped_share == pytest.approx(sums["dropped"] / sums["arrived"])
    assert row.delay_mean_ms == pytest.approx(sums["waited"] / sums["served"])
    assert (row.bound_mbps, row.bound_share) == (None, None)
    assert comparison.table(explain=True).splitlines()[3].split()[7] == "–"
    comparison.save(tmp_path)
    assert Comparison.load(tmp_path) == comparison
    assert "<th>p95</th>" in (tmp_path / "report.html").read_text("utf-8")


def test_the_95th_percentile_of_a_queue_that_is_always_served():
    """In the slotted M/D/1 at a load of 1/3, 79% of the data waits no slot and 96% at most one."""
    fields = {"users": 20, "classes": [{"rate_mbps": 1e-6}], "min_sinr_db": -50}
    fields |= {"queue_deadline_slots": 50, "flow_end_probability": 0}
    (row,) = compare("hold", "MultihopCell-v0", config=fields, episodes=20).results
    assert (row.delay_p95_ms, row.dropped_share) == (10, 0)
    assert row.delay_mean_ms == pytest.approx(2.5, rel=0.1)


def test_the_printed_weights_show_no_bound():
    (row,) = compare("hold", config={"enforce_relay_airtime": False}, episodes=1, slots=2).results
    assert row.bound_share is None
