import sys

import pytest

from mhgym_agents.baselines import Static
from mhgym_agents.policies.policy_file import write_policy


@pytest.fixture
def untuned(tmp_path):
    """A file to give as `static`, so that changed settings cost no tuning."""
    write_policy(tmp_path / "k.npz", Static([0.6, 0.6, 0, 0], [0, -4]), {})
    return tmp_path / "k.npz"


@pytest.fixture
def module(tmp_path, monkeypatch):
    """Writes `study.py` into the current folder, and forgets its import afterwards."""
    monkeypatch.chdir(tmp_path)
    yield (tmp_path / "study.py").write_text
    sys.modules.pop("study", None)


@pytest.fixture
def walk(tmp_path):
    """Writes a trace of three users who walk for so many seconds, and returns its path."""

    def write(seconds=8, speed=9, name="walk.csv"):
        records = (f"{t},{i},{speed * t},{50 * i}\n" for t in range(seconds + 1) for i in range(3))
        (tmp_path / name).write_text("time,id,x,y\n" + "".join(records))
        return tmp_path / name

    return write
