"""The search for the best constant k and, in the network, the best two constant powers."""

import copy
import itertools
from collections.abc import Iterator
from contextlib import ExitStack, closing
from dataclasses import dataclass, replace
from functools import cache
from typing import Any, Generic, TypeVar

import numpy as np

from mhgym.actions import ALL_MOVES, encode
from mhgym.config import ConfigSource
from mhgym.layout import K_STEP, MIN_POWER_DB, POWER_STEP_DB
from mhgym.planning import Planner
from mhgym.scenarios import ScenarioSource, warn_if_old_version
from mhgym.support import PathLike, positive_integer, writable_file
from mhgym_agents import compat
from mhgym_agents.evaluation.file_digests import origin_with_digests
from mhgym_agents.evaluation.rollout import Controller, mean_scores
from mhgym_agents.evaluation.search import GridPoint, SearchGrid, search
from mhgym_agents.evaluation.seeds import Purpose, env_seeds
from mhgym_agents.evaluation.tuning_cache import remembered
from mhgym_agents.output.progress import Progress, silent
from mhgym_agents.policies.interface import Policy
from mhgym_agents.policies.policy_file import write_policy
from mhgym_agents.policies.rules import Hold, Static
from mhgym_agents.policies.task import Task

_TOP = round(1 / K_STEP)
_COARSE = list(itertools.product(*[(2, 6, 10, 14, 18)] * 2, *[(0, 3, 9)] * 2))
_COARSE_NETWORK = [
    (k, k, across, across, bs, relay)
    for k, across, bs, relay in itertools.product((4, 10, 16), (0, 6), (0, 3), (0, 3, 6))
]
_CELL_EPISODES = 256
_NETWORK_PAIRS = 228  # in all the episodes, which makes four of 19 sites

MAX_QUICK_USERS = 5000  # with more users, even the quick search takes minutes
_QUICK_USERS = 40_000  # the users in all the slots that the quick search scores
_WARM_SLOTS = 100  # the slots that run before those
_QUICK_SLOTS = 20  # the slots that it scores in a row where each depends on the one before


Found = TypeVar("Found", bound=Policy)


@dataclass(frozen=True)
class Tuned(Generic[Found]):
    """What `tune_static` or `tune_rule` found. It unpacks into its first three fields.

    The scores are from the tuning episodes, and so slightly optimistic.
    """

    policy: Found
    throughput_mbps: float
    tried: int
    reward: float  # a slot's mean: the throughput, unless the config has a reward or a price

    def __iter__(self) -> Iterator[Any]:
        return iter((self.policy, self.throughput_mbps, self.tried))

    def __getitem__(self, index: Any) -> Any:
        return tuple(self)[index]


def needs_k(name: str, task: Task) -> None:
    """Refuse to tune a baseline for k where the environment sets k."""
    if not task.k_control:
        raise ValueError(f"{name} has nothing to tune on {task}, where k is no action")


def tune_static(
    scenario: ScenarioSource = "default",
    config: ConfigSource = None,
    *,
    episodes: int | None = None,
    seed: int = 0,
    out: PathLike | None = None,
    progress: Progress = silent,
) -> Tuned[Static]:
    """Find the constant k, on the 0.05 grid, that earns most, counting the walk from the initial k.

    A coarse grid and climbs from its best three points use an eighth of the episodes. The last
    climb uses them all, and ends where no neighbour is better. In the network it also finds a
    power for the base stations and one for the relays.

    Args:
        scenario: the id. Name it: the default is MultihopCell-v0, with a warning.
        config: settings that override the scenario's. Its `reward` is what is maximised.
        episodes: how many score each point at the end; by default 256, or 4 of a network of 19
            sites. Evaluation never draws them.
        seed: picks the episodes.
        out: a policy file to write, which `compare` takes as `static`.
        progress: as in `compare`.

    Returns:
        The `policy`, its `throughput_mbps` and `reward`, and how many trials were `tried`.

    Raises:
        ValueError: if a setting is not valid, or `out` cannot be written.
    """
    task = Task.of(scenario, config)
    needs_k("static", task)
    if episodes is None:
        episodes = max(1, round(_NETWORK_PAIRS / task.pairs)) if task.network else _CELL_EPISODES
    seeds = env_seeds(Purpose.TUNING, seed, positive_integer("episodes", episodes))
    if out is not None:
        writable_file(out)
    warn_if_old_version(scenario, task.environment)
    throughputs = {}

    def score(point: GridPoint, count: int) -> float:
        scores = mean_scores(_static(point), task, seeds[:count])
        throughputs[point, count] = scores.throughput_mbps
        return scores.reward

    best, reward, tried = search(_grid(task), score, episodes, progress)
    policy = _static(best)
    policy.trained_on = task
    if out is not None:
        origin = {"scenario": task.name, "episodes": episodes, "seed": seed}
        write_policy(out, policy, origin | origin_with_digests(task))
    return Tuned(policy, throughputs[best, episodes], tried, reward)


