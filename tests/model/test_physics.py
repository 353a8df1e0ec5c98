"""The slot against the paper's equations, worked independently on snapshots."""

import numpy as np
import pytest
from hypothesis import example, given, settings
from hypothesis import strategies as st

import reference
from helpers import HOLD, make, random_actions
from mhgym import Config, geometry, mmkp
from mhgym.bounds import slot_bound
from mhgym.engine.cells import Population, Simulator

SPACING_M = 1000 * 3**0.5
CONFIGS = [
    {},
    {"users": 0},
    {"users": 1},
    {"min_sinr_db": 150},
    {"classes": [{"rate_mbps": 30}]},
    {"users": 7000},
    {"backhaul_mbps": 12, "relay_link_mbps": 2.4},
    {"backhaul_mbps": 0},
    {"relay_link_mbps": 0},
    {"relay_link_mbps": 100, "backhaul_mbps": 5},
    {"relay_failure_probability": 0.5},
    {"relay_coverage_percent": 10, "path_loss_exponent": 3.2},
    {"classes": [{"rate_mbps": 0.2, "priority": 9}, {"rate_mbps": 0.5}], "solver": "refined"},
    {"scenario": "MultihopCell-v1"},
    {"scenario": "blockage", "link_block_probability": 0.03, "link_blocked_share": 0.2},
    {"scenario": "blockage", "link_block_probability": 0.03, "link_blocked_share": 0},
    {"scenario": "bursty", "scheduler": "proportional-fair", "relay_failure_probability": 0.2},
    {"scenario": "bursty", "solver": "refined", "packet_slots": 0.7, "queue_deadline_slots": 2},
    {"scenario": "mixed", "blockage_episode_share": 1},
]
shares = st.one_of(
    st.sampled_from([0.0, 1.0, 0.1, 0.5]), st.integers(0, 1000).map(lambda n: n / 1000)
)


@pytest.mark.parametrize("fields", CONFIGS, ids=str)
@settings(max_examples=15)
@given(k=st.tuples(shares, shares, shares, shares), seed=st.integers(0, 10**6))
@example(k=(0, 0, 1, 1), seed=0)
@example(k=(1, 1, 1, 1), seed=0)
@example(k=(0.1, 0.3, 0.5, 0.1), seed=0)
def test_every_slot_obeys_the_paper(fields, k, seed):
    env = make(initial_k=k, **fields)
    env.reset(seed=seed)
    for action in [HOLD, *random_actions(2, seed=seed)]:
        observation, reward, _, _, info = env.step(action)
        slot = env.snapshot()
        assert (reference.busy_time(slot) <= 1 + 1e-9).all()
        assert reward == pytest.approx(slot.demand_mbps[slot.route >= 0].sum())
        assert reward <= slot_bound(slot) + 1e-9
        assert observation in env.observation_space
        expected = reference.observation(slot, env.environment.version)
        assert observation == pytest.approx(expected, abs=1e-6)
        assert env.observe(0) == pytest.approx(reference.observation(slot), abs=1e-6)
        assert info["served_users"] == (slot.route >= 0).sum()
        assert info["offered_mbps"] == pytest.approx(slot.demand_mbps.sum())
        if not reward:
            assert info["fairness"] == (info["offered_mbps"] == 0)
        else:
            served = slot.served_mbps[slot.demand_mbps > 0]
            assert info["fairness"] == pytest.approx(served.mean() ** 2 / (served**2).mean())


@pytest.mark.parametrize("fields", [c for c in CONFIGS if c.get("users", 0) < 1000], ids=str)
def test_the_bound_is_the_lp_optimum(fields):
    env = make(**fields)
    for seed in range(6):
        env.reset(seed=seed)
        env.step(HOLD)
        assert slot_bound(env.snapshot()) == pytest.approx(
            reference.lp_bound(env.snapshot()), rel=1e-7
        )


@pytest.mark.parametrize("solver", mmkp.METHODS)
def test_the_environment_runs_the_public_solver(solver):
    env = make(users=40, solver=solver)
    env.reset(seed=4)
    for action in random_actions(6):
        observation, reward, *_ = env.step(action)
        slot = env.snapshot()
        problem = reference.knapsacks(slot)
        costs = reference.air_time(slot).sum(axis=2)
        assert reward == pytest.approx(mmkp.solve(*problem, solver, costs=costs).value)
        assert observation == pytest.approx(reference.observation(slot), abs=1e-6)


def test_the_printed_weights_overbook_relays():
    env = make(enforce_relay_airtime=False)
    worst = 0
    for seed in range(10):
        env.reset(seed=seed)
        worst = max(worst, reference.busy_time(env.snapshot())[2:].max())
    assert worst > 2


def place(points, **fields):
    users = Population(
        [0], np.zeros(len(points), int), np.array(points, float), np.full(len(points), 0.1)
    )
    return Simulator.with_users(Config(shadowing_db=0, **fields), users).snapshot()


@pytest.mark.parametrize("exponent", [4, 3.5])
def test_rates_follow_from_the_link_budget(exponent):
    points = [(10, 0), (300, 100), (740, -20), (860, 480), (1000, 60), (1500, -90)]
    expected = [reference.rates(point, exponent=exponent) for point in points]
    assert place(points, path_loss_exponent=exponent).rate_mbps == pytest.approx(np.array(expected))


