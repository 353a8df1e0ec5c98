"""The examples, the docstrings, and the docs' Python blocks, TOML files and mhgym commands run.

Not run here: `make`, `pip`, `dask` and the scripts of benchmarks/ and tools/, of which the targets
must exist and the scripts must import; and what needs other libraries, which `make peers` runs.
"""

import doctest
import importlib
import json
import os
import re
import runpy
import shlex
import sys

import numpy as np
import pytest

from helpers import ROOT
from mhgym import ENVIRONMENTS, NetworkConfig, TrafficClass, make_config
from mhgym.mmkp import METHODS
from mhgym.traces import EXAMPLE
from mhgym_agents import compare
from mhgym_agents.policies.registry import BUILT_IN

PAGES = sorted([*ROOT.glob("*.md"), *ROOT.glob("docs/*.md")])
SCRIPTS = [
    script
    for script in sorted([*ROOT.glob("benchmarks/*.py"), *ROOT.glob("tools/*.py")])
    if '__name__ == "__main__"' in script.read_text()
]

# Appended to the docs' commands, where they override what would take minutes.
SHORTER = {
    "eval": ["--episodes", 1, "--slots", 10],
    "train": ["--steps", 300],
    "sweep": ["--steps", 300, "--episodes", 2, "--seeds", 1],
    "tune": ["--episodes", 1, "--set", "users=5"],
    "paper": ["figure7", "--quick"],
    "play": ["--slots", 2],
    "trace": [],
    "calibrate": ["--users", 2000],
}


def blocks(page):
    return re.findall(r"^```(\w+)\n(.*?)^```", page.read_text(), re.MULTILINE | re.DOTALL)


def check_command(words, cli):
    if words[0] in ("pip", "dask") or "--scheduler" in words:  # the cluster has a test of its own
        return
    if words[0] == "mhgym":
        status, _, err = cli(*words[1:], *SHORTER[words[1]])
        assert status == 0, (words, err)
    elif words[0] == "make":
        assert re.search(rf"^{words[1]}:", (ROOT / "Makefile").read_text(), re.MULTILINE)
    else:
        assert words[0] == "python"
        assert ROOT / words[1] in SCRIPTS


@pytest.mark.parametrize("page", PAGES, ids=lambda page: page.name)
@pytest.mark.usefixtures("own_ids")
def test_a_pages_blocks_run_and_its_links_resolve(page, cli, tmp_path):
    (tmp_path / "mhgym" / "traces").mkdir(parents=True)
    (tmp_path / "mhgym" / "traces" / "example.csv").symlink_to(EXAMPLE)
    names = {}
    for language, code in blocks(page):
        if language in ("text", "slurm", "console") or code.startswith("# pip install"):
            continue
        if language == "python":
            if module := re.match(r"# (\w+\.py)\n", code):
                (tmp_path / module[1]).write_text(code)
            exec(re.sub(r"episodes=\d+", "episodes=2", code), names)
        elif language == "toml":
            file = tmp_path / code.partition("\n")[0].removeprefix("# ")
            file.write_text(code)
            make_config(scenario=file)
        else:
            assert language == "sh"
            for line in code.replace("\\\n", " ").splitlines():
                if words := shlex.split(line, comments=True):
                    check_command(words, cli)
    for link in re.findall(r"\]\((?!http)([^)#]+)", page.read_text()):
        assert (page.parent / link).exists(), link


@pytest.mark.parametrize("script", SCRIPTS, ids=lambda script: script.stem)
def test_a_benchmark_or_tool_imports(script, monkeypatch):
    monkeypatch.syspath_prepend(script.parent)
    assert runpy.run_path(str(script))["__doc__"]


DOCUMENTED = [
    ".".join(path.relative_to(top).with_suffix("").parts).removesuffix(".__init__")
    for top in (ROOT, ROOT / "agents")
    for path in sorted(top.glob("mhgym*/**/*.py"))
    if ">>> " in path.read_text()
]


@pytest.mark.parametrize("module", DOCUMENTED)
@pytest.mark.usefixtures("own_ids")
def test_the_examples_in_the_docstrings(module):
    failed, attempted = doctest.testmod(importlib.import_module(module))
    assert attempted > failed == 0


