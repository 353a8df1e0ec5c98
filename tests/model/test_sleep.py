"""Sleep and consumption, against cases worked on paper."""

import copy
from collections import defaultdict

import gymnasium as gym
import numpy as np
import pytest
from pettingzoo.test import api_test, parallel_api_test

from mhgym import make_config, multiagent
from mhgym.layout import SLOT_S

CELL, NETWORK = "MultihopCellEnergy-v2", "MultihopNetworkEnergy-v2"
LOWER, HOLD, WAKE = range(3)


def started(env_id=CELL, **fields):
    env = gym.make(env_id, **fields).unwrapped
    env.reset(seed=0)
    return env


def step(env, sleep, power=HOLD):
    """Hold k. Return the observation's blocks, the reward and `info`."""
    action = np.ones(env.action_space.shape, int)
    action[..., env.action_blocks["sleep"]] = sleep
    action[..., env.action_blocks.get("power", slice(0))] = power
    observation, reward, *_, info = env.step(action)
    return {name: observation[..., at] for name, at in env.observation_blocks.items()}, reward, info


def test_modes_transitions_and_watts_of_an_idle_station():
    """A unit is 2 W. Idle is 50 + 150 · 0.1 = 65 units, and the three others draw 182 W."""
    env = started(users=0)
    script = [  # the move, the mode, the slots until it is awake, and its units
        (WAKE, 0, 0, 65),
        (LOWER, 1, 0, 25),
        (HOLD, 1, 0, 25),
        (WAKE, 1, 1, 25 + 90 / 10),
        (HOLD, 0, 0, 65),
        (LOWER, 1, 0, 25),
        (LOWER, 2, 0, 1),
        (LOWER, 2, 0, 1),
        (WAKE, 2, 5, 1 + 1000 / 10),
        (WAKE, 2, 4, 1),
        (LOWER, 2, 3, 1),  # waking cannot be interrupted
        (HOLD, 2, 2, 1),
        (LOWER, 2, 1, 1),
        (HOLD, 0, 0, 65),
    ]
    for move, mode, wait, units in script:
        seen, reward, info = step(env, [move, HOLD, HOLD, HOLD])
        assert info["sleep"].tolist() == [mode, 0, 0, 0]
        assert (seen["sleep"][0], seen["waking"][0]) == pytest.approx((mode / 2, wait / 5))
        assert info["consumed_power_w"] == pytest.approx(2 * units + 182)
        assert reward == pytest.approx(-0.005 * (2 * units + 182))
    step(env, LOWER)
    assert not env.reset()[1]["sleep"].any()


@pytest.mark.parametrize("env_id", ["MultihopNetwork-v2", NETWORK])
def test_consumption_follows_load_and_power_in_either_band(env_id):
    env = started(env_id, sites=7, power_control=True, relay_full_load_w=50)
    env.reset(seed=0, options={"initial_power_db": [0, -10, -4, 0]})
    info = env.step(np.ones(env.action_space.shape, int))[-1]
    activity = 0.1 + 0.9 * (info["airtime"] + info["forwarding_airtime"])
    units = 50 + 150 * activity * (0.4 + 0.6 * np.array([1, 0.1, 10**-0.4, 1]))
    assert info["forwarding_airtime"].any()
    assert info["pair_consumed_power_w"] == pytest.approx(units @ [2, 2, 0.25, 0.25])
    assert info["consumed_power_w"] == pytest.approx(info["pair_consumed_power_w"].mean())


def test_relays_that_are_absent_or_have_failed_consume_nothing():
    for fields in ({"relay_power_w": 0}, {"relay_failure_probability": 1}):
        assert step(started(users=0, **fields), HOLD)[2]["consumed_power_w"] == pytest.approx(260)


def test_a_sleeper_serves_nobody_and_does_not_interfere():
    env = started(load_range_mbps=(30, 30))
    awake = copy.deepcopy(env)
    step(awake, HOLD)
    for move in (LOWER, WAKE):  # asleep, and then waking
        info = step(env, [move, HOLD, HOLD, HOLD])[2]
        slot = env.snapshot()
        assert not slot.rate_mbps[:, 0].any()
        assert info["airtime"][0] == info["forwarding_airtime"][0] == slot.link_mbps[0] == 0
    gain = slot.rate_mbps[:, 1:].sum() / awake.snapshot().rate_mbps[:, 1:].sum()
    assert gain > 1.02


