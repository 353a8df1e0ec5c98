"""The tutorial runs, and its notebook is the script."""

import re
import runpy

import jupytext
import pytest
from PIL import Image

from helpers import ROOT
from mhgym_agents.scoring import tasks

SCRIPT = ROOT / "docs" / "tutorial.py"
NOTEBOOK = SCRIPT.with_suffix(".ipynb")


def test_the_tutorial_runs(tmp_path, monkeypatch, capsys):
    monkeypatch.chdir(tmp_path)
    monkeypatch.setenv("TUTORIAL_QUICK", "1")
    monkeypatch.setattr(tasks, "TASKS", [task._replace(episodes=3) for task in tasks.TASKS])
    names = runpy.run_path(str(SCRIPT), run_name="__main__")

    assert re.search(r"PPO less threshold: [+-]\d+\.\d\d Mb/s \(95%", capsys.readouterr().out)
    _, static, rule, ppo = names["comparison"].results
    assert rule.throughput_mbps > static.throughput_mbps
    assert len(ppo.runs_mbps) == names["SEEDS"]
    drawn = {line.get_label(): line.get_ydata() for line in names["figure"].axes[-1].lines}
    assert [len(gains) for gains in drawn.values()] == [2] * 6
    assert drawn["my PPO"][-1] == ppo.minus_static_mbps  # 24 Mb/s is the unchanged cell
    (score,) = names["scores"].results  # on the episodes of the comparison, against the same rule
    assert score.reward == pytest.approx(ppo.throughput_mbps)
    assert score.rule_reward == pytest.approx(rule.throughput_mbps)
    out = tmp_path / "runs" / "tutorial"
    with Image.open(out / "table1.gif") as gif:
        assert gif.n_frames == 40
    assert (out / "report" / "report.html").is_file()
    assert (
        b"/FontFile2" in (out / "backhaul" / "vary.pdf").read_bytes()
    )  # an embedded TrueType font


def test_the_notebook_is_the_script_after_a_whole_run():
    script, notebook = jupytext.read(SCRIPT), jupytext.read(NOTEBOOK)
    written = [[(c.cell_type, c.source) for c in each.cells] for each in (script, notebook)]
    assert written[0] == written[1], "run `make tutorial`"
    code = [cell for cell in notebook.cells if cell.cell_type == "code"]
    assert [cell.execution_count for cell in code] == list(range(1, len(code) + 1))
    outputs = [output for cell in code for output in cell.outputs]
    assert not [o for o in outputs if o.output_type == "error" or o.get("name") == "stderr"]
    assert sum("image/png" in output.get("data", {}) for output in outputs) == 3
