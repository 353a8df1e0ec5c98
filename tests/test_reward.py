"""A user's reward function, in the cell, and where several environments or pairs share it."""

import math

import gymnasium as gym
import numpy as np
import pytest
from gymnasium.vector import AutoresetMode

from helpers import HOLD, random_actions
from mhgym.multiagent import parallel_env
from mhgym_agents import MultihopCellVecEnv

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


def test_a_weight_for_each_environment_a_log_and_a_price_set_from_outside_are_no_fault():
    log, price = [], [1]

    def function(info):
        log.append(info["users"])
        return info["users"] * [1, 2, 3] * price[0]

    envs = gym.make_vec(ID, 3, reward=function)
    envs.reset(seed=0)
    for price[0] in range(1, 6):
        assert envs.step([HOLD] * 3)[1].tolist() == [price[0] * each for each in (70, 140, 210)]


def test_noise_is_allowed_with_one_warning():
    generator = np.random.default_rng(0)
    envs = gym.make_vec(ID, 3, reward=lambda info: info["users"] + generator.random(3))
    envs.reset(seed=0)
    with pytest.warns(UserWarning, match="different values for the same info") as caught:
        rewards = [envs.step([HOLD] * 3)[1] for _ in range(5)]
    assert len(caught) == 1
    assert (np.floor(rewards) == 70).all()


class CostOfChange:
    last = None

    def __call__(self, info):
        moved = 0 if self.last is None else np.abs(info["k"] - self.last).sum(axis=-1)
        self.last = info["k"]
        return info["throughput_mbps"] - 10 * moved


class AboveItsAverage:
    average = None

    def __call__(self, info):
        served = info["throughput_mbps"]
        self.average = served if self.average is None else 0.99 * self.average + 0.01 * served
        return served - self.average


class MeanOfTheLastTen:
    past = ()

    def __call__(self, info):
        self.past = (*self.past[-9:], info["throughput_mbps"])
        return sum(self.past) / len(self.past)


NETWORK = {"id": "MultihopNetwork-v2", "sites": 7, "users": 5}
SHARED = {
    "cells": lambda **reward: gym.make_vec(ID, 3, **reward),
    "networks": lambda **reward: gym.make_vec(num_envs=2, **NETWORK, **reward),
    "pairs": lambda **reward: gym.make(agent_reward="own", **NETWORK, **reward),
    "VecEnv": lambda **reward: MultihopCellVecEnv(3, scenario=ID, **reward),
}


@pytest.mark.parametrize("kind", [CostOfChange, AboveItsAverage, MeanOfTheLastTen])
@pytest.mark.parametrize("users", SHARED)
def test_a_shared_function_with_a_memory_is_refused_at_the_first_step(users, kind):
    env = SHARED[users](reward=kind())
    env.reset()
    hold = np.ones((3, 4) if users == "VecEnv" else env.action_space.shape, int)
    with pytest.raises(ValueError, match=r"remembers its earlier calls.*in a wrapper"):
        env.step(hold)


@pytest.mark.parametrize("make", [gym.make, gym.make_vec])
@pytest.mark.parametrize("settings", [{"id": ID}, NETWORK], ids=["cell", "network"])
def test_a_function_that_serves_one_environment_may_have_a_memory(make, settings):
    env = make(reward=CostOfChange(), initial_k=(0.3,) * 4, **settings)
    env.reset(seed=0)
    for slot in range(5):  # each of the four k rises by 0.05
        _, reward, _, _, info = env.step(np.full(env.action_space.shape, 2))
        assert reward == pytest.approx(info["throughput_mbps"] - (2 if slot else 0))


def test_a_name_that_does_not_load_fails_when_the_environment_is_made():
    with pytest.raises(ValueError, match="cannot load the reward nowhere:f"):
        gym.make(ID, reward="nowhere:f")
