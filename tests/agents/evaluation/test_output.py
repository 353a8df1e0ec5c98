"""results.tex, and the report's plots."""

import shutil
import subprocess
from dataclasses import replace

import numpy as np
import pytest

from mhgym_agents import compare
from mhgym_agents.output import report
from mhgym_agents.output.latex import escape, latex_tables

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


def test_a_curve_that_swings_every_slot_is_drawn_as_its_mean(comparison):
    swinging = replace(comparison.results[0], curves={"q": np.tile([[0.2], [1.0]], (100, 6))})
    (line,) = report._figure([swinging], "q").axes[0].lines
    assert line.get_ydata() == pytest.approx([0.6] * 50)