# What each example prints, and the arguments that shorten it.
EXAMPLES = {
    "rollout": [r"slot 200: [\d.]+ of"],
    "own_policy": [r"follow_the_load +1\d\.\d\d"],
    "train_sb3": [r"mine +\d+\.\d\d", "2048"],
    "record_video": ["Wrote videos"],
    "replay_trace": [r"ppo +\d+\.\d\d"],
    "make_trace": ["Wrote example.csv"],
    "several_agents": [r"1\d\.\d Mb/s; the global state has 29"],
    "train_agents": [r"team +\d+\.\d\d", "4"],
    "torch_module": [r"mine +\d+\.\d\d", "640"],
    "own_reward": [r"energy serves [\d.]+ Mb/s with \d+ W", "2048", "2"],
    "own_allocator": [r"optimum +\d+\.\d\d Mb/s, ", "2", "2"],
    "own_radio": [r"generalist +\d+\.\d\d", "2"],
    "network_sb3": [r"mine +\d+\.\d\d", "100", "1"],
}
OWN_EXAMPLES = [s for s in sorted(ROOT.glob("examples/*.py")) if s.stem != "network_torchrl"]


@pytest.mark.parametrize("script", OWN_EXAMPLES, ids=lambda script: script.stem)
def test_an_example_runs(script, tmp_path, monkeypatch, capsys):
    printed, *arguments = EXAMPLES[script.stem]
    monkeypatch.chdir(tmp_path)
    monkeypatch.syspath_prepend(script.parent)
    monkeypatch.setattr(sys, "argv", [script.name, *arguments])
    runpy.run_path(str(script), run_name="__main__")
    out = capsys.readouterr().out
    assert re.search(printed, out)
    for written in re.findall(r"Wrote (\S+)", out):
        assert os.path.getsize(written) > 10_000


def field_rows(model):
    for name, field in model.model_fields.items():
        default = "required" if field.is_required() else f"`{field.default!r}`"
        default = (
            "see below" if name == "classes" else "`1/60`" if field.default == 1 / 60 else default
        )
        allowed = model.allowed(name).removeprefix("a number from ")
        allowed = allowed.replace("a whole number from ", "integer, ")
        yield f"| `{name}` | {default} | {allowed} | {field.description} |"


def test_the_config_page_lists_every_field_as_it_is():
    listed = re.findall(r"^\| `\w+` \|.*", (ROOT / "docs" / "config.md").read_text(), re.MULTILINE)
    assert sorted(listed) == sorted([*field_rows(NetworkConfig), *field_rows(TrafficClass)])


def test_the_pages_list_what_the_registries_hold():
    scenarios, evaluation, model = (
        (ROOT / "docs" / f"{name}.md").read_text() for name in ("scenarios", "evaluation", "model")
    )
    for env_id, each in ENVIRONMENTS.items():
        assert each.version < 2 or f"| `{env_id}` | {each.summary} |" in scenarios
    assert all(f"| `{name}` | {each.summary} |" in evaluation for name, each in BUILT_IN.items())
    assert all(f'| `"{name}"`' in model for name in METHODS)


README_ROWS = dict(re.findall(r"^\| `(Multihop\S+)` (.*)", (ROOT / "README.md").read_text(), re.M))
README_EPISODES = json.loads((ROOT / "tests" / "data" / "readme_episodes.json").read_text())


@pytest.mark.parametrize("env_id", README_ROWS | README_EPISODES)
def test_a_row_of_the_readme_is_the_mean_of_episodes_that_the_code_repeats(env_id):
    row, stored = README_ROWS[env_id], README_EPISODES[env_id]
    means = {name: np.mean(episodes) for name, episodes in stored.items()}
    shown = dict.fromkeys(re.findall(r"\| (\d+\.\d\d)", row))  # no-relay may stand twice
    assert list(shown) == [f"{mean:.2f}" for mean in means.values()]
    network = ENVIRONMENTS[env_id].network
    if not network:
        best = re.search(r"`(.+)`", row)[1]
        assert row.endswith(f" {means['ppo'] / means[best] - 1:+.1%} |")
    count = 1 if network else 2
    for result in compare(list(stored), env_id, episodes=count).results:
        # Another processor may round otherwise, and so break a few ties the other way.
        assert result.episodes_mbps == pytest.approx(stored[result.policy][:count], rel=3e-3)
