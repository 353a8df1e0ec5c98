"""The scripts of benchmarks/ and tools/. Those that can be made small run; no time is judged."""

import ast
import importlib
import inspect
import io
import json
import re
import runpy
import subprocess
import sys
from types import ModuleType

import pytest

from helpers import ROOT, posix_only
from mhgym_agents import load
from mhgym_agents.evaluation import rule_tuning

SCRIPTS = [
    script
    for script in sorted([*ROOT.glob("benchmarks/*.py"), *ROOT.glob("tools/*.py")])
    if '__name__ == "__main__"' in script.read_text("utf-8")
]


@pytest.fixture
def script(monkeypatch):
    """Imports a script by its name, and sets some of its constants."""
    for folder in ("benchmarks", "tools"):
        monkeypatch.syspath_prepend(ROOT / folder)

    def prepare(name, **constants):
        module = importlib.import_module(name)
        for constant, value in constants.items():
            monkeypatch.setattr(module, constant, value)
        return module

    return prepare


def misfits(source, names):
    """The calls whose arguments do not fit the function or class of ours that they name."""
    tree = ast.parse(source)
    local = {each.arg for each in ast.walk(tree) if isinstance(each, ast.arg)}

    def resolve(node):
        if isinstance(node, ast.Name):
            return None if node.id in local else names.get(node.id)
        owner = resolve(node.value) if isinstance(node, ast.Attribute) else None
        return getattr(owner, node.attr) if isinstance(owner, ModuleType) else None

    for call in (each for each in ast.walk(tree) if isinstance(each, ast.Call)):
        keywords = {each.arg: None for each in call.keywords}
        unpacks = None in keywords or any(isinstance(each, ast.Starred) for each in call.args)
        is_foreign = ast.unparse(call.func).partition(".")[0] in sys.stdlib_module_names
        function = None if is_foreign else resolve(call.func)
        function = getattr(function, "py_func", function)  # a compiled one's source
        if not unpacks and str(getattr(function, "__module__", "")).startswith("mhgym"):
            try:
                inspect.signature(function).bind(*call.args, **keywords)
            except TypeError as error:
                yield f"line {call.lineno}: {error}"


@pytest.mark.parametrize("path", SCRIPTS, ids=lambda path: path.stem)
def test_a_scripts_calls_fit_the_packages(path, script):
    assert list(misfits(path.read_text("utf-8"), vars(script(path.stem)))) == []


def test_a_call_that_no_longer_fits_is_found():
    assert len(list(misfits("load('ppo')\nload()\nload('ppo', id=1)", {"load": load}))) == 2


@pytest.fixture
def brief(script, monkeypatch):
    """Benchmarks take one step in one round, and a new process prints ones without starting."""
    speed = script("speed", ROUNDS=1)
    modules, stepper = [speed, script("network_speed"), script("city_speed")], speed.stepper
    for module in modules:
        monkeypatch.setattr(module, "stepper", lambda env, steps, *more: stepper(env, 1, *more))
    monkeypatch.setattr(
        subprocess, "check_output", lambda words, **_: b"1 1" if "memory" in words else b"1"
    )


@pytest.mark.parametrize(
    ("name", "constants", "ratios"),
    [
        ("speed", {}, 15),
        ("network_speed", {}, 8),
        ("city_speed", {"MORE_SITES": 4, "EPISODE_SLOTS": 10}, 3),
    ],
)
def test_a_speed_benchmark_prints_its_ratios(name, constants, ratios, script, brief, capsys):
    script(name, **constants).main()
    printed = [float(each) for each in re.findall(r"(\S+) ×", capsys.readouterr().out)]
    assert len(printed) >= ratios
    assert all(0 <= each < float("inf") for each in printed)


def test_beside_times_the_case_that_it_is_asked_for(script, brief, monkeypatch, capsys):
    monkeypatch.delattr("os.sched_setaffinity", raising=False)
    monkeypatch.setattr(sys, "stdin", io.StringIO("cell\nnetwork\n"))
    script("beside").serve()
    assert [float(line) > 0 for line in capsys.readouterr().out.split()] == [True, True]


@pytest.mark.filterwarnings("ignore:.*logger. skipped")  # that case has gaps on purpose
def test_each_trace_of_the_loading_benchmark_holds_its_users(script, tmp_path):
    from mhgym.traces import read

    for case, write in script("loading", USERS=3).CASES.items():
        write(path := tmp_path / case, 4)
        assert len(read(path).ids) == 3, case


@posix_only
def test_the_training_benchmark_finds_the_fewest_steps_that_reach_its_mark(script, capsys):
    def train(env_id, steps, seed):
        return 1.0, 1.0 if steps > 30_000 else 0.9

    script("training", train=train).main()
    assert "takes 35,000 steps" in capsys.readouterr().out  # 100,000 over √2, three times


def test_make_agents_trains_an_agent_and_then_keeps_it(script, tmp_path):
    env_id, file = "MultihopCell-v2", tmp_path / "ppo.npz"
    tiny = {"n_envs": 4, "n_steps": 2, "batch_size": 8, "net_arch": [3]}
    tool = script("make_agents", RUNS={env_id: (8, tiny)})
    tool.make_ppo(env_id, file)
    assert load(file).training[1] == tool.SEED
    assert tool.make_ppo(env_id, file).endswith("is kept")
    assert tool.make_static(env_id).endswith("is kept")


def test_tune_rules_adds_only_what_is_not_shipped(script, tmp_path):
    def search_rule(rule, *_, **__):
        searched.append(rule.name)
        return rule_tuning.Tuned(rule, 1.0, 1, 1.0)

    searched, file = [], tmp_path / "rules.json"
    file.write_text("{}")
    tool = script("tune_rules", SHIPPED_PARAMETERS=file, search_rule=search_rule)
    tool.tune("timer", tool.Task.of("MultihopCellEnergy-v2"))
    tool.tune("timer", tool.Task.of("MultihopCellBursty-v2", {"sleep_control": True}))
    assert (searched, [*json.loads(file.read_text("utf-8"))]) == (
        ["timer"],
        ["MultihopCellBursty-v2"],
    )


def test_floors_pins_every_dependency_that_has_a_floor(capsys):
    runpy.run_path(str(ROOT / "tools" / "floors.py"))
    pins = dict(line.split("==") for line in capsys.readouterr().out.split())
    assert {"numpy", "torch", "dask"} <= pins.keys()
    assert f'"numpy>={pins["numpy"]}"' in (ROOT / "pyproject.toml").read_text("utf-8")
