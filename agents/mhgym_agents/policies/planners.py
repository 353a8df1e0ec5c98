"""Policies that ask the environment what a slot would serve at another k."""

from typing import Any

import numpy as np

from mhgym.actions import ALL_MOVES
from mhgym.layout import K_STEP, Floats
from mhgym.planning import Planner
from mhgym_agents.policies.interface import Moves, Observations, Policy
from mhgym_agents.policies.task import Task

_MOVES = ALL_MOVES[np.argsort(np.abs(ALL_MOVES).sum(axis=1), kind="stable")]  # smallest first
_TOP = round(1 / K_STEP)


class _PlanningPolicy(Policy):
    privileged = True
    aims_at_throughput = True

    def unsuitable_for(self, task: Task) -> str | None:
        if not task.network:
            return None
        return (
            "plans one pair's slot under fixed interference, so it has no meaning in the network, "
            "where each pair's load disturbs the others; pricing is the informed baseline there"
        )


class Lookahead(_PlanningPolicy):
    """Tries all 81 moves on the last slot and takes the best; among equals, the smallest.

    It sees every user's demand and rates, which is more than the observation holds. It does not
    see the next slot. It needs the environment: `load("lookahead", env=env)`.
    """

    def __init__(self) -> None:
        self._planner: Planner | None = None

    def begin(self, env: Any, seed: int) -> None:
        self._planner = Planner(env)

    def moves(self, observations: Observations) -> Moves:
        if self._planner is None or self._planner.size != len(observations):
            raise ValueError(
                "lookahead sees more than the observation: pass the environment that it controls, "
                "as in load('lookahead', env=env)"
            )
        k = self._planner.k[:, None]
        trials = np.clip(k + K_STEP * _MOVES, 0.0, 1.0)
        trials[((trials == k) & (_MOVES != 0)).any(axis=2)] = np.nan  # the same as a smaller move
        throughput = self._planner.throughput_at(trials)
        return np.asarray(_MOVES[np.nanargmax(throughput.round(9), axis=1)])


class Oracle(_PlanningPolicy):
    """Sees each slot's users before they are served, and sets k with no limit on the move.

    It searches the 0.05 grid from the last k: along each axis, then among the 80 neighbours until
    none is better. The search is local and ignores later slots, so it is not a proven bound.
    """

    playable, _reference = False, "oracle"

    def begin(self, env: Any, seed: int) -> None:
        Planner(env).overrule(best_k)

    def moves(self, observations: Observations) -> Moves:
        return np.zeros((len(observations), 4))


class NoK(_PlanningPolicy):
    """Sees each slot's users, and admits them by the air time that they need on all their hops.

    No time is set aside for forwarding beforehand, so its lead over `Oracle` is what it costs to
    choose k first and the routes second, as the paper does.
    """

    playable, _reference = False, "no-k"

    def begin(self, env: Any, seed: int) -> None:
        Planner(env).schedule_without_k()

    def moves(self, observations: Observations) -> Moves:
        return np.zeros((len(observations), 4))


def best_k(planner: Planner) -> Floats:
    """(B, 4) the oracle's k for the slot that the planner sees."""
    point = np.rint(planner.k * _TOP)
    served = planner.throughput_at(point[:, None] / _TOP)[:, 0]
    envs = np.arange(planner.size)

    def consider(trials: Floats, wanted: Any) -> Any:
        """Move each environment to the best of its wanted (B, T, 4) trials, if that serves more."""
        wanted = wanted & ((trials >= 0) & (trials <= _TOP)).all(axis=2)
        throughput = planner.throughput_at(np.where(wanted[..., None], trials / _TOP, np.nan))
        best = np.nan_to_num(throughput, nan=-1.0).round(9).argmax(axis=1)
        better = throughput[envs, best] > served + 1e-9
        point[better], served[better] = (
            trials[envs, best][better],
            throughput[envs, best][better],
        )
        return better

    for line in _LINES:
        consider(point[:, None] + line, True)
    climbing, last = np.ones(planner.size, bool), np.full_like(point, np.inf)
    while climbing.any():
        trials = point[:, None] + _MOVES[1:]
        untried = np.abs(trials - last[:, None]).max(axis=2) > 1
        last = point.copy()
        climbing = consider(trials, untried & climbing[:, None])
    return np.asarray(point / _TOP)


# Long strides along each k, and along each two-relay route with the backhaul that feeds it.
_LINES = [
    np.outer([-12, -8, -5, -3, 3, 5, 8, 12], direction)
    for direction in (*np.eye(4), (1, 0, 1, 0), (0, 1, 0, 1))
]
