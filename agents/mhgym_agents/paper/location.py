"""Sections 6.1 and 6.2: what relays gain, by the distance of a crowded sub-cell."""

from collections.abc import Sequence
from typing import Any

import numpy as np

from mhgym.layout import K_NAMES, Floats
from mhgym_agents.output import plots
from mhgym_agents.paper import study
from mhgym_agents.paper.study import Budget, Finding, Outcome, listed

K = tuple[float, float, float, float]

DISTANCES_RC = np.round(np.arange(0.2, 0.95, 0.1), 1)
_CELL_1 = slice(65)  # the sub-cell's 60 users, and the five others in BS1's sector


def _gains(budget: Budget, settings: Sequence[K], **fields: Any) -> Floats:
    """(settings, distances): cell 1's throughput with relays over that without."""
    gains = []
    for distance in budget.track(DISTANCES_RC.tolist()):
        generator = budget.generator(4)  # the same users, moved along the axis
        crowd = study.Crowd(
            generator,
            study.in_subcell(generator, (budget.drops, 60), distance),
            study.in_first_sector(generator, (budget.drops, 5)),
            study.mirrored(study.in_first_sector(generator, (budget.drops, 5))),
        )
        without = crowd.throughput(_CELL_1, **study.NO_RELAYS)
        gains.append([crowd.throughput(_CELL_1, initial_k=k, **fields) / without for k in settings])
    return np.array(gains).T


def _break_even_rc(gain: Floats) -> float:
    """Where the gain last climbs through 1; NaN if it never does."""
    below = np.flatnonzero((gain[:-1] < 1) & (gain[1:] >= 1))
    if len(below) == 0:
        return np.nan
    span = slice(below[-1], below[-1] + 2)
    return float(np.interp(1, gain[span], DISTANCES_RC[span]))


def _outcome(
    title: str, labels: list[str], settings: Sequence[K], gains: Floats, findings: list[Finding]
) -> Outcome:
    figure, (plot,) = plots.new_figure()
    for label, gain in zip(labels, gains, strict=True):
        plot.plot(DISTANCES_RC, gain, marker="o", markersize=4, label=label)
    plot.axhline(1, color="grey", linewidth=1)
    plot.set(
        title=title,
        xlabel="sub-cell's distance from BS1 (Rc)",
        ylabel="cell 1's throughput over that without relays",
    )
    plot.legend(frameon=False)
    rows = [
        dict(zip(K_NAMES, k, strict=True), distance_rc=distance, gain=value)
        for k, gain in zip(settings, gains.tolist(), strict=True)
        for distance, value in zip(DISTANCES_RC.tolist(), gain, strict=True)
    ]
    return Outcome(rows, figure, findings)


def figure4(budget: Budget) -> Outcome:
    settings = [
        (k1, k2, 0.0, 0.0)
        for k1, k2 in ((0.2, 0.3), (0.3, 0.3), (0.4, 0.3), (0.5, 0.3), (0.3, 0.1), (0.3, 0.5))
    ]
    gains = _gains(budget, settings)
    usual, by_k2 = gains[1], gains[5] - gains[4]
    inner = np.abs(by_k2[DISTANCES_RC <= 0.6]).max()
    findings = [
        Finding(
            "Relays gain greatly at the cell's edge (test: above 1.25)",
            f"{usual[-1]:.2f} at 0.9 Rc",
            usual[-1] > 1.25,
        ),
        Finding(
            "They break even near 0.5 Rc (test: 0.4 to 0.6)",
            f"at {_break_even_rc(usual):.2f} Rc",
            0.4 <= _break_even_rc(usual) <= 0.6,
        ),
        Finding(
            "Near the base station they lose",
            f"{listed(usual[:2])} at 0.2, 0.3 Rc",
            (usual[:2] < 1).all(),
        ),
        Finding(
            "The larger k1, the more they lose there",
            f"{listed(gains[:4, 0])} at 0.2 Rc for k1 = 0.2 to 0.5",
            (np.diff(gains[:4, 0]) < 0).all(),
        ),
        Finding(
            "A larger k2 matters only near the edge (test: under 0.05 up to 0.6 Rc)",
            f"k2 = 0.5 against 0.1: {by_k2[-1]:+.2f} at 0.9 Rc, at most {inner:.2f} up to 0.6 Rc",
            by_k2[-1] > 0.05 > inner,
        ),
    ]
    labels = [f"k1 = {k[0]}, k2 = {k[1]}" for k in settings]
    return _outcome("Figure 4: one relay on the way", labels, settings, gains, findings)


def figure5(budget: Budget) -> Outcome:
    settings = [(0.3, 0.3, 0.0, k21) for k21 in (0.0, 0.1, 0.2, 0.4)]
    gains = _gains(budget, settings)
    means, extra = gains.mean(axis=1), gains[2] - gains[0]
    printed = _gains(budget, settings, enforce_relay_airtime=False).mean(axis=1)
    even = [_break_even_rc(gain) for gain in gains]
    findings = [
        Finding(
            "A second relay on the way improves throughput (test: by 2%)",
            f"mean gain {means[2]:.3f} with k21 = 0.2, {means[0]:.3f} with 0; "
            f"with the printed weights {printed[2]:.3f} and {printed[0]:.3f}",
            means[2] > 1.02 * means[0],
        ),
        Finding(
            "It moves the break-even point toward the base station (test: by 0.01 Rc)",
            f"{even[2]:.3f} Rc against {even[0]:.3f}",
            even[2] <= even[0] - 0.01,
        ),
        Finding(
            "The larger k21, the better",
            f"mean gain {listed(means, '.3f')} for k21 = 0, 0.1, 0.2, 0.4; "
            f"with the printed weights {listed(printed, '.3f')}",
            (np.diff(means) > 0).all(),
        ),
        Finding(
            "Its gain shrinks toward the base station",
            f"k21 = 0.2 adds {listed(extra, '+.2f')} at 0.2 to 0.9 Rc",
            extra[:4].mean() < extra[4:].mean(),
        ),
    ]
    labels = [f"two relays, k21 = {k[3]}" if k[3] else "one relay" for k in settings]
    return _outcome(
        "Figure 5: one relay against two (k1 = k2 = 0.3)", labels, settings, gains, findings
    )