def test_a_relay_whose_station_sleeps_is_fed_through_the_other():
    env = started(load_range_mbps=(30, 30), initial_k=(0, 0.4, 0, 0.2), crowd_share=0)
    routes = set()
    for move in [LOWER] + [HOLD] * 20:
        step(env, [move, HOLD, HOLD, HOLD])
        routes |= set(env.snapshot().route.tolist())
    assert 4 in routes
    assert not routes & {0, 2, 5}


def test_waiting_users_are_observed_while_everyone_sleeps():
    env = started(load_range_mbps=(30, 30), flow_end_probability=0, crowd_share=0)
    home, oldest = env.snapshot().home, []
    assert len(set(home)) > 2
    for _ in range(9):
        seen, _, info = step(env, LOWER)
        slot = env.snapshot()
        reached = slot.home >= 0
        assert (slot.home == home)[home >= 0].all()
        backlog = np.bincount(slot.home[reached], slot.backlog_mbit[reached], 4) / SLOT_S / 88
        assert seen["backlog"] == pytest.approx(backlog / (1 + backlog))
        assert info["throughput_mbps"] == info["cost"] == 0
        oldest.append(seen["oldest"].max())
    assert np.diff(oldest) == pytest.approx(0.1)
    assert (seen["offered_airtime"] > 0).tolist() == (backlog > 0).tolist()
    while oldest[-1] < 1:
        oldest.append(step(env, HOLD)[0]["oldest"].max())
    info = step(env, HOLD)[2]
    assert info["cost"] == info["dropped_mbps"] > 0


def test_the_arrivals_are_a_moving_average():
    env = gym.make(CELL, min_sinr_db=-50).unwrapped
    average = env.reset(seed=0)[1]["arrived_mbps"]
    for slot in range(1, 40):
        seen, _, info = step(env, LOWER)
        average += max(0.05, 1 / (slot + 1)) * (info["arrived_mbps"] - average)
        arrivals = seen["arrivals"] / (1 - seen["arrivals"])
        assert 88 * arrivals.sum() == pytest.approx(average, rel=1e-5)


def test_a_network_draws_one_load_for_all_its_pairs():
    env, loads = started(NETWORK, sites=7), set()
    for seed in range(4):
        env.reset(seed=seed)
        small, large = (kind["rate_mbps"] for kind in env.episode_settings()["classes"])
        load_mbps = 70 * (small + 2 * large) / 3
        arrived = np.mean([step(env, HOLD)[2]["arrived_mbps"] for _ in range(20)])
        assert 2 <= load_mbps <= 30
        assert arrived == pytest.approx(load_mbps, rel=0.08)
        loads.add(load_mbps)
    assert len(loads) == 4


def test_a_transmitter_that_has_just_woken_interferes_as_much_as_it_sends():
    env = started(NETWORK, sites=7, load_range_mbps=(30, 30))
    for move in (LOWER, HOLD, HOLD, WAKE):
        step(env, move)
        assert not env.snapshot().activity.any()
    info = step(env, HOLD)[2]
    sent = 0.1 + 0.9 * (info["airtime"] + info["forwarding_airtime"])
    assert 0.3 < sent.mean() < 0.9  # far from idle, and from always on
    assert env.snapshot().activity.mean() == pytest.approx(sent.mean(), abs=0.02)


def test_each_pairs_reward_and_signals():
    env = started(NETWORK, sites=7, agent_reward="own", queue_deadline_slots=2)
    generator = np.random.default_rng(0)
    for _ in range(6):
        _, reward, info = step(env, generator.integers(3, size=(21, 4)))
    own = info["pair_throughput_mbps"] - 0.005 * info["pair_consumed_power_w"]
    assert info["agent_rewards"] == pytest.approx(own)
    assert reward == pytest.approx(own.mean())
    assert info["cost"] == pytest.approx(info["pair_dropped_mbps"].mean())
    delay_ms = np.average(info["pair_delay_ms"], weights=info["pair_throughput_mbps"])
    assert info["delay_ms"] == pytest.approx(delay_ms)
    assert min(info["cost"], delay_ms) > 0


