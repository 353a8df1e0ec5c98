import gc
import os
import sys
import warnings
from pathlib import Path
from typing import NamedTuple
from uuid import uuid4

import pytest
from hypothesis import settings

from mhgym.envs import seeding
from mhgym_agents.cli import main

os.environ["SDL_VIDEODRIVER"] = "dummy"
os.environ.setdefault("OMP_NUM_THREADS", "1")

settings.register_profile("seeded", derandomize=True, deadline=None, database=None)
settings.load_profile("seeded")


def pytest_collection_finish():
    """Spare the garbage collector the many objects that the imports have left."""
    gc.freeze()
    gc.set_threshold(20_000)


@pytest.fixture(autouse=True, scope="session")
def _spare_the_users_cache(tmp_path_factory):
    os.environ["MHGYM_CACHE_DIR"] = str(tmp_path_factory.mktemp("cache"))


@pytest.fixture(autouse=True)
def _forget_other_tests_tuning(monkeypatch):
    """Some tests shorten the searches, and what those find must not reach other tests."""
    monkeypatch.setenv("MHGYM_CACHE_DIR", str(Path(os.environ["MHGYM_CACHE_DIR"], uuid4().hex)))


@pytest.fixture(autouse=True)
def _forget_other_tests_copies():
    """Copies that two tests make with one seed are not copies of each other."""
    seeding._BEGUN_BY_COPIES.clear()


class Exit(NamedTuple):
    status: int
    out: str
    err: str

    def refused(self, *words):
        """Whether it failed with one line on stderr that holds all these words."""
        lines = [line for line in self.err.splitlines() if not line.startswith("Compiling")]
        assert self.status != 0
        assert self.out == ""
        assert len(lines) == 1, self.err
        return all(str(word) in lines[0] for word in words)


@pytest.fixture
def cli(capsys, monkeypatch, tmp_path):
    """Runs `mhgym` in this process, in an empty folder."""
    monkeypatch.chdir(tmp_path)

    def run(*arguments):
        monkeypatch.setattr(sys, "argv", ["mhgym", *map(str, arguments)])
        capsys.readouterr()
        with warnings.catch_warnings():
            warnings.simplefilter("default", UserWarning)  # a command prints them on stderr
            with pytest.raises(SystemExit) as stop:
                main()
        return Exit(stop.value.code or 0, *capsys.readouterr())

    return run


@pytest.fixture(scope="session")
def public_data():
    """Other people's files, which are not part of the project. See docs/architecture.md."""
    beside = Path(__file__).parents[2] / "shared" / "data"
    folder = Path(os.environ.get("MHGYM_TEST_DATA", beside))
    if not folder.is_dir():
        pytest.skip("the public test data is not here")
    return folder


@pytest.fixture
def own_ids():
    """Forgets the scenarios that a test registers."""
    import gymnasium

    from mhgym import ENVIRONMENTS

    before = set(ENVIRONMENTS)
    yield
    for env_id in set(ENVIRONMENTS) - before:
        del ENVIRONMENTS[env_id], gymnasium.registry[env_id]
