"""The search for the best constant k."""

import itertools
from collections.abc import Callable
from dataclasses import replace
from functools import cache
from typing import NamedTuple

import numpy as np

from mhgym.actions import ALL_MOVES
from mhgym.config import ConfigSource
from mhgym.layout import K_STEP
from mhgym.planning import Planner
from mhgym.scenarios import ScenarioSource
from mhgym.support import PathLike, positive_integer, writable_file
from mhgym_agents.evaluation.arena import Arena
from mhgym_agents.evaluation.rollout import play, threads_for
from mhgym_agents.evaluation.seeds import Purpose, env_seeds
from mhgym_agents.output.progress import Progress, silent
from mhgym_agents.policies.origin import Origin
from mhgym_agents.policies.policy_file import write_policy
from mhgym_agents.policies.rules import Static

Point = tuple[int, ...]  # k in steps of 0.05

_TOP = round(1 / K_STEP)
_COARSE = list(itertools.product(*[(2, 6, 10, 14, 18)] * 2, *[(0, 3, 9)] * 2))
_STARTS = 3

MAX_QUICK_USERS = 5000  # beyond which even the quick search takes minutes
_QUICK_USERS = 40_000  # in all the slots that it scores
_WARM_SLOTS = 100  # before the one that it scores


class Tuned(NamedTuple):
    policy: Static
    throughput_mbps: float  # on the tuning episodes, so slightly optimistic
    tried: int


def tune_static(
    scenario: ScenarioSource = "default",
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
    arena = Arena.of(scenario, config)
    seeds = env_seeds(Purpose.TUNING, seed, positive_integer("episodes", episodes))
    if out is not None:
        writable_file(out)

    def score(point: Point, count: int) -> float:
        return float(play(_static(point), arena, seeds[:count]).throughput_mbps.mean())

    tuned = _search(score, episodes, _COARSE, progress)
    tuned.policy.trained_on = Origin(arena.environment, arena.config)
    if out is not None:
        origin = {"scenario": arena.name, "episodes": episodes, "seed": seed}
        write_policy(out, tuned.policy, origin | tuned.policy.trained_on.as_dict())
    return tuned


def quick_static(arena: Arena, progress: Progress = silent) -> Static:
    """The same search in seconds, scored on one slot of each of some hundreds of episodes.

    With queues or the fair scheduler a slot depends on the k before it, so the slots are drawn
    again under the k that was found, and the search goes on from there.
    """
    quick = replace(arena, config=arena.config.replace(solver="heuristic"), slots=_WARM_SLOTS + 1)
    worlds = int(np.clip(_QUICK_USERS // max(arena.config.most_users, 1), 32, 512))
    envs = quick.batch(worlds, action_type="multidiscrete", threads=threads_for(quick, worlds))
    planner = Planner(envs)

    def score(point: Point, count: int) -> float:
        k = np.full((worlds, 1, 4), np.nan)
        k[:count] = _static(point).k
        return float(planner.throughput_at(k)[:count].mean())

    policy, starts = Static(arena.config.initial_k), _COARSE
    for _ in range(3 if arena.queues or arena.config.scheduler != "rate" else 1):
        envs.reset(seed=env_seeds(Purpose.TUNING, 0, worlds), options={"initial_k": policy.k})
        for _ in range(min(_WARM_SLOTS, arena.slots // 2)):
            envs.step(np.ones((worlds, 4), int))
        policy = _search(score, worlds, starts, progress).policy
        starts = [tuple(np.rint(policy.k * _TOP).astype(int).tolist())]
    envs.close()
    return policy


def _search(
    measure: Callable[[Point, int], float], many: int, starts: list[Point], progress: Progress
) -> Tuned:
    """`measure` scores a point on so many of its samples, of which there are `many`."""
    score, few = cache(measure), max(1, many // 8)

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

    peaks = [climb(start, few, 1) for start in ranked(starts, few, "coarse grid")[:_STARTS]]
    best = climb(climb(ranked(peaks, many, "comparing peaks")[0], many, 1), many, 4)
    return Tuned(_static(best), score(best, many), score.cache_info().currsize)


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
