"""A fork has the same present, and a future that has the real one's law but tells nothing of it."""

import copy
import pickle

import gymnasium as gym
import numpy as np
import pytest
from gymnasium.error import ResetNeeded
from scipy import stats

from mhgym.traces import EXAMPLE

EFFECTS = {"fading_correlation": 0.9, "link_block_probability": 0.1, "load_profile": "city"}
KINDS = {
    "cell": ("MultihopCell-v2", {}),
    "energy": ("MultihopCellEnergy-v2", EFFECTS | {"scheduler": "proportional-fair"}),
    "network": ("MultihopNetworkEnergy-v2", {"sites": 7, "users": 8}),
    "city": ("MultihopCity-v2", {"sites": 4, "users": 8, "queue_deadline_slots": 3}),
    "day": ("MultihopCityDay-v2", {"sites": 4, "users": 8}),
    "cell's trace": ("MultihopCell-v2", {"trace": EXAMPLE}),
    "city's trace": ("MultihopCity-v2", {"sites": 4, "trace": EXAMPLE}),
}


def under_way(kind, steps=7):
    env = gym.make(KINDS[kind][0], **KINDS[kind][1]).unwrapped
    env.reset(seed=3)
    env.action_space.seed(0)
    for _ in range(steps):
        env.step(env.action_space.sample())
    return env


def play(env, actions):
    return pickle.dumps([env.step(action)[:2] for action in actions])


def hold(env):
    return np.ones(env.action_space.shape, int)


@pytest.mark.parametrize("kind", KINDS)
def test_a_fork_has_the_same_present_and_leaves_the_original_alone(kind):
    env = under_way(kind)
    twin, actions = copy.deepcopy(env), [env.action_space.sample() for _ in range(6)]
    fork, again, other = env.fork(5), env.fork(5), env.fork(6)
    np.testing.assert_equal(vars(fork.snapshot()), vars(env.snapshot()))
    future = play(fork, actions)
    assert future == play(again, actions)
    real = play(env, actions)
    assert real == play(twin, actions)
    assert len({future, real, play(other, actions)}) == (1 if "trace" in kind else 3)


@pytest.mark.parametrize("kind", KINDS)
def test_a_batch_of_forks_equals_single_ones_also_when_it_is_refilled(kind):
    env = under_way(kind)
    forks = env.fork(10, num_envs=3)
    for seeds in ([10, 11, 12], [7, 2, 7]):
        singles = [env.fork(seed) for seed in seeds]
        for _ in range(5):
            action = env.action_space.sample()
            observations, rewards, *_ = forks.step(np.array([action] * 3))
            expected = [single.step(action) for single in singles]
            assert np.array_equal(observations, [each[0] for each in expected])
            assert rewards.tolist() == [each[1] for each in expected]
        env.step(env.action_space.sample())
        assert np.array_equal(forks.refill(env, [7, 2, 7])[1], env.observe())
    assert np.array_equal(forks.reset()[0][1], env.fork(2).reset()[0])


@pytest.mark.parametrize("kind", KINDS)
def test_a_copy_into_a_batch_has_the_true_future(kind):
    env = under_way(kind)
    copies = env.fork(0, num_envs=2)
    for _ in range(4):  # so that nothing of the copies' own past is right by chance
        copies.step(copies.action_space.sample())
    copies.copy_from(env)
    for _ in range(5):
        action = env.action_space.sample()
        assert np.array_equal(copies.step(np.array([action] * 2))[0][1], env.step(action)[0])


@pytest.mark.parametrize("kind", ["energy", "network", "day"])
def test_the_same_seed_gives_the_same_traffic_whatever_the_actions(kind):
    env = under_way(kind)
    forks, key = env.fork([4, 4]), "offered_mbps" if kind == "day" else "arrived_mbps"
    for _ in range(12):
        traffic = forks.step(np.array([hold(env), env.action_space.sample()]))[4][key]
        assert traffic[0] == pytest.approx(traffic[1])


def arrivals(envs, slots=3):
    actions = np.full(envs.action_space.shape, 2)
    return sum(envs.step(actions)[4]["arrived_mbps"] for _ in range(slots))


def test_futures_have_the_real_law_and_are_unrelated_to_the_one_that_comes():
    envs = gym.make_vec("MultihopCellBursty-v2", 1500, users=10, flow_end_probability=0.5)
    envs.reset(seed=0)
    arrivals(envs)
    forks = envs.fork(0)  # the very seeds that the episodes have
    first, second, real = arrivals(forks), arrivals(envs.fork(10_000)), arrivals(envs)
    assert stats.ks_2samp(first, real).pvalue > 0.01
    # A fork is no nearer to the real future than to another fork of the same present.
    assert np.mean((first - real) ** 2) == pytest.approx(np.mean((first - second) ** 2), rel=0.15)


def test_a_batch_forks_any_of_its_environments():
    envs = gym.make_vec("MultihopCell-v2", 3, max_episode_steps=2)
    observations = envs.reset(seed=0)[0]
    forks = envs.fork(0, 6)
    assert np.array_equal(forks.observe(), observations.repeat(2, axis=0))
    assert np.array_equal(envs.fork(0, index=[2, 0]).observe(), observations[[2, 0]])
    assert not any(forks.step(hold(forks))[3].any() for _ in range(4))
    envs.refill(envs, 0, index=[1, 2, 0])
    assert np.array_equal(envs.observe(), observations[[1, 2, 0]])


def test_bad_forks_are_refused_with_their_cause():
    with pytest.raises(ResetNeeded):
        gym.make("MultihopCell-v2").unwrapped.fork(0)
    env = under_way("cell")
    for seed, count in ((None, None), (-1, None), (1.5, None), ([1, 2], 3), ("a", 2)):
        with pytest.raises(ValueError, match="a fork's seed must be a whole number"):
            env.fork(seed, count)
    with pytest.raises(ValueError, match="other settings"):
        env.fork(0, 2).refill(under_way("energy"), 0)
    with pytest.raises(ValueError, match="index must be a whole number from 0 to 0"):
        env.fork(0, 2).refill(env, 0, index=1)


def test_a_new_generator_warns_only_in_the_middle_of_an_episode():
    env = under_way("cell", steps=199)
    for running in (copy.deepcopy(env), env.fork(0, 2)):
        with pytest.warns(UserWarning, match=r"real future.*fork\(seed\)"):
            running.np_random = np.random.default_rng(1)
    env.step(hold(env))
    env.np_random = generator = np.random.default_rng(1)
    assert env.np_random is generator
