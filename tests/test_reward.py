"""A user's reward function, in the cell."""

import math

import gymnasium as gym
import numpy as np
import pytest
from gymnasium.vector import AutoresetMode

from helpers import HOLD, random_actions
from mhgym.multiagent import parallel_env

ID = "MultihopCell-v2"


def net_mbps(info):
    return info["throughput_mbps"] - 2 * info["airtime"].sum(axis=-1)


def test_the_reward_is_the_function_of_info_and_changes_nothing_else(tmp_path, monkeypatch):
    (tmp_path / "my_reward.py").write_text("def users(info):\n    return info['served_users']")
    monkeypatch.chdir(tmp_path)
    plain, own, named = (gym.make(ID, reward=f) for f in (None, net_mbps, "my_reward:users"))
    several = parallel_env(ID, reward=net_mbps)
    for env in (plain, own, named, several):
        env.reset(seed=0)
    for action in random_actions(10):
        observation, _, _, _, info = plain.step(action)
        expected = info["throughput_mbps"] - 2 * sum(info["airtime"])
        np.testing.assert_equal(own.step(action), (observation, expected, False, False, info))
        reward = named.step(action)[1]
        assert (type(reward), reward) == (float, info["served_users"])
        rewards = several.step(dict(zip(several.agents, action, strict=True)))[1]
        assert list(rewards.values()) == [expected] * 4


@pytest.mark.parametrize("mode", [AutoresetMode.NEXT_STEP, AutoresetMode.SAME_STEP])
def test_a_batch_gives_the_rewards_of_single_environments(mode):
    def only_of_steps(info):  # k4 is 0.123 after a reset, and never after a step
        return np.where(info["k"][..., 3] == 0.123, np.nan, net_mbps(info))

    fields = {"reward": only_of_steps, "max_episode_steps": 3, "initial_k": (0.3, 0.3, 0.1, 0.123)}
    ours = gym.make_vec(ID, 4, autoreset_mode=mode, **fields)
    theirs = gym.make_vec(ID, 4, "sync", {"autoreset_mode": mode}, **fields)
    ours.reset(seed=0), theirs.reset(seed=0)
    for step, actions in enumerate(random_actions(12, 4)):
        actions[:, 3] = 2
        assert np.array_equal(ours.step(actions)[1], theirs.step(actions)[1])
        if step == 4:
            for envs in (ours, theirs):
                envs.reset(options={"reset_mask": np.array([True, False, False, False])})


@pytest.mark.parametrize("make", [gym.make, gym.make_vec])
def test_a_function_that_writes_into_info_harms_nothing(make):
    def vandal(info):
        reward = info.pop("throughput_mbps") * 1
        info["k"][:] = info["airtime"][:] = 9
        return reward

    plain, own = make(ID), make(ID, reward=vandal)
    plain.reset(seed=0), own.reset(seed=0)
    for _ in range(3):
        action = plain.action_space.sample()
        np.testing.assert_equal(own.step(action), plain.step(action))


@pytest.mark.parametrize(
    ("envs", "function", "message"),
    [
        (None, lambda info: math.nan, "must be finite, but is nan in a slot whose throughput"),
        (None, lambda info: info["airtime"], r"one number, not an array of shape \(4,\)"),
        (None, lambda info: None, "must return one number, not None"),
        (None, lambda info: [1, [2]], "must return one number"),
        (None, lambda info: 1 / 0, "raised ZeroDivisionError: division by zero"),
        (None, lambda info: info["delay_ms"], "KeyError: 'delay_ms'. info has throughput_mbps"),
        (4, lambda info: info["users"] * [1, 1, np.inf, 1], "must be finite, but is inf"),
        (4, lambda info: 1.0, "must return 4 numbers, one for each environment, not 1.0"),
        (4, lambda info: max(info["users"], 1), "each value of info is an array"),
        (4, lambda info: info["users"] - info["airtime"].sum(), r"mixes.*sum\(axis=-1\)"),
        (4, lambda info: info["users"] - info["airtime"][0], "mixes the values of different"),
    ],
)
def test_a_faulty_function_is_named_in_one_line(envs, function, message):
    env = gym.make(ID, reward=function) if envs is None else gym.make_vec(ID, 4, reward=function)
    env.reset(seed=0)
    with pytest.raises(ValueError, match=f"^the reward <lambda> .*{message}") as caught:
        env.step(HOLD if envs is None else [HOLD] * 4)
    assert "\n" not in str(caught.value)


def test_noise_or_a_weight_for_each_environment_is_no_fault():
    generator = np.random.default_rng(0)
    for function in (lambda info: generator.random(3), lambda info: info["users"] * [1, 2, 3]):
        envs = gym.make_vec(ID, 3, reward=function)
        envs.reset(seed=0)
        rewards = [envs.step([HOLD] * 3)[1] for _ in range(5)]
    assert rewards[-1].tolist() == [70, 140, 210]


def test_a_name_that_does_not_load_fails_when_the_environment_is_made():
    with pytest.raises(ValueError, match="cannot load the reward nowhere:f"):
        gym.make(ID, reward="nowhere:f")
