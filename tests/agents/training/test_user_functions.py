"""Training with a user's reward, solver or path gain."""

import shutil
import sys
from dataclasses import replace

import pytest

import mhgym
from mhgym_agents import MultihopCellVecEnv, load, resume, sweep, train
from mhgym_agents.training.curve import read_curve
from mhgym_agents.training.job import Job, run_job
from mhgym_agents.training.run import Run
from mhgym_agents.training.training_config import make_training_config
from mhgym_agents.training.user_code import UserCode

ID = "MultihopCell-v2"
TINY = {"steps": 32, "hyperparameters": {"n_envs": 2, "net_arch": [4], "batch_size": 32}}
SOURCE = """
import numpy as np

def k1_less_k2(info):
    return info["k"][..., 0] - info["k"][..., 1]

def doubled(info):
    return 2 * info["throughput_mbps"]

def nobody(values, weights, capacities):
    return np.full(len(weights), -1)

def wall(offsets_m, transmitter):
    return np.full(len(offsets_m), -300.0)
"""


@pytest.fixture
def module(tmp_path, monkeypatch):
    """`research.py`, in the current folder alone."""
    (folder := tmp_path / "work").mkdir()
    (folder / "research.py").write_text(SOURCE)
    monkeypatch.chdir(folder)
    yield folder / "research.py"
    sys.modules.pop("research", None)


def test_an_agent_learns_a_reward_that_treats_the_cells_differently(module):
    """With tied weights it could not: both k start equal, and mirror images move alike."""
    config = {"reward": "research:k1_less_k2", "users": 0}
    run = train("run", "ppo", ID, config, steps=8192)
    assert Run.open(run).training.hyperparameters["mirror"] is False
    assert read_curve(run / "curve.csv")[-1]["validation_reward"] > 0.8
    assert load(run).trained_on.config.reward == "research:k1_less_k2"
    stated = make_training_config("ppo", ID, config, None, 0, {"mirror": True})
    assert stated.hyperparameters["mirror"] is True


@pytest.mark.parametrize(
    ("config", "mirror"),
    [({"solver": "research:nobody"}, False), ({"path_gain": "research:wall"}, True)],
)
def test_a_solver_and_a_path_gain_are_trained_with(module, config, mirror):
    run = train("run", "ppo", ID, config | {"users": 3}, **TINY)
    assert Run.open(run).training.hyperparameters["mirror"] is mirror
    (point,) = read_curve(run / "curve.csv")
    assert point["throughput_mbps"] == point["validation_mbps"] == 0


def test_a_function_is_stored_by_name_and_its_edits_are_noticed(module, monkeypatch):
    monkeypatch.syspath_prepend(module.parent)
    import research

    run = train("run", "ppo", ID, {"reward": research.doubled}, **TINY)
    assert Run.open(run).training.config["reward"] == "research:doubled"
    module.write_text(SOURCE + "# edited")
    with pytest.warns(UserWarning, match="research has been edited"):
        resume(run, steps=64)
    for point in read_curve(run / "curve.csv"):
        assert point["reward"] == pytest.approx(2 * point["throughput_mbps"])
        assert point["validation_reward"] == pytest.approx(2 * point["validation_mbps"])


@pytest.mark.parametrize("field", ["reward", "solver", "path_gain"])
@pytest.mark.parametrize("call", [train, sweep])
def test_a_lambda_is_refused_before_anything_is_written(tmp_path, call, field):
    named = {"scenario" if call is train else "scenarios": ID}
    with pytest.raises(ValueError, match=f"stores its {field} by name, and <lambda>"):
        call(tmp_path / "out", config={field: lambda *_: 0.0}, **named)
    assert not list(tmp_path.iterdir())


def test_the_vec_env_takes_a_lambda():
    envs = MultihopCellVecEnv(2, scenario=ID, reward=lambda info: -info["throughput_mbps"])
    envs.reset()
    _, rewards, _, infos = envs.step([[1, 1, 1, 1]] * 2)
    assert rewards == pytest.approx([-info["throughput_mbps"] for info in infos])


def test_a_job_carries_its_module_to_a_machine_that_lacks_it(module, warm, tmp_path, monkeypatch):
    training = make_training_config("ppo", ID, {"reward": "research:doubled"}, seed=0, **TINY)
    job = Job(training, {}, mhgym.__version__, code=UserCode.of(training.config))
    monkeypatch.chdir(tmp_path)
    shutil.rmtree(module.parent)
    assert b"validation_reward" in run_job(job, len)["curve.csv"]
    with pytest.raises(RuntimeError, match="cannot load the reward research:doubled"):
        run_job(replace(job, code=None), len)  # it was not left imported for the next job
