"""A comparison at several values of one setting."""

import csv
import json
from dataclasses import replace

import numpy as np
import pytest
from PIL import Image

from mhgym_agents import compare
from mhgym_agents.evaluation import resolving
from mhgym_agents.evaluation.results import Comparison

ID = "MultihopCell-v2"
SHORT = {"episodes": 3, "slots": 8}


def lines(plot):
    return {line.get_label(): line.get_xydata().tolist() for line in plot.lines}


@pytest.mark.parametrize(
    ("env_id", "setting", "values", "config"),
    [
        (ID, "users", np.array([9, 4]), {"backhaul_mbps": 2}),
        ("MultihopCellMixed-v2", "users", [3, 6], {}),  # a value stops the id's own draw
        ("MultihopNetwork-v2", "backhaul_mbps", [0.1, 5], {"sites": 7, "users": 2}),
    ],
)
def test_each_point_equals_a_separate_run(env_id, setting, values, config, untuned):
    policies, options = ["random", "static", "threshold"], SHORT | {"seed": 3}
    options |= {} if env_id == ID else {"static": untuned}
    study = compare(policies, env_id, config=config, vary={setting: values}, **options)
    for value, (scenario, rows) in zip(values, study.by_scenario().items(), strict=True):
        alone = compare(
            policies, env_id, config=config | {setting: np.array(value).item()}, **options
        )
        assert scenario == f"{env_id} with {setting}={value}"
        assert {(row.varied_setting, row.varied_value) for row in rows} == {(setting, value)}
        bare = {"scenario": env_id, "varied_setting": None, "varied_value": None}
        assert [replace(row, **bare) for row in rows] == alone.results
        assert study.configs[scenario] == alone.configs[env_id]
        assert study.point_notes[scenario] == alone.notes
    assert study.results[0].episodes_mbps != study.results[3].episodes_mbps


def test_the_command_prints_one_table_and_writes_a_row_for_each_point(cli, tmp_path, untuned):
    command = ["eval", "--env", ID, "--vary", "users=8, 2,32", "--static", untuned, "--out", "o"]
    status, out, _ = cli(*command, "--policy=hold", "--policy=table1", "--episodes=3", "--slots=8")
    study = Comparison.load(tmp_path / "o")
    hold = [row for row in study.results if row.policy == "hold"]
    assert (status, out.count(f"{ID}: Mb/s in 3 episodes of 8 slots")) == (0, 1)
    table = {words[0]: words[1:] for line in out.splitlines() if (words := line.split())}
    assert table["users"] == ["8", "2", "32"]
    assert table["hold"][::2] == [f"{row.throughput_mbps:.2f}" for row in hold]
    assert str(study).split() == out.split()

    rows = list(csv.DictReader((tmp_path / "o/results.csv").read_text("utf-8").splitlines()))
    assert [(row["varied_value"], row["policy"]) for row in rows] == [
        (users, policy) for users in ("8", "2", "32") for policy in ("hold", "table1")
    ]
    assert Image.open(tmp_path / "o/vary.png").width == 3.5 * 300
    assert b"/FontFile2" in (tmp_path / "o/vary.pdf").read_bytes()
    for name in ("report.html", "results.tex"):
        assert f"{ID} with users=32: 3 episodes" in (tmp_path / "o" / name).read_text("utf-8")
    assert "scores against users" in (tmp_path / "o/report.html").read_text("utf-8")

    top, bottom = study.figure().axes
    hold.sort(key=lambda row: row.varied_value)
    assert lines(top)["hold"] == [[row.varied_value, row.throughput_mbps] for row in hold]
    assert lines(bottom)["hold"] == [[row.varied_value, row.minus_best_mbps] for row in hold]
    band = set(top.collections[0].get_paths()[0].vertices[:, 1])
    assert band == {end for row in hold for end in row.throughput_interval}
    assert bottom.get_xscale() == "log"
    for look in ("get_marker", "get_linestyle"):  # so that grey tells them apart
        assert len({getattr(line, look)() for line in top.lines}) == 2
    with pytest.raises(ValueError, match="'policy' is no number of a Result"):
        study.figure("policy")


@pytest.mark.parametrize(
    ("given", "stored"),
    [
        ("queue_deadline_slots=none,5", [None, 5]),
        ("initial_k=[0.5,0.5,0,0],(0,0,0,0)", ["[0.5, 0.5, 0, 0]", "[0, 0, 0, 0]"]),
        ("scheduler=rate,proportional-fair", ["rate", "proportional-fair"]),
    ],
)
def test_values_that_are_no_numbers(cli, untuned, given, stored):
    command = ["eval", "--env", ID, "--vary", given, "--policy=hold", "--static", untuned]
    status, out, _ = cli(*command, "--episodes=1", "--slots=2", "--json")
    assert (status, [row["varied_value"] for row in json.loads(out)["results"]]) == (0, stored)