def static_for(task: Task, shipped: Policy, progress: Progress = silent) -> tuple[Static, str]:
    """The `static` for changed settings, tuned in seconds where that can be, and a note on it."""
    assert isinstance(shipped, Static)
    own_reward = "reward" in task.functions
    too_old = compat.is_v0(task.environment) and not own_reward
    if too_old or task.config.most_users > MAX_QUICK_USERS:
        policy = Static(shipped.k.tolist(), shipped.power_db.tolist())
        policy.aims_at_throughput = True
        return policy, (
            f"static was tuned for the unchanged {task.built_in_id}; tune one for these "
            "settings with `mhgym tune` and pass it as --static."
        )
    quick = task.with_settings(solver="heuristic")
    tune = _quick_network if task.network else _quick
    start = {"rule": "static", **_values(shipped)}
    policy = Static(**remembered(quick, start, lambda: _values(tune(quick, shipped, progress))))
    goal = "this reward" if own_reward else "these settings"
    stand_in = ", with the heuristic in place of your solver" if "solver" in task.functions else ""
    return policy, (
        f"static was tuned on the spot for {goal}{stand_in}: {policy}. "
        "`mhgym tune` searches longer."
    )


def _values(policy: Static) -> dict[str, Any]:
    return {"k": policy.k.tolist(), "power_db": policy.power_db.tolist()}


def _quick(task: Task, shipped: Static, progress: Progress) -> Static:
    """The search of `tune_static`, scored on a few slots from the middle of many episodes.

    With queues or the fair scheduler a slot depends on the k before it, so the slots are drawn
    again under the k that was found, and the search goes on from there.
    """
    remembers = task.queues or task.config.scheduler != "rate"
    size = int(np.clip(_QUICK_USERS // max(task.config.most_users, 1), 32, 512))
    own_reward, slots = not task.rewards_throughput, _QUICK_SLOTS if remembers else 1
    if own_reward and remembers:
        size = max(size // 8, 16)
    seeds = env_seeds(Purpose.TUNING, 0, size)
    warm_slots = min(_WARM_SLOTS, task.slots // 2)
    endless = replace(task, slots=_WARM_SLOTS + _QUICK_SLOTS + 1)
    policy = Static(task.config.initial_k)
    starts = [*_COARSE, _point(shipped)[:4]] if own_reward else _COARSE
    stack = ExitStack()

    @cache
    def warmed(count: int) -> Any:
        controller = Controller(Hold(), endless, seeds[:count], {"initial_k": policy.k})
        stack.callback(controller.close)
        for _ in range(warm_slots):
            controller.step()
        return controller.envs

    def throughput(point: GridPoint, count: int) -> float:
        k = np.full((size, 1, 4), np.nan)
        k[:count] = _static(point).k
        return float(Planner(warmed(size)).throughput_at(k)[:count].mean())

    def reward(point: GridPoint, count: int) -> float:
        k = np.tile(_static(point).k, (count, 1))
        with closing(copy.deepcopy(warmed(count))) as envs:
            Planner(envs).overrule(lambda _: k)
            neutral = encode(task.description.join_moves({}, count), "multidiscrete")
            return float(np.mean([envs.step(neutral)[1] for _ in range(slots)]))

    scorer = reward if own_reward else throughput
    for _ in range(3 if remembers else 1):
        warmed.cache_clear()
        with stack:
            best = search(_grid(task, starts), scorer, size, progress)[0]
        if [best] == starts:
            break
        policy, starts = _static(best), [best]
    return policy


def _quick_network(task: Task, shipped: Static, progress: Progress) -> Static:
    """A climb from the shipped `static`, on short episodes that begin at each point."""
    short = replace(task, slots=min(task.slots, _QUICK_SLOTS))
    seeds = env_seeds(Purpose.TUNING, 0, max(1, _NETWORK_PAIRS // 2 // task.pairs))

    def score(point: GridPoint, count: int) -> float:
        policy = _static(point)
        options = {"initial_k": policy.k}
        if task.power_control:
            options["initial_power_db"] = policy.power_db.repeat(2)
        return mean_scores(policy, short, seeds, options).reward

    start = _point(shipped if task.power_control else Static(shipped.k.tolist()))
    grid = _grid(task, [start])
    return _static(search(grid._replace(last_steps=grid.steps), score, 1, progress)[0])


def _grid(task: Task, starts: list[GridPoint] | None = None) -> SearchGrid:
    """A point is k in steps of 0.05 and, in the network, the two powers' steps below 0 dB.

    The network looks alike from both sides of a pair, so only its last climb moves one side alone.
    """
    moves = ALL_MOVES.astype(int)
    changed = np.count_nonzero(moves, axis=1)
    if not task.network:
        return SearchGrid([_TOP] * 4, starts or _COARSE, moves[changed == 1], moves[changed > 0])
    lowest = round(-MIN_POWER_DB / POWER_STEP_DB) if task.power_control else 0
    both_sides = moves[:, [0, 0, 1, 1, 2, 3]]
    one_side = np.pad(moves[changed == 1], ((0, 0), (0, 2)))
    return SearchGrid(
        [_TOP] * 4 + [lowest] * 2,
        starts or [start for start in _COARSE_NETWORK if max(start[4:]) <= lowest],
        both_sides[changed == 1],
        np.vstack([both_sides[(changed == 1) | (changed == 2)], one_side]),
    )


def _point(policy: Static) -> GridPoint:
    return tuple(round(steps) for steps in (*policy.k * _TOP, *policy.power_db / -POWER_STEP_DB))


def _static(point: GridPoint) -> Static:
    power_db = [0.0 - POWER_STEP_DB * steps for steps in point[4:] or (0, 0)]
    return Static([steps / _TOP for steps in point[:4]], power_db)
