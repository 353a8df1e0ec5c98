"""Policies read and write blocks by name, and labelled metrics reach the results."""

import csv

import gymnasium as gym
import numpy as np
import pytest

from mhgym import description
from mhgym_agents import Comparison, Policy, compare, load
from mhgym_agents.baselines import Hold
from mhgym_agents.evaluation.rollout import run_episodes
from mhgym_agents.output import scoreboard
from mhgym_agents.policies.blocks import describe_blocks
from mhgym_agents.policies.mlp import MlpPolicy
from mhgym_agents.policies.policy_file import write_policy
from mhgym_agents.policies.task import Task

CELL, NETWORK = "MultihopCell-v2", "MultihopNetwork-v2"
SMALL = {"sites": 7, "users": 5}


class Dimmer(Policy):
    """Lowers each power while it is above -4 dB."""

    reads, writes = ("power", "k"), ("power",)

    def moves(self, observations):
        assert observations.shape[1] == 8
        return -1.0 * (observations[:, :4] > 0.8)


class Constant(Policy):
    def __init__(self, moves, action_type="multidiscrete"):
        self.row, self.action_type = moves, action_type

    def moves(self, observations):
        return np.tile(self.row, (len(observations), 1))


def test_a_policy_gets_the_blocks_that_it_reads_and_the_others_stay_neutral():
    task = Task.of(NETWORK, SMALL, 4)
    curves = run_episodes(Dimmer(), task, [0]).curves
    assert curves["power_db"][:, 0].tolist() == [-2, -4, -4, -4]
    assert np.allclose(curves["k"], task.config.initial_k)
    assert Dimmer().predict(np.ones(41))[0].tolist() == [1, 1, 1, 1, 0, 0, 0, 0]


def test_a_policy_is_refused_where_a_block_that_it_reads_is_missing():
    with pytest.raises(ValueError, match=f"reads power, which .* lacks; evaluate it on {NETWORK}"):
        compare([Dimmer()], CELL)
    with pytest.raises(ValueError, match="reads power"):
        Dimmer().predict(np.ones(29))
    misspelt = Dimmer()
    misspelt.reads = ("powers",)
    with pytest.raises(ValueError, match="'powers' is no observation block; they are q, k"):
        compare([misspelt], NETWORK)


@pytest.mark.parametrize("action_type", ["multidiscrete", "discrete", "continuous"])
@pytest.mark.parametrize(
    ("moves", "words"),
    [([0, 0, 0, 2], "a move of 2"), ([np.nan] * 4, "a move of nan"), ([0] * 8, "4 moves in a row")],
)
def test_a_move_that_is_not_valid_is_refused(action_type, moves, words):
    with pytest.raises(ValueError, match=f"Constant .*{words}"):
        run_episodes(Constant(moves, action_type), Task.of(CELL, slots=1), [0])
    with pytest.raises(ValueError, match=words):
        Constant(moves, action_type).predict(np.zeros(29))


def test_a_subclass_may_still_write_its_own_predict():
    class Raises(Hold):
        def predict(self, observation, *_):
            return np.full((len(observation), 4), 2), None

    curves = run_episodes(Raises(), Task.of(NETWORK, SMALL, 2), [0]).curves
    assert curves["k"][-1] == pytest.approx([0.4, 0.4, 0.2, 0.2])


def test_load_leaves_the_callers_policy_as_it_is():
    mine = Constant([1] * 8)
    before = vars(mine).copy()
    env = gym.make(NETWORK, **SMALL, power_control=False, action_type="discrete")
    assert load(mine, env=env).predict(np.zeros(41))[0] == 3**4 - 1
    assert vars(mine) == before


def test_a_policy_file_stores_its_blocks(tmp_path):
    layers = [(-np.eye(4), np.zeros(4))]
    own = describe_blocks(["harm"], ["power"])
    agent = MlpPolicy(np.zeros(4), np.ones(4), 10, layers, "tanh", "continuous", False, own)
    write_policy(tmp_path / "a.npz", agent, {})
    observation = np.linspace(0, 1, 41)
    action = load(tmp_path / "a.npz").predict(observation)[0]
    assert action == pytest.approx([0, 0, 0, 0, *-observation[-4:]])


def test_a_metric_with_a_label_reaches_every_table(monkeypatch, tmp_path):
    labels = {"served_users": "served", "delay_ms": "wait"}
    metrics = [each._replace(label=labels.get(each.key)) for each in description.METRICS]
    for module in (description, scoreboard):
        monkeypatch.setattr(module, "METRICS", metrics)
    comparison = compare("hold", "MultihopCellBursty-v2", episodes=1, slots=9)
    env = gym.make("MultihopCellBursty-v2")
    env.reset(seed=comparison.episode_seeds[0])
    served = np.mean([env.step([1] * 4)[-1]["served_users"] for _ in range(9)])
    (row,) = comparison.results
    assert row.metrics == pytest.approx({"served_users": served, "delay_ms": row.delay_mean_ms})
    assert f"{served:.2f}" in comparison.table(explain=True).splitlines()[3]
    assert "served: the users who were served." in comparison.table(explain=True)
    comparison.save(tmp_path)
    (line,) = csv.DictReader((tmp_path / "results.csv").read_text("utf-8").splitlines())
    assert float(line["served_users"]) == row.summary()["metrics"]["served_users"]
    assert Comparison.load(tmp_path) == comparison
