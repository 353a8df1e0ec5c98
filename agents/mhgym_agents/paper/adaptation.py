"""Section 6.3, figures 7 and 8: Table 1 at work."""

from collections.abc import Callable
from typing import Any, NamedTuple

import numpy as np

from mhgym import MultihopCellVectorEnv
from mhgym.layout import K1, K2, K12, K21, K_NAMES, RELAY1, ROUTES, Floats
from mhgym.scenarios import find_scenario
from mhgym_agents.evaluation.seeds import Purpose, env_seeds
from mhgym_agents.paper import study
from mhgym_agents.paper.models import PaperModel
from mhgym_agents.paper.study import Budget, Finding, Outcome, listed
from mhgym_agents.policies.rules import Table1, transmitter_loads

PAPER_GAINS = (1.04, 1.14, 1.25, 1.31, 1.34)
Q_NAMES = [f"Q{route + 1}" for route in range(ROUTES)]
_SLOTS = range(len(PAPER_GAINS))


class _Trajectory(NamedTuple):
    k: Floats  # (slots, drops, 4)
    q: Floats  # (slots, drops, 6)
    mbps: Floats  # (slots, drops)
    without_mbps: Floats  # (drops,) with no relays


def _adapt(budget: Budget, model: PaperModel, *, idle_relays: bool = False) -> _Trajectory:
    config = model.config
    crowd = {"crowds": 1, "crowd_start_rc": (config.relay_position_rc, 0.0)}
    config = config.replace(**(find_scenario("paper").settings | crowd))
    seeds = env_seeds(Purpose.EVALUATION, budget.seed, budget.drops)
    with study.own_changes():
        plain, envs = (
            MultihopCellVectorEnv(budget.drops, config, scenario=model.environment, **fields)
            for fields in (study.no_relays(idle_relays), {})
        )
    without_mbps = plain.reset(seed=seeds)[1]["throughput_mbps"]
    observations, info = envs.reset(seed=seeds)
    slots = []
    for _ in _SLOTS:
        slots.append((info["k"], observations[:, :ROUTES], info["throughput_mbps"]))
        observations, *_, info = envs.step(Table1().predict(observations)[0])
    k, q, mbps = (np.array(column, np.float64) for column in zip(*slots, strict=True))
    return _Trajectory(k, q, mbps, without_mbps)


def _judged(
    text: str, measured: str, test: Callable[[Any], Any], mean: Floats | float, drops: Floats
) -> Finding:
    """Apply one test to the mean, for the verdict, and to each row of `drops`, for their share."""
    return Finding(text, measured, test(mean), np.mean([test(drop) for drop in drops]))


def figure7(budget: Budget, model: PaperModel, *, idle_relays: bool = False) -> Outcome:
    trajectory = _adapt(budget, model, idle_relays=idle_relays)
    k, gain = (
        trajectory.k.mean(axis=1),
        trajectory.mbps.mean(axis=1) / trajectory.without_mbps.mean(),
    )
    change, changes = k[-1] - k[0], trajectory.k[-1] - trajectory.k[0]
    with np.errstate(divide="ignore", invalid="ignore"):
        gains = (trajectory.mbps / trajectory.without_mbps).T
    rows = [
        {"slot": slot, **dict(zip(K_NAMES, k[slot].tolist(), strict=True)), "gain": gain[slot]}
        for slot in _SLOTS
    ]
    findings = [
        _judged(
            "Table 1 raises k1 and lowers k12",
            f"k1 {change[K1]:+.2f}, k12 {change[K12]:+.2f} in four slots",
            lambda moved: moved[K1] > 0 > moved[K12],
            change.round(9),
            changes.round(9),
        ),
        _judged(
            "k1 and k12 change more than k2 and k21",
            f"k1, k2, k12, k21: {listed(change, '+.2f')}",
            lambda size: min(size[[K1, K12]]) > max(size[[K2, K21]]),
            np.abs(change).round(9),
            np.abs(changes).round(9),
        ),
        _judged(
            "Throughput grows in each of four slots",
            f"gain {listed(gain)}",
            lambda each: (np.diff(each.round(9)) > 0).all(),
            gain,
            trajectory.mbps.T,
        ),
        _judged(
            f"The gain goes {listed(PAPER_GAINS)} (test: each within 0.1)",
            f"off by {listed(gain - PAPER_GAINS, '+.2f')}",
            lambda each: np.abs(each - PAPER_GAINS).max() < 0.1,
            gain,
            gains,
        ),
    ]
    return Outcome(rows, findings)


def figure8(budget: Budget, model: PaperModel, *, by_route: bool = False) -> Outcome:
    q = _adapt(budget, model).q
    loads = transmitter_loads(q)
    spreads = np.ptp(q if by_route else loads, axis=2).T
    busiest = (loads[..., RELAY1] >= loads.max(axis=2)).mean(axis=0)
    spread = spreads.mean(axis=0)
    rows = [
        {"slot": slot}
        | dict(zip(Q_NAMES, q[slot].mean(axis=0).tolist(), strict=True))
        | {"spread": spread[slot]}
        for slot in _SLOTS
    ]
    findings = [
        _judged(
            "Relay 1 is the busiest transmitter almost always (test: 80% of slots)",
            f"in {busiest.mean():.0%} of slots",
            lambda share: share >= 0.8,
            busiest.mean(),
            busiest,
        ),
        _judged(
            "The transmitters' Q approach each other (test: by a quarter)",
            f"highest less lowest: {listed(spread)}",
            lambda each: each[-1] < 0.75 * each[0],
            spread,
            spreads,
        ),
    ]
    return Outcome(rows, findings)
