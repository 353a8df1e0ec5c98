"""Which environment is evaluated, what each policy sees there, and what the reader is told."""

import io
import json
import os
import warnings
from contextlib import closing

import gymnasium as gym
import numpy as np
import pytest
from rich.console import Console

from helpers import posix_only
from mhgym import ENVIRONMENTS, SCENARIOS, make_config
from mhgym_agents import compare, load
from mhgym_agents.baselines import Static
from mhgym_agents.loading import SHIPPED
from mhgym_agents.output.scoreboard import rows as table_rows
from mhgym_agents.output.scoreboard import show
from mhgym_agents.policies.policy_file import write_policy
from mhgym_agents.policies.task import Task

V1 = "MultihopCell-v1"
QUICK = ("--episodes", 1, "--slots", 5, "--json")
OLD_DENSE = SHIPPED / "ppo-dense.npz"


def rows(outcome):
    assert outcome.status == 0, outcome.err
    return json.loads(outcome.out)["results"]


@pytest.fixture
def trained(tmp_path):
    """A policy file as if trained on Outage-v1 with nine users."""
    environment = ENVIRONMENTS["MultihopCellOutage-v1"]
    origin = Task(environment, make_config(scenario=environment, users=9))
    write_policy(tmp_path / "mine.npz", load("ppo", V1), origin.as_dict())
    return tmp_path / "mine.npz"


def test_built_in_policies_alone_play_v1_and_a_short_name_means_v0(cli):
    current = cli("eval", *QUICK, "--policy", "table1")
    assert (rows(current)[0]["env_id"], "-v0" in current.err) == (V1, False)
    short = cli("eval", *QUICK, "--policy", "table1", "--scenario", "outage")
    assert [rows(short)[0][key] for key in ("scenario", "env_id")] == [
        "outage",
        "MultihopCellOutage-v0",
    ]
    assert short.err.count("--env MultihopCellOutage-v2") == 1
    assert cli("eval", *QUICK, "--policy", "table1", "--env", "MultihopCellOutage-v0").err == ""
    assert compare("hold", episodes=1, slots=1).results[0].env_id == "MultihopCell-v0"


def test_a_stored_v0_policy_plays_the_default_v0_and_a_note_says_so(cli):
    outcome = cli("eval", *QUICK, "--policy", OLD_DENSE)
    assert rows(outcome)[0]["env_id"] == "MultihopCell-v0"
    assert "was trained on MultihopCellDense-v0, not on MultihopCell-v0" in outcome.err


def test_a_stored_v1_policy_plays_what_it_was_trained_on(trained, cli):
    home = compare([trained], episodes=1, slots=5)
    assert home.configs["MultihopCellOutage-v1"]["users"] == 9
    assert not any("mine.npz" in note for note in home.notes)
    changed = compare([trained], episodes=1, slots=5, config={"crowds": 2})
    assert changed.configs["MultihopCellOutage-v1"].items() >= {"users": 9, "crowds": 2}.items()
    note = "mine.npz was trained on MultihopCellOutage-v1 with users=9, not on "
    assert note + "these settings" in changed.table(explain=True)
    away = cli("play", "--policy", trained, "--env", V1, "--slots", 1, "--out", "a.gif")
    assert note + V1 in away.err


def test_a_v0_policy_on_v1_gets_its_own_observation_and_is_marked():
    old, new = (
        compare([SHIPPED / "ppo-paper.npz"], f"MultihopCellPaper-v{version}", episodes=2, slots=60)
        for version in (0, 1)
    )
    assert old.results[0].episodes_mbps == new.results[0].episodes_mbps
    assert [each.results[0].sees_v0_observation for each in (old, new)] == [False, True]
    assert "(v0) is given the -v0 observation" in str(new)


