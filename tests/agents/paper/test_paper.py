import csv

import pytest
from PIL import Image

from mhgym.mmkp import solve
from mhgym_agents.paper import EXPERIMENTS, reproduce
from mhgym_agents.paper.solvers import sample_slots


def rows(path):
    return list(csv.DictReader(path.read_text().splitlines()))


def test_the_quick_run_writes_everything(cli, tmp_path):
    status, out, _ = cli("paper", "--quick", "--out", "p")
    assert status == 0
    claims = rows(tmp_path / "p" / "claims.csv")
    assert {claim["experiment"] for claim in claims} == set(EXPERIMENTS)
    assert all(claim["measured"] in out for claim in claims)
    for name in EXPERIMENTS:
        assert Image.open(tmp_path / "p" / f"{name}.png").width > 500
        assert len(rows(tmp_path / "p" / f"{name}.csv")) >= 5
    row, slots = rows(tmp_path / "p" / "table2.csv")[2], sample_slots(100, 2, seed=0)
    for method in ("heuristic", "refined"):
        shares = [solve(*slot, method).value / solve(*slot, "exact").value for slot in slots]
        assert float(row[f"{method}_value_percent"]) == pytest.approx(50 * sum(shares))


def test_section_6_1(tmp_path):
    claims = reproduce(tmp_path, ["figure4"])
    gain = {
        (float(r["k1"]), float(r["distance_rc"])): float(r["gain"])
        for r in rows(tmp_path / "figure4.csv")
        if r["k2"] == "0.3"
    }
    assert gain[0.3, 0.9] > 1.3
    assert gain[0.3, 0.4] < 1 < gain[0.3, 0.6]
    assert gain[0.5, 0.2] < gain[0.3, 0.2] < 0.9
    assert [claim.verdict for claim in claims[:4]] == ["holds"] * 4
    assert not (tmp_path / "figure5.csv").exists()


def test_section_6_3(tmp_path):
    claims = reproduce(tmp_path, ["figure7"])
    k1, k12, gain = (
        [float(row[name]) for row in rows(tmp_path / "figure7.csv")]
        for name in ("k1", "k12", "gain")
    )
    assert (k1[0], k12[0]) == pytest.approx((0.15, 0.5))
    assert (k1, k12, gain) == (sorted(set(k1)), sorted(set(k12), reverse=True), sorted(set(gain)))
    assert (claims[-1].verdict == "holds") == (
        gain == pytest.approx([1.04, 1.14, 1.25, 1.31, 1.34], abs=0.1)
    )


def test_an_unknown_experiment_lists_the_known(cli):
    assert cli("paper", "figure11").refused(*EXPERIMENTS)
