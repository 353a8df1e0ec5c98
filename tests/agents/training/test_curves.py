"""Validation during a run, and the figure of a sweep."""

import csv

import gymnasium as gym
import numpy as np
import pytest
from PIL import Image

from mhgym_agents import load, sweep, train
from mhgym_agents.output import curves
from mhgym_agents.policies.task import Task
from mhgym_agents.training.curve import read_curve, validation_seeds
from mhgym_agents.training.models import export, new_model, one_thread
from mhgym_agents.training.run import Run

ID = "MultihopCell-v2"
SEEDS = validation_seeds(Task.of(ID))


def validation_mbps(policy, **fields):
    envs = gym.make_vec(ID, len(SEEDS), **fields)
    observations, total = envs.reset(seed=SEEDS)[0], 0.0
    for _ in range(200):
        observations, rewards, *_ = envs.step(policy.predict(observations)[0])
        total += rewards.mean()
    return total / 200


def test_a_run_is_validated_twenty_times_and_learns_as_it_would_without(tmp_path):
    options = {"n_envs": 100, "n_epochs": 1, "batch_size": 1600, "net_arch": [8]}
    train(tmp_path, "ppo", ID, {"users": 10}, steps=32_000, hyperparameters=options)
    curve, policy = read_curve(tmp_path / "curve.csv"), load(tmp_path)
    assert [point["steps"] for point in curve] == list(range(1600, 32_001, 1600))
    assert curve[-1]["validation_mbps"] == pytest.approx(validation_mbps(policy, users=10))
    assert len({point["validation_mbps"] for point in curve}) > 5

    training = Run.open(tmp_path).training
    with one_thread():
        plain = export(new_model(training, training.env_config()).learn(32_000), training)
    assert np.array_equal(plain.observation_mean, policy.observation_mean)
    assert all(np.array_equal(a[0], b[0]) for a, b in zip(plain.layers, policy.layers, strict=True))


def test_a_sweep_draws_its_seeds_and_the_baselines_on_the_same_episodes(tmp_path, warm):
    options = {"n_envs": 100, "n_epochs": 1, "batch_size": 1600}
    sweep(tmp_path, ID, "ppo", np.arange(2), steps=3200, episodes=1, hyperparameters=options)
    rows = list(csv.DictReader((tmp_path / "curves.csv").read_text("utf-8").splitlines()))
    last = {row["policy"]: row for row in rows}
    finals = [validation_mbps(load(tmp_path / ID / "ppo" / f"seed-{seed}")) for seed in range(2)]
    assert [float(last["ppo"][key]) for key in ("mean", "lowest", "highest")] == pytest.approx(
        [np.mean(finals), min(finals), max(finals)]
    )
    assert {"no-relay", "threshold"} < last.keys()
    assert float(last["static"]["mean"]) == pytest.approx(validation_mbps(load("static", ID)))
    assert Image.open(tmp_path / "curves.png").width > 500
    pdf = (tmp_path / "curves.pdf").read_bytes()
    assert pdf.startswith(b"%PDF")
    assert b"/Type3" not in pdf


def test_seeds_with_other_steps_are_interpolated_where_all_have_scores():
    steps, mean, lowest, highest = curves.band([{10: 1.0, 20: 2.0, 30: 5.0}, {15: 0.0, 30: 3.0}])
    assert steps.tolist() == [15, 20, 30]
    assert (lowest.tolist(), highest.tolist()) == ([0, 1, 3], [1.5, 2, 5])
    assert mean.tolist() == [0.75, 1.5, 4]
