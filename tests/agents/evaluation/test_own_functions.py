"""A user's reward and solver in a comparison, and who may import them."""

import json
import sys

import gymnasium as gym
import numpy as np
import pytest
from scipy import stats

from mhgym_agents import compare, load, tune_static
from mhgym_agents.baselines import Static
from mhgym_agents.evaluation import tuning
from mhgym_agents.output import formats
from mhgym_agents.policies.policy_file import write_policy
from mhgym_agents.policies.task import Task

V2 = "MultihopCell-v2"
QUICK = ("--episodes", 1, "--slots", 2, "--json")
PEAK = [0.15, 0.85, 0.4, 0.0]


def thrifty(info):
    return info["throughput_mbps"] - 3 * info["airtime"].sum(axis=-1)


def near_the_peak(info):
    return -np.abs(info["k"] - PEAK).sum(axis=-1)


def test_the_rewards_column_is_that_of_a_plain_loop(untuned):
    def by_hand(policy, seed):
        env = gym.make(V2)
        observation, rewards = env.reset(seed=seed)[0], []
        for _ in range(20):
            observation, *_, info = env.step(policy.predict(observation)[0])
            rewards.append(thrifty(info))
        return np.mean(rewards)

    names, settings = ["threshold", "ppo", "hold", "no-relay"], {"reward": thrifty}
    comparison = compare(names, V2, config=settings, episodes=3, slots=20, static=untuned)
    ours, static = (
        [by_hand(load(name), seed) for seed in comparison.episode_seeds]
        for name in ("threshold", untuned)
    )
    row = comparison.results[0]
    assert row.episodes_reward == pytest.approx(ours)
    assert row.reward == pytest.approx(np.mean(ours))
    assert row.reward_minus_static_interval == pytest.approx(
        tuple(stats.ttest_rel(ours, static).confidence_interval())
    )
    assert (
        row.episodes_mbps == compare("threshold", V2, episodes=3, slots=20).results[0].episodes_mbps
    )
    assert [each.aims_at_throughput for each in comparison.results] == [True, True, False, False]
    assert comparison.table(explain=True).splitlines()[3].split()[:2] == [
        "threshold†",
        f"{row.reward:.3f}",
    ]


@pytest.mark.parametrize(
    ("env_id", "fields"), [("MultihopCell-v0", {}), (V2, {"queue_deadline_slots": 3})]
)
def test_static_is_tuned_on_the_spot_for_the_reward(env_id, fields, monkeypatch):
    monkeypatch.setattr(tuning, "_QUICK_USERS", 1)
    monkeypatch.setattr(tuning, "_QUICK_SLOTS", 2)
    settings = {"reward": near_the_peak, "users": 2} | fields
    comparison = compare("static", env_id, config=settings, episodes=1, slots=20)
    assert comparison.results[0].curves["k"][-1] == PEAK
    assert not comparison.results[0].aims_at_throughput
    assert "tuned on the spot for this reward" in comparison.notes[0]


def test_tune_maximises_the_reward_and_its_file_keeps_the_id(monkeypatch, tmp_path):
    monkeypatch.setattr(tuning, "_COARSE", [(3, 16, 8, 0)])
    settings = {"reward": lambda info: near_the_peak(info), "users": 2}
    tuned = tune_static(V2, settings, episodes=1, out=tmp_path / "k.npz")
    policy, throughput, _ = tuned
    assert policy.k.tolist() == PEAK
    assert tuned.reward < 0 < throughput
    comparison = compare("static", static=tmp_path / "k.npz", episodes=1, slots=1)
    assert (comparison.results[0].env_id, comparison.results[0].reward_function) == (V2, None)
    assert "reward <lambda> is not used, as it could not be stored" in comparison.table(
        explain=True
    )


def test_results_carry_the_solvers_name(module, untuned):
    module("def nobody(values, weights, capacities):\n    return [-1] * len(values)\n")
    settings = {"solver": "study:nobody", "users": 5}
    comparison = compare("lookahead", V2, config=settings, episodes=1, slots=3, static=untuned)
    (row,) = comparison.results
    assert (row.solver, row.throughput_mbps, row.bound_mbps > 0) == ("study:nobody", 0, True)
    assert "lookahead plans with the heuristic" in comparison.table(explain=True)


@pytest.mark.parametrize("setting", ["reward", "solver", "path_gain"])
@pytest.mark.parametrize("own_id", [False, True])
def test_a_policy_file_imports_nothing(cli, module, untuned, setting, own_id):
    module("raise SystemExit('imported')")
    named = {setting: "study:f"}
    task = Task.of({"id": "Mine-v2", "base": V2, **named}) if own_id else Task.of(V2, named)
    write_policy("mine.npz", Static(PEAK), task.as_dict())
    outcome = cli("eval", *QUICK, "--policy", "mine.npz", "--static", untuned)
    assert outcome.status == 0
    assert f"never imports code; give it with --set {setting}=study:f" in outcome.err
    assert cli("play", "--policy", "mine.npz", "--slots", 1, "--out", "a.gif").status == 0
    compare([load("mine.npz")], episodes=1, slots=1, static=untuned)
    assert "study" not in sys.modules


def test_a_policy_file_cannot_name_a_scenario_file(module, tmp_path):
    module("raise SystemExit('imported')")
    (tmp_path / "a.toml").write_text(f'base = "study:{V2}"')
    write_policy("mine.npz", Static(PEAK), {"environment": {"id": "a.toml"}, "config": {}})
    assert load("mine.npz").trained_on is None


def test_a_run_that_the_user_names_brings_its_reward(cli, module, tmp_path, untuned):
    module("def f(info):\n    return 0 * info['users'] + 7\n")
    (run := tmp_path / "run").mkdir()
    formats.write_json("run", run / "run.json", {"finished": True})
    write_policy(run / "policy.npz", Static(PEAK), Task.of(V2, {"reward": "study:f"}).as_dict())
    (row,) = json.loads(cli("eval", *QUICK, "--policy", run, "--static", untuned).out)["results"]
    assert (row["reward"], row["reward_function"]) == (7, "study:f")
    assert not row["aims_at_throughput"]
