"""Fast fading against Rayleigh's law."""

import numpy as np
import pytest
from scipy import stats

import reference
from helpers import make, slots


def powers(rho, count):
    env = make(fading_correlation=rho, users=2000, flow_end_probability=0)
    return np.array([slot.fading for slot, _ in slots(env, count)])


@pytest.mark.parametrize("rho", [0, 0.5, 0.9])
def test_the_power_is_exponential_and_its_correlation_is_rho_squared(rho):
    power = powers(rho, 30)
    for slot in (0, -1):
        assert stats.kstest(power[slot].ravel(), "expon").pvalue > 0.001
    for lag in (1, 3):
        measured = np.corrcoef(power[:-lag].ravel(), power[lag:].ravel())[0, 1]
        assert measured == pytest.approx(rho ** (2 * lag), abs=0.015)
    across_links = np.corrcoef(power.reshape(-1, 4).T) - np.eye(4)
    assert abs(across_links).max() < 0.04


def test_at_a_correlation_of_one_a_flow_keeps_its_first_gain():
    first, second = powers(1, 2)
    assert np.array_equal(first, second)
    assert first.mean() == pytest.approx(1, abs=0.04)


def test_a_new_flow_owes_nothing_to_the_one_that_it_replaces():
    env = make(fading_correlation=0.99, users=2000, flow_end_probability=1)
    first, second = (slot.fading.ravel() for slot, _ in slots(env, 2))
    assert abs(np.corrcoef(first, second)[0, 1]) < 0.04


def test_it_multiplies_the_signal_and_the_interference():
    env = make(fading_correlation=0.9, shadowing_db=0, users=8, relay_failure_probability=0.3)
    for slot, _ in slots(env, 4):
        for point, gains, rates in zip(slot.positions_m, slot.fading, slot.rate_mbps, strict=True):
            expected = reference.rates(point, relay_up=slot.relay_up, fading=gains)
            assert rates == pytest.approx(expected, rel=1e-6)
