"""A user's own solver, in closed loop."""

import gymnasium as gym
import numpy as np
import pytest

import reference
from helpers import HOLD, batch, hold, slots
from mhgym.mmkp import solve

ID = "MultihopCell-v2"


def cheapest_first(values, weights, capacities):
    choice = np.full(len(weights), -1)
    for user in np.argsort(weights[:, :2].min(axis=1)):
        route = weights[user, :2].argmin()
        if weights[user, route] <= capacities[route]:
            choice[user] = route
            capacities[route] -= weights[user, route]  # it gets copies, so this harms nothing
    return choice


def test_its_answer_is_what_the_slot_serves():
    for slot, info in slots(gym.make(ID, solver=cheapest_first).unwrapped, 10):
        values, weights, capacities = reference.knapsacks(slot)
        assert np.array_equal(slot.route, cheapest_first(values, weights, capacities))
        assert info["throughput_mbps"] == pytest.approx(slot.demand_mbps[slot.route >= 0].sum())


def test_the_heuristic_as_a_function_serves_what_the_built_in_one_does_with_queues_too():
    def heuristic(*problem):
        return solve(*problem).choice

    for env_id in (ID, "MultihopCellBursty-v2"):
        own, built_in = batch(env_id, 2, solver=heuristic), batch(env_id, 2)
        served = [[hold(envs)["throughput_mbps"] for _ in range(30)] for envs in (own, built_in)]
        assert np.mean(served[0]) == pytest.approx(np.mean(served[1]), rel=0.02)


def test_users_who_ask_for_nothing_are_not_counted_as_served():
    def idle_ones(values, weights, capacities):
        return np.where(values[:, 0] == 0, 0, -1)

    assert hold(batch("MultihopCellBursty-v2", 1, solver=idle_ones))["served_users"] == 0


@pytest.mark.parametrize(
    ("solver", "message"),
    [
        (lambda v, w, c: np.where(np.isfinite(w[:, 1]), 1, -1), "overbooked route 1: its users'"),
        (
            lambda v, w, c: np.where(np.isinf(w[:, 3]), 3, -1),
            "route 3, which is closed: its weight",
        ),
        (lambda v, w, c: np.where(np.isfinite(w[:, 5]), 5, -1), "5, which is closed: its capacity"),
        (lambda v, w, c: np.full(len(v), 6), "gave user 0 route 6; the routes are 0 to 5"),
        (lambda v, w, c: np.full(len(v), -2), "route -2"),
        (lambda v, w, c: np.full(len(v), 0.5), r"route 0\.5"),
        (lambda v, w, c: np.full(len(v), np.nan), "route nan"),
        (lambda v, w, c: [0, 1], r"in the shape \(70,\), not int64 of shape \(2,\)"),
        (lambda v, w, c: solve(v, w, c), r"in the shape \(70,\), not Solution"),
        (lambda v, w, c: 1 / 0, "solver <lambda> raised ZeroDivisionError"),
    ],
)
def test_a_wrong_answer_is_refused(solver, message):
    env = gym.make(ID, solver=solver, initial_k=(0.3, 0.3, 0, 0.1))
    with pytest.raises(ValueError, match=message):
        env.reset(seed=0)


def test_a_solver_is_found_by_its_name(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    (tmp_path / "lazy_solver.py").write_text("def nobody(v, w, c):\n    return [-1] * len(v)\n")
    env = gym.make(ID, solver="lazy_solver:nobody")
    env.reset(seed=0)
    assert env.step(HOLD)[1] == 0
