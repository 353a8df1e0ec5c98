import json

import numpy as np
import pytest

import reference
from mhgym.mmkp import exact, solve


def nearly_tight(seed):
    """Seven users, of whom three overload each of two knapsacks by a millionth or less."""
    generator = np.random.default_rng(seed)
    weights = generator.uniform(0.1, 1, (7, 2))
    values = generator.uniform(0.5, 1, (7, 2)) if seed % 2 else weights.copy()
    if seed % 3 == 0:
        weights = weights.round(1) * generator.normal(1, 1e-8, (7, 2))
    inside = generator.permutation([0, 0, 0, 1, 1, 1, -1])[:, None] == np.arange(2)
    return values, weights, (weights * inside).sum(axis=0) * (1 - 10 ** generator.uniform(-10, -6))


def loads(solution, weights):
    return (weights * (solution.choice[:, None] == np.arange(weights.shape[1]))).sum(axis=0)


@pytest.fixture
def tries(monkeypatch):
    """HiGHS's answers, as they come."""
    answers, milp = [], exact.milp
    monkeypatch.setattr(exact, "milp", lambda *a, **k: answers.append(milp(*a, **k)) or answers[-1])
    return answers


def test_nearly_tight_problems_against_brute_force(tries):
    for seed in range(24):
        _, weights, capacities = problem = nearly_tight(seed)
        solution = solve(*problem, "exact")
        assert solution.proven
        assert solution.value == pytest.approx(reference.brute_force(*problem), rel=1e-7)
        assert (loads(solution, weights) <= capacities * (1 + 2e-12)).all()
    assert len(tries) > 2 * 24 + 5  # or these problems test nothing


def near_ties(seed):
    """Halves, thirds and quarters, each off by less than HiGHS's tolerance."""
    generator = np.random.default_rng(seed)
    weights = generator.choice([1 / 2, 1 / 3, 1 / 4], (7, 2))
    weights *= 1 + generator.choice([0, 1e-8, 1e-7, -1e-7, 4e-7], (7, 2))
    return generator.integers(1, 6, 7).astype(float), weights, np.ones(2)


@pytest.mark.parametrize("seed", range(488, 494))  # without presolve, HiGHS 1.12 errs on 491
def test_near_ties_against_brute_force(seed):
    solution = solve(*near_ties(seed), "exact")
    assert (solution.value, solution.proven) == (reference.brute_force(*near_ties(seed)), True)


def test_a_problem_on_which_highs_claims_a_false_proof(public_data):
    file = public_data.parent / "cases" / "false_proof.json"
    if not file.is_file():
        pytest.skip("the problem is not here")
    solution = solve(**json.loads(file.read_text("utf-8")), method="exact")
    assert (solution.value, solution.proven) == (21, True)


def test_the_second_search_overturns_a_false_proof(monkeypatch):
    false_proofs, search = [(np.array([True, False, False]), 7.0, True)], exact._branch_and_bound
    monkeypatch.setattr(
        exact, "_branch_and_bound", lambda *a: false_proofs.pop() if false_proofs else search(*a)
    )
    solution = solve([7, 5, 5], [[0.6], [0.5], [0.5]], [1], "exact")
    assert (solution.value, solution.proven) == (10, True)


def test_a_proof_that_is_not_confirmed_in_time_does_not_count(monkeypatch):
    answers = iter([(np.array([True, False, False]), 7.0, True), (None, np.inf, False)])
    monkeypatch.setattr(exact, "_branch_and_bound", lambda *_: next(answers))
    solution = solve([7, 5, 5], [[0.6], [0.5], [0.5]], [1], "exact")
    assert (solution.value, solution.proven) == (7, False)


def test_users_of_one_weight_do_not_take_turns_at_overloading(tries):
    values = np.linspace(1, 2, 60)
    solution = solve(values, np.full((60, 2), 0.1 + 2e-11), [1, 1], "exact")
    assert (solution.value, solution.proven) == (pytest.approx(values[-18:].sum()), True)
    assert len(tries) <= 2 * 3


def test_out_of_time_an_overload_is_trimmed_and_not_thrown_away(monkeypatch):
    def overloading(items, rows, time_limit_s):
        return items.user > 0, 10.1, True

    monkeypatch.setattr(exact, "_branch_and_bound", overloading)
    problem = ([7, 5, 5, 0.1], [[0.6], [0.5], [0.5], [0.45]], [1])
    assert solve(*problem).value == 7
    assert solve(*problem, "exact", time_limit_s=1e-9).choice.tolist() == [-1, 0, 0, -1]
