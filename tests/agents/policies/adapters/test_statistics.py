"""Finding a model's own VecNormalize statistics, and no others."""

import base64
import json
import os
import pickle
import random
import zipfile

import numpy as np
import pytest
import stable_baselines3 as sb3
import torch
from gymnasium import wrappers as gw
from stable_baselines3.common.callbacks import CheckpointCallback
from stable_baselines3.common.vec_env import VecNormalize

from mhgym_agents import MultihopCellVecEnv, compare, load
from own_models import ALGORITHMS, V0, bare, own_loop, score, scored, tiny, vectorised


def trained(algorithm, path, statistics=None, **options):
    """A saved model, behind VecNormalize if there is a place for the statistics."""
    env = vectorised(bare(action_type=ALGORITHMS[algorithm][1]))
    model = tiny(algorithm, VecNormalize(env) if statistics else env, **options)
    model.save(path)
    if statistics:
        model.env.save(statistics)
    return model


def behind(statistics, algorithm="PPO"):
    env = VecNormalize.load(statistics, vectorised(bare(action_type=ALGORITHMS[algorithm][1])))
    env.training = False
    return env


@pytest.fixture(autouse=True)
def _in_an_empty_folder(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)


def test_from_the_command_line(cli, tmp_path):
    envs = VecNormalize(MultihopCellVecEnv(2))
    model = tiny("PPO", envs)
    model.save("own.zip")
    envs.save("stats.pkl")
    own = ("eval", "--policy", "own.zip")
    assert cli(*own).refused("--vecnormalize")
    assert cli(*own, "--vecnormalize", "own.zip").refused("no VecNormalize")
    out = cli(*own, "--json", "--episodes", 2, "--vecnormalize", "stats.pkl").out
    (ours,) = json.loads(out)["results"]
    assert ours["episodes_mbps"] == compare([model], episodes=2).results[0].episodes_mbps
    assert ours["env_id"] == V0
    sb3.PPO("MlpPolicy", "CartPole-v1").save("pole.zip")
    assert cli("eval", "--policy", "pole.zip").refused("pole.zip", "another environment")
    (tmp_path / "cut.zip").write_bytes((tmp_path / "own.zip").read_bytes()[:9000])
    assert cli("eval", "--policy", "cut.zip").refused("cut.zip", "cut off")


@pytest.mark.parametrize("algorithm", ["PPO", "DQN", "SAC"])
def test_stray_statistics_are_left_alone_and_missing_ones_are_missed(algorithm, tmp_path):
    trained(algorithm, "other.zip", "vecnormalize.pkl", seed=1)
    model = trained(algorithm, "plain.zip")
    comparison = scored(["plain.zip"])
    expected = own_loop(model, lambda: bare(action_type=ALGORITHMS[algorithm][1]))
    assert comparison.results[0].episodes_mbps == pytest.approx(expected, rel=1e-5)
    assert not any("plain.zip" in note for note in comparison.notes)
    trained(algorithm, "third.zip", "elsewhere.pkl", seed=2)
    with pytest.raises(ValueError, match=r"was saved with other\.zip.*--vecnormalize"):
        score("third.zip")
    (tmp_path / "vecnormalize.pkl").unlink()
    with pytest.raises(ValueError, match=r"behind VecNormalize.*--vecnormalize"):
        score("other.zip")


@pytest.mark.parametrize("algorithm", ["PPO", "DQN"])
def test_a_model_that_scales_only_rewards_needs_no_statistics(algorithm):
    def make():
        return bare(action_type=ALGORITHMS[algorithm][1])

    model = tiny(algorithm, VecNormalize(vectorised(make()), norm_obs=False))
    model.save("model.zip")
    assert score("model.zip") == pytest.approx(own_loop(model, make))


