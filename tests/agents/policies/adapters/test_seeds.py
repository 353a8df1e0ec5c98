"""Which Stable-Baselines3 models are pooled as training seeds."""

import pytest
from stable_baselines3 import PPO
from stable_baselines3.common.callbacks import CheckpointCallback, ConvertCallback

from own_models import bare, scored


@pytest.fixture(autouse=True)
def _in_an_empty_folder(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)


def train(seed=None, callback=None):
    settings = {"n_steps": 2, "batch_size": 2, "n_epochs": 1, "device": "cpu"}
    return PPO("MlpPolicy", bare(), seed=seed, **settings).learn(6, callback)


def rows(models):
    """How many seeds each row has, and the notes on those left out."""
    comparison = scored({"mine": models})
    notes = " ".join(note for note in comparison.notes if "not pooled" in note)
    return [len(result.runs_mbps) for result in comparison.results], notes


def test_independent_runs_are_pooled_with_or_without_a_seed():
    assert rows([train(0), train(1), train(), train()]) == ([4], "")


def test_a_repeated_seed_and_a_stopped_run_are_not():
    stop = ConvertCallback(lambda names, _: names["self"].num_timesteps < 3)
    sizes, notes = rows([train(0), train(1), train(1), train(2, stop)])
    assert sizes == [2, 1, 1]
    assert "not independent" in notes
    assert "stopped at 3 of 6 steps" in notes


@pytest.mark.parametrize("reset", [True, False])
def test_a_continuation_is_no_further_seed(reset):
    train().save("b.zip")
    train().save("c.zip")
    PPO.load("b.zip", bare()).learn(6, reset_num_timesteps=reset).save("a.zip")
    sizes, notes = rows("*.zip")
    assert sizes == [2, 1]
    assert notes.startswith("a.zip")
    assert "not independent of that of b.zip" in notes


def test_checkpoints_count_only_beside_the_same_one_of_other_runs():
    for seed in (0, 1):
        train(seed, CheckpointCallback(2, f"run{seed}")).save(f"run{seed}/final.zip")
    assert rows("run0/rl_model_*.zip")[0] == [1, 1, 1]
    assert rows("run*/rl_model_4_steps.zip") == ([2], "")
    sizes, notes = rows("run*/*.zip")
    assert sizes == [2, *[1] * 6]
    assert notes.count("it is a checkpoint") == 6
