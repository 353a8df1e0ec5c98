"""A function that controls a whole network from behind Gymnasium's wrappers."""

import gymnasium as gym
import numpy as np
import pytest
from gymnasium.wrappers import FlattenObservation

from mhgym_agents import FlattenAction, compare

CITY = "MultihopCity-v2"
CONFIG = {"sites": [(0, 0), (500, 40), (230, 420), (760, 450)], "action_type": "continuous"}
WEIGHTS = np.random.default_rng(0).normal(size=(40, 205)).astype(np.float32)


def score(policy, wrappers=FlattenObservation):
    options = {"config": CONFIG, "episodes": 1, "slots": 5, "wrappers": wrappers}
    return compare({"mine": policy}, CITY, **options)


@pytest.fixture(autouse=True)
def _no_baselines(monkeypatch):
    """They would be tuned for these sites, which takes most of the time."""
    monkeypatch.setattr("mhgym_agents.evaluation.resolving._Loader._tuned_again", lambda *_: None)


@pytest.mark.parametrize(("all_pairs", "flat"), [(None, False), (False, True), (True, False)])
def test_it_scores_as_in_its_owners_loop(all_pairs, flat):
    def policy(observation):
        return np.tanh(WEIGHTS @ observation).reshape((40,) if flat else (5, 8))

    def wrap(env):
        return FlattenObservation(FlattenAction(env) if flat else env)

    policy.sees_all_pairs = all_pairs
    comparison = score(policy, wrap)
    env, served = wrap(gym.make(CITY, **CONFIG)), []
    observation, _ = env.reset(seed=comparison.episode_seeds[0])
    for _ in range(5):
        observation, *_, info = env.step(policy(observation))
        served.append(info["throughput_mbps"])
    assert comparison.results[0].throughput_mbps == pytest.approx(np.mean(served))


def test_one_that_fails_is_told_the_size_of_the_whole_network_first():
    with pytest.raises(ValueError, match=r"^on the whole wrapped network, [^.]*size 205 "):
        score(lambda observation: WEIGHTS[:, :200] @ observation)
