"""The compiled code's cache, and its indexing."""

import shutil

import pytest

from helpers import ROOT, posix_only, python
from mhgym.compiled import jit

CALLER = """
from mhgym.compiled.jit import kernel
from mhgym.callee import answer

@kernel
def ask():
    return answer()
"""
CALLEE = "from mhgym.compiled.jit import inline\n\n@inline\ndef answer():\n    return {}\n"
ASK = """
from mhgym.caller import ask
from mhgym.support import on_first_compilation
with on_first_compilation(lambda: print("compiling", end=" ")):
    print(ask())
"""


@pytest.fixture(autouse=True)
def _cache_beside_the_source(monkeypatch):
    monkeypatch.delenv("NUMBA_CACHE_DIR", raising=False)


def install(folder):
    shutil.copytree(ROOT / "mhgym", folder / "mhgym", ignore=shutil.ignore_patterns("__pycache__"))
    (folder / "mhgym" / "caller.py").write_text(CALLER)
    (folder / "mhgym" / "callee.py").write_text(CALLEE.format(1))


def test_editing_a_callee_leaves_no_stale_caller_and_no_stale_file(tmp_path):
    install(tmp_path)
    assert python("-Bc", ASK, cwd=tmp_path) == "compiling 1\n"
    assert python("-Bc", ASK, cwd=tmp_path) == "1\n"
    (tmp_path / "mhgym" / "callee.py").write_text(CALLEE.format(2))
    cache = tmp_path / "mhgym" / "__pycache__"
    stale = set(cache.iterdir())
    (cache / "other.function-1.py311.nbi").touch()
    assert python("-Bc", ASK, cwd=tmp_path) == "compiling 2\n"
    assert len(stale) == 2
    assert not stale & set(cache.iterdir())
    assert len(list(cache.iterdir())) == 3


TWO_SIGNATURES = """
from mhgym.compiled.jit import kernel

@kernel
def describe(flag):
    return 0 if flag is None else 1
"""
ASK_BOTH = """
from mhgym.two import describe
print(describe(None), describe(True), len(describe.stats.cache_misses))
"""


def test_a_kernel_cached_under_another_signatures_name_is_a_miss_and_is_replaced(tmp_path):
    install(tmp_path)
    (tmp_path / "mhgym" / "two.py").write_text(TWO_SIGNATURES)
    assert python("-Bc", ASK_BOTH, cwd=tmp_path) == "0 1 2\n"
    first, second = sorted((tmp_path / "mhgym" / "__pycache__").glob("two.*.nbc"))
    shutil.copy(first, second)  # what two processes leave when both take one file's number
    assert python("-Bc", ASK_BOTH, cwd=tmp_path) == "0 1 1\n"
    assert python("-Bc", ASK_BOTH, cwd=tmp_path) == "0 1 0\n"


# A Numba whose private names have gone or changed, while its own use of them still works.
WITHOUT_PRIVATE_NAMES = """
import importlib, numba
real = importlib.import_module
def hide(name, package=None):
    if name in ("numba.core.cpu", "numba.core.runtime"):
        raise ImportError(name)
    return real(name, package)
importlib.import_module = hide
from mhgym.compiled import jit
assert "_nrt" not in jit._OPTIONS
"""


def test_it_compiles_and_caches_without_numbas_private_names(tmp_path):
    assert jit._OPTIONS["_nrt"] is False
    install(tmp_path)
    assert python("-Bc", WITHOUT_PRIVATE_NAMES + ASK, cwd=tmp_path) == "compiling 1\n"
    assert python("-Bc", WITHOUT_PRIVATE_NAMES + ASK, cwd=tmp_path) == "1\n"


@posix_only
def test_it_runs_with_no_folder_to_cache_in(tmp_path):
    install(tmp_path)
    blocked = tmp_path / "mhgym" / "__pycache__"
    blocked.write_text("a file stops even root from making this folder")
    nowhere = dict.fromkeys(("HOME", "XDG_CACHE_HOME", "NUMBA_CACHE_DIR"), blocked / "cache")
    for _ in range(2):
        assert python("-Bc", ASK, cwd=tmp_path, **nowhere) == "compiling 1\n"


CHECKED = """
import numpy as np, pytest, soak
from mhgym import MultihopCellVectorEnv
from mhgym.traces import EXAMPLE

NEW = dict(
    link_block_probability=0.3, fading_correlation=0.5, queue_deadline_slots=3,
    scheduler="proportional-fair", crowds_range=(1, 16), version=1,
    forwarding="in-band", sleep_control=True,
)
for users in (0, 1, 600):
    for trace in (None, EXAMPLE):
        envs = MultihopCellVectorEnv(
            8, users=users, trace=trace, trace_seconds_per_slot=100.0,
            solver="refined", relay_failure_probability=0.3, crowds=16,
            **({} if users == 600 and trace is None else NEW),
        )
        soak.run(envs, np.random.default_rng(0), 12)
with pytest.raises(IndexError):  # so the checks are on
    envs.simulator._run_pair(8, 1)
print("in bounds")
"""


def test_the_kernels_with_bounds_checks_on(tmp_path):
    checked = {"NUMBA_BOUNDSCHECK": 1, "NUMBA_OPT": 0, "NUMBA_CACHE_DIR": tmp_path}  # compiles fast
    assert python("-c", CHECKED, cwd=ROOT / "benchmarks", **checked) == "in bounds\n"