@pytest.mark.parametrize(("env_id", "fields"), [(CELL, {}), (NETWORK, {"sites": 7, "users": 20})])
@pytest.mark.parametrize("action_type", ["multidiscrete", "discrete", "continuous"])
def test_a_batch_equals_single_environments(env_id, fields, action_type):
    envs = gym.make_vec(env_id, 2, threads=2, action_type=action_type, **fields)
    single = gym.make(env_id, action_type=action_type, **fields)
    envs.reset(seed=0), single.reset(seed=1), envs.action_space.seed(0)
    modes = set()
    for _ in range(15):
        actions = envs.action_space.sample()
        ours, theirs = envs.step(actions), single.step(actions[1])
        np.testing.assert_equal((ours[0][1], ours[1][1]), theirs[:2])
        np.testing.assert_equal({key: ours[4][key][1] for key in theirs[4]}, theirs[4])
        modes |= set(theirs[4]["sleep"].ravel().tolist())
    assert modes == {0, 1, 2}


@pytest.mark.filterwarnings("ignore::UserWarning:pettingzoo", "ignore:reset ignores")
@pytest.mark.parametrize(("env_id", "fields"), [(CELL, {}), (NETWORK, {"sites": 7, "users": 5})])
def test_pettingzoo(env_id, fields):
    parallel_api_test(multiagent.parallel_env(env_id, max_cycles=5, **fields), 8)
    api_test(multiagent.env(env_id, max_cycles=2, **fields), 3)


@pytest.mark.parametrize(
    ("action_type", "hold", "act"),
    [("multidiscrete", [1, 1], [2, 0]), ("discrete", 4, 6), ("continuous", [0, 0], [1, -1])],
)
def test_a_cells_agent_moves_its_own_k_and_sleep(action_type, hold, act):
    team = multiagent.parallel_env(CELL, action_type=action_type)
    team.reset(seed=0)
    seen, *_, infos = team.step(dict.fromkeys(team.agents, hold) | {"relay_1": act})
    assert infos["bs_1"]["k"].tolist() == [0.2, 0.2, 0.05, 0]
    assert infos["bs_1"]["sleep"].tolist() == [0, 0, 1, 0]
    assert [row[team.observation_blocks["sleep"]] for row in seen.values()] == [0, 0, 0.5, 0]


def test_too_many_discrete_actions_are_refused():
    with pytest.raises(ValueError, match="531,441 actions for these 12 moves"):
        gym.make(NETWORK, sites=7, action_type="discrete", power_control=True)


def test_a_price_beside_a_reward_of_ones_own_is_warned_of():
    with pytest.warns(UserWarning, match="energy_price has no effect, because reward replaces"):
        make_config(scenario=CELL, energy_price=0.1, reward=len)


@pytest.mark.parametrize(
    ("env_id", "fields"),
    [
        ("MultihopCell-v2", {}),
        (CELL, {"flow_end_probability": 0.1}),
        (NETWORK, {"sites": 7, "users": 9, "flow_end_probability": 0.1}),
    ],
)
def test_ended_and_starved_flows_and_both_kinds_of_fairness(env_id, fields):
    envs = gym.make_vec(env_id, 1, **fields)
    envs.action_space.seed(0)
    info, pairs = envs.reset(seed=0)[1], envs.description.agents
    asked, served, waiting, present = defaultdict(float), defaultdict(float), {}, set()
    for _ in range(9):  # no data is old enough to be dropped
        slot = envs.snapshot()
        ended = [user for user in present - set(slot.user_id) if asked[user] > 0]
        assert pairs * info["ended_flows"][0] == pytest.approx(len(ended))
        assert pairs * info["starved_flows"][0] == pytest.approx(sum(not served[u] for u in ended))
        present, batch = set(slot.user_id), envs.simulator.batch
        for j, user in enumerate(slot.user_id):
            served[user] += slot.served_mbps[j]
            asked[user] += slot.demand_mbps[j]
            if envs.config.has_queues:  # all that has arrived is either served or waiting
                waiting[user] = batch.flows["backlog"][0, batch.users["flow"][0, j]]
                asked[user] = served[user] + waiting[user]
        shares = np.array([served[user] / asked[user] for user in asked if asked[user] > 0])
        rates = slot.served_mbps[slot.demand_mbps > 0]
        for ours, values in zip(envs.fairness(), (rates, shares), strict=True):
            jain = values.sum() ** 2 / (len(values) * (values**2).sum()) if values.any() else 0
            assert ours[0] == pytest.approx(jain)
        info = envs.step(envs.action_space.sample())[-1]
    assert envs.tally().starved[0] > 0
