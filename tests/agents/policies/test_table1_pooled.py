"""`table1-pooled` weighs a relay's routes by the capacities that the slot really had."""

import gymnasium as gym
import numpy as np
import pytest

from mhgym.planning import Planner, route_capacities
from mhgym_agents import compare, load
from mhgym_agents.baselines import Table1, Table1Pooled

CELL, IN_BAND = "MultihopCell-v2", {"forwarding": "in-band"}


def test_route_capacities_by_hand():
    k, links = [[0.75, 0.5, 0.5, 0.0], [0.0, 1.0, 1.0, 1.0]], [40, 20, 8]
    assert route_capacities(k, links).tolist() == [[0.25, 0.5, 26, 10, 0, 4], [1, 0, 0, 12, 8, 0]]
    assert route_capacities(k, links, in_band=True)[:, 2:].tolist() == [
        [28, 10, 0, 2],
        [0, 20, 0, 0],
    ]
    with pytest.raises(ValueError, match=r"shapes .* not \(3,\) and \(3,\)"):
        route_capacities(links, links)


def test_in_band_it_takes_the_row_that_the_slots_own_capacities_give():
    env = gym.make(CELL, **IN_BAND, initial_k=(0.7, 0.7, 0.7, 0.7)).unwrapped
    env.reset(seed=0)
    policy, out_of_band, differs = load("table1-pooled", env=env), Table1Pooled(), 0
    for action in np.random.default_rng(0).integers(0, 3, (150, 4)):
        seen = env.step(action)[0][None]
        capacities, q = Planner(env).knapsacks()[2], env.snapshot().q.copy()
        for routes in ([2, 4], [3, 5]):
            if capacities[routes].sum() > 0:
                q[routes] = np.average(q[routes], weights=capacities[routes])
        assert np.array_equal(policy.moves(seen), Table1().moves(q[None].round(6)))
        differs += not np.array_equal(policy.moves(seen), out_of_band.moves(seen))
    assert differs > 0


def test_an_instance_takes_the_forwarding_of_the_environment_that_it_runs_in():
    made = Table1Pooled()
    compare([made], "MultihopCellEnergy-v2", episodes=1, slots=1)
    seen = np.random.default_rng(0).random((200, 29))
    assert np.array_equal(made.moves(seen), Table1Pooled(in_band=True).moves(seen))
    assert not np.array_equal(made.moves(seen), Table1Pooled().moves(seen))
