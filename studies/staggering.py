"""Do neighbours in the energy network gain by sleeping at different times?

Each variant's own parameters are tuned on tuning seeds. The others stay as shipped.
"""

from dataclasses import dataclass, replace
from typing import Any, ClassVar

import numpy as np

from mhgym.layout import AWAKE
from mhgym_agents import load
from mhgym_agents.baselines import DutyCycle, Timer
from mhgym_agents.evaluation.rule_tuning import search_rule
from studies.energy import NETWORK
from studies.runner import Study, difference

EPISODES = 12


class KnowsNeighbours:
    """Gives each pair one of three turns, which differs from its neighbours' where it can."""

    def begin(self, env: Any, seed: int) -> None:
        self.reset()
        self.slot, self.adjacent = 0, np.zeros((env.pairs, env.pairs))
        self.adjacent[tuple(env.neighbours)] = 1
        self.turn = np.full(env.pairs, -1)
        for pair in [*range(env.pairs)] * 5:
            self.turn[pair] = np.argmin([self.adjacent[pair] @ (self.turn == t) for t in range(3)])

    def turns(self, rows: int) -> Any:
        return np.resize(self.turn, rows)[:, None] / 3


@dataclass(eq=False)
class StaggeredCycle(KnowsNeighbours, DutyCycle):
    """Neighbours' cycles are a third apart, and a pair's two sides are `sides` of a cycle apart."""

    sides: float = 0.0

    choices: ClassVar = {"sides": (0.0, 0.25, 0.5)}

    def _phases(self, rows: int) -> Any:
        period = self.awake_slots + self.asleep_slots
        return np.rint(period * (self.turns(rows) + np.array([0, self.sides])))


@dataclass(eq=False)
class StaggeredTimer(KnowsNeighbours, Timer):
    """Data is more urgent by `stagger` in a pair's own turn of a common clock."""

    stagger: float = 0.1
    period: float = 9

    choices: ClassVar = {"stagger": (0.05, 0.1, 0.2, 0.3), "period": (6, 9, 12)}

    def _urgency(self, seen: Any) -> Any:
        self.slot += 1
        phase = self.slot / self.period + self.turns(len(seen["k"]))
        return super()._urgency(seen) + self.stagger * np.cos(2 * np.pi * phase)


@dataclass(eq=False)
class PoliteTimer(KnowsNeighbours, Timer):
    """Data is less urgent by `deference` times the share of the neighbours that are awake."""

    deference: float = 0.1

    choices: ClassVar = {"deference": (-0.4, -0.2, -0.1, 0.1, 0.2, 0.4)}

    def _urgency(self, seen: Any) -> Any:
        awake = (seen["sleep"][:, :2] == AWAKE).mean(axis=1).reshape(-1, len(self.adjacent))
        around = (awake @ self.adjacent / self.adjacent.sum(axis=0)).reshape(-1, 1)
        return super()._urgency(seen) - self.deference * (around - 0.5)


VARIANTS = {
    "neighbours' cycles are a third of a period apart": StaggeredCycle,
    "each pair prefers to wake in its own turn of a common clock": StaggeredTimer,
    "a pair observes which neighbours are awake, and wakes later or sooner": PoliteTimer,
}


def run(study: Study) -> None:
    task, rows = study.task(NETWORK, sites=7), []
    shorter = replace(task, slots=study.size(100, 1))
    for label, kind in VARIANTS.items():
        plain = load(kind.name, NETWORK)
        tuned = search_rule(kind(**plain.parameters), shorter, study.size(4, 1), other_starts=False)
        print(label, tuned.policy, flush=True)
        gain = difference(*(study.play(each, task, EPISODES) for each in (tuned.policy, plain)))
        rows.append({"Rule": f"`{kind.name}`", "Change": label, "Gain in reward": gain})
    study.table("staggering", rows, "---")
