import csv

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from hypothesis.extra.numpy import arrays

import reference
from helpers import ROOT
from mhgym import Config
from mhgym.mmkp import METHODS, solve
from mhgym_agents.paper.solvers import TABLE2, sample_slots


@st.composite
def problems(draw):
    """Small, and full of ties, zeros, exact fits and closed routes."""
    n, m = draw(st.integers(0, 6)), draw(st.integers(1, 3))
    sizes = st.sampled_from([0, 1, 1, 2, 3, 4.5, np.inf])
    values = draw(arrays(float, draw(st.sampled_from([(n,), (n, m)])), elements=st.integers(-1, 6)))
    limits = st.sampled_from([0, 1, 2, 3, 5, 7.5])
    return (
        values,
        draw(arrays(float, (n, m), elements=sizes)),
        draw(arrays(float, m, elements=limits)),
    )


def check_feasible(solution, values, weights, capacities):
    served = np.flatnonzero(solution.choice >= 0)
    where = (served, solution.choice[served])
    assert (np.bincount(where[1], weights[where], len(capacities)) <= capacities * (1 + 1e-8)).all()
    assert solution.value == pytest.approx(
        (values[where] if values.ndim == 2 else values[served]).sum()
    )


@settings(max_examples=300)
@given(problems())
def test_all_methods_against_brute_force(problem):
    best = reference.brute_force(*problem)
    solutions = {method: solve(*problem, method) for method in METHODS}
    heuristic, refined, exact = (solutions[name] for name in ("heuristic", "refined", "exact"))
    for solution in solutions.values():
        check_feasible(solution, *problem)
        assert solution.dual_bound + 1e-9 >= solution.upper_bound >= best - 1e-9
        assert not solution.proven or solution.value == best
    assert heuristic.value <= refined.value <= exact.value == best
    assert exact.proven


@pytest.mark.parametrize("seed", range(12))
def test_the_heuristics_end_feasible_at_any_scale(seed):
    generator = np.random.default_rng(seed)
    n, m = generator.choice([50, 1500]), generator.integers(1, 30)
    values = generator.lognormal(0, 4, (n, m) if seed % 2 else n)
    problem = (values, generator.lognormal(0, seed / 2, (n, m)), generator.lognormal(1, 2, m))
    heuristic, refined = solve(*problem), solve(*problem, "refined")
    check_feasible(heuristic, *problem)
    check_feasible(refined, *problem)
    assert heuristic.value * (1 - 1e-12) <= refined.value <= heuristic.upper_bound * (1 + 1e-12)


def test_a_case_worked_by_hand():
    # DROP sheds the third and second at prices 0.8 and 1.5 a unit; ADD finds no room for them.
    solution = solve([10, 6, 4], [[4], [4], [5]], [7])
    assert solution.choice.tolist() == [0, -1, -1]
    assert solution.dual_bound == pytest.approx(1.5 * 7 + (10 - 1.5 * 4), rel=1e-6)
    assert (solution.upper_bound, solution.proven) == (10, True)  # no two users fit together


@pytest.mark.parametrize("seed", range(20))
def test_the_queues_find_the_moves_of_a_full_scan(seed):
    generator = np.random.default_rng(seed)
    values, shares = generator.uniform(1, 2, (40, 4)), generator.uniform(0.05, 0.5, (40, 4))
    prices = reference.drop_prices(values, shares)
    dual = prices.sum() + np.maximum((values - prices * shares).max(axis=1), 0).sum()
    assert solve(values, shares, np.ones(4)).dual_bound == pytest.approx(dual, rel=1e-6)


def test_costs_break_ties():
    assert solve([1], [[1, 2, 3]], [9, 9, 9]).choice.tolist() == [0]
    assert solve([1], [[1, 2, 3]], [9, 9, 9], costs=[[3, 1, 2]]).choice.tolist() == [1]


@pytest.mark.parametrize("users", [40, 100, 400])
def test_quality_on_the_environments_slots(users):
    slots = sample_slots(users, 6 if users == 400 else 20, seed=1)
    heuristic, refined, exact = (
        np.array([solve(*s, method).value for s in slots])
        for method in ("heuristic", "refined", "exact")
    )
    looseness = np.array([solve(*s).upper_bound for s in slots]) / exact
    assert looseness.min() >= 1 - 1e-12
    assert looseness.mean() < 1.01
    assert (heuristic / exact).mean() >= 0.97
    assert (refined / exact).mean() >= max(0.99, TABLE2[users][0] / 100)


def test_published_optima(public_data):
    shares = []
    for row in csv.DictReader((public_data / "gap" / "optima.csv").read_text("utf-8").splitlines()):
        tokens = map(float, (public_data / "gap" / row["file"]).read_text("utf-8").split()[1:])
        for _ in range(int(row["index"])):
            m, n = int(next(tokens)), int(next(tokens))
            values, weights = np.fromiter(tokens, float, 2 * m * n).reshape(2, m, n)
            problem = (values.T, weights.T, np.fromiter(tokens, float, m))
        exact = solve(*problem, "exact", time_limit_s=120)
        assert (exact.value, exact.proven) == (int(row["optimum_max"]), True)
        heuristic = solve(*problem)
        assert exact.value <= heuristic.upper_bound <= 1.02 * exact.value
        shares.append(heuristic.value / exact.value)
    assert len(shares) == 15
    assert np.mean(shares) >= 0.95


def test_a_time_limit_gives_an_unproven_answer_in_silence(capfd):
    problem = sample_slots(2000, 1, seed=0)[0]
    solution = solve(*problem, "exact", time_limit_s=0.01)
    check_feasible(solution, *problem)
    assert not solution.proven
    assert solve(*problem).value <= solution.value < solution.upper_bound < np.inf
    assert capfd.readouterr().out == ""


@pytest.mark.parametrize(
    ("argument", "value"),
    [
        ("values", [np.nan, 1]),
        ("values", [np.inf, 1]),
        ("values", [1, 2, 3]),
        ("values", ["a", "b"]),
        ("weights", [[np.nan], [1]]),
        ("weights", [[-1], [1]]),
        ("weights", [1, 1]),
        ("weights", [[1], [1, 2]]),
        ("capacities", [-1]),
        ("capacities", [np.nan]),
        ("capacities", [1, 1]),
        ("capacities", 1),
        ("costs", [1]),
        ("method", "best"),
        ("time_limit_s", 0),
    ],
)
def test_bad_input_names_the_argument(argument, value):
    with pytest.raises(ValueError, match=argument):
        solve(**{"values": [1, 2], "weights": [[1], [1]], "capacities": [1], argument: value})


@pytest.mark.parametrize("method", METHODS)
def test_edge_cases_are_valid(method):
    assert solve([], [], [1, 2], method).value == 0
    assert solve([2, 3], [[0], [1]], [0], method).choice.tolist() == [0, -1]
    assert solve([2, 3], [[np.inf], [1e9]], [np.inf], method).choice.tolist() == [-1, 0]
    assert solve([1, 1, 1], [[0.1]] * 3, [0.3], method).value == 3


def test_errors_and_the_docs_name_every_solver():
    page = (ROOT / "docs" / "model.md").read_text("utf-8")
    assert all(f'`"{method}"`' in page for method in METHODS)
    for refused in (lambda: solve([], [], [], "best"), lambda: Config(solver="best")):
        with pytest.raises(ValueError, match=".*".join(METHODS)):
            refused()
