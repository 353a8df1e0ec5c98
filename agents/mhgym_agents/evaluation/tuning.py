"""The search for the best constant k."""

import itertools
from functools import cache
from typing import NamedTuple

import numpy as np

from mhgym.actions import ALL_MOVES
from mhgym.config import ConfigSource, make_config
from mhgym.layout import K_STEP
from mhgym.support import PathLike, positive_integer, writable_file
from mhgym_agents.evaluation.rollout import play
from mhgym_agents.evaluation.seeds import Purpose, env_seeds
from mhgym_agents.output.progress import Progress, silent
from mhgym_agents.policies.policy_file import write_policy
from mhgym_agents.policies.rules import Static

Point = tuple[int, ...]  # k in steps of 0.05

_TOP = round(1 / K_STEP)
_COARSE = list(itertools.product(*[(2, 6, 10, 14, 18)] * 2, *[(0, 3, 9)] * 2))
_STARTS = 3


class Tuned(NamedTuple):
    policy: Static
    throughput_mbps: float  # on the tuning episodes, so slightly optimistic
    tried: int


def tune_static(
    scenario: str = "default",
    config: ConfigSource = None,
    *,
    episodes: int = 256,
    seed: int = 0,
    out: PathLike | None = None,
    progress: Progress = silent,
) -> Tuned:
    """Find the k on the 0.05 grid that serves most, counting the walk from the initial k.

    A coarse grid and climbs from its best three points use an eighth of the episodes. The last
    climb uses them all, and ends where none of the 80 neighbours is better. Evaluation never
    draws these episodes. With `out`, the result is also written as a policy file.
    """
    settings = make_config(config, scenario=scenario)
    seeds = env_seeds(Purpose.TUNING, seed, positive_integer("episodes", episodes))
    few = max(1, episodes // 8)
    if out is not None:
        writable_file(out)

    @cache
    def score(point: Point, count: int) -> float:
        return float(play(_static(point), settings, seeds[:count]).throughput_mbps.mean())

    def ranked(points: list[Point], count: int, task: str) -> list[Point]:
        for done, point in enumerate(points):
            progress(task, done, len(points))
            score(point, count)
        return sorted(points, key=lambda point: -score(point, count))

    def climb(point: Point, count: int, axes: int) -> Point:
        while True:
            task = f"climbing from k = {_static(point).k.tolist()}"
            best = ranked([point, *_neighbours(point, axes)], count, task)[0]
            if best == point:
                return point
            point = best

    peaks = [climb(start, few, 1) for start in ranked(_COARSE, few, "coarse grid")[:_STARTS]]
    best = climb(climb(ranked(peaks, episodes, "comparing peaks")[0], episodes, 1), episodes, 4)
    tuned = Tuned(_static(best), score(best, episodes), score.cache_info().currsize)
    if out is not None:
        origin = {"scenario": scenario, "episodes": episodes, "seed": seed}
        write_policy(out, tuned.policy, origin | {"config": settings.model_dump(mode="json")})
    return tuned


def _static(point: Point) -> Static:
    return Static([steps / _TOP for steps in point])


def _neighbours(point: Point, axes: int) -> list[Point]:
    """The points one step away along at most `axes` of the four axes."""
    return [
        tuple((point + move).tolist())
        for move in ALL_MOVES.astype(int)
        if 0 < np.count_nonzero(move) <= axes
        and min(point + move) >= 0
        and max(point + move) <= _TOP
    ]
