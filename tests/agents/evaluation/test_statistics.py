import numpy as np
import pytest
from scipy import stats

from mhgym_agents import compare
from mhgym_agents.evaluation.statistics import episodes_needed, estimate, paired_ratio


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


def test_the_advised_episodes_mend_the_coverage_of_skewed_differences():
    generator = np.random.default_rng(0)

    def draw(*shape):  # mostly nothing, and now and then a large gain; the mean is 0.2
        return generator.exponential(1, shape) * (generator.random(shape) < 0.2)

    def coverage(episodes):
        low, high = stats.ttest_1samp(draw(2000, episodes), 0, axis=1).confidence_interval()
        return np.mean((low < 0.2) & (high > 0.2))

    advice = [needed for sample in draw(200, 20) if (needed := episodes_needed(sample))]
    assert len(advice) > 180
    assert coverage(20) < 0.86
    assert coverage(int(np.median(advice))) > 0.925
    assert sum(bool(episodes_needed(row)) for row in generator.normal(size=(500, 20))) < 10
    assert episodes_needed(np.full(20, 0.1)) is episodes_needed(draw(2000)) is None


def test_skewed_differences_are_noted():
    (note,) = compare("static", "MultihopCellPaper-v1", episodes=20).notes
    assert note.startswith("static vs table1 is the most skewed")
    assert note.endswith("use about 200 episodes.")
