"""RL Zoo's run folders, laid out as its version 2.9 writes them."""

import json
import re
import shlex
from collections import OrderedDict

import numpy as np
import pytest
import yaml
from gymnasium import wrappers as gw
from stable_baselines3.common.vec_env import VecFrameStack, VecNormalize

from helpers import ROOT, python
from mhgym_agents.policies.loading import SHIPPED
from own_models import SLOTS, V1, bare, own_loop, score, scored, tiny, vectorised

THIN = "MultihopCellThinBackhaul-v1"
STATIC = f"--static={SHIPPED}/static-{THIN}.npz"  # so that none is tuned for the changed settings
CONFIG = {
    "env_wrapper": [
        {"gymnasium.wrappers.RescaleObservation": {"min_obs": -1, "max_obs": 1}},
        "gymnasium.wrappers.TimeAwareObservation",
    ],
    "vec_env_wrapper": {"stable_baselines3.common.vec_env.VecFrameStack": {"n_stack": 2}},
    "frame_stack": 3,
    "normalize": True,
}


def beneath_the_statistics():
    env = gw.RescaleObservation(bare(THIN, users=30), -1, 1)
    return VecFrameStack(vectorised(gw.TimeAwareObservation(env)), 2)


def zoo_run(folder, seed=0):
    """Write a run, and return its models' scores in a plain loop, by file name."""
    records = folder / THIN
    records.mkdir(parents=True)
    arguments = {"algo": "ppo", "env": THIN, "env_kwargs": {"users": 30}, "seed": seed}
    for name, content in (("config.yml", CONFIG), ("args.yml", arguments)):
        (records / name).write_text(yaml.dump(OrderedDict(content)))
    env = VecFrameStack(VecNormalize(beneath_the_statistics()), 3)
    names = ("rl_model_6_steps.zip", "best_model.zip", f"{THIN}.zip")
    models = {name: tiny("PPO", env, seed=seed * 3 + i) for i, name in enumerate(names)}
    env.venv.save(records / "vecnormalize.pkl")

    def make():
        env = VecNormalize.load(records / "vecnormalize.pkl", beneath_the_statistics())
        env.training = False
        return VecFrameStack(env, 3)

    for name, model in models.items():
        model.save(folder / name)
    return {name: own_loop(model, make) for name, model in models.items()}


def test_a_run_and_its_models_play_what_they_were_trained_on(cli, tmp_path):
    run = tmp_path / "logs" / "ppo" / f"{THIN}_1"
    expected = zoo_run(run)
    expected[""] = expected[f"{THIN}.zip"]
    policies = [f"--policy={run / name}" for name in expected]
    status, out, err = cli("eval", "--json", "--episodes", 2, "--slots", SLOTS, STATIC, *policies)
    assert status == 0, err
    for result, scores in zip(json.loads(out)["results"], expected.values(), strict=True):
        assert (result["env_id"], result["episodes_mbps"]) == (THIN, pytest.approx(scores))
    assert any(THIN in note and "trained" in note for note in scored([run]).notes)

    (run / THIN / "vecnormalize.pkl").unlink()
    assert cli("eval", "--policy", run).refused("VecNormalize", "--vecnormalize")
    (run / f"{THIN}.zip").unlink()
    assert cli("eval", "--policy", run).refused("unfinished", "best_model.zip")
    (run / THIN / "config.yml").write_text(yaml.dump({"env_wrapper": "absent.Wrapper"}))
    assert cli("eval", "--policy", run / "best_model.zip").refused("config.yml", "absent")
    (run / THIN / "config.yml").write_text("[")
    assert cli("eval", "--policy", run / "best_model.zip").refused("config.yml")


def test_a_folder_of_runs_is_pooled(tmp_path):
    runs = [zoo_run(tmp_path / f"{THIN}_{seed}", seed)[f"{THIN}.zip"] for seed in (1, 2)]
    pooled = score(tmp_path, THIN, config={"users": 30}, static=STATIC.partition("=")[2])
    assert pooled == pytest.approx(np.mean(runs, axis=0))


def test_the_recipe_with_rl_zoo_itself(cli, tmp_path):
    zoo = pytest.importorskip("rl_zoo3.utils", reason="`make zoo` installs RL Zoo and runs this")
    section = (ROOT / "docs" / "own-models.md").read_text().partition("## RL Zoo")[2]
    train, evaluate, *_ = (shlex.split(line)[1:] for line in re.findall(r"\n\$ (.*)", section))
    (tmp_path / "examples").symlink_to(ROOT / "examples")
    python(*train, "-n", 4096, "--eval-freq", 2048, "--save-freq", 2048, "--seed", 0, cwd=tmp_path)
    run = tmp_path / "logs" / "ppo" / f"{V1}_1"
    files = [f"{V1}.zip", "best_model.zip", "rl_model_2048_steps.zip"]
    status, out, err = cli(*evaluate, "--policy", run / files[2], "--json", "--episodes", 2)
    assert status == 0, err

    def make():
        settings, statistics = zoo.get_saved_hyperparams(str(run / V1), test_mode=True)
        return zoo.create_test_env(V1, 1, statistics, should_render=False, hyperparams=settings)

    for file, result in zip(files, json.loads(out)["results"][1:], strict=True):
        expected = own_loop(zoo.ALGOS["ppo"].load(run / file), make)
        assert result["episodes_mbps"] == pytest.approx(expected)
