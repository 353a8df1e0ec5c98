import csv
import json
import multiprocessing
import os
import signal
import sys
import time
from functools import cache

import gymnasium as gym
import numpy as np
import pytest
import stable_baselines3 as sb3
from stable_baselines3.common.vec_env import VecNormalize

from helpers import ENV_ID, UNWRITABLE, posix_only, random_actions
from mhgym import MultihopCellVectorEnv
from mhgym_agents import MultihopCellVecEnv, compare, load, resume, train, tune_static
from mhgym_agents.cli import main
from mhgym_agents.policies.task import Task
from mhgym_agents.training.curve import validation_seeds
from mhgym_agents.training.models import new_model
from mhgym_agents.training.run import Run
from mhgym_agents.training.training_config import make_training_config

SMALL = {"n_envs": 4, "n_steps": 32, "batch_size": 64}
SMALL_FLAGS = [f"--hyper={name}={value}" for name, value in SMALL.items()]


def contents(folder):
    return {path: path.read_bytes() for path in folder.rglob("*") if path.is_file()}


def curve_steps(folder):
    return [
        int(row["steps"])
        for row in csv.DictReader((folder / "curve.csv").read_text("utf-8").splitlines())
    ]


@cache
def observations():
    envs = gym.make_vec(ENV_ID, 20)
    envs.reset(seed=0)
    return np.vstack([envs.step(actions)[0] for actions in random_actions(25, 20)])


def test_ppo_learns_to_beat_table1(tmp_path):
    (result,) = compare(train(tmp_path, steps=60_000), episodes=20).results
    assert result.over_table1 > 1.15


def test_a_fifth_of_the_default_steps_beats_the_best_constant_k(tmp_path):
    run = train(tmp_path, scenario="MultihopCell-v2", steps=20_000)
    assert compare(run, episodes=10).results[0].over_static > 1.02


def test_on_v1_the_number_of_threads_does_not_change_the_agent(tmp_path):
    import torch

    before, weights = torch.get_num_threads(), []
    try:
        for threads in (1, 2):
            torch.set_num_threads(threads)
            run = train(tmp_path / str(threads), scenario="MultihopCell-v1", steps=256)
            assert torch.get_num_threads() == threads
            weights.append(np.concatenate([w.ravel() for w, _ in load(run).layers]))
    finally:
        torch.set_num_threads(before)
    assert np.array_equal(*weights)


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
@pytest.mark.filterwarnings("ignore:.*is normalised by")
def test_the_export_acts_as_its_model_also_after_resuming(tmp_path, algo, action_type):
    options = {"ppo": SMALL, "a2c": {"n_envs": 4}}.get(
        algo, {"n_envs": 8, "learning_starts": 100, "buffer_size": 2000, "train_freq": 5}
    )
    train(tmp_path, algo, config={"action_type": action_type}, steps=500, hyperparameters=options)
    resume(tmp_path, steps=1000)
    model = getattr(sb3, algo.upper()).load(tmp_path / "model.zip")
    normalizer = VecNormalize.load(
        tmp_path / "vecnormalize.pkl", MultihopCellVecEnv(1, action_type=action_type)
    )
    seen = observations()
    expected, _ = model.predict(normalizer.normalize_obs(seen), deterministic=True)
    assert len(np.unique(expected)) > 2
    assert 1000 <= model.num_timesteps < 1200
    for path in (tmp_path, tmp_path / "model.zip"):
        assert load(path).predict(seen)[0] == pytest.approx(expected, abs=1e-5)
    if algo in ("dqn", "sac"):
        model.load_replay_buffer(Run.open(tmp_path).checkpoints()[-1] / "replay.pkl")
        assert model.replay_buffer.size() * 8 >= 1000


def test_a_run_is_whole_repeatable_and_never_overwritten_unasked(cli, tmp_path, plot):
    command = ["train", "--steps", 900, "--seed", 3, "--set", "users=20", *SMALL_FLAGS, "--out"]
    assert cli(*command, "a").status == cli(*command, "b").status == 0
    run = tmp_path / "a"
    assert {path.name for path in run.iterdir()} == {
        ".training.lock",
        "run.json",
        "policy.npz",
        "model.zip",
        "vecnormalize.pkl",
        "curve.csv",
        "curve.png",
        "checkpoints",
        "tensorboard",
    }
    assert b"rollout/throughput_mbps" in next((run / "tensorboard").iterdir()).read_bytes()
    record = json.loads((run / "run.json").read_text("utf-8"))
    assert (record["recipe"]["seed"], record["recipe"]["config"]["users"]) == (3, 20)
    assert record["versions"]["stable-baselines3"] == sb3.__version__
    assert (run / "policy.npz").read_bytes() == (tmp_path / "b" / "policy.npz").read_bytes()

    (run / "notes.txt").write_text("mine")
    before = contents(run)
    assert cli(*command, "a").refused("already holds a run", "--resume", "--overwrite")
    assert cli("train", "--out", "a", "--overwrite", "--hyper", "batch_size=1").refused("refuses")
    assert cli("train", "--out", "a", "--resume", "--seed", 4).refused("seed would change")
    assert cli(*command, "a", "--resume").status == 0
    assert contents(run) == before
    assert cli(*command, "a", "--overwrite", "--seed", 4).status == 0
    assert (run / "notes.txt").read_text("utf-8") == "mine"

    results = json.loads(
        cli("eval", "--json", "--episodes", 3, "--policy", "a", "--policy", "b").out
    )["results"]
    assert results[2]["runs_mbps"] == [result["episodes_mbps"] for result in results[:2]]
    for pattern in (".", "*/policy.npz"):
        assert compare(pattern, episodes=3).results[0].runs_mbps == results[2]["runs_mbps"]


