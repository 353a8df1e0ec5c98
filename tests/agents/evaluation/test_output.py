"""results.tex, and the report with its figures."""

import shutil
import subprocess

import gymnasium as gym
import numpy as np
import pytest

from mhgym_agents import compare, load
from mhgym_agents.output import timeline
from mhgym_agents.output.latex import escape, latex_tables

ENERGY = "MultihopCellEnergy-v2"
NAMES = ["[a]_b&c%#$", "*\\input{x}~^", 'Zoë--"<|>"', "李\x1b"]


@pytest.fixture(scope="module")
def comparison():
    return compare(dict.fromkeys(NAMES, "threshold"), "MultihopCellBursty-v2", episodes=2, slots=4)


def test_users_text_is_escaped_for_latex(comparison):
    assert [escape(name) for name in NAMES] == [
        r"{[}a{]}\_b\&c\%\#\$",
        r"{*}\textbackslash{}input\{x\}\textasciitilde{}\textasciicircum{}",
        r"Zo\"{e}-{}-\texttt{\char34}\textless{}\textbar{}\textgreater{}\texttt{\char34}",
        r"{[}U+674E{]}\textbackslash{}x1b",
    ]
    text, row = latex_tables(comparison), comparison.results[0]
    assert text.isascii()
    assert rf"{escape(NAMES[0])} & {row.throughput_mbps:.2f} $\pm$" in text
    assert "& -- " in text  # no bound holds with queues, and that dash is no minus sign


@pytest.mark.skipif(not shutil.which("pdflatex"), reason="LaTeX is not installed")
def test_the_tables_compile(comparison, tmp_path):
    (tmp_path / "results.tex").write_text(latex_tables(comparison))
    (tmp_path / "paper.tex").write_text(
        r"\documentclass{article}\usepackage{booktabs}\begin{document}\input{results}\end{document}"
    )
    command = ["pdflatex", "-interaction=nonstopmode", "-halt-on-error", "paper.tex"]
    done = subprocess.run(command, cwd=tmp_path, capture_output=True, text=True, timeout=100)
    assert done.returncode == 0, done.stdout


def test_a_long_series_that_swings_every_slot_is_drawn_as_its_mean():
    slots, means = timeline.in_blocks(np.tile([[0.2], [1.0]], (301, 4)))
    assert means == pytest.approx(np.full((151, 4), 0.6))
    assert (slots[0], slots[-1]) == (2.5, 601.5)  # the last block has the two slots that are left


@pytest.fixture(scope="module")
def energy():
    return compare(["timer", "always-on"], ENERGY, episodes=3, slots=30, only=True)


def test_the_timeline_is_the_first_episode(energy):
    env, policy = gym.make(ENERGY), load("timer", ENERGY)
    observation, _ = env.reset(seed=energy.episode_seeds[0])
    recorded, oldest = energy.results[0].timeline, env.unwrapped.observation_blocks["oldest"]
    for slot in range(30):
        observation, *_, info = env.step(policy.predict(observation)[0])
        expected = {name: info[name] for name in ("k", "sleep", "consumed_power_w")} | {
            "load_mbps": info["arrived_mbps"],
            "served_mbps": info["throughput_mbps"],
            "lost_mbps": info["dropped_mbps"],
            "oldest_ms": 100 * observation[oldest].max(),  # the deadline is ten slots of 10 ms
        }
        assert expected.keys() == recorded.keys()
        for name, value in expected.items():
            assert recorded[name][slot] == pytest.approx(value, abs=1e-4)
    figure = timeline.draw(energy)
    served, modes = figure.axes[0].lines[0], figure.axes[4].images[0]
    assert served.get_ydata().tolist() == recorded["served_mbps"]
    legend = [each.get_facecolor()[:3] for each in figure.legends[2].get_patches()]
    assert np.allclose(modes.get_array(), np.array(legend)[np.transpose(recorded["sleep"])])


def test_the_energy_figure_needs_no_varied_setting(energy):
    (plot,) = energy.figure().axes
    assert {line.get_label(): line.get_xydata().tolist() for line in plot.lines} == {
        row.policy: [[row.dropped_share, row.consumed_power_w]] for row in energy.results
    }
    line = energy.figure("delay_mean_ms", "reward").axes[0].lines[0]
    assert line.get_xydata().tolist() == [
        [energy.results[0].delay_mean_ms, energy.results[0].reward]
    ]


def test_the_report_has_its_table_then_its_legend_then_its_figures(energy, tmp_path):
    written = {file.name for file in energy.save(tmp_path)}
    assert written >= {"timeline.png", "timeline.pdf", "energy.png", "energy.pdf"}
    page = (tmp_path / "report.html").read_text("utf-8")
    marks = ("<table>", "--slots 2000", "consumed W: ", "against lost data", "slot by slot")
    assert [*map(page.index, marks)] == sorted(map(page.index, marks))
