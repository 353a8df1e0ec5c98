"""The rules and the planner that switch cells off, and the day in comparisons."""

import copy
import json

import gymnasium as gym
import numpy as np
import pytest

from helpers import ROOT
from mhgym.description import LOG_SPAN, LOG_UNIT
from mhgym_agents import compare, load
from mhgym_agents.baselines import DayMpc, Impact, LowLoad
from mhgym_agents.evaluation.joint_search import joint_search
from mhgym_agents.evaluation.resolving import default_policies, resolve, simple_baselines
from mhgym_agents.evaluation.specs import read_specs
from mhgym_agents.policies.day_planner import Neighbourhoods, Search, try_switches
from mhgym_agents.policies.task import Task
from mhgym_agents.scoring.tasks import met_a_test_layout

ID = "MultihopCityDay-v2"
SMALL = {"sites": 4, "users": 8}
BLOCKS = Task.of(ID).description.observation_blocks
ON, OFF = 2, 0
SURE = {"off_chance": 1, "on_chance": 1}


def observation(off=(), airtime=0.0, **measured):
    """One pair's row. Each measured block gets four values in its units, now and on average."""
    row = np.zeros(91, np.float32)
    row[BLOCKS["sleep"]][list(off)], row[BLOCKS["airtime"]] = 1, airtime
    for name in ("claimed", "saved_airtime", "at_stake", "cover_airtime"):
        values = np.tile(measured.get(name, np.zeros(4)), 2)
        scaled = np.log1p(values / LOG_UNIT) / LOG_SPAN
        row[BLOCKS[name]] = {"cover_airtime": values, "saved_airtime": 0.5 + scaled / 2}.get(
            name, scaled
        )
    return row


def chosen(rule, **seen):
    return rule.predict(observation(**seen))[0].tolist()


def test_impact_weighs_a_transmitters_worth_against_its_static_power():
    rule = Impact(**SURE, station_stake=0.5, relay_stake=1, for_relay=1, off_station_stake=0.25)
    assert chosen(rule, at_stake=[1.3, 1.2, 0.12, 0]) == [ON, OFF, OFF, OFF]  # 0.64 and 0.128
    assert chosen(rule, at_stake=[1, 1, 0.3, 0.2]) == [ON, OFF, ON, OFF]  # a relay's surplus counts
    assert chosen(rule, off=range(4), at_stake=[2.6, 2.5, 0, 0]) == [ON, OFF, OFF, OFF]


def test_impacts_costs_are_the_watts_that_the_environment_charges():
    settings = SMALL | {
        "power_model": "earth",
        "energy_price": 0.01,
        "load_range_mbps": (1e-3,) * 2,
    }
    env = gym.make(ID, **settings)
    with pytest.warns(UserWarning, match="other settings"):
        rule = load("impact", env=env)
    env.reset(seed=0)
    watts = [
        env.step(np.tile(action, (env.unwrapped.pairs, 1)))[4]["consumed_power_w"]
        for action in ([ON] * 4, [ON, ON, OFF, OFF], [OFF] * 4)
    ]
    saved = -0.01 * np.diff(watts) / 2
    assert saved == pytest.approx([rule.relay_cost, rule.station_cost], rel=1e-3)


def test_low_load_needs_room_to_go_off_and_busy_neighbours_to_come_on():
    rule = LowLoad(**SURE, station_low=0.2, room=0.6, station_busy=0.7, station_demand=4, memory=1)
    assert chosen(rule, airtime=[0.1, 0.1, 0, 0], cover_airtime=[0.5, 0.7, 0, 0])[:2] == [OFF, ON]
    assert chosen(rule, airtime=[0.1, 0.1, 0.5, 0]) == [ON, OFF, ON, OFF]
    busy = {"off": range(4), "cover_airtime": [0.8, 0.8, 0, 0], "claimed": [5, 3, 0, 0]}
    assert chosen(rule, **busy) == [ON, OFF, OFF, OFF]


def test_only_a_share_of_the_transmitters_acts_in_a_step():
    action, _ = Impact(off_chance=0.25).predict(np.tile(observation(), (2000, 1)))
    assert (action[:, :2] == OFF).mean() == pytest.approx(0.25, abs=0.03)


@pytest.mark.parametrize("name", ["impact", "low-load", "mpc"])
def test_a_batch_plays_each_episode_as_a_single_environment_does(name):
    def policy():
        return DayMpc(Impact(), 2, 3) if name == "mpc" else load(name, ID)

    found = compare([policy()], ID, episodes=2, slots=5, config=SMALL, only=True)
    env, seed = gym.make(ID, **SMALL), found.episode_seeds[1]
    (seen, _), alone, rewards = env.reset(seed=seed), load(policy(), env=env, seed=seed), []
    for _ in range(5):
        seen, reward, *_ = env.step(alone.predict(seen)[0])
        rewards.append(reward)
    assert np.mean(rewards) == pytest.approx(found.results[0].episodes_reward[1])


