"""Sections 6.1 and 6.2: what relays gain, by the distance of a crowded sub-cell."""

from collections.abc import Sequence
from typing import Any

import numpy as np

from mhgym.geometry import APOTHEM_RC
from mhgym.layout import ACROSS_TO_RELAY2, DIRECT1, K_NAMES, VIA_RELAY1, Floats
from mhgym_agents.paper import study
from mhgym_agents.paper.models import PaperModel
from mhgym_agents.paper.study import Budget, Finding, Outcome, Rows, listed

K = tuple[float, float, float, float]

DISTANCES_RC = np.round(np.arange(0.2, 0.95, 0.1), 1)
_CELL_1 = slice(65)  # the sub-cell's 60 users, and the five others in BS1's sector
_FROM_BS1 = (DIRECT1, VIA_RELAY1, ACROSS_TO_RELAY2)


def _gains(
    budget: Budget,
    model: PaperModel,
    settings: Sequence[K],
    *,
    to_the_edge: bool = False,
    idle_relays: bool = False,
    sent_by_bs1: bool = False,
) -> Floats:
    """(settings, distances): cell 1's throughput with relays over that without."""
    gains = []
    counted: dict[str, Any] = {"routes": _FROM_BS1} if sent_by_bs1 else {"users": _CELL_1}
    for distance in budget.track(DISTANCES_RC.tolist()):
        generator = budget.generator(4)  # the same users, moved along the axis
        subcell = study.in_subcell(generator, (budget.drops, 60), distance)
        placed = study.PlacedUsers(
            model,
            generator,
            subcell * (APOTHEM_RC if to_the_edge else 1.0),
            study.in_first_sector(generator, (budget.drops, 5)),
            study.mirrored(study.in_first_sector(generator, (budget.drops, 5))),
            **counted,
        )
        without = placed.throughput(**study.no_relays(idle_relays))
        gains.append(np.divide([placed.throughput(initial_k=k) for k in settings], without))
    return np.array(gains).T


def _break_even_rc(gain: Floats) -> float:
    """Where the gain last climbs through 1; NaN if it never does."""
    below = np.flatnonzero((gain[:-1] < 1) & (gain[1:] >= 1))
    if len(below) == 0:
        return np.nan
    span = slice(below[-1], below[-1] + 2)
    return float(np.interp(1, gain[span], DISTANCES_RC[span]))


def _rows(settings: Sequence[K], gains: Floats) -> Rows:
    return [
        dict(zip(K_NAMES, k, strict=True), distance_rc=distance, gain=value)
        for k, gain in zip(settings, gains.tolist(), strict=True)
        for distance, value in zip(DISTANCES_RC.tolist(), gain, strict=True)
    ]


def figure4(budget: Budget, model: PaperModel, **setup: Any) -> Outcome:
    settings = [
        (k1, k2, 0.0, 0.0)
        for k1, k2 in ((0.2, 0.3), (0.3, 0.3), (0.4, 0.3), (0.5, 0.3), (0.3, 0.1), (0.3, 0.5))
    ]
    gains = _gains(budget, model, settings, **setup)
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
    return Outcome(_rows(settings, gains), findings)


def figure5(budget: Budget, model: PaperModel, **setup: Any) -> Outcome:
    settings = [(0.3, 0.3, 0.0, k21) for k21 in (0.0, 0.1, 0.2, 0.4)]
    gains = _gains(budget, model, settings, **setup)
    means, extra = gains.mean(axis=1), gains[2] - gains[0]
    even = [_break_even_rc(gain) for gain in gains]
    findings = [
        Finding(
            "A second relay on the way improves throughput (test: by 2%)",
            f"mean gain {means[2]:.3f} with k21 = 0.2, {means[0]:.3f} with 0",
            means[2] > 1.02 * means[0],
        ),
        Finding(
            "It moves the break-even point toward the base station (test: by 0.01 Rc)",
            f"{even[2]:.3f} Rc against {even[0]:.3f}",
            even[2] <= even[0] - 0.01,
        ),
        Finding(
            "The larger k21, the better",
            f"mean gain {listed(means, '.3f')} for k21 = 0, 0.1, 0.2, 0.4",
            (np.diff(means) > 0).all(),
        ),
        Finding(
            "Its gain shrinks toward the base station",
            f"k21 = 0.2 adds {listed(extra, '+.2f')} at 0.2 to 0.9 Rc",
            extra[:4].mean() < extra[4:].mean(),
        ),
    ]
    return Outcome(_rows(settings, gains), findings)
