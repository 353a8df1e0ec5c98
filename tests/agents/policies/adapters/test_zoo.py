"""RL Zoo's run folders, laid out as its version 2.9 writes them."""

import json
import os
import re
from collections import OrderedDict

import numpy as np
import pytest
import yaml
from gymnasium import wrappers as gw
from stable_baselines3.common.callbacks import ConvertCallback
from stable_baselines3.common.vec_env import VecFrameStack, VecNormalize

from mhgym_agents.loading import SHIPPED
from own_models import SLOTS, V2, bare, flipped, own_loop, score, scored, tiny, vectorised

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


def small_run(folder, seed, steps=6, config=(), **arguments):
    """A run of a plain model, stopped after `steps` of 6."""
    (folder / V2).mkdir(parents=True)
    arguments = {"algo": "ppo", "env": V2, "seed": seed, "trained_agent": ""} | arguments
    for name, content in (("config.yml", config), ("args.yml", arguments)):
        (folder / V2 / name).write_text(yaml.dump(OrderedDict(content)))
    stop = ConvertCallback(lambda names, _: steps == 6 or names["self"].num_timesteps < steps)
    model = tiny("PPO", bare(V2), seed=seed, callback=stop)
    for name in (V2, "best_model"):
        model.save(folder / f"{name}.zip")
    return model


def test_only_finished_independent_runs_are_seeds(tmp_path):
    runs = [small_run(tmp_path / f"run_{seed}", seed) for seed in (1, 2)]
    expected = np.array([own_loop(model, lambda: bare(V2)) for model in runs])
    small_run(tmp_path / "run_3", 3, steps=2)
    for seed in (4, 5):
        small_run(tmp_path / f"run_{seed}", seed, trained_agent=f"logs/run_1/{V2}.zip")
    for models in (tmp_path, tmp_path / "*" / "best_model.zip"):
        comparison = scored([models], V2)
        pooled, *others = comparison.results
        assert pooled.runs_mbps == pytest.approx(expected)
        assert [len(result.runs_mbps) for result in others] == [1, 1, 1]
        stopped, continued = (note for note in comparison.notes if "not pooled" in note)
        assert re.search("run_3.*stopped at 2 of 6 steps", stopped)
        assert re.search("run_5.*not independent.*run_4", continued)
    *_, pooled = scored([tmp_path / f"run_{seed}" for seed in (1, 2, 3, 4)], V2).results
    assert pooled.runs_mbps == pytest.approx(expected)


def test_another_episode_length_is_noted(tmp_path):
    small_run(tmp_path, 0, env_kwargs={"max_episode_steps": 4})
    assert any("max_episode_steps=4" in note for note in scored([tmp_path], None).notes)
    assert not any("max_episode" in note for note in scored([tmp_path], None, slots=4).notes)


class MakesAFolder:
    def __reduce__(self):
        return os.mkdir, ("built",)


def test_yaml_builds_no_objects(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    wrappers = [{gw.TransformObservation: {"func": flipped, "observation_space": None}}]
    config = {"env_wrapper": wrappers, "policy_kwargs": MakesAFolder()}
    model = small_run(tmp_path, 0, config=config, device=MakesAFolder())
    expected = own_loop(model, lambda: gw.TransformObservation(bare(V2), flipped, None))
    model.save("renamed.zip")
    comparison = scored([tmp_path, "renamed.zip"], V2)
    assert all(row.episodes_mbps == pytest.approx(expected) for row in comparison.results)
    assert f"renamed.zip is read with the RL Zoo settings in {V2}." in comparison.notes

    wrapper = {"absent.Wrapper": {"argument": MakesAFolder()}}
    (tmp_path / V2 / "config.yml").write_text(yaml.dump({"env_wrapper": wrapper}))
    (stranger := tiny("PPO", bare(V2), seed=1)).save("mine.zip")
    assert score("mine.zip", V2) == pytest.approx(own_loop(stranger, lambda: bare(V2)))
    wrapper = {"gymnasium.Wrapper": {"argument": MakesAFolder()}}
    (tmp_path / V2 / "config.yml").write_text(yaml.dump({"env_wrapper": wrapper}))
    with pytest.raises(ValueError, match=r"not read from YAML.*wrappers="):
        score(tmp_path, V2)
    assert not (tmp_path / "built").exists()