def test_a_shared_fork_gives_each_of_two_districts_its_own_switchs_gain():
    env = gym.make(ID, sites=7, users=8, layout_seed=(100, 101)).unwrapped
    env.reset(seed=0)
    size, near = 4 * env.pairs, Neighbourhoods(env.snapshot().transmitters_m)
    switched, on = [0, size - 4], np.ones(size, bool)
    variance = np.full(size, 1e-12)
    variance[switched] = 1.0
    search = Search(on, on, np.full(size, 0.5), variance, variance.copy(), 0.0)
    try_switches(search, near, env.fork([3, 3]), np.ones((env.pairs, 4)), np.full(size, 1e-6))

    def reward(*off):
        action = np.full(size, ON)
        action[list(off)] = OFF
        return env.pairs * (env.fork(3).step(action.reshape(-1, 4))[1]) + 0.02 * len(off)

    expected = [reward() - reward(t, t + 2) for t in switched]
    assert search.worth[switched] == pytest.approx(expected, abs=1e-4)
    assert expected[0] != pytest.approx(expected[1], abs=1e-3)


def test_mpc_leaves_the_environment_alone_and_ignores_its_real_future():
    env = gym.make(ID, **SMALL).unwrapped
    seen, _ = env.reset(seed=1)
    untouched, other_future = copy.deepcopy(env), env.fork(9)
    first, second = (
        load(DayMpc(Impact(), 3, 3), env=each).predict(seen)[0] for each in (env, other_future)
    )
    assert (first == second).all()
    assert (first == OFF).any()
    assert env.step(first)[1] == untouched.step(first)[1] != other_future.step(first)[1]


@pytest.mark.parametrize(
    ("name", "env_id", "config", "words"),
    [
        ("impact", "MultihopCellEnergy-v2", {}, "needs MultihopCityDay-v2"),
        ("mpc", ID, SMALL | {"power_model": "3gpp"}, "waking takes no slot"),
        ("clairvoyant", ID, SMALL, "one cell"),
    ],
)
def test_a_policy_that_does_not_fit_is_refused(name, env_id, config, words):
    with pytest.raises(ValueError, match=words):
        compare([name], env_id, config=config, episodes=1, slots=1, only=True)


def test_a_rule_for_k_switches_nothing_off_where_k_is_no_action():
    names = ["always-on", "threshold", "table1", "random", "static"]
    found = compare(names, ID, episodes=1, slots=3, config=SMALL, only=True)
    assert len({row.reward for row in found.results}) == 1
    assert sum("makes none of the moves" in note for note in found.notes) == 4


def test_the_baselines_follow_the_kind_of_sleep():
    own = ("no-relay", "always-on", "low-load", "impact", "ppo")
    cells_off = {"sleep_control": True, "sleeping_pilots": False}
    assert default_policies(Task.of(ID)) == own
    assert default_policies(Task.of("MultihopCity-v2", cells_off)) == own
    assert set(simple_baselines(Task.of(ID))) == set(own[:4])
    assert "impact" not in simple_baselines(Task.of("MultihopNetworkEnergy-v2"))


def test_another_layout_keeps_the_shipped_rules_and_lasts_a_day():
    (plan,) = resolve(read_specs(["impact"]), ID, config={"layout_seed": 100})
    assert plan.task.slots == 144
    assert plan.baselines["impact"].parameters == load("impact", ID).parameters
    assert not any("on the spot" in note for note in plan.notes)


def test_the_joint_search_follows_a_ridge_on_which_single_steps_fail():
    def score(point, number):
        return point["x"] + point["y"] - 3 * abs(point["x"] - point["y"]) + 100 * (-1) ** number

    start = {"x": 0.1, "y": 0.1, "other": 7.0}
    found = joint_search({"x": (0, 1), "y": (0, 1)}, start, score, rounds=40, trials=12)
    assert found == pytest.approx({"x": 1, "y": 1, "other": 7}, abs=0.12)


def test_the_shipped_agent_learned_on_several_layouts_and_none_of_the_tests():
    origin = load("ppo", ID).trained_on
    assert len(origin.config.layout_seeds) > 1
    assert met_a_test_layout(origin) is False


@pytest.mark.parametrize("name", ["impact", "ppo"])
def test_the_recorded_days_are_those_of_compare(name):
    """Another machine may break a tie the other way, and the day then differs a little."""
    recorded = json.loads((ROOT / "studies" / "day_episodes.json").read_text("utf-8"))[name]["1001"]
    found = compare([name], ID, episodes=1, slots=144, config={"layout_seed": 1001}, only=True)
    assert found.results[0].reward == pytest.approx(recorded["reward"][0], abs=0.05)
