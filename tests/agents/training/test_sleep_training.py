"""Training where transmitters sleep."""

import numpy as np
import pytest

from mhgym import ENVIRONMENTS
from mhgym_agents import load, resume, train
from mhgym_agents.training.batch import TrainingBatch
from mhgym_agents.training.run import Run
from mhgym_agents.training.training_config import make_training_config

CELL, NETWORK = "MultihopCellEnergy-v2", "MultihopNetworkEnergy-v2"
TINY = {"n_envs": 2, "n_steps": 8, "batch_size": 16, "net_arch": [9, 8], "activation": "tanh"}
# By hand: all numbers swap with their neighbour, except R34.
IMAGE = [*(np.arange(24) ^ 1), 24, *(25 + (np.arange(20) ^ 1))]


@pytest.mark.parametrize("agent_reward", [None, "team", "own"])
def test_the_learner_pays_for_drops_and_watts_and_earns_nothing_by_serving(agent_reward):
    network = {"sites": 7, "agent_reward": agent_reward} if agent_reward else {}
    environment = ENVIRONMENTS[NETWORK if network else CELL]
    envs, plain = (
        TrainingBatch(environment, 2, network | {"users": 10}, drop_weight=weight)
        for weight in (3.0, None)
    )
    for each in (envs, plain):
        each.seed(0)
        each.reset()
    actions = np.zeros((envs.num_envs, 8), int)  # everything sleeps, so data is soon dropped
    for _ in range(30):
        rewards = envs.step(actions)[1]
        plain.step_async(actions)
        info = plain._envs.step(plain._actions)[-1]
    prefix = "pair_" if agent_reward == "own" else ""
    dropped, watts = (info[prefix + key] for key in ("dropped_mbps", "consumed_power_w"))
    expected = (-3.0 * dropped - 0.005 * watts).reshape(2, -1)
    assert dropped.max() > 0
    assert rewards == pytest.approx(np.broadcast_to(expected, (2, envs.pairs)).ravel(), abs=1e-4)


def test_a_run_is_symmetric_and_its_curve_follows_the_ids_own_reward(tmp_path):
    train(tmp_path, "ppo", CELL, {"users": 10}, steps=16, hyperparameters=TINY)
    policy = load(resume(tmp_path, steps=32))
    assert policy.writes == ("k", "sleep")
    seen = np.random.default_rng(0).random((100, 45), np.float32)
    moves = policy.moves(seen)
    assert len(np.unique(moves, axis=0)) > 2
    assert np.array_equal(policy.moves(seen[:, IMAGE]), moves[:, np.arange(8) ^ 1])
    for point in Run.open(tmp_path).curve():  # a pair draws from 5 to 960 W
        assert 5 * 0.005 < point["throughput_mbps"] - point["reward"] < 960 * 0.005
        assert point["validation_reward"] < point["validation_mbps"]


def test_drops_are_weighed_only_with_sleep_and_the_built_in_reward():
    def chosen(env_id, config=None, **stated):
        return make_training_config("ppo", env_id, config, None, 0, stated).hyperparameters

    assert chosen(CELL)["drop_weight"] > 1
    assert chosen(CELL, drop_weight=None)["drop_weight"] is None
    assert "drop_weight" not in chosen(CELL, {"reward": "builtins:len"})
    with pytest.raises(ValueError, match="drop_weight needs sleep_control"):
        chosen("MultihopCellBursty-v2", drop_weight=2)