def test_any_other_mismatch_names_both_ids(trained, cli):
    for command in ("eval", "play"):
        outcome = cli(command, "--policy", trained, "--scenario", "dense")
        assert outcome.refused("MultihopCellOutage-v1", "MultihopCellDense-v0")
    with pytest.raises(ValueError, match=r"MultihopCellDense-v0.*MultihopCellDense-v1"):
        load(OLD_DENSE).predict(np.zeros(29))
    with pytest.raises(ValueError, match=r"MultihopCell-v1.*MultihopCell-v0"):
        load("ppo", V1).predict(np.zeros(22))


@pytest.mark.parametrize("name", ["ppo", "table1", "static"])
@pytest.mark.parametrize("env_id", ["MultihopCell-v0", V1])
def test_a_built_in_policy_loaded_without_an_id_plays_either_width(name, env_id):
    observations = gym.make_vec(env_id, 20).reset(seed=0)[0]
    expected = load(name, env_id).predict(observations)[0]
    assert np.array_equal(load(name).predict(observations)[0], expected)


@pytest.mark.parametrize("env_id", ENVIRONMENTS)
def test_every_id_has_its_own_static_and_ppo(env_id):
    moves_k = ENVIRONMENTS[env_id].settings.get("k_control", True)
    for name in ("static", "ppo") if moves_k else ("ppo",):
        origin = load(name, env_id) if "-v0" in env_id else load(name, env=gym.make(env_id))
        assert origin.trained_on.env_id == env_id


def test_the_papers_q_is_worth_much_to_the_papers_rule():
    old, new = compare("table1", ["MultihopCell-v0", V1], episodes=10).results
    assert new.throughput_mbps > 1.1 * old.throughput_mbps


def test_changed_settings_get_their_own_static_and_the_generalist():
    fields = {"users": 12, "classes": [{"rate_mbps": 1.5}], "backhaul_mbps": 9}
    comparison = compare(scenarios=V1, config=fields, episodes=2, slots=20)
    assert [result.policy for result in comparison.results][-1] == "generalist"
    assert "ppo was trained on MultihopCell-v1, not on these settings." in comparison.notes
    k = comparison.results[3].curves["k"][-1]
    assert f"tuned on the spot for these settings: k = {k}" in comparison.notes[0]
    rivals = {"spot": Static(k), "shipped": load("static", V1)}
    rivals |= {str(share): Static([share, share, 0, 0]) for share in np.arange(2, 9) / 10}
    spot, shipped, *scanned = compare(rivals, V1, config=fields, episodes=30).results
    assert spot.throughput_mbps > 1.03 * shipped.throughput_mbps
    assert spot.throughput_mbps > 0.98 * max(each.throughput_mbps for each in scanned)


def test_the_length_of_an_episode(cli):
    comparison = compare("table1", V1, episodes=1, slots=230)
    env, policy, rewards = gym.make(V1, max_episode_steps=230), load("table1"), []
    observation, _ = env.reset(seed=comparison.episode_seeds[0])
    for _ in range(230):
        observation, reward, *_ = env.step(policy.predict(observation)[0])
        rewards.append(reward)
    assert comparison.results[0].throughput_mbps == pytest.approx(np.mean(rewards))
    assert "1 episode of 230 slots" in str(comparison)
    assert cli("eval", "--slots", 0).refused("slots must be")


def test_the_generalist_takes_a_comparison_to_v1():
    results = compare([OLD_DENSE, "generalist"], episodes=1, slots=1).results
    assert [(each.env_id, each.sees_v0_observation) for each in results] == [
        (V1, True),
        (V1, False),
    ]


def test_the_notes_state_settings_that_a_policy_brought_along(trained):
    notes = compare([trained, SHIPPED / f"ppo-{V1}.npz"], episodes=1, slots=2).notes
    assert "The episodes are those of MultihopCellOutage-v1 with users=9." in notes
    assert notes[0].startswith("On MultihopCellOutage-v1, static was tuned on the spot")
    assert not any(f"those of {V1}" in note for note in notes)


