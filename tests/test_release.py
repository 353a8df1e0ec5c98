"""What a release promises: pinned dynamics, formats that keep opening, and a sound package."""

import ast
import importlib
import importlib.util
import json
import shutil
import subprocess
import sys
import zipfile
from pathlib import Path

import gymnasium as gym
import numpy as np
import pytest

import mhgym
from helpers import ROOT, python
from mhgym_agents import Comparison, load, resume
from mhgym_agents.output import formats
from mhgym_agents.training.run import Run

DATA = Path(__file__).with_name("data")
VERSIONING_RULE = """
{} no longer follows its recorded trajectory. People have published results on this id, so its
dynamics, observation and reward are fixed. Register the new behaviour under the next -vN id, keep
this one as it was, and record only the new id with tools/pin_release.py. The one exception is the
correction of a wrong result, which the commit must explain.
"""


TRAJECTORIES = sorted(path.stem for path in (DATA / "trajectories").iterdir())


@pytest.mark.parametrize("name", dict.fromkeys([*mhgym.ENVIRONMENTS, *TRAJECTORIES]))
def test_released_ids_keep_their_behaviour(name):
    pinned = json.loads((DATA / "trajectories" / f"{name}.json").read_text("utf-8"))
    env_id = name.partition(".")[0]
    env = gym.make(env_id, **pinned.get("settings", {}))
    env.reset(seed=pinned["seed"], options=pinned.get("options"))
    rewards, observations = [], {}
    for step, digits in enumerate(pinned["actions"].split()):
        seen, reward, *_ = env.step(np.reshape([*map(int, digits)], env.action_space.shape))
        observations[str(step)] = np.atleast_2d(seen).mean(axis=0)  # over a network's pairs
        rewards.append(reward)
    rule = VERSIONING_RULE.format(env_id)
    assert rewards == pytest.approx(pinned["rewards"], abs=1e-6), rule
    for step, observation in pinned["observations"].items():
        assert observations[step] == pytest.approx(observation, abs=1e-5), rule


def samples(kind):
    return sorted((DATA / "formats").glob(f"{kind}-v*"))


@pytest.mark.parametrize("kind", formats.VERSIONS)
def test_every_version_of_every_format_has_a_sample(kind):
    expected = [f"{kind}-v{version}" for version in range(1, formats.VERSIONS[kind] + 1)]
    assert [folder.name for folder in samples(kind)] == expected


@pytest.mark.parametrize("folder", samples("policy"), ids=lambda folder: folder.name)
def test_stored_policies_act_as_they_did(folder):
    expected = json.loads((folder / "expected.json").read_text("utf-8"))
    for name, actions in expected["actions"].items():
        seen = expected.get("own_observations", {}).get(name, expected["observations"])
        assert load(folder / name).predict(seen)[0] == pytest.approx(np.array(actions), abs=1e-5)


@pytest.mark.parametrize("folder", samples("run"), ids=lambda folder: folder.name)
def test_a_stored_run_opens_whole(folder):
    recorded, run = json.loads((folder / "run.json").read_text("utf-8")), Run.open(folder)
    assert (
        recorded["recipe"]["config"].items()
        <= run.training.env_config().model_dump(mode="json").items()
    )
    assert load(folder).training == (run.training.name(), run.training.seed)
    assert resume(folder) == folder


@pytest.mark.parametrize("folder", samples("curve"), ids=lambda folder: folder.name)
def test_a_stored_curve_opens(folder):
    from mhgym_agents.training.curve import read_curve

    lines = (folder / "curve.csv").read_text("utf-8").splitlines()[1:]
    assert [",".join(map(str, row.values())) for row in read_curve(folder / "curve.csv")] == [
        line.rpartition(",")[0] for line in lines
    ]


@pytest.mark.parametrize("folder", samples("results"), ids=lambda folder: folder.name)
def test_stored_results_open_whole(folder, tmp_path):
    Comparison.load(folder).save(tmp_path)
    old, new = (
        json.loads((each / "results.json").read_text("utf-8")) for each in (folder, tmp_path)
    )
    assert all(a.items() <= b.items() for a, b in zip(old["results"], new["results"], strict=True))
    assert (old["configs"], old["episode_seeds"]) == (new["configs"], new["episode_seeds"])
    assert keeps_columns(folder / "results.csv", tmp_path / "results.csv")


@pytest.mark.parametrize("folder", samples("benchmark"), ids=lambda folder: folder.name)
def test_the_benchmarks_results_keep_their_keys(folder):
    from mhgym_agents.output.scores import TaskScore

    stored = formats.parse("benchmark", (folder / "benchmark.json").read_bytes(), folder)
    assert [TaskScore(**row).env_id for row in stored["results"]] == ["MultihopCell-v2"]


