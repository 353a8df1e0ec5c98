"""The commands of docs/own-models.md with RL Zoo itself, against its own test environment."""

import json
import re
import shlex

import pytest

from helpers import ROOT, python
from own_models import V2, own_loop


def test_the_recipe_with_rl_zoo_itself(cli, tmp_path):
    zoo = pytest.importorskip("rl_zoo3.utils", reason="`make peers` installs RL Zoo")
    section = (ROOT / "docs" / "own-models.md").read_text("utf-8").partition("## RL Zoo")[2]
    train, evaluate, *_ = (shlex.split(line)[1:] for line in re.findall(r"\n\$ (.*)", section))
    (tmp_path / "examples").symlink_to(ROOT / "examples")
    python(*train, "-n", 4096, "--eval-freq", 2048, "--save-freq", 2048, "--seed", 0, cwd=tmp_path)
    run = tmp_path / "logs" / "ppo" / f"{V2}_1"
    files = [f"{V2}.zip", "best_model.zip", "rl_model_2048_steps.zip"]
    status, out, err = cli(*evaluate, "--policy", run / files[2], "--json", "--episodes", 2)
    assert status == 0, err

    def make():
        settings, statistics = zoo.get_saved_hyperparams(str(run / V2), test_mode=True)
        return zoo.create_test_env(V2, 1, statistics, should_render=False, hyperparams=settings)

    for file, result in zip(files, json.loads(out)["results"][1:], strict=True):
        expected = own_loop(zoo.ALGOS["ppo"].load(run / file), make)
        assert result["episodes_mbps"] == pytest.approx(expected)
