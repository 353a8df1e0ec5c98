"""The planner of a city that switches cells off. It measures on forks what each switch would gain.

A fork's step is costly and its reward is noisy, so three things save forks. The planner begins
with a guess from the observation. It tries only the switches whose sign is most in doubt. And
switches that lie far apart share a fork, in which each pair's reward counts for the nearest one.
"""

from dataclasses import dataclass
from typing import Any, Self

import numpy as np
from gymnasium.vector import VectorEnv
from numpy.typing import NDArray
from scipy.special import ndtr

from mhgym import actions
from mhgym.layout import TRANSMITTERS, Floats
from mhgym.support import positive_integer
from mhgym_agents.policies import blocks
from mhgym_agents.policies.day_rules import (
    RELAYS,
    STATIONS,
    Impact,
    Mask,
    by_kind,
    needs_cells_off,
    sleep_moves,
)
from mhgym_agents.policies.interface import Moves, Observations
from mhgym_agents.policies.sleep_planner import Mpc
from mhgym_agents.policies.task import Task

Groups = list[list[int]]  # for each fork, the transmitters that it switches

# These were fitted to single switches on forks of the layouts 300 and 301. Values are in Mb/s.
_ON_BENEFIT, _OFF_BENEFIT = by_kind(0.7, 0.35), by_kind(0.9, 0.6)  # see `_guess`
_LEAST_DOUBT, _DOUBT_PER_BENEFIT, _MOST_DOUBT = 0.05, 0.8, 1.2
_NOISE = by_kind(0.9, 0.7)  # the standard deviation of a gain on one future

_TRIALS_AHEAD = 4  # by whose worth a switch is ranked for its next trial
_NEAREST_PAIRS = 7  # switches share a fork only if these are all different
_RIVAL_PAIRS = 4  # and they compete for users if these are not
_SURE = 1.5  # before the last round, a switch must gain so many standard deviations
_DRIFT = 0.6  # of the first doubt, which returns when a rival switches


class Neighbourhoods:
    """Which of a city's T transmitters are near which of its P pairs, and near each other."""

    def __init__(self, transmitters_m: Floats) -> None:
        places = transmitters_m.copy()  # a station's users lie towards its relay
        places[:, STATIONS] = (places[:, STATIONS] + places[:, RELAYS]) / 2
        gaps = np.linalg.norm(places.reshape(-1, 1, 1, 2) - places, axis=3)
        self.distances_m: Floats = gaps.min(axis=2)  # (T, P)
        self._ranks = self.distances_m.argsort(axis=1, kind="stable").argsort(axis=1)
        self.clashes, self.rivals = map(self._sharing, (_NEAREST_PAIRS, _RIVAL_PAIRS))  # (T, T)

    def _sharing(self, nearest: int) -> Mask:
        near = (self._ranks < nearest).astype(np.float32)
        return np.asarray(near @ near.T > 0)

    def pack(self, ranked: NDArray[np.intp], forks: int) -> Groups:
        """Put each transmitter, in this order, into the emptiest fork that has none near it."""
        groups: Groups = [[] for _ in range(forks)]
        taken = np.zeros((len(self.clashes), forks), bool)
        for t in ranked.tolist():
            if free := np.flatnonzero(~taken[t]).tolist():
                fork = min(free, key=lambda each: len(groups[each]))
                groups[fork].append(t)
                taken[:, fork] |= self.clashes[t]
        return groups

    def share_out(self, group: list[int], gains: Floats) -> Floats:
        """Each switch's gain, which is that of the pairs to which it is the group's nearest."""
        nearest = self.distances_m[group].argmin(axis=0)
        return np.bincount(nearest, gains, len(group)).astype(np.float64)


