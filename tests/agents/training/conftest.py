import inspect
from concurrent.futures import ThreadPoolExecutor, as_completed
from types import SimpleNamespace

import pytest

from mhgym_agents.evaluation import tuning
from mhgym_agents.training import executors, job
from mhgym_agents.training.recorder import Recorder


@pytest.fixture(autouse=True)
def plot(request, monkeypatch):
    """Drawing takes longer than a tiny run learns, so only a test that names this draws."""
    if "plot" not in inspect.signature(request.function).parameters:
        monkeypatch.setattr(Recorder, "_plot", lambda self: None)


@pytest.fixture
def short_search(monkeypatch):
    """`tune` starts from one corner, which has the fewest neighbours."""
    monkeypatch.setattr(tuning, "_COARSE", [(0, 0, 0, 0)])


@pytest.fixture(scope="session")
def kept():
    """One thread for jobs, and what holds its process."""
    with ThreadPoolExecutor(1) as pool:
        yield pool, SimpleNamespace()


@pytest.fixture
def warm(kept, monkeypatch):
    """All jobs share one process, which loads PyTorch once, and so they run one at a time."""
    pool, holder = kept

    class Shared(ThreadPoolExecutor):
        submit = pool.submit

    monkeypatch.setattr(job, "_this_thread", holder)
    monkeypatch.setattr(
        executors, "futures", SimpleNamespace(ThreadPoolExecutor=Shared, as_completed=as_completed)
    )
