"""Where Stable-Baselines3 counts, seeds and schedules otherwise than one would think."""

import shutil

import numpy as np
import pytest
import stable_baselines3 as sb3
import torch

from mhgym_agents import resume, train
from mhgym_agents.policies.policy_file import read_policy
from mhgym_agents.training.curve import read_curve
from mhgym_agents.training.models import export, new_model, restore_model
from mhgym_agents.training.run import Run
from mhgym_agents.training.training_config import make_training_config

TINY = {"n_envs": 4, "net_arch": [8]}
TINY_DQN = TINY | {"learning_starts": 8, "batch_size": 8, "buffer_size": 400}


@pytest.mark.parametrize(("algo", "steps"), [("ppo", 2000), ("ppo", 2049), ("a2c", 500)])
def test_a_run_of_one_or_two_updates_learns(tmp_path, algo, steps):
    training = Run.open(train(tmp_path, algo, config={"users": 10}, steps=steps)).training
    initial = export(new_model(training, training.env_config()), training).layers[0][0]
    change = np.abs(read_policy(tmp_path / "policy.npz").layers[0][0] - initial).max()
    assert change > training.hyperparameters["learning_rate"] / 2


def test_the_rate_falls_to_one_updates_share():
    training = make_training_config(
        "a2c", "default", None, 4 * 32, 0, TINY | {"learning_rate": 0.004}
    )
    model, rates = new_model(training, training.env_config()), []
    model.policy.optimizer.register_step_pre_hook(
        lambda optimiser, *_: rates.append(optimiser.param_groups[0]["lr"])
    )
    model.learn(training.steps)
    assert rates == pytest.approx([0.003, 0.002, 0.001, 0.001])


def test_a_run_that_ends_before_it_learns_says_so():
    with pytest.warns(UserWarning, match="dqn starts to learn after 5,000 steps"):
        make_training_config("dqn", "default", None, 2000, 0, None)


def test_a_resumed_run_draws_new_random_numbers_and_the_same_each_time(tmp_path):
    def draws(model):
        actions = [model.action_space.sample().tolist() for _ in range(8)]
        return torch.rand(1).item(), np.random.rand(), actions  # noqa: NPY002 (it is SB3's)

    run = Run.open(train(tmp_path, "a2c", steps=64, hyperparameters=TINY))
    config, (earlier, later) = run.training.env_config(), run.checkpoints()
    opening = draws(new_model(run.training, config))
    first, second, again = (
        draws(restore_model(run.training, config, c)) for c in (earlier, later, later)
    )
    assert all(a != b != c != a for a, b, c in zip(opening, first, second, strict=True))
    assert second == again


def test_extending_a_run_does_not_rewind_its_exploration(tmp_path, monkeypatch):
    train(tmp_path, "dqn", steps=80, hyperparameters=TINY_DQN)
    learn, seen = sb3.DQN.train, []

    def spy(model, **options):
        learn(model, **options)
        seen.append((model.exploration_rate, model.policy.optimizer.param_groups[0]["lr"]))

    monkeypatch.setattr(sb3.DQN, "train", spy)
    resume(tmp_path, steps=400)
    epsilons, rates = zip(*seen, strict=True)
    assert epsilons == pytest.approx([0.05] * 80)
    assert (rates[0], rates[-1]) == pytest.approx((0.001 * (1 - 84 / 400), 0.001 * 4 / 400))


def test_a_run_without_checkpoints_grows_from_its_final_model(tmp_path):
    train(tmp_path, "a2c", steps=64, hyperparameters=TINY)
    shutil.rmtree(tmp_path / "checkpoints")
    resume(tmp_path, steps=128)
    assert [point["steps"] for point in read_curve(tmp_path / "curve.csv")] == [64, 128]