@dataclass
class Search:
    """One step's plan, and a normal belief about each transmitter's worth if it is on in that plan.

    Arrays have an entry for each of the city's T transmitters.
    """

    now: Mask  # those that are on before the step
    plan: Mask
    worth: Floats  # what the reward gains by it, less its static power
    variance: Floats
    first_variance: Floats
    switch_price: float

    def gains(self) -> Floats:
        """What each switch is expected to add to the plan; -inf if it cannot be made."""
        price = np.where(self.plan == self.now, self.switch_price, -self.switch_price)
        possible = self.plan.reshape(-1, TRANSMITTERS).copy()
        possible[:, RELAYS], possible[:, STATIONS] = possible[:, STATIONS], True
        gains = np.where(self.plan, -self.worth, self.worth) - price
        return np.where(possible.ravel(), gains, -np.inf)

    def with_switches(self, switched: list[int]) -> Mask:
        """The plan after these switches. A station brings its relay along if that is worth it."""
        plan = self.plan.copy()
        for t in switched:
            plan[t] = not plan[t]
            if t % TRANSMITTERS < RELAYS.start:
                plan[t + RELAYS.start] = plan[t] and self.worth[t + RELAYS.start] > 0
        return plan

    def most_doubtful(self, noise: Floats) -> NDArray[np.intp]:
        """The possible switches, by what more trials of each would be expected to gain."""
        possible = np.flatnonzero(np.isfinite(gains := self.gains()))
        variance = self.variance[possible]
        shift = variance / np.sqrt(variance + noise[possible] ** 2 / _TRIALS_AHEAD)
        z = -np.abs(gains[possible]) / shift
        value = shift * (z * ndtr(z) + np.exp(-z * z / 2) / np.sqrt(2 * np.pi))
        order = np.argsort(-value, kind="stable")
        return np.asarray(possible[order][value[order] > 0.02 * value.max()])

    def learn(self, tried: list[int], gains: Floats, noise: Floats) -> None:
        """Take in one trial of each of these switches, without the price of switching."""
        weight = self.variance[tried] / (self.variance[tried] + noise[tried] ** 2)
        self.worth[tried] += weight * (
            np.where(self.plan[tried], -gains, gains) - self.worth[tried]
        )
        self.variance[tried] *= 1 - weight

    def adopt(self, rivals: Mask, deviations: float) -> None:
        """Make the switches that gain so many standard deviations, but only the best of rivals."""
        margins = self.gains() - deviations * np.sqrt(self.variance)
        before, barred = self.plan, np.zeros(len(margins), bool)
        for t in np.argsort(-margins, kind="stable")[: (margins > 0).sum()].tolist():
            if barred[t] or not np.isfinite(self.gains()[t]) or self.plan[t] != before[t]:
                continue
            self.plan = self.with_switches([t])
            if self.first_variance[t] > (2 * _LEAST_DOUBT) ** 2:  # it has users to hand over
                barred |= rivals[t] & (before == before[t])
                others = rivals[t] & (np.arange(len(barred)) != t)
                drifted = self.variance + _DRIFT**2 * self.first_variance * others
                self.variance = np.minimum(drifted, self.first_variance)


