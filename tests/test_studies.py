"""`python -m studies`: each study runs at its quick size, and the docs quote what was measured."""

import json
import re

import pytest

from helpers import ROOT
from studies import blocks
from studies.runner import Study, pages, quotes, registry
from studies.runner.command import main

# What each study writes: tables by their names, recorded figures by their groups, and files.
WRITES = {
    "agent-rewards": ["agent rewards"],
    "benchmark": ["benchmark", "benchmark-cheats", "benchmark-headline"],
    "blocks": ["actions", "observations", "metrics"],
    "breathing": ["breathing"],
    "calibration": ["calibration", "docs/calibration.png"],
    "cells": ["throughput", "margins"],
    "city": ["layouts", "melbourne", "left out", "docs/city.png"],
    "constrained": ["constrained"],
    "day": ["day", "day prices", "day earth", "day melbourne", "docs/day-trade-off.png"],
    "day-agents": ["runs/day-agents/rules.json", "runs/day-agents/ppo/policy.npz"],
    "day-checks": ["day sets", "day learning"],
    "demands": ["demands"],
    "energy": ["MultihopCellEnergy-v2", "MultihopNetworkEnergy-v2"],
    "energy-curves": ["prices", "loads", "docs/energy-trade-off.png", "docs/energy-loads.png"],
    "energy-planners": ["energy-planners", "studies/energy_planners.json"],
    "forwarding": ["forwarding"],
    "generalist": ["generalist"],
    "headline": ["headline", "tests/data/readme_episodes.json"],
    "hyperparameters": [f"runs/hyperparameters-{algo}.json" for algo in ("a2c", "dqn", "sac")],
    "lag": ["lag"],
    "limits": ["limits"],
    "neighbours": ["neighbours"],
    "networks": ["MultihopNetwork-v2", "MultihopNetworkUrban-v2"],
    "older": ["older"],
    "paper": ["docs/paper/figure8.png", "docs/paper/claims.csv"],
    "paper-fit": ["runs/paper-fit.csv"],
    "pictures": [
        *(f"docs/{name}.png" for name in ("blockage", "bursty", "mixed", "network", "city-frame")),
        *("docs/duel.gif", "docs/sleep.gif", "docs/day.gif"),
    ],
    "power-models": ["power-models"],
    "staggering": ["staggering"],
}
FIGURES = json.loads((ROOT / pages.FIGURES).read_text("utf-8"))


@pytest.mark.parametrize("name", registry.NAMES)
def test_a_quick_study_writes_what_the_docs_hold_in_the_same_shape(name, tmp_path, monkeypatch):
    assert name in WRITES, "say above what this study writes"
    monkeypatch.setattr("mhgym_agents.training.recorder.Recorder._plot", lambda self: None)
    (figures := tmp_path / pages.FIGURES).parent.mkdir()
    figures.write_text("{}")
    main([name, "--quick", "--out", str(tmp_path)])
    for each in WRITES[name]:
        if "/" in each:
            assert (tmp_path / each).stat().st_size > 50
        elif each in FIGURES:
            measured = json.loads(figures.read_text("utf-8"))[each]
            assert measured.keys() == FIGURES[each].keys()
            assert all(re.search(r"\d", text) for text in measured.values())
        else:
            page = tmp_path / pages.page_of(each).relative_to(ROOT)
            quick, published = pages.read_table(each, page), pages.read_table(each)
            assert (quick != published) == (name != "blocks")
            assert len(quick[0]) > 1
            # A heading may name the best baseline, which so few episodes can change.
            assert _stems(quick[0]) == _stems(published[0])[: len(quick[0])]
            assert not re.search(r"\b(nan|inf|None)\b", str(quick))


def _stems(row):
    return [heading.partition(" vs ")[0] for heading in row]


def test_every_table_and_picture_of_the_docs_has_a_study():
    written = {each for names in WRITES.values() for each in names}
    text = "".join(page.read_text("utf-8") for page in pages.pages())
    assert set(re.findall(r"<!-- (.+) -->\n\n\|", text)) - {"end"} <= written
    pictures = [*ROOT.glob("docs/*.png"), *ROOT.glob("docs/*.gif")]
    assert {each.relative_to(ROOT).as_posix() for each in pictures} <= written


def test_the_tables_of_blocks_and_metrics_follow_the_description():
    for name, rows in blocks.tables().items():
        page = pages.page_of(name).read_text("utf-8")
        assert pages.with_table(page, name, rows, "---") == page, "run python -m studies blocks"


def test_the_docs_sentences_quote_the_measured_figures():
    assert quotes.missing() == []


def test_a_figure_that_changes_is_missed(tmp_path, monkeypatch):
    changed = FIGURES | {"limits": FIGURES["limits"] | {"backhaul_mhz": "45"}}  # the end of 5.45
    (tmp_path / "figures.json").write_text(json.dumps(changed))
    monkeypatch.setattr(quotes, "FIGURES", tmp_path / "figures.json")
    assert quotes.missing() == ["the 45 MHz"]


def test_a_table_replaces_only_its_own_place(tmp_path):
    rows = [{"a*": "1", "b": ""}, {"a*": "2*", "b": "3"}]
    Study(tmp_path).table("margins", rows)
    Study(tmp_path).table("older", rows[:1])
    page = tmp_path / pages.page_of("margins").relative_to(ROOT)
    assert pages.read_table("margins", page) == rows
    assert pages.read_table("throughput", page) == pages.read_table("throughput")


@pytest.mark.parametrize(
    ("arguments", "words"),
    [
        (["blocks", "hedline"], "unknown study 'hedline' .did you mean headline"),
        (["energy", "--only", "MultihopCell-v2"], "has no part 'MultihopCell-v2'; its parts"),
        (["older", "--only", "x"], "only as a whole"),
    ],
)
def test_bad_input_is_refused_before_any_study_runs(arguments, words, tmp_path):
    with pytest.raises(SystemExit, match=words):
        main([*arguments, "--quick", "--out", str(tmp_path)])
    assert not any(tmp_path.iterdir())


def test_a_quick_run_never_writes_into_the_repository(tmp_path, monkeypatch):
    with pytest.raises(SystemExit, match="does not write into the repository"):
        main(["blocks", "--quick", "--out", str(ROOT)])
    monkeypatch.setattr("tempfile.tempdir", str(tmp_path))
    main(["blocks", "--quick"])
    assert len(list(tmp_path.glob("studies-*/docs/**/*.md"))) == 1
