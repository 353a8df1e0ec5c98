"""Every environment of ours in skrl, and the copies that SuperSuit makes of one."""

import gymnasium as gym
import numpy as np
import pytest
import supersuit
import torch
from skrl.envs.wrappers.torch import wrap_env

import mhgym
from mhgym.multiagent import parallel_env

FORMS = {
    "make": gym.make,
    "unwrapped": lambda env_id: gym.make(env_id).unwrapped,
    "make_vec": lambda env_id: gym.make_vec(env_id, 2),
    "parallel_env": lambda env_id: parallel_env(scenario=env_id),
}


@pytest.mark.parametrize("form", FORMS)
@pytest.mark.parametrize("env_id", mhgym.ENVIRONMENTS)
def test_skrl_recognises_and_steps_it(env_id, form):
    env = wrap_env(FORMS[form](env_id), verbose=False)
    several = form == "parallel_env"
    assert type(env).__name__ == ("PettingZooWrapper" if several else "GymnasiumWrapper")

    def sample(space):
        return torch.tensor(np.array([space.sample() for _ in range(env.num_envs)])).reshape(
            env.num_envs, -1
        )

    env.reset()
    if several:
        rewards = env.step({agent: sample(env.action_space(agent)) for agent in env.agents})[1]
        rewards = rewards[env.agents[0]]
    else:
        rewards = env.step(sample(env.action_space))[1]
    assert rewards.shape == (env.num_envs, 1)
    assert rewards.isfinite().all()


def copies(reset_first):
    env = parallel_env(scenario="MultihopNetwork-v2", sites=7)
    if reset_first:  # as PettingZoo's tutorial does
        env.reset(seed=0)
    rows = supersuit.pettingzoo_env_to_vec_env_v1(env)
    return supersuit.concat_vec_envs_v1(rows, 8, num_cpus=1, base_class="stable_baselines3")


def distinct(envs):
    return len(np.unique(envs.reset().reshape(8, -1), axis=0))


def test_supersuits_identical_copies_get_a_warning():
    with pytest.warns(UserWarning, match="seed"):
        assert distinct(copies(reset_first=True)) == 1


@pytest.mark.filterwarnings("error")
def test_both_ways_out_give_eight_networks_and_no_warning():
    seeded = copies(reset_first=True)
    seeded.venv.reset(seed=0)
    assert distinct(seeded) == distinct(copies(reset_first=False)) == 8
