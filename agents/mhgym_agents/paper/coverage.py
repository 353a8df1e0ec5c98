"""Section 6.4: the relays' coverage."""

import itertools

import numpy as np

from mhgym.layout import Floats
from mhgym_agents.paper import study
from mhgym_agents.paper.models import PaperModel
from mhgym_agents.paper.study import Budget, Finding, Outcome, listed

_PERCENTS = np.arange(0, 101, 10)
_K1 = (0.12, 0.2)
# Each case: its users, and the share of the way to the edge beyond which they stand.
CASES = {"limited coverage": (50, 0.0), "limited capacity": (100, 0.85)}


def _saturation(curve: Floats) -> int:
    """The least coverage that gives 99% of the most."""
    return int(_PERCENTS[np.argmax(curve >= 0.99 * curve.max())])


def figure9(budget: Budget, model: PaperModel, *, whole_cell: bool = False) -> Outcome:
    curves, rows = {}, []
    for case, (users, inner) in budget.track(list(CASES.items())):
        generator = budget.generator(9)
        shape = (budget.drops, study.in_simulated_sector(users, whole_cell))
        placed = study.PlacedUsers(model, generator, study.in_first_sector(generator, shape, inner))
        without = placed.throughput(**study.no_relays())
        curves[case] = np.zeros((len(_K1), len(_PERCENTS)))
        for (i, k1), (j, percent) in itertools.product(
            enumerate(_K1), enumerate(_PERCENTS.tolist())
        ):
            mbps = placed.throughput(initial_k=(k1, 0.3, 0, 0), relay_coverage_percent=percent)
            curves[case][i, j] = mbps
            rows.append(
                {
                    "case": case,
                    "k1": k1,
                    "coverage_percent": percent,
                    "throughput_mbps": mbps,
                    "without_relays_mbps": without,
                }
            )
    sparse, dense = curves.values()
    knees = {case: [_saturation(curve) for curve in both] for case, both in curves.items()}
    sparse_knees, dense_knees = knees.values()
    findings = [
        Finding(
            "With 50 users, throughput grows with coverage",
            f"{listed(sparse[1, [0, 1, 3, 10]])} Mb/s at 0, 10, 30, 100% (k1 = 0.2)",
            (sparse[:, -1] > sparse[:, 1]).all() and (sparse[:, 1] > sparse[:, 0]).all(),
        ),
        Finding(
            "There, coverage is the limit (test: it saturates later than with 100 users)",
            f"saturates at {listed(sparse_knees, 'd')}% for k1 = 0.12, 0.2",
            min(np.subtract(sparse_knees, dense_knees)) > 0,
        ),
        Finding(
            "With 100 users at the edge, capacity runs out before full coverage",
            f"saturates at {listed(dense_knees, 'd')}% for k1 = 0.12, 0.2",
            max(dense_knees) < 100,
        ),
        Finding(
            "That capacity depends on k1 (test: by 5%)",
            f"{listed(dense[:, -1])} Mb/s for k1 = 0.12, 0.2",
            abs(dense[1, -1] / dense[0, -1] - 1) > 0.05,
        ),
    ]
    return Outcome(rows, findings)
