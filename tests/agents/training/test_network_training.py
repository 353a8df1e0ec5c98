"""One policy that all pairs of a network share."""

import json

import numpy as np
import pytest
import stable_baselines3 as sb3
import torch
from stable_baselines3.common.vec_env import VecNormalize

from mhgym import ENVIRONMENTS
from mhgym.description import CELL
from mhgym.layout import OBS_POWER
from mhgym_agents import MultihopNetworkVecEnv, compare, load, resume, sweep, train
from mhgym_agents.training.batch import TrainingBatch
from mhgym_agents.training.curve import read_curve
from mhgym_agents.training.models import new_model
from mhgym_agents.training.run import Run
from mhgym_agents.training.training_config import make_training_config

ID, PAIRS = "MultihopNetwork-v2", 21
SMALL = {"sites": 7, "users": 10}
TINY = {"n_envs": 2, "n_steps": 2, "batch_size": 42, "net_arch": [9, 8], "activation": "tanh"}
# By hand: the cell's image, then the powers, the air times and the harms.
IMAGE = [*CELL.observation_mirror, 30, 29, 32, 31, 34, 33, 36, 35, 38, 37, 40, 39]


@pytest.mark.parametrize(
    ("algo", "action_type", "power_control"),
    [
        ("ppo", "multidiscrete", True),
        ("ppo", "multidiscrete", False),
        ("a2c", "discrete", True),
        ("dqn", "discrete", False),
        ("sac", "continuous", True),
    ],
)
def test_a_resumed_agent_is_symmetric_and_acts_as_its_model(
    tmp_path, algo, action_type, power_control
):
    options = {"n_envs": 2, "net_arch": [9, 8], "activation": "tanh", "mirror": True}
    options |= {"ppo": TINY, "a2c": {"n_steps": 2}}.get(algo, {"learning_starts": 8})
    config = SMALL | {"action_type": action_type, "power_control": power_control}
    first = load(train(tmp_path, algo, ID, config, steps=84, hyperparameters=options)).layers[0][0]
    policy = load(resume(tmp_path, steps=168))
    assert not np.array_equal(first, policy.layers[0][0])

    seen = np.random.default_rng(0).random((50, 41), np.float32)
    moves = policy.moves(seen)
    assert (moves.shape[1], len(np.unique(moves, axis=0)) > 2) == (8 if power_control else 4, True)
    swapped = moves[:, [1, 0, 3, 2, 5, 4, 7, 6][: moves.shape[1]]]
    assert policy.moves(seen[:, IMAGE]) == pytest.approx(swapped, abs=1e-4)
    model = getattr(sb3, algo.upper()).load(tmp_path / "model.zip")
    scaled = VecNormalize.load(tmp_path / "vecnormalize.pkl", MultihopNetworkVecEnv(1, config))
    expected, _ = model.predict(scaled.normalize_obs(seen), deterministic=True)
    # Among 6,561 outputs of a barely trained model, two may tie in its single precision.
    ties = 2 if (action_type, power_control) == ("discrete", True) else 0
    assert (abs(policy.predict(seen)[0] - expected) > 1e-5).sum() <= ties


@pytest.mark.parametrize(
    ("config", "agent_reward"),
    [({}, "priced"), ({"agent_reward": "team"}, "team")],
)
def test_the_reward_is_priced_unless_the_user_says_otherwise(config, agent_reward):
    training = make_training_config("ppo", ID, config, None, 0, None)
    assert training.env_config().agent_reward == agent_reward


def test_a_reward_of_ones_own_gets_a_hint_until_the_user_chooses(recwarn):
    config = {"reward": "builtins:len"}
    make_training_config("ppo", ID, config | {"agent_reward": "team"}, None, 0, None)
    assert not recwarn
    with pytest.warns(UserWarning, match="agent_reward=priced"):
        training = make_training_config("ppo", ID, config, None, 0, None)
    assert training.config["agent_reward"] == "team"


def test_a_group_of_networks_shares_its_traffic_and_its_random_first_powers():
    options = {"twins": 2, "random_powers": True, "max_episode_steps": 2}
    envs = TrainingBatch(ENVIRONMENTS[ID], 4, SMALL, **options)
    envs.seed(7)
    starts = [envs.reset()]
    for actions in np.random.default_rng(0).integers(3, size=(2, 4 * PAIRS, 8)):
        observations, _, dones, infos = envs.step(actions)
    assert dones.all()
    assert all(info["TimeLimit.truncated"] for info in infos)
    last = np.array([info["terminal_observation"] for info in infos]).reshape(4, -1)
    assert len(np.unique(last, axis=0)) == 4
    starts = np.reshape([*starts, observations], (2, 4, PAIRS, 41))
    assert np.array_equal(starts[:, [0, 2]], starts[:, [1, 3]])
    powers = starts[..., OBS_POWER : OBS_POWER + 4]
    assert len(np.unique(powers.reshape(8, -1), axis=0)) == 4
    assert np.unique(powers).tolist() == [step / 8 for step in range(9)]


def test_an_advantage_is_taken_against_the_same_pair_of_the_other_networks():
    options = {"n_envs": 3, "twins": 3, "n_steps": 1, "gamma": 0.0}
    training = make_training_config("a2c", ID, SMALL, None, 0, options)
    buffer = new_model(training, training.env_config()).rollout_buffer
    a, b, c = rewards = np.random.default_rng(0).random((3, PAIRS))
    buffer.rewards[0] = rewards.ravel()
    buffer.compute_returns_and_advantage(torch.zeros(3 * PAIRS), np.zeros(3 * PAIRS, bool))
    expected = np.hstack([a - (b + c) / 2, b - (a + c) / 2, c - (a + b) / 2])
    assert buffer.advantages[0] == pytest.approx(expected, abs=1e-6)


def test_a_short_run_learns_to_serve_more_than_the_papers_rule(tmp_path):
    train(tmp_path, "ppo", ID, {"sites": 7}, steps=50_000)
    curve = read_curve(tmp_path / "curve.csv")
    assert curve[-1]["validation_mbps"] > curve[0]["validation_mbps"]
    assert compare(tmp_path, ID, episodes=1, slots=60).results[0].over_table1 > 1.03


def test_the_commands_train_and_resume(cli):
    flags = [f"--hyper={name}={json.dumps(value)}" for name, value in TINY.items()]
    command = ["train", "--env", ID, "--sites", 7, "--out", "run", *flags]
    assert cli(*command, "--steps", 84).status == 0
    assert cli(*command, "--resume", "--steps", 168).status == 0
    assert cli(*command, "--resume", "--sites", 19).refused("sites would change")
    assert "only --sites counts" in cli(*command, "--resume", "--set", "sites=19").err
    assert str(load("run").trained_on) == f"{ID} with sites=7"
    off = ["--set", "power_control=false", "--hyper", "random_powers=true"]
    assert cli("train", "--env", ID, *off).refused("needs a network with power control")


def test_a_sweep_pools_its_seeds_beside_the_networks_baselines(tmp_path, warm):
    options = {"steps": 228, "hyperparameters": TINY | {"batch_size": 114}, "episodes": 1}
    outcome = sweep(tmp_path, ID, seeds=[0, 1], **options)
    rows = {result.policy: len(result.runs_mbps) for result in outcome.comparison.results}
    assert rows.items() >= {"no-relay": 1, "pricing": 1, "ppo": 2}.items()
    assert Run.open(outcome.trained[0]).training.config["agent_reward"] == "priced"
    assert ",pricing," in (tmp_path / "curves.csv").read_text("utf-8")
