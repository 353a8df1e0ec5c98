"""The site builds with every link whole, and would not with a broken one."""

import json
import logging
import re
import socket
import tomllib

import pytest
import yaml
from mkdocs.commands.build import build
from mkdocs.config import load_config
from mkdocs.exceptions import Abort

import mhgym
import mhgym_agents
from helpers import ROOT

CONFIG = ROOT / "mkdocs.yml"


def test_the_site_builds_offline_and_finds_the_public_names(tmp_path, monkeypatch):
    monkeypatch.setattr(socket.socket, "connect", lambda *_: pytest.fail("it used the network"))
    build(load_config(str(CONFIG), site_dir=str(tmp_path)))

    index = json.loads((tmp_path / "search" / "search_index.json").read_text("utf-8"))
    found = {entry["location"].partition("#")[2]: entry["text"] for entry in index["docs"]}
    for package in (mhgym, mhgym_agents):
        assert {f"{package.__name__}.{name}" for name in package.__all__} <= set(found)
    assert "0 to 5, or -1 for unserved" in found["mhgym.Snapshot.route"]
    assert "Takes a whole number from 0 to 100,000" in found["mhgym.Config.users"]
    assert "vs static" in found["compare-with-intervals"]  # the notebook's output
    assert (tmp_path / "examples" / "rollout.py.html").is_file()
    home = (tmp_path / "index.html").read_text("utf-8")
    assert not re.search(r'<(script|link|img)[^>]+(src|href)="(https?:)?//', home)


@pytest.mark.parametrize(
    ("link", "complaint"),
    [
        ("[a](reference.md#there) [b](../examples) [c](../examples/there.py)", None),
        ("[a](gone.md)", "gone.md"),
        ("[a](reference.md#gone)", "does not contain an anchor '#gone'"),
        ("[a](#gone)", "no such anchor"),
        ("[a](../examples/gone.py)", "gone.py"),
        ("[a](../gone)", "../gone"),
        ("![a](gone.png)", "gone.png"),
        ("[a](../../outside.md)", "outside.md"),
    ],
)
def test_a_broken_link_fails_the_build(link, complaint, tmp_path, caplog):
    root = tmp_path / "repository"
    files = {
        "README.md": "# Home",
        "docs/page.md": link,
        "docs/reference.md": "# There",
        "examples/there.py": "pass",
        "../outside.md": "# Outside",
        "theme/main.html": "{{ page.content }}",
        "mkdocs.yml": f"INHERIT: {CONFIG}",
    }
    for name, text in files.items():
        (root / name).parent.mkdir(parents=True, exist_ok=True)
        (root / name).write_text(text)
    config = load_config(
        str(root / "mkdocs.yml"),
        nav=[{name: name} for name in files if name.endswith(".md") and ".." not in name],
        hooks=[str(ROOT / "tools" / "site" / "pages.py")],
        theme={"name": None, "custom_dir": str(root / "theme")},
        plugins=[],
        watch=[],
    )
    with caplog.at_level(logging.WARNING):
        if complaint is None:
            build(config)
        else:
            with pytest.raises(Abort):
                build(config)
            assert complaint in caplog.text


def test_the_citation_names_this_version():
    project = tomllib.loads((ROOT / "pyproject.toml").read_text("utf-8"))["project"]
    citation = yaml.safe_load((ROOT / "CITATION.cff").read_text("utf-8"))
    assert citation["version"] == project["version"]
