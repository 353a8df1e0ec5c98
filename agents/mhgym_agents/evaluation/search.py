"""Hill climbing on a grid, for a score that is a mean over samples."""

from collections.abc import Callable, Mapping, Sequence
from functools import cache
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from mhgym_agents.output.progress import Progress, silent

GridPoint = tuple[int, ...]
Parameters = dict[str, float]
Scorer = Callable[[GridPoint, int], float]  # a point's mean score on so many of the samples

_PEAKS = 3  # the number of starts from which the search climbs


class SearchGrid(NamedTuple):
    """Points whose coordinates run from 0 to `limits`, and the steps between them."""

    limits: Sequence[int]
    starts: Sequence[GridPoint]
    steps: NDArray[np.int_]  # (n, coordinates)
    last_steps: NDArray[np.int_]  # the wider choice of the last climb


def search(
    grid: SearchGrid, scorer: Scorer, samples: int, progress: Progress = silent
) -> tuple[GridPoint, float, int]:
    """The best point found, its score on all the samples, and the number of trials.

    The starts, and the climbs from the best of them, use an eighth of the samples.
    """
    score, few = cache(scorer), max(1, samples // 8)

    def ranked(points: Sequence[GridPoint], count: int, doing: str) -> list[GridPoint]:
        for done, point in enumerate(points):
            progress(f"tuning: {doing}", done, len(points))
            score(point, count)
        return sorted(points, key=lambda point: -score(point, count))

    def climb(point: GridPoint, count: int, steps: NDArray[np.int_], doing: str) -> GridPoint:
        while True:
            reached = point + steps
            inside = ((reached >= 0) & (reached <= grid.limits)).all(axis=1)
            neighbours = [tuple(each) for each in reached[inside].tolist()]
            best = ranked([point, *neighbours], count, f"{doing} from {score(point, count):.4g}")[0]
            if best == point:
                return point
            point = best

    starts = ranked(grid.starts, few, "coarse grid")[:_PEAKS]
    peaks = [climb(start, few, grid.steps, "climbing") for start in starts]
    best = ranked(peaks, samples, "comparing peaks")[0]
    for steps in (grid.steps, grid.last_steps):
        best = climb(best, samples, steps, "last climb")
    return best, score(best, samples), score.cache_info().currsize


def coordinate_search(
    choices: Mapping[str, Sequence[float]],
    start: Parameters,
    scorer: Callable[[Parameters], float],
    progress: Progress = silent,
    most_sweeps: int = 4,
) -> Parameters:
    """Move one parameter at a time through its rising choices, for as long as the score rises.

    A move goes on across values that score the same. The search ends when a sweep through all the
    parameters changes none of them, or after `most_sweeps`.
    """

    @cache
    def score(values: tuple[float, ...]) -> float:
        return scorer(dict(zip(start, values, strict=True)))

    best, highest = start, score(tuple(start.values()))
    for _ in range(most_sweeps):
        before = best
        for done, (name, values) in enumerate(choices.items()):
            progress(f"tuning: climbing from {highest:.4g}", done, len(choices))
            now = best[name]
            for way in ([v for v in values if v > now], [v for v in values[::-1] if v < now]):
                for value in way:
                    trial = best | {name: value}
                    if (reached := score(tuple(trial.values()))) < highest:
                        break
                    if reached > highest:
                        best, highest = trial, reached
                if best[name] != now:
                    break
        if best is before:
            break
    return best
