"""The benchmark: its pinned constants, and its scores against episodes that are played by hand."""

import hashlib
import json

import gymnasium as gym
import numpy as np
import pytest
from scipy import stats

from helpers import ROOT
from mhgym_agents import Policy, benchmark, load, train
from mhgym_agents.evaluation.comparison import episode_seeds
from mhgym_agents.policies.task import Task
from mhgym_agents.scoring import tasks

CELL, BLOCKAGE, ENERGY, DAY = (task.env_id for task in tasks.TASKS)
FULL = tasks.TASKS
TINY = {"steps": 8, "hyperparameters": {"n_envs": 2, "n_steps": 4, "net_arch": [4]}}


@pytest.fixture
def short(monkeypatch):
    """The same tasks on a few short episodes."""
    few = [task._replace(episodes=3, slots=6, layouts=task.layouts[:2]) for task in FULL]
    monkeypatch.setattr(tasks, "TASKS", tuple(few))
    small = [{"layout_seed": seed, "sites": 3} for seed in tasks.TEST_LAYOUTS[:2]]
    monkeypatch.setattr(
        tasks.BenchmarkTask, "configs", property(lambda task: small if task.layouts else [{}])
    )


def played(name, env_id):
    env, policy, rewards = gym.make(env_id), load(name, env_id), []
    for seed in episode_seeds(3, 0):
        seen, total = env.reset(seed=seed)[0], 0.0
        for _ in range(6):
            seen, reward, *_ = env.step(policy.predict(seen)[0])
            total += reward
        rewards.append(total / 6)
    return np.array(rewards)


def test_version_1_keeps_its_episodes_spans_and_rules():
    """People publish these scores. Any change takes a new version of the benchmark."""
    assert [(task.env_id, task.rule, task.episodes, task.slots, task.span) for task in FULL] == [
        ("MultihopCell-v2", "threshold", 1000, 200, 0.4257),
        ("MultihopCellBlockage-v2", "bypass", 1000, 200, 1.2894),
        ("MultihopCellEnergy-v2", "timer", 200, 2000, 0.1265),
        ("MultihopCityDay-v2", "impact", 4, 144, 0.082),
    ]
    assert FULL[3].configs == [{"layout_seed": seed} for seed in range(1001, 1006)]
    assert episode_seeds(1000, 0) == list(range(979_040_408_146_147, 979_040_408_147_147))
    constants = json.dumps(json.loads(tasks._CONSTANTS.read_text("utf-8")), sort_keys=True)
    assert hashlib.sha256(constants.encode()).hexdigest().startswith("d3aec91e37938f63")
    page = (ROOT / "docs" / "benchmark.md").read_text("utf-8")
    assert all(f"| {task.span} |" in page for task in FULL)


@pytest.mark.usefixtures("short")
def test_a_score_is_the_paired_lead_over_the_rule_in_hundredths_of_the_span(cli):
    printed = json.loads(cli("benchmark", "--policy", "table1", "--env", BLOCKAGE, "--json").out)
    (result,) = printed["results"]
    own = played("table1", BLOCKAGE)
    scores = 100 * (own - played("bypass", BLOCKAGE)) / FULL[1].span
    assert (result["env_id"], result["policy"]) == (BLOCKAGE, "table1")
    assert (result["reward"], result["score"]) == pytest.approx((own.mean(), scores.mean()))
    assert result["score_interval"] == pytest.approx(
        stats.ttest_1samp(scores, 0).confidence_interval()
    )
    assert (printed["benchmark_version"], printed["totals"]) == (1, [])


@pytest.mark.usefixtures("short")
def test_each_rule_scores_zero_and_the_total_is_the_mean_of_all_four():
    for task in FULL:  # the day's small cities are other settings, for which a name is tuned again
        rule = task.new_rule() if task.layouts else task.rule
        assert benchmark([rule], task.env_id).results[0].score == 0
    scored = benchmark("ppo")
    assert [len(result.runs_reward[0]) for result in scored.results] == [3, 3, 3, 6]
    assert scored.totals[0].score == pytest.approx(np.mean([r.score for r in scored.results]))
    assert scored.results[2].training_steps == [12_001_280]
    text = str(scored)
    assert "It sees only the observation.\nIt was not trained on a test layout." in text
    assert max(map(len, text.splitlines())) <= 100


@pytest.mark.usefixtures("short")
def test_a_task_that_a_policy_cannot_run_is_missing_with_the_reason(cli):
    scored = benchmark({"impact": FULL[3].new_rule(), "lookahead": "lookahead"}, [DAY, CELL])
    ran = [
        (r.env_id, r.policy, r.sees_more_than_observation) for r in scored.results if not r.missing
    ]
    assert ran == [(CELL, "lookahead", True), (DAY, "impact", False)]
    assert f"{DAY} is missing: lookahead plans one pair's slot" in str(scored)
    assert cli("benchmark", "--policy", "pop").refused("pop")
    assert cli("benchmark", "--policy", "timer", "--env", CELL).refused("baseline for sleep")
    assert cli("benchmark", "--env", "MultihopCell-v1").refused("no task of the benchmark")
    assert cli("benchmark", "--set", "users=5").status == 2


@pytest.mark.usefixtures("short")
def test_a_sweeps_folder_gives_each_task_its_own_runs_pooled(tmp_path):
    for env_id, seeds in ((CELL, 2), (BLOCKAGE, 1)):
        for seed in range(seeds):
            train(tmp_path / env_id / "a2c" / f"seed-{seed}", "a2c", env_id, seed=seed, **TINY)
    cell, blockage, energy = benchmark(tmp_path, [CELL, BLOCKAGE, ENERGY]).results
    assert (cell.training_steps, blockage.training_steps) == ([8, 8], [8])
    own = played(tmp_path / BLOCKAGE / "a2c" / "seed-0", BLOCKAGE)
    assert blockage.runs_reward == [pytest.approx(own)]
    assert f"no run that was trained on {ENERGY}" in energy.missing


@pytest.mark.usefixtures("short")
def test_the_result_says_whether_a_policy_met_a_test_layout():
    class Awake(Policy):
        writes = ("sleep",)

        def moves(self, observations):
            return np.ones((len(observations), 4))

    policies = {name: Awake() for name in ("unknown", "met", "clean")}
    policies["met"].trained_on = Task.of(DAY, {"layout_seed": (5, 1004)})
    policies["clean"].trained_on = Task.of(DAY)
    scored = benchmark(policies, DAY)
    assert [result.trained_on_test_layout for result in scored.results] == [None, True, False]
    assert "flatters" in str(scored)