@pytest.mark.parametrize("library", ["gymnasium", "sb3"])
@posix_only
def test_load_finds_the_id_of_environments_in_other_processes(library):
    makers = [lambda: gym.make("MultihopCellBlockage-v1")]
    if library == "sb3":
        from stable_baselines3.common.vec_env import SubprocVecEnv, VecMonitor

        envs = VecMonitor(SubprocVecEnv(makers, "fork"))
    else:
        envs = gym.vector.AsyncVectorEnv(makers, context="fork")
    with closing(envs):
        assert str(load("static", env=envs).trained_on) == "MultihopCellBlockage-v1"


@pytest.mark.parametrize(("width", "term"), [(80, "xterm"), (80, "dumb"), (40, "dumb")])
def test_a_narrow_terminal_loses_no_name_and_no_number(width, term):
    comparison = compare(["table1", "generalist"], "bursty", episodes=2, slots=3)
    text, size = io.StringIO(), {"COLUMNS": str(width), "TERM": term}
    show(comparison, Console(file=text, force_terminal=True, color_system=None, _environ=size))
    lines = text.getvalue().splitlines()
    for row in table_rows(comparison.results):
        name, *numbers = row.values()
        own = [line for line in lines if line.startswith(f"{name}  ")]
        assert [word for line in own for word in line.split()[1:]] == " ".join(numbers).split()
        assert max(map(len, own)) <= 80


def test_a_registry_stands_for_its_scenarios_and_a_dict_with_an_id_for_one():
    def played(scenarios):
        return list(compare("hold", scenarios, episodes=1, slots=1).configs)

    assert played(SCENARIOS) == list(SCENARIOS)
    assert played({"id": V1}) == [V1]


def test_choosing_the_scenario_costs_a_function_none_of_its_random_numbers():
    def score(*scenario):
        generator = np.random.default_rng(0)
        policy = {"mine": lambda observation: generator.integers(0, 3, 4)}
        return compare(policy, *scenario, episodes=1, slots=20).results[0].throughput_mbps

    assert score() == score("default")


def test_policies_may_come_from_a_generator():
    def files():
        return SHIPPED.glob("static-den*.npz")

    for policies in (files(), {"mine": files()}):
        (result,) = compare(policies, episodes=1, slots=1).results
        assert result.throughput_mbps > 0


def test_load_warns_when_a_shipped_policy_meets_other_settings():
    for env in (gym.make(V1, users=9), gym.make("MultihopCellDense-v0")):
        with pytest.warns(UserWarning, match=r"ppo was made for MultihopCell-v., and env has"):
            load("ppo", env=env)
    with warnings.catch_warnings(action="error"):
        load("static", env=gym.make_vec("MultihopCellMixed-v2", 1, action_type="discrete"))


def test_a_policy_that_was_trained_on_a_trace(cli, tmp_path):
    (trace := tmp_path / "walk.csv").write_text(
        "time,id,x,y\n" + "".join(f"{t},{i},{9 * t},{50 * i}\n" for t in (0, 2) for i in range(3))
    )
    (tmp_path / "slow.toml").write_text("trace_seconds_per_slot = 0.25")
    assert "100% of 9" in cli("trace", trace, "--env", "slow.toml").out
    origin = Task(ENVIRONMENTS[V1], make_config(trace=trace))
    write_policy("mine.npz", load("ppo", V1), origin.as_dict())
    same = cli("eval", *QUICK, "--policy", "mine.npz", "--trace", "walk.csv").err
    assert "mine.npz was trained" not in same
    assert "1 of the episodes ended with the trace, which leaves 2 slots" in same
    trace.rename("moved.csv")
    assert cli("eval", "--policy", "mine.npz").refused("trained on the trace", trace, "--trace")
    moved = cli("eval", *QUICK, "--policy", "mine.npz", "--trace", "moved.csv")
    assert f"{os.sep}walk.csv', not on these settings" in moved.err


def test_set_stops_a_draw_that_the_config_file_asks_for(cli, tmp_path):
    (tmp_path / "cell.toml").write_text("users_range = [30, 40]")
    outcome = cli("eval", *QUICK, "--policy", "hold", "--config", "cell.toml", "--set", "users=0")
    assert rows(outcome)[0]["offered_mbps"] == 0
