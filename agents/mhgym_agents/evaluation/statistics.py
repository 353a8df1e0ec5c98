"""Estimates with 95% intervals, from scores of shape (training seeds, episodes)."""

from typing import NamedTuple

import numpy as np
from scipy.special import stdtrit

from mhgym.layout import Floats

_RESAMPLES = 2000
_MIN_SKEW_EPISODES = 10  # fewer episodes tell nothing about the skewness
_LARGE_SKEWNESS = 1.5  # a normal sample of 20 is so skewed less than once in a hundred times


class Estimate(NamedTuple):
    value: float
    interval: tuple[float, float] | None  # None with a single episode


def interquartile_mean(values: Floats) -> Floats:
    """The mean along the last axis, without its lowest and highest quarter (rounded down)."""
    count = values.shape[-1]
    return np.asarray(np.sort(values, axis=-1)[..., count // 4 : count - count // 4].mean(axis=-1))


def centre(scores: Floats) -> float:
    """The interquartile mean of the seeds' mean scores; for one seed, its mean."""
    return float(interquartile_mean(scores.mean(axis=1)))


def estimate(scores: Floats) -> Estimate:
    """`centre`, with a Student's t interval."""
    seeds, episodes = scores.shape
    value = centre(scores)
    if episodes < 2:
        return Estimate(value, None)
    if seeds == 1:
        variance, freedom = scores.var(ddof=1) / episodes, episodes - 1.0
    else:
        variance, freedom = _bootstrap_variance(scores)
    half_width = float(stdtrit(freedom, 0.975) * np.sqrt(variance))
    return Estimate(value, (value - half_width, value + half_width))


def _bootstrap_variance(scores: Floats) -> tuple[float, float]:
    """The variance of `centre` from resampling seeds and episodes, and its degrees of freedom.

    Percentiles of the same resamples cover too rarely with a handful of seeds. So each of the two
    sources gets its n / (n − 1) correction, the noise that both contain is counted once, and
    Satterthwaite's formula joins them. With two seeds that formula gives too many degrees of
    freedom, so we take one.
    """
    seeds, episodes = scores.shape
    generator = np.random.default_rng(0)
    drawn_seeds = generator.integers(seeds, size=(_RESAMPLES, seeds))
    weights = generator.multinomial(episodes, np.full(episodes, 1 / episodes), _RESAMPLES)
    freedoms = np.array([seeds - 1, episodes - 1])
    variances = (1 + 1 / freedoms) * [
        interquartile_mean(scores.mean(axis=1)[drawn_seeds]).var(),
        interquartile_mean(weights @ scores.T / episodes).var(),
    ]
    residuals = scores - scores.mean(axis=0) - scores.mean(axis=1, keepdims=True) + scores.mean()
    counted_twice = (residuals**2).sum() / freedoms.prod() / scores.size
    variances[variances.argmin()] = max(variances.min() - counted_twice, 0.0)
    spread = (variances**2 / freedoms).sum()
    freedom = variances.sum() ** 2 / spread if spread > 0 and seeds > 2 else 1.0
    return float(variances.sum()), float(freedom)


def paired_difference(scores: Floats, other: Floats) -> Estimate:
    """The `centre` of `scores` less that of `other`, which ran the same episodes.

    Where both have several training seeds, the seeds of both add to the uncertainty. The half-width
    from the first's seeds and the episodes, and that from the other's seeds, add as squares.
    """
    if len(scores) == 1 or len(other) == 1:
        return estimate(scores - other)
    value = centre(scores) - centre(other)
    if np.array_equal(scores, other):  # a row less itself
        return estimate(np.zeros_like(scores[:1]))
    intervals = [estimate(each - other.mean(axis=0)).interval for each in (scores, other)]
    if not (halves := [(high - low) / 2 for low, high in filter(None, intervals)]):
        return Estimate(value, None)
    half_width = float(np.linalg.norm(halves))
    return Estimate(value, (value - half_width, value + half_width))


def paired_ratio(scores: Floats, reference: Floats) -> Estimate | None:
    """The ratio of scores to a reference's on the same episodes, with a delta-method interval."""
    if reference.mean() <= 0:
        return None
    ratio = centre(scores) / float(reference.mean())
    interval = estimate((scores - ratio * reference) / reference.mean()).interval
    return Estimate(ratio, interval and (ratio + interval[0], ratio + interval[1]))


def episodes_needed(differences: Floats) -> int | None:
    """How many episodes a t interval needs, if these (episodes,) are too few for their skewness g.

    They are too few below 25 g² (Cochran's rule). The advice is somewhat higher, since a small
    sample understates g.
    """
    count, spread = len(differences), differences.std()
    if count < _MIN_SKEW_EPISODES or spread <= 1e-9 * np.abs(differences).max():
        return None
    third_moment = np.mean(((differences - differences.mean()) / spread) ** 3)
    skewness = third_moment * np.sqrt(count * (count - 1)) / (count - 2)  # without bias
    if abs(skewness) < _LARGE_SKEWNESS or count >= 25 * skewness**2:
        return None
    return 50 * int(np.ceil((30 + 25 * skewness**2) / 50))