def test_an_own_reward_leads_and_categories_stand_apart(untuned):
    rewards = [None, lambda info: -info["throughput_mbps"], lambda info: 0 * info["fairness"]]
    study = compare({"_a$": "hold"}, ID, vary={"reward": rewards}, static=untuned, **SHORT)
    plain, negated, nothing = (row.reward for row in study.results)
    assert (negated, nothing) == (-plain, 0)
    assert f"{ID}: reward in" in str(study)
    figure = study.figure()
    assert lines(figure.axes[0])["_a$"] == [[0, plain], [1, negated], [2, 0]]
    assert [text.get_text() for text in figure.legends[0].texts] == [r" _a\$"]


def test_energy_leads_with_the_reward_and_tuning_gets_one_note(monkeypatch, untuned):
    def tuned(rule, task, progress):
        is_timer = "light_urgency" in rule.parameters
        return replace(rule, light_urgency=task.config.energy_price) if is_timer else rule

    monkeypatch.setattr(resolving, "tune_on_the_spot", tuned)
    prices = {"energy_price": [0.25, 0.75]}
    study = compare("timer", "MultihopCellEnergy-v2", vary=prices, static=untuned, **SHORT)
    reward, _, watts = study.figure().axes
    assert lines(reward)["timer"] == [[row.varied_value, row.reward] for row in study.results]
    band = set(watts.collections[0].get_paths()[0].vertices[:, 1])
    assert band == {end for row in study.results for end in row.consumed_power_interval}
    assert "timer was tuned on the spot for these settings." in study.notes


def test_two_ids_have_a_table_and_a_column_each_and_report_progress(untuned):
    said, ids = set(), [ID, "MultihopCellOutage-v2"]
    options = SHORT | {"static": untuned, "progress": lambda work, *_: said.add(work)}
    study = compare("hold", iter(ids), vary={"users": [2, 3]}, **options)
    assert list(study.configs) == [f"{each} with users={n}" for each in ids for n in (2, 3)]
    assert [plot.get_title() for plot in study.figure("fairness").axes] == ids
    assert f"users=3 (2 of 2): evaluating on {ID}" in said


def test_the_default_table_has_the_generalist_at_the_ids_own_value_too():
    study = compare(scenarios=ID, vary={"users": [70, 2]}, episodes=1, slots=2)
    first, second = ([row.policy for row in rows] for rows in study.by_scenario().values())
    assert first == second
    assert "generalist" in first
    assert any(note.startswith("At users=2: static was tuned on the spot") for note in study.notes)


@pytest.mark.parametrize(
    ("arguments", "words"),
    [
        (["users=5"], "at least two values"),
        (["users"], "--vary takes one setting"),
        (["users=1,2", "--vary", "crowds=1,2"], "--vary takes one setting"),
        (["users=5,6,5"], "users=5 twice"),
        (["users=5,6,-1"], "users"),
        (["user=5,6"], "users"),
        (["trace=none,gone.csv"], "gone.csv"),
    ],
)
def test_a_bad_request_is_refused_before_any_tuning(cli, monkeypatch, arguments, words):
    monkeypatch.setattr(resolving, "static_for", lambda *_: pytest.fail("it began to tune"))
    assert cli("eval", "--env", ID, "--vary", *arguments).refused(words)


def test_python_refuses_what_is_not_one_setting():
    for vary in ("users=1,2", {}, {"users": 5}, {"solver": "exact"}):
        with pytest.raises(ValueError, match=r'vary=\{"users"'):
            compare("hold", ID, vary=vary)
    with pytest.raises(ValueError, match="needs a varied setting"):
        compare("hold", ID, episodes=1, slots=1).figure()


def test_setting_one_name_twice_warns_and_names_vary(cli, untuned):
    command = ["eval", "--env", ID, "--policy=hold", "--episodes=1", "--slots=1", "--json"]
    status, out, err = cli(*command, "--static", untuned, "--set", "users=2", "--set", "users=3")
    assert (status, json.loads(out)["results"][0]["changed_settings"]) == (0, {"users": 3})
    assert "--set gives users twice, and only 3 counts" in err
    assert "--vary users=A,B" in err


def test_where_the_load_is_drawn_one_number_fixes_it_and_users_do_not(monkeypatch, untuned):
    monkeypatch.setattr(resolving, "tune_on_the_spot", lambda rule, *_: rule)
    options = {"episodes": 4, "slots": 50, "static": untuned}
    by_load = compare(
        ["hold"], "MultihopCellEnergy-v2", vary={"load_range_mbps": [2, 20]}, **options
    )
    assert [r.varied_value for r in by_load.results] == [2, 20]
    assert [r.offered_mbps for r in by_load.results] == pytest.approx([2, 20], rel=0.1)
    by_users = compare(["hold"], "MultihopCellEnergy-v2", vary={"users": [5, 9]}, **options)
    assert any("only share the same load" in note for note in by_users.notes)
