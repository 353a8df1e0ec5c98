"""The compiled draws against SciPy's laws."""

import math

import numba
import numpy as np
import pytest
from scipy import stats

from mhgym.compiled.randomness import normal, poisson

STATE = np.dtype([("random_state", "u8")])


@numba.njit
def draws(state, count, mean):
    out = np.empty((2, count))
    for i in range(count):
        out[0, i], out[1, i] = normal(state[0]), poisson(state[0], mean, math.exp(-mean))
    return out


def test_the_ziggurat_is_normal_out_to_its_tails():
    sample = draws(np.zeros(1, STATE), 4_000_000, 0.1)[0]
    half = np.array([*np.linspace(0, 3.6, 73), 3.8, 4.0, 4.3, np.inf])
    edges = np.concatenate([-half[:0:-1], half])
    expected = np.diff(stats.norm.cdf(edges)) * len(sample)
    assert stats.chisquare(np.histogram(sample, edges)[0], expected).pvalue > 0.001


@pytest.mark.parametrize("mean", [1 / 3, 100.0])
def test_packets_are_poisson(mean):
    sample = draws(np.zeros(1, STATE), 200_000, mean)[1]
    values = np.arange(sample.max() + 1)
    measured = np.bincount(sample.astype(int)).cumsum() / len(sample)
    assert measured == pytest.approx(stats.poisson.cdf(values, mean), abs=0.004)
