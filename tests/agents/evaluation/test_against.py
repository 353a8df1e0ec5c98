"""Pairing with a named policy or with stored results, and running only what was named."""

import csv
import json
from dataclasses import replace

import numpy as np
import pytest
from scipy import stats

from helpers import ROOT
from mhgym_agents import Comparison, compare
from mhgym_agents.baselines import Static
from mhgym_agents.evaluation import comparison as comparing
from mhgym_agents.evaluation import resolving
from mhgym_agents.evaluation.statistics import paired_difference

CELL, ENERGY = "MultihopCell-v2", "MultihopCellEnergy-v2"
SHORT = {"episodes": 4, "slots": 12, "only": True}


@pytest.fixture
def unpictured(monkeypatch):
    """Saving is quick without its figures."""
    monkeypatch.setattr(Comparison, "_figures", lambda _: ())


def test_the_differences_are_those_of_a_paired_t_test(tmp_path, unpictured):
    comparison = compare("timer", ENERGY, against="duty-cycle", **SHORT)
    timer, clock = comparison.results
    for name, field in (("mbps", "mbps"), ("reward", "reward"), ("consumed_power", "consumed_w")):
        (ours,), (theirs,) = (getattr(row, f"runs_{field}") for row in (timer, clock))
        interval = getattr(timer.against["duty-cycle"], f"{name}_interval")
        assert interval == pytest.approx(stats.ttest_rel(ours, theirs).confidence_interval())
    saved_w = timer.against["duty-cycle"].consumed_power_w
    assert saved_w == pytest.approx(timer.consumed_power_w - clock.consumed_power_w)
    assert "reward vs duty-cycle" in comparison.table()
    comparison.save(tmp_path)
    line = next(csv.DictReader((tmp_path / "results.csv").read_text("utf-8").splitlines()))
    assert float(line["against[duty-cycle].consumed_power_w"]) == saved_w
    assert Comparison.load(tmp_path) == comparison


def test_the_default_table_gets_the_rival_once():
    rows = compare(scenarios=CELL, episodes=1, slots=1, against="ppo").results
    more = compare(scenarios=CELL, episodes=1, slots=1, against="bypass").results
    assert [row.policy for row in more] == [*(row.policy for row in rows), "bypass"]
    assert {name for row in rows for name in row.against} == {"ppo"}


def test_the_interval_of_two_pools_counts_the_seeds_of_both():
    generator, covered = np.random.default_rng(0), 0
    for _ in range(60):  # the other's seeds differ most, and a mean over them would hide that
        episodes = 5 * generator.normal(size=8)
        ours, theirs = (
            episodes + spread * generator.normal(size=(5, 1)) + 0.1 * generator.normal(size=(5, 8))
            for spread in (0.1, 1)
        )
        low, high = paired_difference(ours + 2, theirs).interval
        covered += low < 2 < high
        assert high - low < 10  # unpaired, the episodes alone would give 12
    assert covered >= 54
    assert paired_difference(theirs, theirs) == (0, (0, 0))


def test_only_runs_and_tunes_nothing_else(monkeypatch):
    for name in ("static_for", "tune_on_the_spot"):
        monkeypatch.setattr(resolving, name, lambda *_: pytest.fail("it began to tune"))
    monkeypatch.setattr(comparing, "mean_bounds", lambda *_: pytest.fail("it ran for the bound"))
    work = set()
    options = {"config": {"users": 9}, "progress": lambda _, done, total: work.add(total)}
    comparison = compare(["hold", "table1"], CELL, **options, **SHORT)
    held, rule = comparison.results
    assert work == {2}
    assert held.minus_table1_mbps == pytest.approx(held.throughput_mbps - rule.throughput_mbps)
    assert (held.best_baseline, held.minus_static_mbps, held.bound_mbps) == (None, None, None)
    assert comparison.table().splitlines()[1].split() == [
        "policy",
        "Mb/s",
        "vs",
        "table1",
        "blocked",
    ]
    with pytest.raises(ValueError, match="needs policies"):
        compare(scenarios=CELL, only=True)


