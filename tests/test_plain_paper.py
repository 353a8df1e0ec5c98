"""examples/paper_in_plain_python.py against the environment's own slots."""

import itertools
import runpy
from types import SimpleNamespace

import numpy as np
import pytest

from helpers import ROOT, make
from mhgym_agents import load

ID = "MultihopCell-v2"
plain = SimpleNamespace(**runpy.run_path(str(ROOT / "examples" / "paper_in_plain_python.py")))


def slots(policy, seed, count, **settings):
    """Each slot's snapshot."""
    env, policy = make(ID, **settings), load(policy, ID, seed=seed)
    observation, _ = env.reset(seed=seed)
    for _ in range(count):
        observation, *_ = env.step(policy.predict(observation)[0])
        yield env.snapshot()


def test_its_rates_are_the_environments():
    for seed in range(5):
        (last,) = slots("hold", seed, 1, shadowing_db=0, crowd_share=0.3)
        rates = plain.rates_mbps(last.positions_m @ [1, 1j])
        assert rates == pytest.approx(last.rate_mbps, rel=1e-6)


def test_its_allocation_and_q_are_the_environments():
    same_routes, errors_mbps, used = [], [], set()
    for policy, settings in (
        ("table1", {}),
        ("random", {}),
        ("random", {"users": 25}),
        ("random", {"initial_k": (1, 0, 1, 0.5)}),
    ):
        for last in (last for seed in range(4) for last in slots(policy, seed, 25, **settings)):
            route, q = plain.slot(last.rate_mbps, last.demand_mbps, last.k)
            served = last.demand_mbps[route != plain.UNSERVED].sum()
            errors_mbps.append(abs(served - last.throughput_mbps))
            same_routes.append(np.array_equal(route, last.route % 7))  # the environment's -1 is 6
            assert not same_routes[-1] or q == pytest.approx(last.q, abs=1e-8)
            used.update(route)
    assert used == set(range(7))
    assert np.mean(same_routes) > 0.85
    assert np.mean(np.greater(errors_mbps, 1e-9)) <= 0.02
    assert max(errors_mbps) < 0.8


def test_its_table_1_moves_k_as_the_shipped_rule_does():
    moves = set()
    for seed in range(12):
        played = list(slots("table1", seed, 10, users=30, crowds=2, initial_k=(0.3, 0.3, 0.3, 0.3)))
        for before, after in itertools.pairwise(played):
            assert plain.table_1(before.q, before.k) == pytest.approx(after.k)
            moves.add(tuple(np.sign(after.k - before.k)))
    assert moves >= set(plain.TABLE_1.values()), "every row of the table was met"
