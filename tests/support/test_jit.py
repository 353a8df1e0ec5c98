"""The compiled code's cache, and its indexing."""

import shutil

from helpers import ROOT, python

CALLER = """
from mhgym.support.jit import kernel
from mhgym.callee import answer

@kernel
def ask():
    return answer()
"""
CALLEE = "from mhgym.support.jit import inline\n\n@inline\ndef answer():\n    return {}\n"
ASK = """
from mhgym.caller import ask
from mhgym.support import on_first_compilation
with on_first_compilation(lambda: print("compiling", end=" ")):
    print(ask())
"""


def install(folder):
    shutil.copytree(ROOT / "mhgym", folder / "mhgym", ignore=shutil.ignore_patterns("__pycache__"))
    (folder / "mhgym" / "caller.py").write_text(CALLER)
    (folder / "mhgym" / "callee.py").write_text(CALLEE.format(1))


def test_editing_a_callee_leaves_no_stale_caller(tmp_path):
    install(tmp_path)
    assert python("-Bc", ASK, cwd=tmp_path) == "compiling 1\n"
    assert python("-Bc", ASK, cwd=tmp_path) == "1\n"
    (tmp_path / "mhgym" / "callee.py").write_text(CALLEE.format(2))
    assert python("-Bc", ASK, cwd=tmp_path) == "compiling 2\n"


def test_it_runs_with_no_folder_to_cache_in(tmp_path):
    install(tmp_path)
    blocked = tmp_path / "mhgym" / "__pycache__"
    blocked.write_text("a file stops even root from making this folder")
    nowhere = dict.fromkeys(("HOME", "XDG_CACHE_HOME", "NUMBA_CACHE_DIR"), blocked / "cache")
    for _ in range(2):
        assert python("-Bc", ASK, cwd=tmp_path, **nowhere) == "compiling 1\n"


CHECKED = """
import pytest, soak
from mhgym import MultihopCellVectorEnv
from mhgym.traces import EXAMPLE

for users in (0, 1, 600):
    for trace in (None, EXAMPLE):
        envs = MultihopCellVectorEnv(
            soak.WORLDS, users=users, trace=trace, trace_seconds_per_slot=100.0,
            solver="refined", relay_failure_probability=0.3, crowds=16,
        )
        envs.reset(seed=0)
        for _ in range(12):
            soak.check(envs, *envs.step(envs.action_space.sample())[:2])
        soak.batch_bounds(envs.simulator)
with pytest.raises(IndexError):  # so the checks are on
    envs.simulator._run_one(envs.simulator.batch, soak.WORLDS)
print("in bounds")
"""


def test_the_kernels_with_bounds_checks_on():
    assert python("-c", CHECKED, cwd=ROOT / "benchmarks", NUMBA_BOUNDSCHECK=1) == "in bounds\n"
