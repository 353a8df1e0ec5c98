"""Queues against conservation, Little's law, closed forms, and a plain list of packets."""

import numpy as np
import pytest

from helpers import batch, hold, make, slots
from mhgym.traces import EXAMPLE

BURSTY = "MultihopCellBursty-v1"
SLOT_S = 0.01
ALWAYS_SERVED = {
    "users": 4,
    "classes": [{"rate_mbps": 1e-6}],
    "min_sinr_db": -50,
    "flow_end_probability": 0,
}


@pytest.mark.parametrize(
    "fields",
    [
        {},
        {"packet_slots": 0.37, "peak_rate_factor": 1.9, "queue_deadline_slots": 3},
        {"queue_deadline_slots": 1, "flow_end_probability": 0.5},
        {"trace": EXAMPLE, "trace_seconds_per_slot": 3.0},
        {"solver": "exact", "users": 8},
    ],
    ids=lambda fields: ",".join(fields),
)
def test_nothing_leaks(fields):
    env = make(scenario=BURSTY, **fields)
    backlog, dropped = env.reset(seed=0)[1]["backlog_mbit"], 0
    for slot, info in slots(env, 30):
        change = info["arrived_mbps"] - info["throughput_mbps"] - info["dropped_mbps"]
        assert info["backlog_mbit"] - backlog == pytest.approx(change * SLOT_S, abs=1e-12)
        backlog, dropped = info["backlog_mbit"], dropped + info["dropped_mbps"]
        assert slot.backlog_mbit.sum() == pytest.approx(backlog)
        assert (slot.backlog_mbit >= 0).all()
    assert dropped > 0


def totals(envs, steps):
    infos = [hold(envs) for _ in range(steps)]
    names = ("arrived_mbps", "throughput_mbps", "dropped_mbps", "backlog_mbit", "delay_ms")
    return {name: np.array([info[name] for info in infos]) for name in names}


def test_littles_law():
    """What is queued on average is the flow of data times its stay; dropped data stays D slots."""
    seen = totals(batch(BURSTY, 8, flow_end_probability=0), 1500)
    stays_s = seen["throughput_mbps"] * seen["delay_ms"] / 1000 + seen["dropped_mbps"] * 10 * SLOT_S
    assert seen["backlog_mbit"].mean() == pytest.approx(stays_s.mean(), rel=0.005)
    assert seen["arrived_mbps"].mean() == pytest.approx(70 * (0.128 + 2 * 0.384) / 3, rel=0.05)


@pytest.mark.parametrize("packet_slots", [3, 1.5])
def test_a_queue_that_is_always_served_is_the_slotted_m_d_1(packet_slots):
    fields = {"packet_slots": packet_slots, "peak_rate_factor": packet_slots}
    envs = batch("MultihopCell-v1", 100, queue_deadline_slots=200, **ALWAYS_SERVED, **fields)
    seen, load = totals(envs, 1500), 1 / packet_slots
    wait_slots = np.average(seen["delay_ms"], weights=seen["throughput_mbps"]) / 10
    assert wait_slots == pytest.approx(load / (2 * (1 - load)), rel=0.03)
    assert seen["arrived_mbps"].mean() == pytest.approx(4e-6, rel=0.01)
    waits = envs.simulator.batch.waits.sum(axis=0)
    assert np.average(np.arange(200), weights=waits) == pytest.approx(wait_slots)


def test_with_a_deadline_of_one_slot_all_but_one_packet_a_slot_is_dropped():
    seen = totals(batch("MultihopCell-v1", 100, queue_deadline_slots=1, **ALWAYS_SERVED), 1000)
    share = seen["dropped_mbps"].sum() / seen["arrived_mbps"].sum()
    assert share == pytest.approx(1 - 3 * (1 - np.exp(-1 / 3)), rel=0.03)


def test_one_users_queue_is_a_list_of_packets_served_oldest_first():
    env = make(
        scenario=BURSTY,
        users=1,
        flow_end_probability=0,
        classes=[{"rate_mbps": 0.5}],
        packet_slots=2,
        queue_deadline_slots=4,
        fading_correlation=0.5,
    )
    info, queue, seen = env.reset(seed=3)[1], [], set()
    for now in range(400):
        slot = env.snapshot()
        assert info["dropped_mbps"] == 0.5 * queue.count(now - 4)
        queue = [born for born in queue if now - born < 4] + [now] * round(info["arrived_mbps"] * 2)
        assert slot.demand_mbps[0] == 0.5 * min(len(queue), 3)
        if slot.route[0] >= 0:
            assert info["delay_ms"] == pytest.approx(10 * (now - np.mean(queue[:3])))
            del queue[:3]
        seen.add((info["dropped_mbps"] > 0, info["delay_ms"] > 0))
        info = env.step([1, 1, 1, 1])[-1]
    assert len(seen) == 4


def test_only_queues_add_to_info():
    plain, queued = (set(make(scenario=name).reset()[1]) for name in ("blockage", "bursty"))
    assert queued - plain == {"arrived_mbps", "dropped_mbps", "cost", "backlog_mbit", "delay_ms"}
