import copy

import gymnasium as gym
import numpy as np
import pytest

import reference
from helpers import HOLD, batch, hold, make, random_actions, trajectory
from mhgym import mmkp
from mhgym.bounds import slot_bound
from mhgym.multiagent import parallel_env
from mhgym.planning import Planner

KS = np.array([[0.3, 0.3, 0.1, 0.1], [0, 0.6, 0, 0.5], [1, 1, 1, 1], [0.45, 0.05, 0.2, 0]])


@pytest.mark.parametrize("env_id", ["MultihopCell-v0", "MultihopCellBursty-v1"])
def test_it_says_what_a_reset_at_that_k_serves(env_id):
    env = gym.make(env_id)
    served = [env.reset(seed=2, options={"initial_k": k})[1]["throughput_mbps"] for k in KS]
    assert Planner(env).throughput_at(KS).tolist() == [served]
    assert len(set(served)) >= 3


def test_it_sees_the_last_slot_and_changes_nothing():
    asked, left, actions = make(scenario="bursty"), make(scenario="bursty"), random_actions(30)
    asked.reset(seed=0), left.reset(seed=0)
    planner = Planner(asked)
    for action in actions:
        reward = asked.step(action)[1]
        planner.throughput_at(KS)
        assert planner.throughput_at(planner.k[0]) == reward
        assert planner.bound() == pytest.approx([slot_bound(asked.snapshot())])
        costs = np.nan_to_num(reference.air_time(asked.snapshot()).sum(axis=2), posinf=1e9)
        assert mmkp.solve(*planner.knapsacks(), costs=costs).value == pytest.approx(reward)
    trajectory(left, actions)
    assert np.array_equal(trajectory(asked, actions), trajectory(left, actions))


def test_every_interface_and_a_k_for_each_cell():
    native = gym.make_vec("MultihopCellMixed-v1", 2)
    stacked = gym.make_vec("MultihopCellMixed-v1", 2, vectorization_mode="sync")
    several = parallel_env(scenario="mixed")
    for env in (native, stacked, several):
        env.reset(seed=3)
    expected = Planner(native).throughput_at(KS)
    assert np.array_equal(Planner(several).throughput_at(KS), expected[:1])
    own = np.array([KS[:2], [KS[3], [np.nan] * 4]])
    wanted = [expected[0, :2], [expected[1, 3], np.nan]]
    assert np.array_equal(Planner(stacked).throughput_at(own), wanted, equal_nan=True)


@pytest.mark.parametrize("fields", [{}, {"solver": "exact", "users": 10}], ids=str)
def test_overruling_sees_the_new_slot_before_it_is_served(fields):
    free, walking = (batch("bursty", 2, initial_k=KS[1], **fields) for _ in range(2))
    foreseen = []

    def choose(planner):
        foreseen.append(planner.throughput_at(KS[1])[:, 0])
        return [KS[1]] * 2

    Planner(free).overrule(choose)
    for action in random_actions(8, 2):
        rewards = free.step(action)[1]
        assert np.array_equal(rewards, hold(walking)["throughput_mbps"])
        assert fields or np.array_equal(rewards, foreseen[-1])
    Planner(free).overrule(None)
    assert free.step([[2] * 4, HOLD])[-1]["k"][0] == pytest.approx(KS[1] + 0.05)


def test_a_copy_of_an_overruled_environment_plans_for_itself():
    env = make()
    env.reset(seed=0)
    Planner(env).overrule(lambda planner: np.full((1, 4), planner.bound()[0] % 1))
    twin, actions = copy.deepcopy(env), random_actions(5)
    assert np.array_equal(trajectory(twin, actions), trajectory(env, actions))


def test_refusals():
    planner = Planner(env := make())
    with pytest.raises(gym.error.ResetNeeded):
        planner.throughput_at(KS)
    env.reset(seed=0)
    for k, cause in (([0.1] * 3, "shape"), (np.zeros((2, 1, 4)), "shape"), ([2] * 4, "0 to 1")):
        with pytest.raises(ValueError, match=cause):
            planner.throughput_at(k)
    with pytest.raises(ValueError, match="mhgym environment"):
        Planner(gym.make("CartPole-v1"))
