import itertools

import numpy as np
import pytest

from helpers import batch, hold
from mhgym.planning import Planner
from mhgym_agents import compare, load
from mhgym_agents.policies.planners import best_k

BLOCKAGE = "MultihopCellBlockage-v1"


def test_the_oracles_search_is_near_the_best_of_a_whole_grid():
    planner = Planner(batch(BLOCKAGE, 6))
    grid = np.array(list(itertools.product(*[np.arange(11) / 10] * 2, *[np.arange(6) / 10] * 2)))
    found = planner.throughput_at(best_k(planner)[:, None])
    assert found.mean() >= 0.98 * planner.throughput_at(grid).max(axis=1).mean()


def test_the_oracle_is_a_marked_reference_between_lookahead_and_the_bound():
    comparison = compare(["lookahead", "oracle"], BLOCKAGE, episodes=2, slots=25)
    lookahead, oracle = comparison.results
    assert lookahead.throughput_mbps < oracle.throughput_mbps < oracle.bound_mbps
    assert (lookahead.playable, oracle.playable) == (True, False)
    assert "oracle**" in str(comparison)
    assert np.abs(np.diff(oracle.curves["k"], axis=0)).max() > 0.051
    with pytest.raises(ValueError, match="oracle sets k directly, so it cannot be loaded"):
        load("oracle")


def test_lookahead_sees_nothing_of_the_future():
    """Two batches agree on the present, and differ in all that is to come."""
    one, other = (batch("MultihopCellBursty-v1", 4) for _ in range(2))
    for _ in range(5):
        hold(one), hold(other)
    other.simulator.batch.cells["streams"] += 1
    other.simulator.batch.cells["random_state"] += 1
    moves = [load("lookahead", env=envs).predict(envs.observe())[0] for envs in (one, other)]
    assert np.array_equal(*moves)
    assert (hold(one)["arrived_mbps"] != hold(other)["arrived_mbps"]).any()