def keeps_columns(old, new):
    """Whether each is in its place. The format's version is always the last."""
    was, now = (path.read_text("utf-8").partition("\n")[0].split(",") for path in (old, new))
    return was == [*now[: len(was) - 1], now[-1]]


@pytest.mark.parametrize("folder", samples("paper"), ids=lambda folder: folder.name)
def test_the_papers_tables_keep_their_columns(folder, tmp_path):
    from mhgym_agents.paper import reproduce

    reproduce(tmp_path, ["figure7"], quick=True)
    for name in ("figure7.csv", "claims.csv"):
        assert keeps_columns(folder / name, tmp_path / name)


def lend_compiled_kernels(site):
    """Spare a copy of the package its compiling. Numba takes them if the sources' times agree."""
    for source in ROOT.glob("mhgym/**/*.py"):
        shutil.copystat(source, site / source.relative_to(ROOT))
    for kernel in ROOT.glob("mhgym/**/*.nb[ic]"):
        (copy := site / kernel.relative_to(ROOT)).parent.mkdir(exist_ok=True)
        shutil.copy(kernel, copy)


def test_the_wheel_from_the_source_archive_runs_the_shipped_agent(tmp_path):
    quick = ["--no-isolation"] if importlib.util.find_spec("hatchling") else []
    python("-m", "build", *quick, "--outdir", tmp_path, ROOT)
    (wheel,) = tmp_path.glob("*.whl")
    with zipfile.ZipFile(wheel) as archive:
        names = set(archive.namelist())
        archive.extractall(site := tmp_path / "site")
    assert {name.partition("/")[0] for name in names} == {
        "mhgym",
        "mhgym_agents",
        f"mhgym-{mhgym.__version__}.dist-info",
    }
    assert names >= {"mhgym/py.typed", "mhgym_agents/py.typed", "mhgym/traces/example.csv"}
    assert "mhgym_agents/scoring/version-1.json" in names
    # Each id has an agent and a constant k, but for the day, which sets k itself.
    assert sum(name.endswith(".npz") for name in names) == 2 * len(mhgym.ENVIRONMENTS) - 1
    script = f"""
import sys
for extra in ("torch", "stable_baselines3", "pygame", "pettingzoo", "distributed"):
    sys.modules[extra] = None
import mhgym, mhgym_agents.cli
assert mhgym.__file__.startswith({str(site)!r}) and mhgym_agents.__file__.startswith({str(site)!r})
mhgym_agents.cli.main()
"""
    lend_compiled_kernels(site)
    assert "\nppo " in python("-c", script, "eval", "--episodes", 1, "--slots", 5, cwd=site)
    assert python("-c", script, "play", "--slots", 1, "--out", "a.gif", cwd=site) == ""
    refusal = subprocess.run(
        [sys.executable, "-c", script, "train"], cwd=site, capture_output=True, text=True
    )
    assert refusal.returncode == 1
    assert refusal.stderr.endswith('run pip install ".[train]"\n')
    assert refusal.stderr.count("\n") == 1


def loaded_by(code):
    return set(python("-c", f"{code}; import sys; print(*sys.modules)").split())


def test_the_environment_loads_nothing_heavy():
    loaded = loaded_by("import gymnasium, mhgym; gymnasium.make('MultihopCell-v0').reset()")
    assert "numba" in loaded
    assert not loaded & {
        "torch",
        "matplotlib",
        "pygame",
        "PIL",
        "stable_baselines3",
        "mhgym_agents",
    }


def test_help_loads_nothing_slow():
    assert not loaded_by("import mhgym_agents.cli") & {"numpy", "gymnasium", "pydantic", "mhgym"}


def test_the_agents_never_reach_into_the_simulator():
    """The import contracts cannot see an attribute. The VecEnv's own is a released name."""
    reaching = {
        path.name
        for path in (ROOT / "agents").rglob("*.py")
        for node in ast.walk(ast.parse(path.read_text("utf-8")))
        if isinstance(node, ast.Attribute) and node.attr == "simulator"
    }
    assert reaching == {"vec_env.py"}


