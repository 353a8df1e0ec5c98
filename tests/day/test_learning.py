"""Training, tuning and watching on the day."""

import gymnasium as gym
import numpy as np
import pytest
from PIL import Image

from mhgym.scenarios import find_scenario
from mhgym_agents import MultihopNetworkVecEnv, compare, load, resume, train, tune_rule, tune_static
from mhgym_agents.training.batch import TrainingBatch
from mhgym_agents.training.models import new_model
from mhgym_agents.training.training_config import make_training_config

ID = "MultihopCityDay-v2"
SMALL = {"sites": 4, "users": 4}


def test_a_vec_env_lasts_a_day_and_starts_at_each_networks_hour():
    envs, single = MultihopNetworkVecEnv(2, scenario=ID, **SMALL), gym.make(ID, **SMALL)
    envs.seed(3)
    envs.set_options([{}] * (envs.num_envs - 1) + [{"start_hour": 7.5}])
    expected = [single.reset(seed=3)[0], single.reset(seed=4, options={"start_hour": 7.5})[0]]
    assert (envs.reset() == np.vstack(expected)).all()
    dones = [envs.step(np.ones((envs.num_envs, 4), int))[2].all() for _ in range(144)]
    assert dones == [False] * 143 + [True]
    envs.set_options([{"start_hour": row} for row in range(envs.num_envs)])
    with pytest.raises(ValueError, match="share one clock"):
        envs.reset()


def test_twins_share_their_hour_and_rejoin_in_one_state():
    batch = TrainingBatch(find_scenario(ID), 4, SMALL, twins=2, random_hours=True)
    batch.seed(0)
    batch.reset()
    hours = [snapshot.hour for snapshot in batch.env_method("snapshot")[:: batch.pairs]]
    assert np.subtract(hours, hours[0]) == pytest.approx([0, 0, 12, 12])
    moves = np.random.default_rng(0).integers(0, 3, (batch.num_envs, 4))
    apart = batch.step(moves)[0].reshape(4, -1)
    assert (apart[0] != apart[1]).any()
    assert (batch.rejoin_twins().reshape(4, -1) == apart[[0, 0, 2, 2]]).all()
    rewards = batch.step(np.ones_like(moves))[1].reshape(4, -1)
    assert (rewards[0] == rewards[1]).all()


def test_a_new_policy_learns_from_the_local_reward_and_seldom_switches():
    city = SMALL | {"sleep_control": True, "sleeping_pilots": False, "power_control": False}
    training = make_training_config("ppo", "MultihopCity-v2", city, None, 0, {"n_envs": 8})
    assert training.config["agent_reward"] == "local"
    assert "random_hours" not in training.hyperparameters
    model = new_model(training, training.env_config())
    moves = model.predict(np.tile(model.env.reset(), (20, 1)))[0]
    assert (moves[:, 4:] == 1).mean() > 0.9 > 0.4 > (moves[:, :4] == 1).mean()
    with pytest.raises(ValueError, match="hold_bias needs ppo with multidiscrete"):
        make_training_config("ppo", "MultihopNetwork-v2", None, None, 0, {"hold_bias": 1})


def test_a_run_on_the_day_resumes_and_loads(tmp_path, monkeypatch):
    monkeypatch.setattr("mhgym_agents.training.recorder.Recorder._plot", lambda self: None)
    small = {"n_envs": 4, "net_arch": [4], "batch_size": 8}
    run = resume(train(tmp_path, "ppo", ID, SMALL, steps=8, hyperparameters=small), steps=100)
    assert load(run).writes == ("sleep",)


def test_a_tuned_rule_is_stored_and_stands_for_its_baseline(tmp_path, monkeypatch):
    monkeypatch.setattr("mhgym_agents.evaluation.rule_tuning._JOINT_SEARCH", (1, 2))
    file, config = tmp_path / "rule.npz", SMALL | {"energy_price": 0.01}
    tuned = tune_rule("impact", ID, config, episodes=1, out=file)
    assert load(file).parameters == tuned.policy.parameters
    assert tuned.policy.station_cost == pytest.approx(1.28)
    found = compare(
        ["impact", file], ID, config=config, static=file, episodes=1, slots=3, only=True
    )
    assert found.results[0].reward == found.results[1].reward


def test_rules_are_tuned_on_the_spot_for_other_settings():
    notes = " ".join(compare(["impact"], ID, config=SMALL, episodes=1, slots=2).notes)
    assert "impact was tuned on the spot" in notes
    assert "always-on was tuned" not in notes


def test_a_rule_for_k_is_not_tuned_where_k_is_no_action():
    with pytest.raises(ValueError, match="k is no action"):
        tune_static(ID, SMALL)
    with pytest.raises(ValueError, match="k is no action"):
        tune_rule("always-on", ID, SMALL)


def test_play_shows_one_day(cli, tmp_path):
    gif = tmp_path / "day.gif"
    small = ["--set", "sites=4", "--set", "users=4", "--every", "73", "--out", str(gif)]
    cli("play", "--env", ID, *small)
    with Image.open(gif) as picture:
        assert picture.n_frames == 2  # 200 slots would give a third
