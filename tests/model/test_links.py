"""Blockage against the two-state Markov chain's closed forms."""

import numpy as np
import pytest

import reference
from helpers import batch, hold, make, slots
from mhgym.bounds import slot_bound

BLOCKAGE = "MultihopCellBlockage-v1"


@pytest.fixture(scope="module")
def blocked():
    """(slots, cells, 2), from slot 0 on, as the observation shows it."""
    envs = batch(BLOCKAGE, 1000, users=0)
    seen = [envs.observe()[:, 22:24]]
    for _ in range(400):
        hold(envs)
        seen.append(envs.observe()[:, 22:24])
    rates = np.array(seen) / (1 - np.array(seen)) * 3.84 * 4.4
    assert np.unique(rates.round(3)) == pytest.approx([0.05 * 24, 24])
    return rates < 12


def test_the_blocked_share_is_stationary_from_the_first_slot(blocked):
    stationary = (1 / 60) / (1 / 60 + 1 / 40)
    assert blocked[0].mean() == pytest.approx(stationary, abs=0.035)
    assert blocked.mean() == pytest.approx(stationary, abs=0.015)


def test_the_mean_lengths_of_outages_and_of_clear_spells(blocked):
    for state, mean_slots in ((blocked, 40), (~blocked, 60)):
        ends = (state[:-1] & ~state[1:]).sum()
        assert state[:-1].sum() / ends == pytest.approx(mean_slots, rel=0.04)


def test_the_two_links_are_independent(blocked):
    assert abs(np.corrcoef(blocked.reshape(-1, 2).T)[0, 1]) < 0.04


def test_the_bound_with_unequal_links_is_highs_optimum():
    env = make(scenario=BLOCKAGE, link_block_probability=0.5, link_clear_probability=0.5)
    states = set()
    for slot, _ in slots(env, 24):
        states.add(tuple(slot.link_mbps.round(6)))
        assert slot.backhaul_mbps == 24
        assert slot_bound(slot) == pytest.approx(reference.lp_bound(slot), rel=1e-7)
    assert states == {(a, b, 16) for a in (1.2, 24) for b in (1.2, 24)}


def test_with_neither_chance_a_link_stays_clear():
    env = make(link_block_probability=0, link_clear_probability=0)
    assert all(slot.link_mbps.tolist() == [40, 40, 8] for slot, _ in slots(env, 5))