def test_stored_results_give_the_id_the_settings_and_the_episodes(cli, unpictured):
    pool = [Static([0.2, 0.2, 0, 0]), Static([0.3, 0.3, 0, 0]), Static([0.1, 0.4, 0, 0])]
    options = SHORT | {"config": {"energy_price": 0.02}, "seed": 7}
    compare({"theirs": pool}, ENERGY, **options).save("first")
    policies = {"hold": "hold", "theirs": pool}
    together = compare(policies, ENERGY, against="theirs", **options).results[0]
    ran = cli("eval", "--policy", "hold", "--against", "first/results.json", "--only", "--json")
    (row,) = json.loads(ran.out)["results"]
    expected = json.loads(json.dumps(together.summary()))
    assert row == expected | {"against": {"stored theirs": expected["against"]["theirs"]}}
    for arguments, words in (
        (["--set", "users=5"], "has users=70, not 5"),
        (["--episodes", 20], "has episodes=4, not 20"),
        (["--seed", 0], "has seed=7"),
        (["--slots", 200], "has slots=12"),
        (["--env", CELL], f"only on {ENERGY}"),
        (["--vary", "users=1,2"], "leave vary out"),
    ):
        assert cli("eval", "--against", "first", *arguments).refused(words)
    assert cli("eval", "--against", "gone.json").refused("no results at gone.json")


def test_an_input_file_may_move_but_not_change(cli, walk, unpictured):
    first = compare("hold", CELL, config={"trace": walk()}, **SHORT)
    first.save("first")
    again = ("eval", "--policy", "hold", "--against", "first", "--only", "--json")
    walk(speed=10)
    assert cli(*again).refused("walk.csv differs from the file that first ran on")
    walk().rename("moved.csv")
    assert cli(*again).refused("walk.csv of first is not there")
    (row,) = json.loads(cli(*again, "--trace", "moved.csv").out)["results"]
    assert row["against"]["stored hold"]["mbps_interval"] == [0, 0]
    undigested = replace(first, results=[replace(first.results[0], input_sha256={})])
    notes = compare("hold", config={"trace": walk(4)}, against=undigested, only=True).notes
    assert any("has no digest of the trace" in note for note in notes)
    assert any("do not quote the paired differences" in note for note in notes)


def test_stored_results_import_no_code(cli, module, unpictured):
    module("def twice(info):\n    return 2 * info['throughput_mbps']\n")
    own = {"id": "Own-v1", "base": CELL, "reward": "study:twice"}
    compare("hold", own, **SHORT).save("first")
    again = ("eval", "--policy", "table1", "--against", "first", "--only", "--json")
    assert cli(*again).refused("never imports code", "--set reward=")
    (row,) = json.loads(cli(*again, "--set", "reward=study:twice").out)["results"]
    difference = row["against"]["stored hold"]
    assert (row["env_id"], difference["reward"]) == (
        "Own-v1",
        pytest.approx(2 * difference["mbps"]),
    )


def test_each_value_of_a_varied_setting_is_paired_with_its_own():
    ids = [CELL, "MultihopCellOutage-v2"]
    study = compare("hold", ids, vary={"users": [20, 90]}, against="table1", **SHORT)
    gains = [row.against["table1"].mbps for row in study.results if row.policy == "hold"]
    assert study.figure().axes[2].lines[0].get_ydata().tolist() == gains[:2]
    assert f"{gains[3]:+.2f} ±" in study.table().split("hold vs table1")[2]
    again = compare("hold", against=study, only=True)
    assert again.configs == study.configs
    assert [row.against["stored table1"].mbps for row in again.results] == gains


def test_the_oldest_stored_results_can_be_paired_with():
    stored = Comparison.load(ROOT / "tests" / "data" / "formats" / "results-v1")
    name = stored.results[0].policy
    row = compare(name, against=stored, only=True).results[0]
    assert row.against[f"stored {name}"].mbps == pytest.approx(0, abs=1e-6)
