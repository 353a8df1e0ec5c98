"""The examples, and every code block and mhgym command in the docs, run."""

import os
import re
import runpy
import shlex
import sys

import pytest

from helpers import ROOT
from mhgym import ENVIRONMENTS, Config, TrafficClass, make_config
from mhgym.mmkp import METHODS
from mhgym.traces import EXAMPLE
from mhgym_agents.policies.registry import BUILT_IN

PAGES = [ROOT / "README.md", *sorted((ROOT / "docs").glob("*.md"))]

# Appended to the docs' commands, where they override what would take minutes.
SHORTER = {
    "eval": ["--episodes", 1, "--slots", 10],
    "train": ["--steps", 300],
    "sweep": ["--steps", 300, "--episodes", 2, "--seeds", 1],
    "tune": ["--episodes", 1, "--set", "users=5"],
    "paper": ["figure7", "--quick"],
    "play": ["--slots", 2],
    "trace": [],
}


def blocks(page):
    return re.findall(r"^```(\w+)\n(.*?)^```", page.read_text(), re.MULTILINE | re.DOTALL)


def check_command(words, cli):
    if words[0] == "mhgym" and "--scheduler" not in words:  # the cluster has a test of its own
        status, _, err = cli(*words[1:], *SHORTER[words[1]])
        assert status == 0, (words, err)
    elif words[0] == "make":
        assert re.search(rf"^{words[1]}:", (ROOT / "Makefile").read_text(), re.MULTILINE)
    elif words[0] == "python" and words[1].endswith(".py"):
        assert (ROOT / words[1]).is_file()


@pytest.mark.parametrize("page", PAGES, ids=lambda page: page.name)
@pytest.mark.usefixtures("own_ids")
def test_a_pages_blocks_run_and_its_links_resolve(page, cli, tmp_path):
    (tmp_path / "mhgym" / "traces").mkdir(parents=True)
    (tmp_path / "mhgym" / "traces" / "example.csv").symlink_to(EXAMPLE)
    names = {}
    for language, code in blocks(page):
        if language == "python":
            if module := re.match(r"# (\w+\.py)\n", code):
                (tmp_path / module[1]).write_text(code)
            exec(re.sub(r"episodes=\d+", "episodes=2", code), names)
        elif language == "toml":
            file = tmp_path / code.partition("\n")[0].removeprefix("# ")
            file.write_text(code)
            make_config(scenario=file)
        elif language == "sh":
            for line in code.replace("\\\n", " ").splitlines():
                if words := shlex.split(line, comments=True):
                    check_command(words, cli)
    for link in re.findall(r"\]\((?!http)([^)#]+)", page.read_text()):
        assert (page.parent / link).exists(), link


EXAMPLES = {
    "rollout": r"slot 200: [\d.]+ of",
    "own_policy": r"follow_the_load +1\d\.\d\d",
    "train_sb3": r"mine +\d+\.\d\d",
    "record_video": "Wrote videos",
    "replay_trace": r"ppo +\d+\.\d\d",
    "make_trace": "Wrote example.csv",
    "several_agents": r"1\d\.\d Mb/s; the global state has 29",
    "train_agents": r"team +\d+\.\d\d",
    "torch_module": r"mine +\d+\.\d\d",
    "own_reward": r"ppo: mean utility -\d",
}


STEPS_IN_EXAMPLES = {"train_sb3": ["2048"], "train_agents": ["4"], "torch_module": ["640"]}


@pytest.mark.parametrize("script", sorted((ROOT / "examples").glob("*.py")), ids=lambda s: s.stem)
def test_an_example_runs(script, tmp_path, monkeypatch, capsys):
    monkeypatch.chdir(tmp_path)
    monkeypatch.setattr(sys, "argv", [script.name, *STEPS_IN_EXAMPLES.get(script.stem, [])])
    runpy.run_path(str(script), run_name="__main__")
    out = capsys.readouterr().out
    assert re.search(EXAMPLES[script.stem], out)
    for written in re.findall(r"Wrote (\S+)", out):
        assert os.path.getsize(written) > 10_000


def field_rows(model):
    for name, field in model.model_fields.items():
        default = "required" if field.is_required() else f"`{field.default!r}`"
        default = (
            "see below" if name == "classes" else "`1/60`" if field.default == 1 / 60 else default
        )
        yield f"| `{name}` | {default} | {model.allowed(name)} | {field.description} |"


def test_the_config_page_lists_every_field_as_it_is():
    listed = re.findall(r"^\| `\w+` \|.*", (ROOT / "docs" / "config.md").read_text(), re.MULTILINE)
    assert sorted(listed) == sorted([*field_rows(Config), *field_rows(TrafficClass)])


def test_the_pages_list_what_the_registries_hold():
    scenarios, evaluation, model = (
        (ROOT / "docs" / f"{name}.md").read_text() for name in ("scenarios", "evaluation", "model")
    )
    for env_id, each in ENVIRONMENTS.items():
        if each.version == 1:
            assert f"| `{env_id}` | {each.summary} |" in scenarios
            assert f"<!-- {env_id} -->\n\n100 episodes" in scenarios
    assert all(f"| `{name}` | {each.summary} |" in evaluation for name, each in BUILT_IN.items())
    assert all(f'| `"{name}"`' in model for name in METHODS)
