"""A search that moves all parameters together, for a score that is noisy and costly."""

from collections.abc import Callable, Mapping, Sequence

import numpy as np

from mhgym.layout import Floats
from mhgym_agents.evaluation.search import Parameters
from mhgym_agents.output.progress import Progress, silent

_FIRST_SPREAD, _LAST_SPREAD = 0.16, 0.07  # of the trials, as shares of each parameter's range


def joint_search(
    choices: Mapping[str, Sequence[float]],
    start: Parameters,
    scorer: Callable[[Parameters, int], float],
    rounds: int,
    trials: int,
    seed: int = 0,
    progress: Progress = silent,
) -> Parameters:
    """An evolution strategy: try points around a centre, and move it to the better half's mean.

    Only the trials of one round are compared, so every round may be scored on new episodes. The
    search then cannot fit the luck of a few.

    Args:
        choices: rising values of each parameter. They give its range, and its scale within that.
        start: the first centre, which may hold further parameters that stay as they are.
        scorer: the score of a point in the round with this number.
        rounds: how often the centre moves.
        trials: the points of a round, an even number. They lie in opposite pairs.
        seed: for the directions.
        progress: is told of each trial.

    Returns:
        The mean of the centres of the last quarter of the rounds, to three digits.
    """
    scales = {name: (np.linspace(0, 1, len(values)), values) for name, values in choices.items()}

    def parameters(point: Floats) -> Parameters:
        values = (np.interp(x, *scale) for x, scale in zip(point, scales.values(), strict=True))
        return start | {name: float(f"{v:.3g}") for name, v in zip(scales, values, strict=True)}

    generator, better = np.random.default_rng(seed), trials // 2
    weights = np.log(better + 0.5) - np.log(np.arange(1, better + 1))
    centres = [np.array([np.interp(start[name], *scale[::-1]) for name, scale in scales.items()])]
    for number, spread in enumerate(np.geomspace(_FIRST_SPREAD, _LAST_SPREAD, rounds)):
        steps = spread * generator.standard_normal((better, len(scales)))
        points, scores = np.clip(centres[-1] + np.vstack([steps, -steps]), 0, 1), []
        for done, point in enumerate(points):
            progress("tuning: all parameters together", number * trials + done, rounds * trials)
            scores.append(scorer(parameters(point), number))
        best = points[np.argsort(scores, kind="stable")[::-1][:better]]
        centres.append(np.average(best, axis=0, weights=weights))
    return parameters(np.mean(centres[-max(1, rounds // 4) :], axis=0))
