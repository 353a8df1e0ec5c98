"""What would mislead in silence is said aloud, once; and an error is one line unless --debug."""

import csv
import json
import warnings

import gymnasium as gym
import pytest

from mhgym.scenarios import OldVersionWarning
from mhgym_agents import Comparison, Policy, compare, load, tune_static
from mhgym_agents.baselines import Hold
from mhgym_agents.evaluation import tuning

V2 = "MultihopCell-v2"
QUICK = ("--episodes", 1, "--slots", 2)


@pytest.mark.parametrize(
    "call",
    [
        lambda: compare("hold", episodes=1, slots=1),
        lambda: compare("hold", "outage", episodes=1, slots=1),
        lambda: compare("generalist", episodes=1, slots=1),
        lambda: tune_static(config={"users": 0}, episodes=1),
        lambda: load("ppo"),
        lambda: load("static"),
        lambda: load("generalist"),
        lambda: load("ppo", "dense"),
    ],
)
def test_an_omitted_id_or_a_short_name_warns_once_at_the_users_line(call, monkeypatch):
    monkeypatch.setattr(tuning, "_COARSE", [(0, 0, 0, 0)])
    with pytest.warns(OldVersionWarning, match=r"Write .*MultihopCell\w*-v2") as caught:
        call()
    assert [warning.filename for warning in caught] == [__file__]


def test_a_named_id_and_our_own_changes_of_settings_warn_of_nothing():
    fields = {"users": 4, "solver": "exact", "exact_time_limit_s": 3}
    with warnings.catch_warnings(action="error"):
        compare(["no-relay", "static"], V2, config=fields, episodes=1, slots=1)
        compare("hold", "MultihopCell-v0", episodes=1, slots=1)
        load("table1"), load("ppo", V2), load("generalist", env=gym.make(V2, users=9))


def test_a_command_shows_each_warning_once(cli, untuned):
    outcome = cli(
        "eval", *QUICK, "--policy", "hold", "--set", "packet_slots=5", "--static", untuned
    )
    assert outcome.err.count("packet_slots has no effect") == 1
    assert outcome.err.count(f"Write --env {V2} for the current one") == 1
    assert f"--env {V2}" in cli("play", "--policy", "hold", "--slots", 1, "--out", "a.gif").err


@pytest.mark.parametrize("policy", ["table1", "ppo", Hold()])
def test_statistics_for_a_policy_that_has_no_use_for_them(policy):
    with pytest.warns(UserWarning, match="vecnormalize= has no effect on"):
        load(policy, V2, vecnormalize="mine.pkl")


def test_rows_show_the_changed_settings(cli, tmp_path, untuned):
    changes = ("--set", "users=9", "--set", "solver=refined", "--set", "crowds=1")
    arguments = ("eval", *QUICK, "--env", V2, "--policy", "hold", "--static", untuned, "--json")
    (row,) = json.loads(cli(*arguments, *changes, "--out", "o").out)["results"]
    assert row["changed_settings"] == {"users": 9, "solver": "refined"}
    assert (row["slots"], row["solver"], row["reward"]) == (2, "refined", row["throughput_mbps"])
    (line,) = csv.DictReader((tmp_path / "o" / "results.csv").read_text("utf-8").splitlines())
    assert json.loads(line["changed_settings"]) == row["changed_settings"]
    assert Comparison.load(tmp_path / "o").results[0].changed_settings == row["changed_settings"]
    assert json.loads(cli(*arguments).out)["results"][0]["changed_settings"] == {}


def test_a_policy_that_holds_the_environment_may_see_more():
    class Holder(Hold):
        def begin(self, env, seed):
            self.env = env

    class Blind(Holder):
        privileged = False

    policies = {"holder": Holder(), "blind": Blind(), "both": [Blind(), Holder()], "r": "random"}
    comparison = compare(policies, V2, episodes=1, slots=1)
    seen = [row.sees_more_than_observation for row in comparison.results]
    assert seen == [None, False, None, False]
    assert "holder, both may have read more than the observation" in comparison.table(explain=True)
    assert Policy.privileged is False


@pytest.mark.parametrize("named", [("--policy", "study:f"), ("--set", "reward=study:f")])
def test_debug_shows_the_line_of_the_users_code(cli, module, untuned, named):
    module("def f(given):\n    return 1 / 0\n")
    arguments = ("--env", V2, "--policy", "hold", "--static", untuned, *named)
    assert cli("eval", *arguments).refused("ZeroDivisionError", "--debug")
    for order in (("--debug", "eval"), ("eval", "--debug")):
        status, _, err = cli(*order, *arguments)
        assert (status, 'study.py", line 2, in f' in err) == (1, True)
    assert not cli("eval", "--episodes", 0).refused("--debug")
    assert "--debug" in cli("eval", "--help").out
