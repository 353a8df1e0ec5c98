"""What Windows does otherwise, imitated on any platform. `make windows` tries the real thing."""

import io
import json
import os
import sys
from pathlib import Path

import pytest

from mhgym.support import files, write_atomically
from mhgym_agents import resume, train
from mhgym_agents.cli import main
from mhgym_agents.cli.terminal import never_fail_on_a_character
from mhgym_agents.output import text
from mhgym_agents.training.curve import read_curve
from mhgym_agents.training.run import Run
from mhgym_agents.training.transfer import pack, store

ID = "MultihopCell-v2"
TINY = {"steps": 32, "hyperparameters": {"n_envs": 2, "net_arch": [4], "batch_size": 32}}
EVAL = ["eval", "--env", ID, "--policy", "hold", "--episodes", "2", "--slots", "5", "--out", "out"]


@pytest.fixture
def held(monkeypatch):
    """The paths in this set cannot be replaced or deleted, as if Excel had them open."""
    paths = set()

    def guarded(function):
        def call(*names, **options):
            if Path(names[-1]).absolute() in paths:
                raise PermissionError(13, "Access is denied")
            return function(*names, **options)

        return call

    monkeypatch.setattr(os, "replace", guarded(os.replace))
    monkeypatch.setattr(os, "unlink", guarded(os.unlink))
    monkeypatch.setattr(files, "_RETRY_PAUSES_S", (0,))
    return paths


def redirect(monkeypatch, encoding):
    stream = io.TextIOWrapper(io.BytesIO(), encoding, write_through=True)
    monkeypatch.setattr(sys, "stdout", stream)
    return stream.buffer


@pytest.mark.parametrize(
    ("encoding", "expected"),
    [
        ("utf-8", "χ = 2 ±1 – 東"),
        ("cp1252", r"chi = 2 ±1 – \u6771"),
        ("cp866", r"chi = 2 +-1 - \u6771"),
        ("cp932", "χ = 2 ±1 - 東"),
    ],
)
def test_a_character_that_the_code_page_lacks_is_spelt_out(monkeypatch, encoding, expected):
    written = redirect(monkeypatch, encoding)
    never_fail_on_a_character()
    print("χ = 2 ±1 – 東", end="")
    assert written.getvalue().decode(encoding) == expected


def test_a_command_prints_its_table_in_ascii(monkeypatch, tmp_path):
    monkeypatch.chdir(tmp_path)
    monkeypatch.setattr(sys, "argv", ["mhgym", *EVAL])
    written = redirect(monkeypatch, "ascii")
    with pytest.raises(SystemExit) as stop:
        main()
    assert (stop.value.code, b"+-" in written.getvalue()) == (0, True)


def test_results_are_saved_though_they_cannot_be_printed(cli, monkeypatch, tmp_path):
    monkeypatch.setattr("mhgym_agents.output.scoreboard.show", lambda *_: 1 / 0)
    assert cli(*EVAL).status == 1
    assert json.loads((tmp_path / "out" / "results.json").read_text("utf-8"))["results"]


def test_results_are_printed_though_they_cannot_be_saved(cli, held, tmp_path):
    assert cli(*EVAL).status == 0
    held.add(tmp_path / "out" / "results.json")
    status, out, err = cli(*EVAL)
    assert (status, "hold" in out, "open in another program" in err) == (1, True, True)


def test_an_open_table_gets_its_new_content_beside_it_until_it_is_closed(held, tmp_path):
    table = tmp_path / "results [1].csv"
    write_atomically(table, "old")
    held.add(table)
    for number in (1, 2):  # the user opens the first copy too
        copy = tmp_path / f"results [1].pending-{number}.csv"
        with pytest.warns(UserWarning, match=f"open in another program.*pending-{number}.csv"):
            write_atomically(table, f"new {number}")
        assert (table.read_text("utf-8"), copy.read_text("utf-8")) == ("old", f"new {number}")
        held.add(copy)
    held.clear()
    write_atomically(table, "last")
    assert {path: path.read_text("utf-8") for path in tmp_path.iterdir()} == {table: "last"}


def test_a_brief_reader_is_waited_for(held, monkeypatch, tmp_path):
    write_atomically(file := tmp_path / "run.json", "old")
    held.add(file)
    monkeypatch.setattr(files.time, "sleep", lambda _: held.clear())
    write_atomically(file, "new")
    assert file.read_text("utf-8") == "new"


def test_an_open_curve_stops_neither_a_run_nor_a_sweep(held, monkeypatch, tmp_path):
    monkeypatch.setattr("mhgym_agents.training.recorder.Recorder._plot", lambda self: None)
    run, kept = train(tmp_path / "run", "ppo", ID, **TINY), tmp_path / "kept"
    store(kept, pack(run))
    held |= {run / "curve.csv", kept / "curve.csv"}
    for action in (
        lambda: train(run, "ppo", ID, overwrite=True, **TINY),
        lambda: resume(run, steps=64),
        lambda: store(kept, pack(run)),
    ):
        with pytest.warns(UserWarning, match="curve.pending-1.csv"):
            action()
    for folder in (run, kept):
        assert read_curve(folder / "curve.csv")[-1]["steps"] == 32
        assert (Run.open(folder).finished, Run.open(folder).curve()[-1]["steps"]) == (True, 64)


@pytest.mark.parametrize(
    ("platform", "path", "typed"),
    [
        ("linux", "my runs/a", "'my runs/a'"),
        ("win32", r"runs\first", "runs/first"),
        ("win32", r"C:\Users\Zoë O'Neil\run", '''"C:/Users/Zoë O'Neil/run"'''),
        ("win32", "a&b(1)", '"a&b(1)"'),
    ],
)
def test_a_suggested_command_is_quoted_for_the_platform(monkeypatch, platform, path, typed):
    with monkeypatch.context() as patch:
        patch.setattr(sys, "platform", platform)
        argument = text.shell_argument(path)
    assert argument == typed
