"""Trips laid over one another in time."""

import numpy as np
import pytest

from helpers import HOLD, make
from mhgym import Config
from mhgym.traces import place

STATIONS = ((0, 0), (1732, 0))


@pytest.fixture
def phone(tmp_path):
    """One phone's 160 trips east at 1 m/s, days apart. A trip's y and demand name it."""
    generator, lines = np.random.default_rng(0), ["time,x,y,demand_kbps"]
    lengths_s = 10 * generator.integers(3, 90, 160)
    for trip, length_s in enumerate(lengths_s):
        lines += [
            f"{trip * 260_000 + t},{400 + t},{trip},{trip + 1}" for t in range(0, length_s + 1, 10)
        ]
    (tmp_path / "phone.csv").write_text("\n".join(lines))
    return tmp_path / "phone.csv", lengths_s


@pytest.mark.parametrize(("users", "lanes"), [(70, 70), (7, 7), (1, 1), (5000, None)])
def test_every_recorded_second_is_played_once(phone, users, lanes):
    path, lengths_s = phone
    placed = place(Config(trace=path, trace_stations=STATIONS, trace_overlay=True, users=users))
    trace, lanes = placed.replayed, lanes or lengths_s.sum() // 400
    assert trace.duration_s == pytest.approx(lengths_s.sum() / lanes)
    reached_m = np.full(160, 400.0)
    for first, last in zip(trace.visit_first, trace.visit_last, strict=True):
        part = slice(first, last + 1)
        (x, y), time_s = trace.xy_m[part].T, trace.time_s[part]
        trip = round(y[0])
        assert x - reached_m[trip] == pytest.approx(time_s - time_s[0], abs=1e-6)
        assert trace.demand_mbps[part] * 1000 == pytest.approx(y + 1)
        reached_m[trip] = x[-1]
    assert reached_m - 400 == pytest.approx(lengths_s)
    assert len(set(trace.ids)) == len(trace.visit_user)
    for t in np.random.default_rng(0).uniform(0, trace.duration_s, 5):
        assert len(trace.positions(t)) == lanes


def test_the_cell_is_busy_and_each_id_is_one_walker(phone):
    env = make(trace=phone[0], trace_stations=STATIONS, trace_overlay=True, users=40)
    env.reset(seed=0)
    seen = {}
    for slot in range(100):
        env.step(HOLD)
        now = env.snapshot()
        assert 40 <= len(set(now.user_id)) == len(now.user_id) <= 50
        for user, (x, y) in zip(now.user_id, now.positions_m, strict=True):
            assert seen.setdefault(user, (x - slot, y)) == pytest.approx((x - slot, y))
    assert len(seen) > 40
    assert make(config=env.simulator.config, users=9).reset(seed=0)[1]["users"] == 9


def test_time_outside_the_cell_or_idle_is_left_out(tmp_path):
    rows = "0,a,-100,0,1\n40,a,300,0,0\n50,a,400,0,1\n60,a,500,0,1\n0,b,0,900,1\n60,b,9,900,1\n"
    (tmp_path / "t.csv").write_text("time,id,x,y,demand\n" + rows)
    config = Config(trace=tmp_path / "t.csv", trace_stations=STATIONS, trace_overlay=True)
    trace = place(config).replayed
    assert trace.duration_s == pytest.approx(20, abs=1e-4)
    for t, xs in ((5, [50, 250]), (15, [150, 450])):
        assert [x for x, _ in trace.positions(t).values()] == pytest.approx(xs, abs=1e-3)
    with pytest.raises(ValueError, match="last less than one slot"):
        make(**dict(config) | {"trace_seconds_per_slot": 50.0})


def test_the_flag(cli, phone):
    status, out, err = cli("trace", phone[0], "--trace-overlay", "--set", "users=30")
    facts = dict(map(str.strip, line.split(":")) for line in out.splitlines())
    assert (status, err) == (0, "")
    assert facts["trips"].startswith("160 ")
    assert facts["overlay"].startswith("30 at once")
    assert facts["users in a slot"].startswith("mean 30.0")
