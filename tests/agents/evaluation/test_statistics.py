import numpy as np
import pytest
from scipy import stats

from mhgym_agents.evaluation.statistics import estimate, paired_ratio


def test_one_seed_gives_students_interval():
    scores = np.array([3.0, 5.0, 4.5, 9.0, 1.0])
    assert estimate(scores[None]).interval == pytest.approx(
        tuple(stats.ttest_1samp(scores, 0).confidence_interval())
    )
    assert estimate(scores[None, :1]) == (3.0, None)


def test_pooling_takes_the_interquartile_mean():
    means = np.array([0.0, 9, 10, 11, 12, 14, 15, 100])
    assert estimate(np.tile(means[:, None], 5)).value == pytest.approx(stats.trim_mean(means, 0.25))


@pytest.mark.parametrize(("seeds", "seed_spread"), [(1, 0), (3, 0.3), (5, 0.3), (10, 0.3)])
def test_intervals_cover_the_truth_95_times_in_100(seeds, seed_spread):
    generator, trials, hits = np.random.default_rng(0), 400, np.zeros(3)
    for _ in range(trials):
        reference = 8 + generator.gamma(4, 0.5, 20)
        scores = (
            1.2 * reference
            + generator.normal(0, seed_spread, (seeds, 1))
            + generator.normal(0, 0.3, (seeds, 20))
        )
        estimates = (
            estimate(scores),
            estimate(scores - reference),
            paired_ratio(scores, reference),
        )
        hits += [
            e.interval[0] < truth < e.interval[1]
            for e, truth in zip(estimates, (12, 2, 1.2), strict=True)
        ]
    assert hits / trials == pytest.approx([0.95] * 3, abs=0.035)