def test_a_model_that_never_learned_does_not_show_whose_statistics_lie_beside_it():
    trained("PPO", "other.zip", "vecnormalize.pkl")
    model = trained("PPO", "cloned.zip", steps=0)
    with pytest.raises(ValueError, match="--vecnormalize none"):
        score("cloned.zip")
    raw, normalised = own_loop(model, bare), own_loop(model, lambda: behind("vecnormalize.pkl"))
    assert raw != pytest.approx(normalised)
    assert score("cloned.zip", vecnormalize=["none"]) == pytest.approx(raw)
    assert score("cloned.zip", vecnormalize=["vecnormalize.pkl"]) == pytest.approx(normalised)


@pytest.mark.parametrize("algorithm", ["PPO", "DQN"])
def test_a_checkpoint_takes_the_statistics_of_its_step(algorithm):
    saving = CheckpointCallback(4, ".", save_vecnormalize=True)
    model = trained(algorithm, "last.zip", "vecnormalize.pkl", steps=12, callback=saving)
    early = type(model).load("rl_model_4_steps.zip")
    expected = own_loop(early, lambda: behind("rl_model_vecnormalize_4_steps.pkl", algorithm))
    assert score("rl_model_4_steps.zip") == pytest.approx(expected)


def test_later_statistics_of_the_same_training_are_used_with_a_note():
    trained("PPO", "last.zip", "vecnormalize.pkl", callback=CheckpointCallback(2, "."))
    comparison = scored(["rl_model_2_steps.zip", "last.zip"])
    early = sb3.PPO.load("rl_model_2_steps.zip")
    expected = own_loop(early, lambda: behind("vecnormalize.pkl"))
    assert comparison.results[0].episodes_mbps == pytest.approx(expected)
    (note,) = (note for note in comparison.notes if "could not check" in note)
    assert "rl_model_2_steps.zip" in note
    assert "last.zip is normalised by vecnormalize.pkl." in comparison.notes


@pytest.mark.parametrize("file", ["model.pkl", "model_vecnormalize.pkl", "model/vecnormalize.pkl"])
def test_statistics_of_another_training_are_never_used_in_silence(file, tmp_path):
    (tmp_path / "model").mkdir()
    trained("PPO", "model.zip", "own.pkl")
    trained("PPO", "other.zip", file, seed=1)
    with pytest.raises(ValueError, match=r"was saved with other\.zip.*--vecnormalize"):
        score("model.zip")
    assert "saved with other.zip" in scored(["model.zip"], vecnormalize=[file]).notes[0]
    assert scored(["model.zip"], vecnormalize=["own.pkl"]).notes == []
    (tmp_path / "other.zip").unlink()
    assert (
        f"normalised by {os.path.normpath(file)}; we could not check"
        in scored(["model.zip"]).notes[0]
    )


class MakesAFolder:
    def __reduce__(self):
        return os.mkdir, ("unpickled",)


def rewrite(path, change):
    """Change the attributes in a .zip."""
    with zipfile.ZipFile(path) as zipped:
        parts = {name: zipped.read(name) for name in zipped.namelist()}
    parts["data"] = json.dumps(change(json.loads(parts["data"])))
    with zipfile.ZipFile(path, "w") as zipped:
        for name, content in parts.items():
            zipped.writestr(name, content)


def test_only_the_named_model_and_its_companion_are_unpickled(tmp_path):
    trained("PPO", "mine.zip", "own.pkl")
    trained("PPO", "other.zip", "vecnormalize.pkl", seed=1)
    pickled = pickle.dumps(MakesAFolder())
    marked = {":serialized:": base64.b64encode(pickled).decode()}
    rewrite("other.zip", lambda data: dict.fromkeys(data, marked))
    (tmp_path / "other.pkl").write_bytes(pickled)
    score("mine.zip")
    assert not (tmp_path / "unpickled").exists()
    with pytest.raises(ValueError, match=r"other\.zip"):  # the test can fail
        score("other.zip")
    assert (tmp_path / "unpickled").exists()