RELEASED_NAMES = {
    "mhgym": "SCENARIOS Config MultihopCellEnv MultihopCellVectorEnv Snapshot TrafficClass "
    "make_config bounds mmkp multiagent network rendering traces",
    "mhgym.config": "Config TrafficClass Settings ConfigSource make_config stated_fields",
    "mhgym.scenarios": "SCENARIOS EPISODE_SLOTS Scenario find_scenario",
    "mhgym.snapshot": "Snapshot",
    "mhgym.env": "MultihopCellEnv observation_space",
    "mhgym.vector": "MultihopCellVectorEnv INFO_KEYS",
    "mhgym.bounds": "slot_bound batch_bounds",
    "mhgym.mmkp": "METHODS Solution solve",
    "mhgym.multiagent": "AGENTS OBSERVED MultihopCellParallelEnv parallel_env",
    "mhgym.network": "Network Drops PAIRS",
    "mhgym.rendering": "Viewer Window draw_frame",
    "mhgym.traces": "EXAMPLE Trace read",
    "mhgym_agents": "POLICIES Comparison MultihopCellVecEnv Policy compare load resume sweep "
    "train tune_static",
    "mhgym_agents.baselines": "Hold Lookahead Random Static Table1 transmitter_loads",
}


@pytest.mark.parametrize("module", RELEASED_NAMES)
def test_released_names_still_import(module):
    found = importlib.import_module(module)
    assert [name for name in RELEASED_NAMES[module].split() if not hasattr(found, name)] == []


NAMES_IN_THE_REFERENCE = json.loads((DATA / "released_names.json").read_text("utf-8"))


@pytest.mark.parametrize("module", NAMES_IN_THE_REFERENCE)
def test_released_modules_keep_their_names_and_their_classes_attributes(module):
    def exists(dotted):
        name, _, attribute = dotted.partition(".")
        found = getattr(importlib.import_module(module), name, None)
        return found is not None and (not attribute or hasattr(found, attribute))

    assert [name for name in NAMES_IN_THE_REFERENCE[module].split() if not exists(name)] == []


STORED_SPECS = json.loads((DATA / "released_specs.json").read_text("utf-8"))


@pytest.mark.parametrize("stored", STORED_SPECS.values(), ids=STORED_SPECS)
def test_a_stored_spec_makes_the_same_environment(stored):
    spec = gym.envs.registration.EnvSpec.from_json(json.dumps(stored["spec"]))
    env, load_class = gym.make(spec), gym.envs.registration.load_env_creator
    assert env.reset(seed=1)[1]["offered_mbps"] == pytest.approx(stored["offered_mbps"])
    assert load_class(stored["class"]) is type(env.unwrapped)  # the name that a pickle holds
    assert issubclass(load_class(spec.vector_entry_point), gym.vector.VectorEnv)


def test_released_registries_and_pickled_configs_keep_their_content():
    from mhgym_agents import POLICIES

    assert POLICIES == ("random", "table1", "hold", "static", "ppo", "lookahead")
    assert list(mhgym.SCENARIOS) == ["default", "paper", "thin-backhaul", "outage", "dense"]
    state = mhgym.Config(users=9).__getstate__()
    state["__dict__"] = {k: v for k, v in state["__dict__"].items() if k != "scheduler"}
    (old := mhgym.Config.__new__(mhgym.Config)).__setstate__(state)
    assert (old.users, old.scheduler) == (9, "rate")


def test_version_and_help(cli):
    assert cli("--version")[:2] == (0, f"mhgym {mhgym.__version__}\n")
    for command in (
        "eval",
        "benchmark",
        "train",
        "sweep",
        "tune",
        "paper",
        "play",
        "trace",
        "calibrate",
    ):
        assert f"  {command} " in cli("--help").out
        assert f"Example: mhgym {command}" in " ".join(cli(command, "--help").out.split())
    status, out, err = cli("eval", "--episodes", "many")
    assert (status, out, "--episodes" in err) == (2, "", True)


def test_help_names_all_that_there_is(cli):
    from mhgym_agents.policies.registry import BUILT_IN
    from mhgym_agents.training.defaults import ALGORITHMS

    current = [env_id for env_id in mhgym.ENVIRONMENTS if env_id.endswith("-v2")]
    for command, names in (
        ("eval", [*BUILT_IN, *current]),
        ("train", ALGORITHMS),
    ):
        text = "".join(cli(command, "--help").out.split())
        assert all(name in text for name in names)


def test_a_failed_write_leaves_the_old_file(tmp_path):
    from mhgym.support.files import atomic_path

    def fail_halfway():
        with atomic_path(tmp_path / "a.txt") as scratch:
            scratch.write_text("half")
            raise OSError("disk full")

    (tmp_path / "a.txt").write_text("old")
    with pytest.raises(OSError, match="disk full"):
        fail_halfway()
    assert [path.read_text("utf-8") for path in tmp_path.iterdir()] == ["old"]


def test_a_policy_of_ones_own_may_keep_notes():
    from mhgym_agents import compare
    from mhgym_agents.baselines import Hold

    class Mine(Hold):
        notes = "second try"

    assert compare([Mine()], episodes=1).notes == compare([Hold()], episodes=1).notes
