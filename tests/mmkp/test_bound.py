import dataclasses
import pickle

import numpy as np
import pytest

import reference
from mhgym.mmkp import Solution, single, solve
from mhgym.mmkp import solution as solution_module


def fill(profits, shares):
    order, taken = np.argsort(-profits / shares), np.zeros((1, len(shares)), bool)
    profits, shares = profits[order], shares[order]
    counts = np.array([len(shares)])
    bound = single.fill_each(profits[None], shares[None], counts, taken, single.new_scratch())
    return bound, profits[taken[0]].sum(), shares[taken[0]].sum()


def test_one_knapsack_is_filled_as_brute_force_fills_it():
    generator = np.random.default_rng(0)
    for trial in range(100):
        shares = generator.uniform(0.02, 0.6, generator.integers(1, 11))
        profits = shares + generator.random(len(shares)) * (0, 0.05, 1)[trial % 3]
        best = reference.brute_force(profits, shares[:, None], np.ones(1))
        bound, profit, load = fill(profits, shares)
        assert (bound, profit) == pytest.approx((best, best))
        assert load <= 1 + 1e-12


def test_a_search_that_stops_early_still_bounds_the_best():
    shares = np.random.default_rng(0).uniform(0.02, 0.2, 200)
    shares[-10:] /= shares[-10:].sum()  # these fill it exactly, among very many that nearly do
    bound, profit, load = fill(shares.copy(), shares)
    assert profit < 1 - 1e-10 < bound < 1 + 1e-9
    assert load == pytest.approx(profit)


@pytest.mark.parametrize("unit", [None, 0.128, 1e-30])
def test_the_bound_lies_just_above_the_optimum(unit):
    generator, looseness = np.random.default_rng(1), []
    for _ in range(30):
        values = generator.integers(2, 9, (7, 2)) * unit if unit else generator.random((7, 2))
        problem = (values, generator.uniform(0.1, 0.7, (7, 2)), np.ones(2))
        solution, best = solve(*problem), reference.brute_force(*problem)
        assert solution.proven == (solution.upper_bound == solution.value)
        looseness.append([solution.upper_bound / best, solution.dual_bound / best])
    assert np.min(looseness) >= 1 - 1e-15
    tight, loose = np.mean(looseness, axis=0)
    assert tight < 1.01 < 1.05 < loose


def test_extreme_scales_leave_a_valid_bound():
    values, weights = np.array([1e100, 1e-100, 1e99, 3e99]), np.array([[1e-250, 0.6, 0.7, 0.8]]).T
    assert solve(values, weights, [1]).upper_bound == pytest.approx(1.3e100)


def test_the_bound_costs_nothing_until_it_is_read(monkeypatch):
    calls = []
    monkeypatch.setattr(solution_module, "tight_bound", lambda *_: calls.append(1) or 12.0)
    solution = solve([10, 6, 4], [[4], [4], [5]], [7])
    assert (solution.value, calls) == (10, [])
    assert (solution.proven, solution.upper_bound, calls) == (False, 12, [1])


def test_a_solution_is_a_plain_record_before_its_bound_is_read():
    def fresh():
        return solve([10, 6, 4], [[4], [4], [5]], [7])

    assert pickle.loads(pickle.dumps(fresh())).upper_bound == 10
    assert dataclasses.asdict(fresh())["proven"] is True
    assert dataclasses.replace(fresh(), value=1).upper_bound == 10
    assert "upper_bound=10" in repr(fresh())
    assert not hasattr(fresh(), "lower_bound")
    assert Solution(np.zeros(0), 1.0, 2.0, False).upper_bound == 2


def test_many_equal_users_do_not_loosen_it():
    assert fill(np.ones(300), np.full(300, 0.3))[:2] == pytest.approx((3, 3))
