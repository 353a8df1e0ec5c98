"""The built-in policies act and score as they did when they were released."""

import json

import numpy as np
import pytest

from helpers import ROOT
from mhgym_agents import compare, load
from mhgym_agents.policies.task import Task

PINNED = json.loads((ROOT / "tests" / "data" / "released_policies.json").read_text("utf-8"))


@pytest.mark.parametrize("env_id", PINNED["actions"])
def test_released_policies_take_the_same_actions(env_id):
    width = Task.of(env_id).description.observation_size
    observations = np.random.default_rng(0).random((8, width)) ** 2
    for name, digits in PINNED["actions"][env_id].items():
        assert "".join(map(str, load(name, env_id).predict(observations)[0].ravel())) == digits


@pytest.mark.parametrize("env_id", PINNED["results"])
def test_a_small_comparison_gives_the_released_results(env_id):
    """The tolerance leaves room for a tie that another processor breaks the other way."""
    rows, episodes = PINNED["results"][env_id], 1 if Task.of(env_id).network else 2
    for result in compare(list(rows), env_id, episodes=episodes, slots=12).results:
        found = {field: getattr(result, field) for field in rows[result.policy]}
        assert found == pytest.approx(rows[result.policy], rel=5e-3, abs=5e-3)
