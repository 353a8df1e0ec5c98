"""The examples, the docstrings, and the docs' Python blocks, TOML files and mhgym commands run.

Each Python block and each example must also do what `doc_claims.py` says of it.

Not run here: `make`, `pip`, `dask`, and the studies and scripts, which must exist and have tests of
their own; and what needs other libraries, which `make peers` runs.
"""

import ast
import doctest
import importlib
import io
import itertools
import json
import re
import runpy
import shlex
import shutil
import sys
from pathlib import Path
from types import SimpleNamespace

import numpy as np
import pytest
from stable_baselines3.common.utils import set_random_seed

from doc_claims import BLOCKS, EXAMPLES
from helpers import ROOT
from mhgym import ENVIRONMENTS, CityConfig, NetworkConfig, TrafficClass, make_config
from mhgym.config.power_models import PowerModel, SleepMode
from mhgym.mmkp import METHODS
from mhgym.traces import EXAMPLE
from mhgym_agents import Comparison, compare
from mhgym_agents.evaluation import rule_tuning, search, tuning
from mhgym_agents.policies.registry import BUILT_IN
from mhgym_agents.scoring import tasks
from studies.runner import registry
from studies.runner.pages import read_table

PAGES = sorted([*ROOT.glob("*.md"), *ROOT.glob("docs/*.md")])

# Appended to the docs' commands, where they override what would take minutes.
SHORTER = {
    "eval": ["--episodes", 1, "--slots", 10],
    "benchmark": [],  # which takes no such option; see `short_benchmark`
    "train": ["--steps", 300],
    "sweep": ["--steps", 300, "--episodes", 2, "--seeds", 1],
    "tune": ["--episodes", 1, "--set", "users=5"],
    "paper": ["figure7", "--quick"],
    "play": ["--slots", 2],
    "trace": [],
    "city": [],
    "calibrate": ["--users", 2000],
}


@pytest.fixture
def short_searches(monkeypatch):
    """Tuning tries only a few points. The searches have tests of their own."""

    def on_a_small_grid(grid, *others):
        few = {"starts": grid.starts[:2], "steps": grid.steps[:1], "last_steps": grid.steps[:1]}
        return search.search(grid._replace(**few), *others)

    def of_one_parameter(choices, start, *others):
        name, values = next(iter(choices.items()))
        return search.coordinate_search({name: values[:1]}, start, *others)

    monkeypatch.setattr(tuning, "search", on_a_small_grid)
    monkeypatch.setattr(rule_tuning, "coordinate_search", of_one_parameter)


@pytest.fixture
def short_benchmark(monkeypatch):
    monkeypatch.setattr(tasks, "TASKS", [t._replace(episodes=2, slots=10) for t in tasks.TASKS])


def blocks(page):
    return re.findall(r"^```(\w+)\n(.*?)^```", page.read_text("utf-8"), re.MULTILINE | re.DOTALL)


class Printer:
    """Stands in for `print`, and keeps both the objects and the text."""

    def __init__(self):
        self.objects, self.text = [], io.StringIO()

    def __call__(self, *objects, **options):
        self.objects += objects
        print(*objects, **options | {"file": self.text})

    def outcome(self, names):
        """What a claim gets, once the code has run and left these variables."""
        tables = [each.results for each in self.objects if isinstance(each, Comparison)]
        rows = {result.policy: result for result in tables[-1]} if tables else {}
        more = {"printed": self.objects, "out": self.text.getvalue(), "rows": rows}
        return SimpleNamespace(**names | more)


def holds(code, piece):
    """Whether a block has this piece of code. Its comments and layout do not count."""
    return piece.replace('"', "'") in ast.unparse(ast.parse(code))


def check_python(code, page, names):
    names["print"] = printer = Printer()
    set_random_seed(0)  # the pages' models name no seed
    shorter = re.sub(r"\bepisodes=\d+", "episodes=2", code)
    exec(re.sub(r"\.learn\(\d+_000\)", ".learn(1)", shorter), names)
    claims = [claim for piece, claim in BLOCKS.get(page.name, {}).items() if holds(code, piece)]
    assert claims, f"say in doc_claims.py what this block must do:\n{code}"
    for claim in claims:
        claim(printer.outcome(names))


def check_command(words, cli):
    if words[0] in ("pip", "dask") or "--scheduler" in words:  # the cluster has a test of its own
        return
    if words[0] == "mhgym":
        status, out, err = cli(*words[1:], *SHORTER[words[1]])
        assert status == 0, (words, err)
        for option, value in itertools.pairwise(words):
            assert option != "--out" or Path(value).exists(), words
            if words[1] in ("eval", "benchmark") and option == "--policy":
                assert Path(value).name in out, words
    elif words[0] == "make":
        assert re.search(rf"^{words[1]}:", (ROOT / "Makefile").read_text("utf-8"), re.MULTILINE)
    elif words[:3] == ["python", "-m", "studies"]:
        assert set(itertools.takewhile(lambda word: word[0] != "-", words[3:])) <= {*registry.NAMES}
    else:
        assert words[0] == "python"
        assert (ROOT / words[1]).is_file()


