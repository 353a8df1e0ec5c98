"""Runs as release 1.0.0 wrote them: one of a sweep, and a DQN that was stopped halfway."""

import json
import shutil
from importlib import metadata

import numpy as np
import pytest

from helpers import ROOT
from mhgym_agents import compare, load, resume, sweep, train
from mhgym_agents.policies.policy_file import read_policy
from mhgym_agents.training.curve import read_curve
from mhgym_agents.training.run import Run

RELEASED = ROOT / "tests" / "data" / "released_runs"
OPTIONS = {
    "config": {"users": 20},
    "steps": 256,
    "hyperparameters": {"n_envs": 4, "net_arch": [4], "batch_size": 32},
}
needs_numpy_2 = pytest.mark.skipif(np.__version__ < "2", reason="they are pickled by NumPy 2")
needs_their_torch = pytest.mark.skipif(
    not metadata.version("torch").startswith("2.13."),
    reason="they hold the random numbers of PyTorch 2.13",
)


@pytest.fixture
def run(tmp_path):
    shutil.copytree(RELEASED, tmp_path, dirs_exist_ok=True)
    return tmp_path / "thin-backhaul" / "ppo" / "seed-0"


@needs_numpy_2
def test_a_released_run_opens_scores_as_it_did_and_grows(run):
    training = Run.open(run).training
    assert (training.env_id, training.version) == ("MultihopCellThinBackhaul-v0", 0)
    assert str(load(run).trained_on) == "MultihopCellThinBackhaul-v0 with users=20"
    expected = json.loads((RELEASED / "expected.json").read_text())["episodes_mbps"]
    for policy in (run, run / "model.zip"):
        (result,) = compare(policy, "thin-backhaul", episodes=2, config={"users": 20}).results
        assert result.episodes_mbps == pytest.approx(expected, abs=1e-9)
    before = read_curve(run / "curve.csv")
    resume(run, steps=512)
    assert read_curve(run / "curve.csv")[:-1] == before
    assert "validation_mbps" in read_curve(run / "curve.csv")[-1]
    assert (Run.open(run).finished, Run.open(run).training.steps) == (True, 512)
    assert load(run).predict(np.zeros(22))[0].shape == (4,)


@needs_numpy_2
def test_a_stopped_released_run_finishes(run, tmp_path, cli):
    assert cli("train", "--resume", "--out", "stopped-dqn", "--algo", "dqn").status == 0
    assert read_curve(tmp_path / "stopped-dqn" / "curve.csv")[-1]["steps"] == 256
    assert Run.open(tmp_path / "stopped-dqn").checkpoints()[-1].name.endswith("256")


@pytest.mark.parametrize("scenario", ["thin-backhaul", "MultihopCellThinBackhaul-v0"])
def test_a_released_sweep_is_still_finished(run, tmp_path, scenario):
    outcome = sweep(tmp_path, [scenario], seeds=[0], episodes=1, **OPTIONS)
    assert (outcome.skipped, outcome.trained) == ([run], [])


@needs_their_torch
def test_a_new_run_repeats_a_released_one(run, tmp_path):
    again = train(tmp_path / "again", "ppo", "thin-backhaul", **OPTIONS)
    assert load(again).training == load(run).training
    # The released run took the last of its four updates at a rate of zero.
    assert read_curve(run / "curve.csv")[0] == pytest.approx(
        {key: read_curve(again / "curve.csv")[0][key] for key in ("steps", "throughput_mbps")}
    )
    third = Run.open(again).checkpoints()[-2] / "policy.npz"
    for ours, released in zip(
        *(read_policy(p).layers for p in (third, run / "policy.npz")), strict=True
    ):
        assert ours[0] == pytest.approx(released[0], abs=1e-6)


def test_a_new_run_pools_with_a_released_one(run, tmp_path):
    other = train(tmp_path / "other", "ppo", "thin-backhaul", seed=1, **OPTIONS)
    results = compare([run, other], "thin-backhaul", episodes=1, config={"users": 20}).results
    assert [len(result.runs_mbps) for result in results] == [1, 1, 2]
