"""The simple baselines, and the margin over the best of them."""

import gymnasium as gym
import numpy as np
import pytest
from scipy import stats

from helpers import slots
from mhgym.planning import Planner
from mhgym_agents import POLICIES, compare, load
from mhgym_agents.baselines import Table1
from mhgym_agents.evaluation.resolving import default_policies
from mhgym_agents.policies.task import Task

V2, BLOCKAGE = "MultihopCell-v2", "MultihopCellBlockage-v2"


@pytest.mark.parametrize("env_id", ["MultihopCell-v0", "MultihopCellUrban-v2"])
def test_no_relay_is_the_same_users_with_the_relays_off(env_id, untuned):
    comparison = compare(["no-relay", "hold"], env_id, episodes=1, slots=30, static=untuned)
    env = gym.make(env_id, relay_power_w=0, initial_k=(0, 0, 0, 0))
    env.reset(seed=comparison.episode_seeds[0])
    without, held = comparison.results
    assert without.throughput_mbps == pytest.approx(
        np.mean([env.step([1] * 4)[1] for _ in range(30)])
    )
    assert without.offered_mbps == held.offered_mbps
    assert (without.bound_share, without.playable, without.changed_settings) == (None, False, {})
    assert f"bound {held.bound_mbps:.2f}" in comparison.table(explain=True)
    assert "No bound holds" not in comparison.table(explain=True)
    with pytest.raises(ValueError, match="no-relay switches the relays off, so it cannot be"):
        load("no-relay", env_id)


def test_threshold_is_the_three_line_rule():
    observations = np.random.default_rng(0).random((200, 29))
    expected = [[*(1 + (o[2:4] > 0.8) - (o[2:4] < 0.5)), 0, 0] for o in observations]
    assert load("threshold").predict(observations)[0].tolist() == expected


def test_bypass_sends_around_a_blocked_link_and_is_otherwise_threshold():
    env, policy, threshold = gym.make(BLOCKAGE).unwrapped, load("bypass"), load("threshold")
    met = set()
    for slot, _ in slots(env, 400, seed=3):
        seen, blocked = env.observe(), tuple((slot.link_mbps[:2] < 24).tolist())
        k1, k2, *_ = threshold.predict(seen)[0]
        k21, k12 = 1 + (seen[4:6] > 0.9) - (seen[4:6] < 0.7)  # Q5 and Q6
        expected = {
            (False, False): [k1, k2, 0, 0],
            (True, False): [0, k2, 0, k21],
            (False, True): [k1, 0, k12, 0],
            (True, True): [0, 0, 0, 0],
        }
        assert policy.predict(seen)[0].tolist() == expected[blocked]
        assert np.array_equal(policy.predict(seen[:22])[0], [k1, k2, 0, 0])
        met.add(blocked)
    assert len(met) == 4


@pytest.mark.parametrize("env_id", [BLOCKAGE, "MultihopCellThinBackhaul-v0"])
def test_table1_pooled_reads_a_relays_load_over_its_two_capacities(env_id):
    env = gym.make(env_id).unwrapped
    policy, differs = load("table1-pooled", env=env), 0
    for slot, _ in slots(env, 150, seed=3):
        capacities, q = Planner(env).knapsacks()[2], slot.q.copy()
        for routes in ([2, 4], [3, 5]):
            if capacities[routes].sum() > 0:
                q[routes] = np.average(slot.q[routes], weights=capacities[routes])
        moves = policy.moves(env.observe()[None])
        assert np.array_equal(moves, Table1().moves(q[None].round(6)))
        differs += not np.array_equal(moves, Table1().moves(slot.q[None]))
    assert differs > 10


def test_each_version_has_its_own_default_table():
    def table(env_id, **fields):
        return default_policies(Task.of(env_id, fields))

    assert table("MultihopCell-v0", users=9) == table("MultihopCell-v1") == POLICIES
    assert set(table(V2)) - set(POLICIES) == {"no-relay", "threshold"}
    assert set(table(BLOCKAGE)) - set(table(V2)) == {"bypass"}
    assert table(V2, users=9) == (*table(V2), "generalist")
    assert {"no-relay", "pricing"} <= set(table("MultihopNetwork-v2")) - {"lookahead"}
    assert "pricing" not in table("MultihopNetwork-v2", power_control=False)


def test_the_margin_over_the_best_simple_baseline_shows_unasked():
    simple = ["no-relay", "table1", "table1-pooled", "static", "threshold", "bypass"]
    rows = compare(simple, BLOCKAGE, episodes=8, slots=60).results
    best = max(rows, key=lambda row: row.throughput_mbps)
    comparison = compare("ppo", BLOCKAGE, episodes=8, slots=60)
    (ppo,) = comparison.results
    assert ppo.best_baseline == best.policy not in ("table1", "static")
    assert ppo.minus_best_interval == pytest.approx(
        tuple(stats.ttest_rel(ppo.episodes_mbps, best.episodes_mbps).confidence_interval())
    )
    assert f"vs {best.policy}" in comparison.table(explain=True).splitlines()[1]
    assert "table1 gets stuck" in comparison.table(explain=True)
    assert "stuck" not in compare("hold", V2, episodes=1, slots=1).table(explain=True)
    assert "table1 gets stuck here" in compare("hold", "MultihopCellUrban-v2", episodes=4).table(
        explain=True
    )


def test_the_generalist_is_that_of_the_ids_version():
    for env_id, version in ((BLOCKAGE, 2), ("MultihopNetwork-v2", 2), ("MultihopCell-v1", 1)):
        assert str(load("generalist", env_id).trained_on) == f"MultihopCellMixed-v{version}"
