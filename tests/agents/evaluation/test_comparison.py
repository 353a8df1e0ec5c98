import csv
import json
import re
import shutil

import gymnasium as gym
import numpy as np
import pytest
from scipy import stats

from helpers import ENV_ID, UNWRITABLE, posix_only, python
from mhgym.bounds import slot_bound
from mhgym.traces import EXAMPLE
from mhgym_agents import POLICIES, Comparison, compare, load
from mhgym_agents.evaluation import rollout
from mhgym_agents.evaluation.comparison import episode_seeds
from mhgym_agents.loading import SHIPPED
from mhgym_agents.policies.task import Task


def by_hand(name, seed, **fields):
    """An episode's mean throughput, offered load, bound and fairness."""
    env, policy = gym.make(ENV_ID, max_episode_steps=60, **fields), load(name, ENV_ID)
    observation, _ = env.reset(seed=seed)
    slots, truncated = [], False
    while not truncated:
        observation, reward, _, truncated, info = env.step(policy.predict(observation)[0])
        bound = slot_bound(env.unwrapped.snapshot()) if name == "ppo" else 0
        slots.append((reward, info["offered_mbps"], bound, info["fairness"]))
    return np.mean(slots, axis=0)


@pytest.mark.parametrize(
    "fields",
    [{}, {"trace": EXAMPLE, "trace_seconds_per_slot": 20.0}],
    ids=["generated", "replayed"],
)
def test_every_number_equals_that_from_single_episodes(fields, monkeypatch):
    monkeypatch.setattr(rollout, "_MAX_BATCH", 3)
    comparison = compare(["ppo"], ENV_ID, episodes=4, seed=5, slots=60, config=fields)
    (result,) = comparison.results
    ours, table1, static = (
        np.array([by_hand(name, seed, **fields) for seed in comparison.episode_seeds]).T
        for name in ("ppo", "table1", "static")
    )
    throughput, offered, bound, fairness = ours.mean(axis=1)
    assert result.episodes_mbps == pytest.approx(ours[0])
    assert result.bound_share == pytest.approx(throughput / bound)
    assert result.blocked_share == pytest.approx(1 - throughput / offered)
    assert result.fairness == pytest.approx(fairness)
    assert result.over_table1 == pytest.approx(throughput / table1[0].mean())
    assert result.minus_static_interval == pytest.approx(
        tuple(stats.ttest_rel(ours[0], static[0]).confidence_interval())
    )


@pytest.mark.parametrize(
    ("scenario", "over_table1", "over_static", "share"),
    [("default", 1.20, 1.02, 0.93), ("thin-backhaul", 1.15, 1.10, 0.89)],
)
def test_the_shipped_agents_beat_the_baselines(scenario, over_table1, over_static, share):
    (result,) = compare("ppo", scenario, episodes=100).results
    assert result.over_table1 >= over_table1
    assert result.over_static >= over_static
    assert result.over_static_interval[0] > 1
    assert result.bound_share >= share


def hundred_episodes(name, env_id):
    return rollout.run_episodes(load(name, env_id), Task.of(env_id), episode_seeds(100, 0))


@pytest.mark.parametrize(
    ("name", "over_static"),
    [("", 1.05), ("ThinBackhaul", 1.12), ("Blockage", 1.15), ("Bursty", 1.15)],
)
def test_the_shipped_v1_agents_beat_a_constant_k(name, over_static):
    ppo, static = (hundred_episodes(each, f"MultihopCell{name}-v1") for each in ("ppo", "static"))
    assert ppo.throughput_mbps.mean() >= over_static * static.throughput_mbps.mean()
    two_relay_share = ppo.routes_mbit[4:].sum() / ppo.routes_mbit.sum()
    assert (two_relay_share >= 0.15) == (name in ("Blockage", "Bursty"))


def test_the_default_table(cli):
    status, out, _ = cli("eval", "--episodes", 2)
    assert status == 0
    assert [line.split()[0] for line in out.splitlines()[3:9]] == [*POLICIES[:-1], "lookahead*"]
    assert "* sees more than the observation" in out