class DayMpc(Mpc):
    """Tries switches of single transmitters on forks of the next step, and makes those that gain.

    `Impact`'s surplus gives a first guess of each transmitter's worth. In each round the switches
    that are most in doubt are tried against the plan so far, on one new future, and those that
    clearly gain join the plan. After the last round, all do that are expected to gain. The planner
    sees the whole present, but nothing of the future. It needs the environment:
    `load("mpc", env=env)`.

    Args:
        rule: gives the first guess, and the moves of k where k is an action.
        futures: the rounds of a step.
        forks: those of a round. One plays the plan, and each of the others about four switches.

    Raises:
        ValueError: for fewer than two futures or forks.
    """

    policy: Impact
    privileged = True

    def __init__(self, rule: Impact, futures: int = 10, forks: int = 10) -> None:
        super().__init__(rule, futures)
        if positive_integer("forks", forks) < 2:
            raise ValueError(f"forks must be at least 2, not {forks}")
        self.forks = forks

    @classmethod
    def _built_in_for(cls, task: Task) -> Self:
        planner, notes = cls(Impact().shipped_for(task)), []
        if task.config.reward is not None:
            notes.append("mpc plans for unserved Mb/s and priced watts, and not for your reward.")
        if task.config.trace is not None:
            notes.append("mpc sees where the trace's users will go in the next step.")
        planner.score_notes = tuple(notes)
        return planner

    def unsuitable_for(self, task: Task) -> str | None:
        if task.queues or any(mode.waking_slots for mode in task.config.consumption.sleep_modes):
            return (
                "looks one step ahead where cells are switched off, so it needs no queues, and a "
                "power_model whose waking takes no slot"
            )
        return needs_cells_off(task)

    def moves(self, observations: Observations) -> Moves:
        pairs = self._sources[0].pairs if self._sources else 1
        whole = len(observations) % pairs == 0  # or else the base class refuses them
        cities = (
            observations.reshape(-1, pairs, observations.shape[1]) if whole else observations[:0]
        )
        return super().moves(cities)

    def _plan(self, source: Any, observations: Observations, first: int) -> Moves:
        """The moves of a native batch's (B, P, n) observations, as (B * P, moves)."""
        observations = observations.reshape(-1, observations.shape[-1])
        if self.forks not in self._batches:
            which = {"index": 0} if isinstance(source, VectorEnv) else {}
            self._batches[self.forks] = source.fork(0, self.forks, **which)
            self._near = Neighbourhoods(source.snapshot().transmitters_m)
        moves = self._own_moves(observations, source)
        sleep = source.description.action_blocks["sleep"]
        forks, noise = self._batches[self.forks], np.tile(_NOISE, source.pairs)
        for city, seeds in enumerate(self._future_seeds(source, first).tolist()):
            rows = slice(city * source.pairs, (city + 1) * source.pairs)
            search = self._guess(observations[rows], source)
            for seed in seeds:
                search.adopt(self._near.rivals, _SURE)
                forks.refill(source, [seed] * self.forks, index=city)
                try_switches(search, self._near, forks, moves[rows], noise)
            search.adopt(self._near.rivals, 0.0)
            moves[rows, sleep] = sleep_moves(search.plan.reshape(-1, TRANSMITTERS))
        return moves

    def _guess(self, observations: Observations, source: Any) -> Search:
        """A belief from the rule's surplus, which is tuned for its sign and so needs a scale."""
        seen, rule = blocks.split(observations, tuple(source.observation_blocks)), self.policy
        on, cost = seen["sleep"] == 0, by_kind(rule.station_cost, rule.relay_cost)
        gross = rule.surplus(seen, on) + cost
        rooted = np.sign(gross) * np.sqrt(np.abs(gross))
        benefit = np.where(on, _ON_BENEFIT * gross, _OFF_BENEFIT * rooted)
        doubt = np.minimum(_LEAST_DOUBT + _DOUBT_PER_BENEFIT * np.abs(benefit), _MOST_DOUBT).ravel()
        plan = sleep_moves(on).ravel() > 0
        price = source.config.switch_price
        return Search(on.ravel(), plan, (benefit - cost).ravel(), doubt**2, doubt**2, price)


def try_switches(
    search: Search, near: Neighbourhoods, forks: Any, moves: Moves, noise: Floats
) -> None:
    """Play the most doubtful switches against the plan for one step, and learn from their gains.

    Args:
        search: the plan and the belief, which is updated.
        near: the city's.
        forks: a batch with one present and one future. The first of them plays the plan.
        moves: (P, n) whose blocks other than `sleep` all forks make.
        noise: (T,) the standard deviation of each switch's gain in one trial, in Mb/s.
    """
    groups = near.pack(search.most_doubtful(noise), forks.num_envs - 1)
    plans = np.array([search.with_switches(group) for group in ([], *groups)])
    trials = np.repeat(moves[None], len(plans), axis=0)
    trials[..., forks.action_blocks["sleep"]] = sleep_moves(
        plans.reshape(len(plans), -1, TRANSMITTERS)
    )
    _, rewards, _, _, info = forks.step(actions.encode(trials, forks.config.action_type))
    costs = _pair_costs(forks, _hour_weight(forks.config, rewards, info))
    for group, own in zip(groups, costs[1:], strict=True):
        if group:
            search.learn(group, near.share_out(group, costs[0] - own), noise)


def _hour_weight(config: Any, rewards: Floats, info: dict[str, Any]) -> float:
    """What the built-in reward paid for a Mb/s in this step of the forks; 1 if that is unknown."""
    served = info["throughput_mbps"].sum()
    if config.reward is not None or served == 0:
        return 1.0
    prices = config.energy_price * info["consumed_power_w"] + config.switch_price * info["switches"]
    return float((rewards + prices).sum() / served)


def _pair_costs(forks: Any, hour_weight: float) -> Floats:
    """(B, P) the weighted Mb/s that went unserved, plus the priced watts.

    The demand is the same in all forks of a future, so these rank them as the reward does. Unlike a
    pair's own reward, they hardly change when a served user goes to another pair.
    """
    info = forks.pair_info()
    watts = forks.config.energy_price * info["consumed_power_w"]
    return np.asarray(hour_weight * info["unserved_mbps"] + watts)
