"""The snippet of docs/research.md that follows MO-Gymnasium's convention, under its wrappers."""

import re

import gymnasium as gym
import numpy as np
import pytest
from mo_gymnasium import wrappers

from helpers import ROOT

HOLD = [1] * 8


@pytest.fixture
def goals():
    blocks = re.findall(
        r"```python\n(.*?)```", (ROOT / "docs/research.md").read_text("utf-8"), re.S
    )
    names = {"gym": gym, "np": np}
    exec(next(code for code in blocks if "class TwoGoals" in code), names)
    return names["goals"]


def test_weighed_by_the_price_they_give_the_ids_own_reward(goals):
    weighed = wrappers.LinearReward(goals, weight=np.array([1, 0.005]))
    plain = gym.make("MultihopCellEnergy-v2")
    weighed.reset(seed=0), plain.reset(seed=0)
    for _ in range(20):
        assert weighed.step(HOLD)[1] == pytest.approx(plain.step(HOLD)[1], abs=1e-4)


def test_an_episodes_statistics_hold_both_returns(goals):
    env = wrappers.MORecordEpisodeStatistics(goals)
    env.reset(seed=0)
    steps = [env.step(HOLD) for _ in range(200)]
    returns = np.sum([step[1] for step in steps], axis=0)
    assert steps[-1][-1]["episode"]["r"] == pytest.approx(returns, rel=1e-4)
