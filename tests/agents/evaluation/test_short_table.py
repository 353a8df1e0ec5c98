"""What is printed unasked, what `--explain` adds, and the help."""

import re
from dataclasses import replace

import pytest

from helpers import ROOT
from mhgym_agents import Comparison, compare
from mhgym_agents.policies.registry import BUILT_IN

ENERGY = "MultihopCellEnergy-v2"


def notes(text):
    return re.sub(r"\n  ", " ", text.rpartition("\n\n")[2]).splitlines()


@pytest.fixture(scope="module")
def every_kind():
    """A cell with queues, a network, a cell that sleeps, and a city."""
    return Comparison.load(ROOT / "tests" / "data" / "formats" / "results-v4")


@pytest.mark.parametrize("name", ["table1", "runs/" + "long-name/" * 8])
def test_the_deciding_columns_fit_into_100_characters(every_kind, name):
    renamed = replace(every_kind, results=[replace(r, policy=name) for r in every_kind.results])
    lines = renamed.table().splitlines()
    assert max(map(len, lines)) <= 100
    headings = [re.split(r"\s{2,}", line) for line in lines if line.startswith("policy")]
    assert [each[1] for each in headings] == ["Mb/s", "Mb/s", "reward", "Mb/s"]
    assert headings[2][3:5] == ["consumed W", "saving"]
    assert all(
        f"vs {r.best_baseline}" in h[2] for r, h in zip(renamed.results, headings, strict=True)
    )


def test_warnings_come_first_and_none_is_left_out():
    comparison = compare("hold", "MultihopCell-v2", episodes=2, slots=2)
    tuned = "static was tuned on the spot for these settings: k = 0."
    for count in (0, 1, 5):
        warnings = [f"Warning {number}." for number in range(count)]
        noted = replace(comparison, notes=[tuned, *warnings])
        short, whole = notes(noted.table()), notes(noted.table(explain=True))
        assert short[:count] == warnings
        assert len(short) <= max(count, 3)
        assert whole[: len(short)] == short
        assert (tuned in short, tuned in whole) == (False, True)


def test_explain_prints_the_rest(cli):
    command = (
        "eval",
        "--env",
        ENERGY,
        "--policy",
        "timer",
        "--only",
        "--episodes",
        2,
        "--slots",
        30,
    )
    short, whole = cli(*command), cli(*command, "--explain")
    assert ("Jain" in short.out, "--explain" in short.err) == (False, True)
    assert ("  Jain" in whole.out, "\nJain: " in whole.out, whole.err) == (True, True, "")
    assert "counts slots" in notes(short.out)[0]


def test_long_episodes_need_no_warning_of_their_end():
    options = {"config": {"users": 1}, "episodes": 1, "slots": 2000, "only": True}
    assert "counts slots" not in compare("hold", ENERGY, **options).table(explain=True)


@pytest.mark.parametrize("command", ["eval", "play"])
def test_help_groups_the_options_and_lists_the_policies(cli, command):
    text = cli(command, "--help").out
    sections = dict(re.findall(r"^(\w[\w ]*):\n((?:  .*\n)+)", text, re.MULTILINE))
    assert set(BUILT_IN) <= set(re.findall(r"^  (\S+)", sections["Policies"], re.MULTILINE))
    assert "--trace-decimal" in sections["A mobility trace"]
    assert ("--policy" in sections["Options"], "--trace" in sections["Options"]) == (True, False)
    assert not re.search(r"\w-v[01]|[{}]", text)