def test_different_agents_in_one_folder_are_not_pooled(cli, tmp_path):
    assert "--policy ./ppo" in cli("train", "--steps", 64, *SMALL_FLAGS, "--out", "ppo").out
    assert "for your run, write ./ppo" in cli("eval", "--episodes", 1, "--policy", "ppo").err
    train(tmp_path / "other", "a2c", steps=64, seed=1)
    assert [len(result.runs_mbps) for result in compare(tmp_path, episodes=1).results] == [1, 1]


@pytest.mark.filterwarnings("ignore:.*nearly empty")
def test_a_run_does_not_resume_on_a_changed_trace(tmp_path):
    trace = tmp_path / "walk.csv"
    trace.write_text("t,id,x,y\n0,a,0,0\n50,a,99,0\n")
    train(tmp_path / "r", config={"trace": trace}, steps=64, hyperparameters=SMALL)
    trace.write_text("t,id,x,y\n0,a,0,0\n50,a,55,0\n")
    with pytest.raises(ValueError, match="has changed"):
        resume(tmp_path / "r", steps=500)


def test_training_validation_tuning_and_evaluation_meet_no_common_seeds(
    tmp_path, monkeypatch, short_search
):
    reset, used, validating = MultihopCellVectorEnv.reset, [], set()

    def spy(self, *, seed=None, options=None):
        if given := {own for own in seed or () if own is not None}:
            if given == set(validation_seeds(Task.of("default"))):
                validating.update(given)
            else:
                used[-1].update(given)
        return reset(self, seed=seed, options=options)

    monkeypatch.setattr(MultihopCellVectorEnv, "reset", spy)
    for work in (
        lambda: train(tmp_path, steps=64, hyperparameters=SMALL),
        lambda: tune_static(config={"users": 0}, episodes=1),
        lambda: compare("hold", episodes=4),
    ):
        used.append(set())
        work()
    used.append(validating)
    assert all(used)
    assert len(set.union(*used)) == sum(map(len, used))


def test_neighbouring_seeds_train_on_different_traffic():
    trainings = [make_training_config("ppo", "default", None, None, seed, SMALL) for seed in (0, 1)]
    first = np.vstack([new_model(r, r.env_config()).env.venv.reset() for r in trainings])
    assert len(np.unique(first, axis=0)) == 8


def run_command(arguments, log):
    # A shell that runs the tests in the background makes its children ignore SIGINT.
    signal.signal(signal.SIGINT, signal.default_int_handler)
    sys.argv, sys.stderr = ["mhgym", *arguments], log.open("w", buffering=1)
    main()


@pytest.mark.skipif(sys.platform == "win32", reason="it forks, and sends POSIX signals")
@pytest.mark.parametrize("stop", ["SIGINT", "SIGTERM", "SIGKILL"])
@posix_only
def test_a_stopped_run_resumes(cli, tmp_path, stop):
    arguments = ["train", "--out", "r", "--steps", "3000", *SMALL_FLAGS]
    forking = multiprocessing.get_context("fork")  # a new Python would load PyTorch again
    process = forking.Process(target=run_command, args=(arguments, tmp_path / "err"))
    process.start()
    while not ((tmp_path / "r" / "curve.csv").exists() and curve_steps(tmp_path / "r")):
        assert process.is_alive()
        time.sleep(0.005)
    os.kill(process.pid, signal.Signals[stop])
    process.join()
    err = (tmp_path / "err").read_text("utf-8")
    assert "Traceback" not in err
    assert ("--resume" in err) == (stop != "SIGKILL")
    assert cli("eval", "--policy", "r").refused("unfinished", "--resume")
    early = curve_steps(tmp_path / "r")
    assert cli("train", "--resume", "--out", "r").status == 0
    steps = curve_steps(tmp_path / "r")
    assert steps[: len(early)] == early
    assert steps == sorted(set(steps))
    assert 3000 <= steps[-1] < 3200


@pytest.mark.parametrize(
    ("arguments", "words"),
    [
        (["--algo", "td3"], ["ppo, a2c, dqn, sac"]),
        (["--hyper", "learning_rat=1"], ["did you mean 'learning_rate'"]),
        (["--hyper", "gamma=2"], ["gamma must be a number from 0 to 1"]),
        (["--hyper", "net_arch=wide"], ["net_arch must be"]),
        (["--algo", "dqn", "--set", "action_type=continuous"], ["needs action_type 'discrete'"]),
        (["--steps", 0], ["steps must be"]),
        (["--resume"], ["not a run folder"]),
        (["--trace", "none.csv"], ["none.csv"]),
        (["--out", UNWRITABLE], ["cannot write"]),
    ],
)
def test_bad_input_gives_one_line_and_no_folder(cli, tmp_path, arguments, words):
    assert cli("train", *arguments).refused(*words)
    assert not list(tmp_path.iterdir())


@pytest.mark.parametrize("command", ["train", "sweep", "tune"])
def test_help_groups_the_options_and_names_no_old_id(cli, command):
    text = cli(command, "--help").out
    sections = {part.partition(":")[0]: part for part in text.split("\n\n")}
    for heading, flag in (("Options", "--env"), ("Output", "--out "), ("Settings", "--set")):
        assert flag in sections[heading]
    assert ("MultihopCell-v2" in text, "-v0" in text, "-v1" in text) == (True, False, False)


def test_a_librarys_warning_is_one_readable_line(cli):
    options = ("--steps", 64, "--hyper", "n_envs=2", "--hyper", "batch_size=7")
    status, _, err = cli("train", "--env", "MultihopCell-v1", "--out", "run", *options)
    (warning,) = (line for line in err.splitlines() if "mini-batch" in line)
    assert (status, "\\n" in warning, "recommend" in warning) == (0, False, True)