def test_json_is_all_that_is_printed_and_a_fresh_process_agrees(cli):
    arguments = [
        "eval",
        "--json",
        "--episodes",
        1,
        "--scenario",
        "paper",
        "--scenario",
        "outage",
        "--policy",
        "random",
        "--policy",
        "ppo",
    ]
    printed = json.loads(cli(*arguments).out)
    assert list(printed) == ["results"]
    assert [(r["scenario"], r["policy"]) for r in printed["results"]] == [
        (s, p) for s in ("paper", "outage") for p in ("random", "ppo")
    ]
    assert json.loads(python("-m", "mhgym_agents", *arguments)) == printed
    assert json.loads(cli(*arguments, "--seed", 1).out) != printed


def test_the_curves_follow_the_episode():
    comparison = compare("table1", episodes=1)
    env, policy, curves = gym.make(ENV_ID), load("table1"), comparison.results[0].curves
    observation, _ = env.reset(seed=comparison.episode_seeds[0])
    for throughput, k, q in zip(curves["throughput_mbps"], curves["k"], curves["q"], strict=True):
        observation, reward, *_ = env.step(policy.predict(observation)[0])
        assert [*q, *k, throughput] == pytest.approx([*observation[:10], reward], abs=1e-4)


def test_no_users_is_no_error():
    (result,) = compare("hold", config={"users": 0}, episodes=2).results
    assert (result.throughput_mbps, result.bound_share, result.over_static) == (0, None, None)


def test_a_changed_config_says_that_static_needs_tuning():
    assert "mhgym tune" in compare("hold", config={"users": 9}, episodes=1).table(explain=True)
    assert "mhgym tune" not in compare("hold", episodes=1).table(explain=True)
    own = compare("static", config={"users": 9}, episodes=2, static=SHIPPED / "static-paper.npz")
    assert own.notes == ["static was tuned on MultihopCellPaper-v0, not on MultihopCell-v0."]
    assert own.results[0].minus_static_mbps == 0
    assert own.results[0].curves["k"][-1] == load("static", "paper").k.tolist()


@posix_only
def test_names_stay_text_everywhere(cli, tmp_path):
    names = ["=1+1", "[bold]<img src=x>$\\q$ :smile:", "_\x1b[2J"]
    for name in names:
        shutil.copy(SHIPPED / "ppo-default.npz", tmp_path / name)
    status, out, _ = cli(
        "eval", "--episodes", 2, "--out", "o", *(f"--policy={name}" for name in names)
    )
    assert status == 0
    assert names[1] in out
    assert "\x1b" not in out
    rows = list(csv.DictReader((tmp_path / "o" / "results.csv").read_text("utf-8").splitlines()))
    assert [row["policy"] for row in rows] == ["'=1+1", *names[1:]]
    page = (tmp_path / "o" / "report.html").read_text("utf-8")
    assert "&lt;img src=x&gt;" in page
    assert re.findall(r'src="(.{10})', page) == ["data:image"]
    saved = Comparison.load(tmp_path / "o")
    assert [result.policy for result in saved.results] == names
    assert float(rows[0]["throughput_low"]) == saved.results[0].throughput_interval[0]


@pytest.mark.parametrize(
    ("arguments", "words"),
    [
        (["--policy", "tabel1"], ["tabel1", *POLICIES]),
        (["--scenario", "town"], ["town", "thin-backhaul"]),
        (["--episodes", 0], ["episodes must be"]),
        (["--seed", -1], ["seed must be"]),
        (["--set", "usrs=3"], ["did you mean 'users'"]),
        (["--set", "users"], ["KEY=VALUE"]),
        (["--config", "none.toml"], ["none.toml"]),
        (["--trace", "none.csv"], ["none.csv"]),
        (["--policy", "."], ["not a run folder"]),
        (["--out", UNWRITABLE], ["cannot write"]),
    ],
)
def test_bad_input_gives_one_line(cli, arguments, words):
    assert cli("eval", *arguments).refused(*words)
