import csv
import re
from collections import Counter

import numpy as np
import pytest
from PIL import Image

from helpers import ROOT
from mhgym.mmkp import solve
from mhgym_agents.paper import EXPERIMENTS, examine, read_claims, reproduce, run
from mhgym_agents.paper.claims import side_by_side
from mhgym_agents.paper.models import as_printed, ours
from mhgym_agents.paper.readings import READINGS
from mhgym_agents.paper.solvers import TABLE2, sample_slots
from mhgym_agents.paper.study import Budget
from mhgym_agents.paper.trials import TRIALS

RELEASED = ROOT / "tests" / "data" / "formats" / "paper-v1"


def rows(path):
    return list(csv.DictReader(path.read_text("utf-8").splitlines()))


def untimed(table):
    """Without Table 2's times, which differ between any two runs."""
    return [{k: v for k, v in row.items() if not re.search("_ms$|_time_", k)} for row in table]


@pytest.fixture
def few_sizes(monkeypatch):
    """Table 2 up to 100 users; beyond them HiGHS is most of a quick run."""
    monkeypatch.setattr("mhgym_agents.paper.solvers.TABLE2", {n: TABLE2[n] for n in (40, 70, 100)})


def test_the_quick_run_writes_everything(cli, tmp_path, few_sizes, monkeypatch):
    monkeypatch.setattr("mhgym_agents.paper.systems._QUICK_DROPS", 1)
    monkeypatch.setattr(run, "QUICK_DROPS", 8)
    status, out, err = cli("paper", "--quick", "--out", "p")
    assert status == 0
    assert err.count("this is MultihopCell-v1, an old version. Write --env MultihopCell-v2") == 1
    claims = rows(tmp_path / "p" / "claims.csv")
    assert {claim["experiment"] for claim in claims} == set(EXPERIMENTS)
    assert all(claim["measured"] in out for claim in claims)
    for name in EXPERIMENTS:
        assert Image.open(tmp_path / "p" / f"{name}.png").width > 500
        tables = [rows(tmp_path / "p" / f"{name}{end}.csv") for end in ("", "-as-printed")]
        assert len(tables[0]) == len(tables[1]) >= (3 if name == "table2" else 5)
        assert untimed(tables[0]) != untimed(tables[1])
    row, slots = rows(tmp_path / "p" / "table2.csv")[2], sample_slots(100, 2, seed=0)
    for method in ("heuristic", "refined"):
        shares = [solve(*slot, method).value / solve(*slot, "exact").value for slot in slots]
        assert float(row[f"{method}_value_percent"]) == pytest.approx(50 * sum(shares))

    verdicts = read_claims(tmp_path / "p")
    for model, fitted in (
        ("ours", ["figure4"] * 3),
        ("as-printed", ["figure4"] * 5 + ["figure5"] * 4),
    ):
        own = [each for each in verdicts if each.model == model and each.in_paper]
        assert [each.experiment for each in own if each.fitted] == fitted
        shared = {each.experiment for each in own if each.share_of_drops is not None}
        assert shared == {"figure6", "figure7", "figure8"}
        assert f"{model}: {sum(e.verdict == 'holds' for e in own)} of the paper's 28 claims" in out


def test_section_6_1():
    table, findings = EXPERIMENTS["figure4"](Budget(200, 0), ours())
    gain = {(r["k1"], r["distance_rc"]): r["gain"] for r in table if r["k2"] == 0.3}
    assert gain[0.3, 0.9] > 1.3
    assert gain[0.3, 0.4] < 1 < gain[0.3, 0.6]
    assert gain[0.5, 0.2] < gain[0.3, 0.2] < 0.9
    assert [finding.verdict for finding in findings[:4]] == ["holds"] * 4


def test_the_fitted_settings_meet_figures_4_and_5_on_other_drops():
    for name in ("figure4", "figure5"):
        assert all(each.holds for each in EXPERIMENTS[name](Budget(100, 1), as_printed()).findings)


def test_section_6_3_on_v0_is_as_released(tmp_path):
    claims = reproduce(tmp_path, ["figure7"], quick=True, scenario="MultihopCell-v0")
    table, released = (
        {
            name: [float(row[name]) for row in rows(folder / "figure7.csv")]
            for name in ("k1", "k12", "gain")
        }
        for folder in (tmp_path, RELEASED)
    )
    assert np.array([*table.values()]) == pytest.approx(np.array([*released.values()]))
    k1, k12, gain = table.values()
    assert (k1[0], k12[0]) == pytest.approx((0.15, 0.5))
    assert (k1, k12, gain) == (sorted(set(k1)), sorted(set(k12), reverse=True), sorted(set(gain)))
    assert (claims[-1].verdict == "holds") == (
        gain == pytest.approx([1.04, 1.14, 1.25, 1.31, 1.34], abs=0.1)
    )
    assert claims == [verdict[:4] for verdict in read_claims(RELEASED)]
    assert not (tmp_path / "figure8.csv").exists()


@pytest.mark.parametrize("name", ["figure7", "figure8"])
def test_a_single_drops_share_is_its_verdict(name):
    model = as_printed().changed(load=3)
    findings = [f for seed in range(8) for f in EXPERIMENTS[name](Budget(1, seed), model).findings]
    assert [finding.share for finding in findings] == [finding.holds for finding in findings]
    assert {finding.share for finding in findings} == {0, 1}


