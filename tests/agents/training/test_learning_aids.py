"""The mirror, common random numbers and the stacked distribution."""

import pickle

import numpy as np
import pytest
import torch
from stable_baselines3.common.distributions import MultiCategoricalDistribution

from helpers import random_actions
from mhgym import ENVIRONMENTS
from mhgym_agents import MultihopCellVecEnv, load, resume, train
from mhgym_agents.training.batch import TrainingBatch
from mhgym_agents.training.distribution import StackedCategorical
from mhgym_agents.training.models import new_model
from mhgym_agents.training.training_config import make_training_config

BURSTY = "MultihopCellBursty-v1"
# By hand, from docs/environment.md: Q, k, three loads, the links and the backlogs.
IMAGE = [1, 0, 3, 2, 5, 4, 7, 6, 9, 8, 11, 10, 13, 12, 15, 14, 17, 16, 19, 18, 21, 20]
IMAGE += [23, 22, 24, 26, 25, 28, 27]


@pytest.mark.parametrize(
    ("algo", "action_type"),
    [
        ("ppo", "multidiscrete"),
        ("ppo", "continuous"),
        ("a2c", "discrete"),
        ("dqn", "discrete"),
        ("sac", "continuous"),
    ],
)
def test_a_mirrored_agent_stays_symmetric_also_after_resuming(tmp_path, algo, action_type):
    options = {"n_envs": 4, "net_arch": [9, 8], "mirror": True, "activation": "tanh"}
    if algo != "a2c":
        options |= {"batch_size": 16} | ({} if algo == "ppo" else {"learning_starts": 8})
    config = {"action_type": action_type, "users": 10}
    train(tmp_path, algo, BURSTY, config, steps=16, hyperparameters=options)
    first = load(tmp_path).layers[0][0]
    policy = load(resume(tmp_path, steps=80))
    assert not np.array_equal(first, policy.layers[0][0])
    seen = np.random.default_rng(0).random((200, 29), np.float32)
    moves, mirrored = policy.moves(seen), policy.moves(seen[:, IMAGE])
    assert len(np.unique(moves, axis=0)) > 2
    assert mirrored == pytest.approx(moves[:, [1, 0, 3, 2]], abs=1e-4)
    assert b"mhgym" not in (tmp_path / "vecnormalize.pkl").read_bytes()
    assert pickle.loads((tmp_path / "vecnormalize.pkl").read_bytes()).obs_rms.count > 160


def test_twins_meet_the_same_episodes_whatever_they_do():
    envs = TrainingBatch(ENVIRONMENTS["MultihopCellMixed-v1"], 5, twins=2, max_episode_steps=3)
    envs.seed(7)
    envs.reset()
    for actions in random_actions(8, 5):
        loads = envs.step(actions)[0][:, 10:14]
        assert np.array_equal(loads[[0, 2]], loads[[1, 3]])
        assert len(np.unique(loads, axis=0)) == 3


def test_without_twins_the_batch_steps_as_the_public_one():
    both = (
        TrainingBatch(ENVIRONMENTS[BURSTY], 3, max_episode_steps=3),
        MultihopCellVecEnv(3, scenario=BURSTY, max_episode_steps=3),
    )
    for envs in both:
        envs.seed(7)
        envs.reset()
    for actions in random_actions(7, 3):
        (*ours, our_infos), (*public, infos) = (envs.step(actions) for envs in both)
        assert all(map(np.array_equal, ours, public))
        for key, absent in (("terminal_observation", None), ("TimeLimit.truncated", False)):
            assert np.array_equal(
                *([i.get(key, absent) for i in each] for each in (our_infos, infos))
            )


def test_an_advantage_is_taken_against_the_other_twins_alone():
    options = {"n_envs": 4, "twins": 3, "n_steps": 1, "gamma": 0.0}
    training = make_training_config("a2c", "MultihopCell-v1", None, None, 0, options)
    buffer = new_model(training, training.env_config()).rollout_buffer
    buffer.rewards[0] = [1.0, 2.0, 6.0, 5.0]
    buffer.compute_returns_and_advantage(torch.zeros(4), np.zeros(4, bool))
    assert buffer.advantages.tolist() == [[1 - 4, 2 - 3.5, 6 - 1.5, 5]]
    assert buffer.returns.tolist() == [[1, 2, 6, 5]]


def test_the_stacked_distribution_is_the_librarys():
    torch.manual_seed(0)
    logits = 2 * torch.randn(6, 12)
    ours, theirs = (
        kind([3] * 4).proba_distribution(logits)
        for kind in (StackedCategorical, MultiCategoricalDistribution)
    )
    actions = theirs.sample()
    assert torch.allclose(ours.log_prob(actions.float()), theirs.log_prob(actions), atol=1e-5)
    assert torch.allclose(ours.entropy(), theirs.entropy(), atol=1e-5)
    assert torch.equal(ours.mode(), theirs.mode())
    drawn = ours.proba_distribution(logits[:1].repeat(20_000, 1)).sample()
    shares = torch.nn.functional.one_hot(drawn, 3).float().mean(dim=0)
    assert torch.allclose(shares, logits[0].view(4, 3).softmax(dim=1), atol=0.015)