def test_a_changed_library_is_met_with_a_request():
    model = trained("PPO", "model.zip", "vecnormalize.pkl")
    expected = score(model)
    rewrite("model.zip", lambda data: {k.replace("_obs", "_seen"): v for k, v in data.items()})
    with pytest.raises(ValueError, match=r"has changed.*vecnormalize="):
        score("model.zip")
    assert score("model.zip", vecnormalize=["vecnormalize.pkl"]) == pytest.approx(expected)
    inner = model.env.venv.envs[0]
    inner.inside = vars(inner).pop("env")
    with pytest.raises(ValueError, match=r"library has changed.*wrappers="):
        score(model)
    assert score(model, wrappers="none") == pytest.approx(expected)


@pytest.mark.parametrize("algorithm", ["PPO", "DQN"])
def test_a_loaded_model_has_lost_its_statistics(algorithm):
    model = trained(algorithm, "model.zip", "stats.pkl")
    loaded = type(model).load("model.zip")
    with pytest.raises(ValueError, match="no longer attached"):
        score(loaded)
    expected = own_loop(model, lambda: behind("stats.pkl", algorithm))
    assert score(load(loaded, vecnormalize="stats.pkl")) == pytest.approx(expected)
    attached = type(model).load("model.zip", behind("stats.pkl", algorithm))
    assert score(attached) == score(attached.predict) == pytest.approx(expected)


def test_statistics_are_applied_once_and_must_stand_still():
    model = trained("PPO", "model.zip", "vecnormalize.pkl")
    expected = own_loop(model, lambda: behind("vecnormalize.pkl"))

    def still(venv):
        venv = VecNormalize.load("vecnormalize.pkl", venv)
        venv.training = False
        return venv

    def by_hand(env):
        return gw.TransformObservation(env, model.env.normalize_obs, env.observation_space)

    assert score("model.zip", wrappers=still) == pytest.approx(expected)
    with pytest.raises(ValueError, match="--vecnormalize none"):
        score("model.zip", wrappers=by_hand)
    assert score("model.zip", wrappers=by_hand, vecnormalize=["none"]) == pytest.approx(expected)
    with pytest.raises(ValueError, match="cannot take"):
        score("model.zip", wrappers=still, vecnormalize=["vecnormalize.pkl"])
    with pytest.raises(ValueError, match="training = False"):
        score("model.zip", wrappers=lambda venv: VecNormalize.load("vecnormalize.pkl", venv))
    tiny("PPO", gw.NormalizeObservation(bare())).save("running.zip")
    with pytest.raises(ValueError, match="update_running_mean = False"):
        score("running.zip", wrappers=gw.NormalizeObservation)


def test_statistics_of_another_width_are_refused():
    trained("PPO", "model.zip", "own.pkl")
    VecNormalize(vectorised(bare(V0))).save("narrow.pkl")
    with pytest.raises(ValueError, match=r"shape \(22,\).*--vecnormalize"):
        score("model.zip", vecnormalize=["narrow.pkl"])


def test_scoring_disturbs_neither_a_training_nor_the_random_generators():
    model = trained("PPO", "model.zip", "vecnormalize.pkl", seed=5)

    def state():
        generators = random.getstate()[1], np.random.get_state()[1], torch.get_rng_state()  # noqa: NPY002
        return np.concatenate([*generators, model.env.obs_rms.mean, model.env.old_obs[0]])

    before = state()
    scored({"object": model, "zip": "model.zip"})
    assert np.array_equal(state(), before)
    assert model.env.training


def test_statistics_for_some_keys_of_a_dict():
    def wrap(env):
        return gw.TimeAwareObservation(env, flatten=False)

    def make():
        return vectorised(wrap(bare(action_type="discrete")))

    model = tiny("DQN", VecNormalize(make(), norm_obs_keys=["obs"]))
    model.save("model.zip")
    with pytest.raises(ValueError, match="behind VecNormalize"):
        score("model.zip", wrappers=wrap)
    model.env.save("vecnormalize.pkl")
    model.env.training = False
    assert score("model.zip", wrappers=wrap) == pytest.approx(own_loop(model, lambda: model.env))