def test_a_noise_limited_link_worked_by_hand():
    # 40 dBm, less 170 − 40 dB at 100 m, over −174 + 9 + 65.84 dBm of noise: 9.16 dB.
    slot = place([(100, 0)], path_loss_at_1km_db=170, relay_power_w=0)
    assert slot.rate_mbps[0] == pytest.approx(
        [3.84 * 0.6 * np.log2(1 + 10**0.916), 0, 0, 0], rel=1e-3
    )


def test_a_light_load_takes_the_shortest_routes():
    slot = place([(100, 0), (SPACING_M - 100, 0), (740, 0), (SPACING_M - 740, 0)])
    assert slot.route.tolist() == [0, 1, 2, 3]


def test_k12_carries_traffic_from_relay_1_to_relay_2():
    assert place([(SPACING_M - 740, 0)], initial_k=(0.3, 0, 0.5, 0)).route.tolist() == [5]
    assert place([(740, 0)], initial_k=(0, 0.3, 0, 0.5)).route.tolist() == [4]
    assert place([(SPACING_M - 740, 0)], initial_k=(0, 0, 1, 0)).route.tolist() == [-1]


def test_a_failed_relay_is_silent():
    env = make(relay_failure_probability=0.3, relay_repair_probability=0.3, shadowing_db=0, users=8)
    env.reset(seed=0)
    seen = set()
    for _ in range(25):
        env.step(HOLD)
        slot = env.snapshot()
        seen.add(tuple(slot.relay_up))
        expected = [reference.rates(point, relay_up=slot.relay_up) for point in slot.positions_m]
        assert slot.rate_mbps == pytest.approx(np.array(expected))
        assert slot.relay_link_mbps == (8 if slot.relay_up.all() else 0)
    assert len(seen) == 4


def test_relays_are_down_for_their_stationary_share():
    simulator = Simulator(Config(users=0, relay_failure_probability=0.01), 2000)
    simulator.reset(range(2000))
    for _ in range(150):
        simulator.step()
    assert simulator.batch.cells["working"][:, 2:].mean() == pytest.approx(0.75, abs=0.02)


@pytest.mark.parametrize("percent", [0, 15, 60, 100])
def test_a_relay_covers_the_nearest_share_of_its_sector(percent):
    env = make(
        users=20_000,
        crowd_share=0,
        min_sinr_db=-50,
        shadowing_db=0,
        min_distance_m=300,
        relay_coverage_percent=percent,
    )
    env.reset(seed=0)
    slot = env.snapshot()
    own, covered = slot.positions_m[:, 0] < SPACING_M / 2, slot.rate_mbps[:, 2] > 0
    distance = np.hypot(*(slot.positions_m - (750, 0)).T)
    assert covered[own].mean() == pytest.approx(percent / 100, abs=0.015)
    assert not covered[~own].any()
    assert distance[covered].max(initial=0) <= distance[own & ~covered].min(initial=np.inf)


def test_traffic_has_the_stated_statistics():
    env = make(users=30_000, crowd_start_rc=(0.6, 0.0), crowd_jump_probability=0)
    env.reset(seed=0)
    before = env.snapshot()
    env.step(HOLD)
    after = env.snapshot()
    new = before.user_id != after.user_id
    assert new.mean() == pytest.approx(0.1, abs=0.006)
    assert np.array_equal(before.rate_mbps[~new], after.rate_mbps[~new])
    assert (after.demand_mbps == 0.128).mean() == pytest.approx(1 / 3, abs=0.01)
    assert before.positions_m[:24_000].std(axis=0) == pytest.approx([50, 50], abs=1)
    assert before.positions_m[24_000:].mean(axis=0) == pytest.approx([866, 0], abs=15)
    near = np.hypot(*(after.positions_m[new] - (600, 0)).T) < 175
    assert near.mean() == pytest.approx(0.8 + 0.2 * np.pi * 175**2 / 866_025, abs=0.025)
    x, y = after.positions_m.T
    assert (np.abs(y) <= np.minimum(x, SPACING_M - x) / 3**0.5 + 1e-6).all()


def test_shadowing_has_the_stated_spread():
    powers = []
    for shadowing_db in (4, 0):
        simulator = Simulator(Config(users=5000, shadowing_db=shadowing_db))
        simulator.reset([0])
        powers.append(10 * np.log10(simulator.batch.users["received"][0]))
    assert np.cov((powers[0] - powers[1]).T) == pytest.approx(16 * np.eye(4), abs=1)


def test_the_crowd_jumps_at_the_stated_rate_and_distance():
    simulator = Simulator(Config(users=0), 20_000)
    simulator.reset(range(20_000))
    x, y = (simulator.batch.cells[name][:, 0].copy() for name in ("crowd_x_m", "crowd_y_m"))
    distance = np.hypot(np.minimum(x, SPACING_M - x), y)
    assert (distance.min(), distance.max()) == pytest.approx((150, 830), abs=1)
    assert (x < SPACING_M / 2).mean() == pytest.approx(0.5, abs=0.015)
    assert geometry.in_sectors(x, y, 1000).all()
    simulator.step()
    assert (simulator.batch.cells["crowd_x_m"][:, 0] != x).mean() == pytest.approx(
        1 / 60, abs=0.003
    )


def test_priority_decides_who_is_served_but_not_the_reward():
    env = make(users=300, classes=[{"rate_mbps": 0.3, "priority": 20}, {"rate_mbps": 0.3}])
    _, info = env.reset(seed=0)
    slot = env.snapshot()
    served = slot.route >= 0
    assert served[slot.priority == 20].mean() > 3 * served[slot.priority == 1].mean()
    assert info["throughput_mbps"] == pytest.approx(0.3 * served.sum())