def test_a_full_run_says_what_flips_each_verdict(tmp_path, monkeypatch):
    monkeypatch.setattr(run, "DROPS", 50)
    verdicts = examine(tmp_path, ["figure7"])
    assert read_claims(tmp_path) == verdicts
    varied = rows(tmp_path / "variations.csv")
    for each in verdicts:
        own = [row for row in varied if (row["model"], row["text"]) == (each.model, each.text)]
        assert {row["kind"] for row in own} == {"reading", "trial"}
        flipping = [row["variation"] for row in own if row["verdict"] != each.verdict]
        assert each.flipped_by == "; ".join(flipping)
    raises_k1 = verdicts[4]
    assert (raises_k1.model, raises_k1.verdict) == ("as-printed", "fails")
    assert "twice the load" in raises_k1.flipped_by.split("; ")


@pytest.fixture(scope="module")
def usual_outcomes():
    """What each experiment gives under each model with no variation, measured once."""
    return {}


@pytest.mark.parametrize("variation", READINGS + TRIALS, ids=lambda each: each.name)
def test_every_reading_and_trial_changes_what_is_measured(
    variation, few_sizes, monkeypatch, usual_outcomes
):
    monkeypatch.setattr("mhgym_agents.paper.solvers._UNIFORM_TIME_LIMIT_S", 0.01)
    monkeypatch.setattr("mhgym_agents.paper.systems._QUICK_DROPS", 1)
    name = variation.experiments[-1]
    only_ours = name == "table2" or getattr(variation, "models", ()) == ("ours",)
    experiment, budget, model = (
        EXPERIMENTS[name],
        Budget(6, 0),
        ours() if only_ours else as_printed(),
    )
    changes = getattr(variation, "changes", {})
    if (name, model.name) not in usual_outcomes:
        usual_outcomes[name, model.name] = experiment(budget, model)
    usual = usual_outcomes[name, model.name]
    varied = experiment(budget, model.changed(**changes) if changes else model, **variation.setup)
    before, after = (
        (untimed(table), [each for each in findings if not re.search(r"\btime\b", each.text)])
        for table, findings in (usual, varied)
    )
    assert before != after


def test_table_2_repeats_but_for_its_times(few_sizes):
    first, second = (EXPERIMENTS["table2"](Budget(6, 0), ours()).rows for _ in range(2))
    assert first is not second
    assert untimed(first) == untimed(second)


def test_version_1_opens_and_a_newer_or_damaged_file_is_refused(tmp_path):
    first = read_claims(RELEASED)[0]
    assert (first.model, first.env_id, first.fitted) == ("ours", "MultihopCell-v0", False)
    text = (RELEASED / "claims.csv").read_text("utf-8")
    for content, complaint in (
        (re.sub(",1$", ",9", text, flags=re.M), "version 9"),
        ("a", "damaged"),
    ):
        (tmp_path / "claims.csv").write_text(content)
        with pytest.raises(ValueError, match=complaint):
            read_claims(tmp_path)


def test_env_sets_our_model_and_leaves_the_other(cli, tmp_path):
    for out, env in (("a", "MultihopCell-v1"), ("b", "MultihopCellBlockage-v1")):
        assert cli("paper", "figure7", "--quick", "--env", env, "--out", out).status == 0
        assert read_claims(tmp_path / out)[0].env_id == env
    for name, same in (("figure7.csv", False), ("figure7-as-printed.csv", True)):
        assert (rows(tmp_path / "a" / name) == rows(tmp_path / "b" / name)) == same
    assert cli("paper", "--env", "bursty", "--out", "c").refused("queue_deadline_slots")
    assert cli("paper", "--env", "MultihopNetwork-v2", "--out", "c").refused("is a network")
    assert not (tmp_path / "c").exists()


def test_an_unknown_experiment_lists_the_known(cli):
    assert cli("paper", "figure11").refused(*EXPERIMENTS)


def test_the_page_gives_the_verdicts_of_its_data():
    page = (ROOT / "docs" / "paper.md").read_text("utf-8")
    verdicts = read_claims(ROOT / "docs" / "paper")
    assert not verdicts[0].quick
    for claim in side_by_side(verdicts):
        (line,) = [line for line in page.splitlines() if f"| {claim[0].text} |" in line]
        *cells, why = line.strip("| ").split(" | ")[2:] + ([""] if line.endswith("| |") else [])
        for each, cell in zip(claim, cells, strict=True):
            assert (each.verdict in cell, "fitted" in cell) == (True, each.fitted)
            assert each.share_of_drops is None or f"({each.share_of_drops:.0%})" in cell
        flips = {
            n for each in claim if each.verdict == "fails" for n in each.flipped_by.split("; ")
        }
        assert bool(why) == bool(flips)
        assert set(re.findall(r"\*(.+?)\*", why)) <= flips
    held = Counter(each.model for each in verdicts if each.in_paper and each.verdict == "holds")
    assert f"{held['as-printed']} hold as printed" in page
    assert f"our model {held['ours']} hold" in page
    assert all(f"| {reading.name} |" in page for reading in READINGS)
