"""A folder holds one whole comparison."""

import errno
import json
import threading
from dataclasses import replace

import pytest

from mhgym_agents import Comparison, compare
from mhgym_agents.output import plots, report


@pytest.fixture(scope="module")
def plain():
    return compare("hold", "MultihopCell-v2", episodes=1, slots=2, only=True)


@pytest.fixture(scope="module")
def varied():
    options = {"episodes": 1, "slots": 2, "only": True}
    return compare("table1", "MultihopCell-v2", vary={"users": [2, 3]}, **options)


@pytest.fixture(autouse=True)
def _quick_pictures(monkeypatch):
    monkeypatch.setattr(plots, "png", lambda *_: b"png")
    monkeypatch.setattr(plots, "save_pdf", lambda _, path: path.write_bytes(b"pdf"))


def content(folder):
    return {file.name: file.read_bytes() for file in folder.iterdir() if file.suffix != ".lock"}


def test_the_last_comparisons_figures_go_and_the_users_files_stay(plain, varied, tmp_path):
    own = {file.name for file in plain.save(tmp_path)}
    varied.save(tmp_path)
    for name in ("vary.pdf", "energy.png", "notes.txt"):
        (tmp_path / name).write_text("mine")
    plain.save(tmp_path)
    assert content(tmp_path).keys() - own == {"vary.pdf", "energy.png", "notes.txt"}


def test_so_do_those_of_a_release_that_listed_none(plain, varied, tmp_path):
    varied.save(tmp_path)
    document = json.loads((tmp_path / "results.json").read_text("utf-8"))
    del document["pictures"]
    (tmp_path / "results.json").write_text(json.dumps(document))
    assert {file.name for file in plain.save(tmp_path)} == content(tmp_path).keys()


def test_a_full_disk_leaves_the_folder_as_it_was(plain, varied, tmp_path, monkeypatch):
    def full(*_):
        raise OSError(errno.ENOSPC, "No space left on device")

    varied.save(tmp_path)
    before = content(tmp_path)
    monkeypatch.setattr(report, "html_report", full)  # the last of the files
    with pytest.raises(OSError, match="No space left") as raised:
        plain.save(tmp_path)
    assert (str(tmp_path) in str(raised.value), raised.value.errno) == (True, errno.ENOSPC)
    assert content(tmp_path) == before


def test_a_second_writer_waits_for_the_first(plain, varied, tmp_path, monkeypatch):
    second = threading.Thread(target=replace(plain).save, args=[tmp_path / "both"])
    html_report = report.html_report

    def interrupted(comparison, pictures):
        if comparison is varied:
            second.start()
            second.join(0.5)
        return html_report(comparison, pictures)

    monkeypatch.setattr(report, "html_report", interrupted)
    varied.save(tmp_path / "both")
    second.join()
    plain.save(tmp_path / "alone")
    assert content(tmp_path / "both") == content(tmp_path / "alone")
    assert Comparison.load(tmp_path / "both") == plain
