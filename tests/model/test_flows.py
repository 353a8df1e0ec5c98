"""What flows remember, against dicts kept by user id."""

from collections import defaultdict

import numpy as np
import pytest

from helpers import batch, hold, make, slots
from mhgym.traces import EXAMPLE

SOURCES = pytest.mark.parametrize(
    "fields", [{}, {"trace": EXAMPLE, "trace_seconds_per_slot": 2.0}], ids=["generated", "replayed"]
)


@SOURCES
@pytest.mark.filterwarnings("ignore:classes has no effect")
def test_proportional_fair_priorities(fields):
    classes = [{"rate_mbps": 0.5, "priority": 2}]
    env = make(scheduler="proportional-fair", classes=classes, **fields)
    env.reset(seed=0)
    averages, newcomers = {}, 0
    own = 1 if fields else 2  # a user whose demand is recorded has no class
    for _ in range(60):
        slot = env.snapshot()
        before = np.array([averages.get(user, 0.0) for user in slot.user_id])
        newcomers += len(set(slot.user_id) - set(averages)) * (slot.slot > 0)
        assert slot.priority == pytest.approx(own / (before + 0.05 * slot.demand_mbps))
        averages = dict(zip(slot.user_id, 0.9 * before + 0.1 * slot.served_mbps, strict=True))
        env.step([1, 1, 1, 1])
    assert newcomers > 0


@SOURCES
def test_a_flow_keeps_its_fading_while_others_come_and_go(fields):
    gains = {}
    for slot, _ in slots(make(fading_correlation=1, **fields), 60):
        now = dict(zip(slot.user_id, map(tuple, slot.fading), strict=True))
        assert all(gains.get(user, gain) == gain for user, gain in now.items())
        assert len(set(now.values())) == len(now)
        gains = now


@pytest.mark.parametrize("env_id", ["MultihopCell-v0", "MultihopCellBursty-v1"])
def test_the_tally_counts_the_flows_that_asked_and_got_nothing(env_id):
    envs, served = batch(env_id, 2, tally=True), defaultdict(float)
    for _ in range(80):
        hold(envs)
    envs.reset(seed=5)
    for step in range(50):
        if step:
            hold(envs)
        slot = envs.snapshot(1)
        for user, asked, got in zip(slot.user_id, slot.demand_mbps, slot.served_mbps, strict=True):
            if asked:
                served[user] += got
    assert envs.tally().flows[1] == len(served)
    assert envs.tally().starved[1] == list(served.values()).count(0) > 0


def test_the_fair_scheduler_starves_far_fewer_for_less_throughput():
    starved, throughput = {}, {}
    for scheduler in ("rate", "proportional-fair"):
        envs = batch("MultihopCell-v1", 8, tally=True, scheduler=scheduler)
        throughput[scheduler] = np.mean([hold(envs)["throughput_mbps"] for _ in range(100)])
        starved[scheduler] = envs.tally().starved.sum() / envs.tally().flows.sum()
    assert starved["proportional-fair"] < starved["rate"] / 5
    assert throughput["proportional-fair"] < throughput["rate"]
