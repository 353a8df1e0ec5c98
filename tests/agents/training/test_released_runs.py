"""Runs as each release wrote them: finished ones of a sweep, and ones that were stopped halfway.

Those of release 1.0.0 lie at the top of the folder, and the later ones under their versions.
"""

import json
import shutil
from importlib import metadata

import numpy as np
import pytest

from helpers import ROOT
from mhgym import config as config_module
from mhgym.config.files import KINDS
from mhgym_agents import compare, load, resume, sweep, train
from mhgym_agents.policies.policy_file import read_policy
from mhgym_agents.training.curve import read_curve
from mhgym_agents.training.run import Run
from mhgym_agents.training.training_config import make_training_config

RELEASED = ROOT / "tests" / "data" / "released_runs"
OPTIONS = {
    "config": {"users": 20},
    "steps": 256,
    "hyperparameters": {"n_envs": 4, "net_arch": [4], "batch_size": 32},
}
LATER_OPTIONS = {
    "steps": 456,
    "hyperparameters": {"n_envs": 2, "n_steps": 2, "net_arch": [4], "batch_size": 114},
}
LATER_SWEEPS = [
    ("1.1.0", "MultihopCellBursty-v1"),
    ("1.2.0", "MultihopCellBursty-v2"),
    ("1.2.0", "MultihopNetwork-v2"),
]
NAMES = json.loads((RELEASED / "1.2.0" / "names.json").read_text("utf-8"))
odd_batch_size = pytest.mark.filterwarnings("ignore:You have specified a mini-batch size")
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
    assert (training.env_id, training.table.fused_adam) == ("MultihopCellThinBackhaul-v0", False)
    assert str(load(run).trained_on) == "MultihopCellThinBackhaul-v0 with users=20"
    expected = json.loads((RELEASED / "expected.json").read_text("utf-8"))["episodes_mbps"]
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


@needs_numpy_2
@pytest.mark.parametrize(("release", "steps"), [("1.1.0", 16), ("1.2.0", 336)])
def test_a_stopped_run_of_a_later_release_finishes_under_its_name(run, tmp_path, release, steps):
    folder = tmp_path / release / "stopped"
    before = read_policy(Run.open(folder).recover() / "policy.npz")
    after = load(resume(folder))
    assert (after.training, Run.open(folder).curve()[-1]["steps"]) == (before.training, steps)
    assert not np.array_equal(after.layers[0][0], before.layers[0][0])


@odd_batch_size
@pytest.mark.parametrize(("release", "env_id"), LATER_SWEEPS)
def test_a_later_releases_sweep_is_skipped_and_pools_with_a_new_seed(
    run, tmp_path, monkeypatch, release, env_id
):
    monkeypatch.setattr("mhgym_agents.training.sweeping._baselines", lambda task: [])
    monkeypatch.setattr("mhgym_agents.Comparison.save", lambda *_: None)  # drawing is slow
    monkeypatch.setattr("mhgym_agents.output.curves.save", lambda *_: None)
    out = tmp_path / release / "sweep"
    old, new = (out / env_id / "ppo" / f"seed-{seed}" for seed in (0, 1))
    train(new, "ppo", env_id, seed=1, **LATER_OPTIONS)
    outcome = sweep(out, env_id, seeds=[0, 1], episodes=1, **LATER_OPTIONS)
    assert outcome.skipped == [old, new]
    assert [len(result.runs_mbps) for result in outcome.comparison.results] == [2]


@needs_their_torch
@odd_batch_size
def test_a_new_run_repeats_one_of_the_last_release(tmp_path):
    release, env_id = LATER_SWEEPS[1]
    ours = load(train(tmp_path, "ppo", env_id, **LATER_OPTIONS))
    released = load(RELEASED / release / "sweep" / env_id / "ppo" / "seed-0")
    assert ours.layers[0][0] == pytest.approx(released.layers[0][0], abs=1e-3)


def names_now():
    return [
        make_training_config(name.split()[0], scenario, config, None, 0, None).name()
        for name, scenario, config in NAMES
    ]


@pytest.mark.filterwarnings("ignore::UserWarning")
def test_runs_keep_their_released_names_when_a_release_adds_a_field(monkeypatch):
    released = [name for name, *_ in NAMES]
    assert names_now() == released

    class LaterCell(config_module.Config):
        antennas: int = 2

    class LaterNetwork(config_module.NetworkConfig, LaterCell):
        tilt_deg: float = 6.0

    monkeypatch.setitem(KINDS, "cell", LaterCell)
    monkeypatch.setitem(KINDS, "network", LaterNetwork)
    assert names_now() == released
    same, other = (
        make_training_config("ppo", "MultihopNetwork-v2", {"tilt_deg": tilt}, None, 0, None)
        for tilt in (6.0, 9.0)
    )
    assert (same.config["antennas"], same.name() in released) == (2, True)
    assert other.name() not in released