@pytest.mark.parametrize("page", PAGES, ids=lambda page: page.name)
@pytest.mark.usefixtures("own_ids", "short_searches", "short_benchmark")
def test_a_pages_blocks_run_and_its_links_resolve(page, cli, tmp_path):
    (tmp_path / "mhgym" / "traces").mkdir(parents=True)
    shutil.copy(EXAMPLE, tmp_path / "mhgym" / "traces")
    names = {}
    for language, code in blocks(page):
        if language in ("text", "slurm", "console") or code.startswith("# pip install"):
            continue
        if language == "python":
            if module := re.match(r"# (\w+\.py)\n", code):
                (tmp_path / module[1]).write_text(code)
            check_python(code, page, names)
        elif language == "toml":
            file = tmp_path / code.partition("\n")[0].removeprefix("# ")
            file.write_text(code)
            make_config(scenario=file)
        else:
            assert language == "sh"
            for line in code.replace("\\\n", " ").splitlines():
                if words := shlex.split(line, comments=True):
                    check_command(words, cli)
    for link in re.findall(r"\]\((?!http)([^)#]+)", page.read_text("utf-8")):
        assert (page.parent / link).exists(), link
    codes = [code for language, code in blocks(page) if language == "python"]
    for piece in BLOCKS.get(page.name, {}):
        assert any(holds(code, piece) for code in codes), f"no block has {piece}"


def test_the_studies_that_sentences_name_exist():
    text = " ".join(page.read_text("utf-8") for page in PAGES)
    named = set(re.findall(r"python\s+-m\s+studies\s+([a-z][\w-]*)", text))
    assert {"cells", "demands"} <= named <= set(registry.NAMES)


DOCUMENTED = [
    ".".join(path.relative_to(top).with_suffix("").parts).removesuffix(".__init__")
    for top in (ROOT, ROOT / "agents")
    for path in sorted(top.glob("mhgym*/**/*.py"))
    if ">>> " in path.read_text("utf-8")
]


@pytest.mark.parametrize("module", DOCUMENTED)
@pytest.mark.usefixtures("own_ids")
def test_the_examples_in_the_docstrings(module):
    failed, attempted = doctest.testmod(importlib.import_module(module))
    assert attempted > failed == 0


OWN_EXAMPLES = [s for s in sorted(ROOT.glob("examples/*.py")) if s.stem != "network_torchrl"]


@pytest.mark.parametrize("script", OWN_EXAMPLES, ids=lambda script: script.stem)
@pytest.mark.usefixtures("short_searches")
def test_an_example_does_what_it_says(script, tmp_path, monkeypatch):
    assert script.stem in EXAMPLES, "say in doc_claims.py what this example must do"
    claim, arguments = EXAMPLES[script.stem]
    monkeypatch.chdir(tmp_path)
    monkeypatch.syspath_prepend(script.parent)
    monkeypatch.setattr(sys, "argv", [script.name, *map(str, arguments)])
    printer = Printer()
    claim(printer.outcome(runpy.run_path(str(script), {"print": printer}, "__main__")))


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
    listed = re.findall(
        r"^\| `\w+` \|.*", (ROOT / "docs" / "config.md").read_text("utf-8"), re.MULTILINE
    )
    models = (NetworkConfig, CityConfig, TrafficClass, PowerModel, SleepMode)
    rows = {row for model in models for row in field_rows(model)}
    assert sorted(listed) == sorted(rows)


def test_the_pages_list_what_the_registries_hold():
    scenarios, evaluation, model = (
        (ROOT / "docs" / f"{name}.md").read_text("utf-8")
        for name in ("scenarios", "evaluation", "model")
    )
    for env_id, each in ENVIRONMENTS.items():
        assert each.version < 2 or f"| `{env_id}` | {each.summary} |" in scenarios
    assert all(f"| `{name}` | {each.summary} |" in evaluation for name, each in BUILT_IN.items())
    assert all(f'| `"{name}"`' in model for name in METHODS)


HEADLINE = {row.pop("Id").strip("`"): row.values() for row in read_table("headline")}
HEADLINE_EPISODES = json.loads(
    (ROOT / "tests" / "data" / "readme_episodes.json").read_text("utf-8")
)


@pytest.mark.parametrize("env_id", HEADLINE | HEADLINE_EPISODES)
def test_a_row_of_the_headline_is_the_mean_of_episodes_that_the_code_repeats(env_id):
    row, stored = " ".join(HEADLINE[env_id]), HEADLINE_EPISODES[env_id]
    means = {name: np.mean(episodes) for name, episodes in stored.items()}
    assert re.findall(r"\d+\.\d\d", row) == [f"{mean:.2f}" for mean in means.values()]
    count = 1 if ENVIRONMENTS[env_id].network else 2
    for result in compare(list(stored), env_id, episodes=count).results:
        # Another processor may round otherwise, and so break a few ties the other way.
        # Windows' own mathematical functions break more of them.
        close = pytest.approx(
            stored[result.policy][:count], rel=1e-2 if sys.platform == "win32" else 3e-3
        )
        assert result.episodes_reward == close
