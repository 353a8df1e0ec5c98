import copy
import json
import pickle
import warnings

import gymnasium as gym
import numpy as np
import pytest
from gymnasium.utils.env_checker import check_env

from helpers import ENV_ID, HOLD, make, random_actions, trajectory
from mhgym import ENVIRONMENTS
from mhgym.actions import ACTION_TYPES
from mhgym.layout import LAST_HOP

CELL_IDS = [env_id for env_id, each in ENVIRONMENTS.items() if not each.network]


@pytest.mark.parametrize(
    ("env_id", "action_type"),
    [(env_id, ACTION_TYPES[0]) for env_id in CELL_IDS]
    + [(f"MultihopCell-v{version}", kind) for version in (0, 2) for kind in ACTION_TYPES[1:]],
)
def test_both_checkers_pass_without_a_warning(env_id, action_type):
    from stable_baselines3.common.env_checker import check_env as check_for_sb3

    with warnings.catch_warnings():
        warnings.simplefilter("error")
        warnings.filterwarnings("ignore", ".*-v[01] is out of date")
        check_env(gym.make(env_id, action_type=action_type).unwrapped)
        check_for_sb3(gym.make(env_id, action_type=action_type))


@pytest.mark.parametrize("env_id", CELL_IDS)
def test_an_episode_is_truncated_after_200_steps_and_its_spec_is_json(env_id):
    env = gym.make(env_id)
    env.reset(seed=0)
    hold = np.ones(env.action_space.shape, int)
    assert [env.step(hold)[2:4] for _ in range(200)] == [(False, False)] * 199 + [(False, True)]
    assert json.loads(env.spec.to_json())["id"] == env_id


def test_a_seed_decides_the_episode_whatever_came_before():
    actions = random_actions(60)
    fresh, used = (make(relay_failure_probability=0.2) for _ in range(2))
    used.reset(seed=9)
    other = trajectory(used, actions)
    assert np.array_equal(fresh.reset(seed=1)[0], used.reset(seed=1)[0])
    first = trajectory(fresh, actions)
    assert np.array_equal(first, trajectory(used, actions))
    fresh.reset()
    assert not np.array_equal(first, other)
    assert not np.array_equal(first, trajectory(fresh, actions))


def test_traffic_ignores_the_actions():
    one, two = (make(relay_failure_probability=0.1) for _ in range(2))
    one.reset(seed=3)
    two.reset(seed=3)
    for a, b in zip(random_actions(80, seed=1), random_actions(80, seed=2), strict=True):
        one.step(a)
        two.step(b)
        for field in ("positions_m", "demand_mbps", "rate_mbps", "relay_up", "user_id"):
            assert np.array_equal(getattr(one.snapshot(), field), getattr(two.snapshot(), field))
    assert not np.array_equal(one.snapshot().k, two.snapshot().k)


@pytest.mark.parametrize("clone", [copy.deepcopy, lambda env: pickle.loads(pickle.dumps(env))])
def test_a_copy_in_mid_episode_continues_identically(clone):
    env, actions = gym.make(ENV_ID), random_actions(30)
    env.reset(seed=0)
    trajectory(env, actions)
    twin = clone(env)
    assert np.array_equal(trajectory(env, actions), trajectory(twin, actions))
    assert np.array_equal(env.reset()[0], twin.reset()[0])


@pytest.mark.parametrize("start", [0.3, 0.1, 0.0, 1 / 3])
def test_k_returns_exactly(start):
    env = make(initial_k=(start,) * 4)
    k = env.reset(seed=0)[1]["k"]
    for action in [[2] * 4] * 10 + [[0] * 4] * 10:
        info = env.step(action)[4]
    assert np.array_equal(info["k"], k)


@pytest.mark.parametrize(
    ("action_type", "action", "k"),
    [
        ("multidiscrete", [2, 1, 0, 2], [0.35, 0.3, 0.05, 0.15]),
        ("discrete", 2 * 27 + 1 * 9 + 0 * 3 + 2, [0.35, 0.3, 0.05, 0.15]),
        ("continuous", [1.0, 0.0, -1.0, 0.5], [0.35, 0.3, 0.05, 0.125]),
    ],
)
def test_each_action_type_moves_k_in_order(action_type, action, k):
    env = make(action_type=action_type)
    env.reset(seed=0)
    observation, *_, info = env.step(action)
    assert info["k"].tolist() == k
    assert observation[6:10] == pytest.approx(k)


def test_k_is_clipped():
    env = make(initial_k=(1, 0, 0.98, 0.02))
    env.reset(seed=0)
    assert env.step([2, 0, 2, 0])[4]["k"].tolist() == [1, 0, 1, 0]


BAD_ACTIONS = {
    "multidiscrete": [
        [1, 1, 1],
        [HOLD],
        [2, 2, 2, 3],
        [-1, 1, 1, 1],
        [2, 1, 1, np.nan],
        [0.5] * 4,
        "1111",
        None,
        [1, [1], 1, 1],
    ],
    "discrete": [81, -1, 1.5, np.nan, HOLD, True],
    "continuous": [[1, 1, 1, 1.01], [1, 0, 0, np.nan], [np.inf] * 4, 0.0],
}


@pytest.mark.parametrize("action_type", ACTION_TYPES)
def test_a_bad_action_is_refused_and_changes_nothing(action_type):
    env, twin = make(action_type=action_type), make(action_type=action_type)
    env.reset(seed=0)
    twin.reset(seed=0)
    for bad in BAD_ACTIONS[action_type]:
        with pytest.raises(ValueError, match="action must be"):
            env.step(bad)
    actions = [env.action_space.sample() for _ in range(5)]
    assert np.array_equal(trajectory(env, actions), trajectory(twin, actions))


def test_stepping_needs_a_reset():
    with pytest.raises(gym.error.ResetNeeded):
        make().step(HOLD)


def test_what_was_returned_never_changes():
    env = make()
    kept = (*env.reset(seed=0), env.step(HOLD), vars(env.snapshot()))
    original = copy.deepcopy(kept)
    env.step([2, 2, 2, 2])
    env.reset()
    np.testing.assert_equal(kept, original)
    with pytest.raises(ValueError, match="read-only"):
        env.snapshot().route[0] = 1


def test_the_air_time_is_that_of_each_transmitters_own_users():
    env = gym.make("MultihopCellBursty-v2", crowds=4).unwrapped
    env.reset(seed=0)
    used = np.zeros(4, bool)
    for action in random_actions(20):
        info, slot, expected = env.step(action)[4], env.snapshot(), np.zeros(4)
        for route, demand, rates in zip(slot.route, slot.demand_mbps, slot.rate_mbps, strict=True):
            if route >= 0:
                expected[LAST_HOP[route]] += demand / rates[LAST_HOP[route]]
        assert info["airtime"] == pytest.approx(expected)
        assert all(info[key] == env.simulator.batch.reports[key][0] for key in env.info_keys)
        used |= expected > 0
    assert used.all()
