"""Section 6.3, figure 6: how much of relay 2 to lend to relay 1, by BS2's load."""

import numpy as np

from mhgym.layout import Floats
from mhgym_agents.paper import study
from mhgym_agents.paper.models import PaperModel
from mhgym_agents.paper.study import Budget, Finding, Outcome, listed

_COUNTS = np.arange(2, 43, 4)
_CHOICES = np.array([0.0, 0.1, 0.2, 0.4, 0.6])
_AT_10_AND_14 = np.searchsorted(_COUNTS, [10, 14])
_PRINTED_BEST = (0.2, 0.4)


def figure6(
    budget: Budget, model: PaperModel, *, whole_cell: bool = False, reversed_link: bool = False
) -> Outcome:
    others = study.in_simulated_sector(40, whole_cell)
    settings = [(0.3, 0.3, k, 0) if reversed_link else (0.3, 0.3, 0, k) for k in _CHOICES.tolist()]

    def served(count: int, drawn: int) -> Floats:
        """(choices, drops) users served, with the first `count` of `drawn` under relay 2."""
        generator = budget.generator(6)
        spread = study.in_first_sector(generator, (budget.drops, others))
        added = study.in_subcell(generator, (budget.drops, drawn), model.config.relay_position_rc)
        placed = study.PlacedUsers(model, generator, spread, study.mirrored(added[:, :count]))
        return np.array([placed.served(initial_k=k) for k in settings])

    means, singles = [], []
    for count in budget.track(_COUNTS.tolist()):
        means.append(served(count, count).mean(axis=1))
        singles.append(served(count, _COUNTS[-1]))  # one drop, to which users are added
    best, best_in_drop = (_CHOICES[np.argmax(each, axis=1)] for each in (means, singles))
    rows = [
        {"users_in_cell_2": count, "k21": k21, "served_share": users / (others + count)}
        for count, row in zip(_COUNTS.tolist(), means, strict=True)
        for k21, users in zip(_CHOICES.tolist(), row.tolist(), strict=True)
    ]
    findings = [
        Finding(
            "The best k21 depends on BS2's load",
            f"best k21 {listed(best, 'g')} for 2, 6, ..., 42 users",
            np.ptp(best) > 0,
            np.mean(np.ptp(best_in_drop, axis=0) > 0),
        ),
        Finding(
            "It is 0.2 for 10 users and 0.4 for 14",
            "{:g} and {:g}".format(*best[_AT_10_AND_14]),
            (best[_AT_10_AND_14] == _PRINTED_BEST).all(),
            np.mean((best_in_drop[_AT_10_AND_14].T == _PRINTED_BEST).all(axis=1)),
        ),
    ]
    return Outcome(rows, findings)
