"""The agents' package uses the environment as anyone else would, through docs/reference.md."""

import ast
import importlib
import pickle
import re

import pytest

from helpers import ROOT

REFERENCE = (ROOT / "docs" / "reference.md").read_text(encoding="utf-8")
DOCUMENTED = set(re.findall(r"^\| \[`(mhgym[\w.]*)`\]", REFERENCE, re.MULTILINE))
SHARED = {"mhgym.support"}  # helpers of both packages, which are not for users
ALLOWED = DOCUMENTED | SHARED


def is_module(name):
    path = ROOT.joinpath(*name.split("."))
    return path.is_dir() or path.with_suffix(".py").is_file()


def undocumented_imports(source):
    for node in ast.walk(ast.parse(source)):
        if isinstance(node, ast.Import):
            modules = [each.name for each in node.names if each.name.split(".")[0] == "mhgym"]
            yield from (module for module in modules if module not in ALLOWED)
        elif isinstance(node, ast.ImportFrom) and str(node.module).split(".")[0] == "mhgym":
            for each in node.names:
                name = f"{node.module}.{each.name}"
                if node.module not in ALLOWED or each.name.startswith("_"):
                    yield name
                elif is_module(name) and name not in ALLOWED:
                    exported = getattr(importlib.import_module(node.module), "__all__", ())
                    yield from () if each.name in exported else [name]


def test_the_agents_import_only_documented_modules():
    found = {
        f"{path.relative_to(ROOT)}: {name}"
        for path in (ROOT / "agents").rglob("*.py")
        for name in undocumented_imports(path.read_text(encoding="utf-8"))
    }
    assert found == set()


@pytest.mark.parametrize(
    "line",
    [
        "import mhgym.model.slot",
        "from mhgym.api.base import EnvBase",
        "from mhgym import model",
        "from mhgym.support.files import file_version",
        "from mhgym.scenarios import _BUILT_IN",
    ],
)
def test_an_undocumented_import_is_found(line):
    assert len(list(undocumented_imports(f"def later():\n    {line}"))) == 1


@pytest.mark.parametrize(
    ("old", "new", "name"),
    [
        ("policies.external", "adapters", "ExternalPolicy"),
        ("policies.external.policy", "adapters.policy", "ExternalPolicy"),
        ("policies.external.environments", "adapters.environments", "stack_frames"),
        ("policies.loading", "loading", "load"),
    ],
)
def test_a_pickle_that_names_an_earlier_path_still_loads(old, new, name):
    found = pickle.loads(f"cmhgym_agents.{old}\n{name}\n.".encode())
    assert found is getattr(importlib.import_module(f"mhgym_agents.{new}"), name)


def test_policies_and_their_loader_leave_the_versions_of_ids_to_compat():
    package = ROOT / "agents" / "mhgym_agents"
    paths = [*package.glob("policies/*.py"), *package.glob("adapters/*.py"), package / "loading.py"]
    asking = {
        path.name
        for path in (*paths, package / "evaluation" / "resolving.py")
        for node in ast.walk(ast.parse(path.read_text("utf-8")))
        if isinstance(node, ast.Attribute) and node.attr == "version"
    }
    assert asking == set()
