"""Section 6.5: three systems on 19 cells."""

import itertools
from functools import lru_cache

import numpy as np

from mhgym.geometry import CELLS
from mhgym.layout import Floats
from mhgym.network import Drops, Network
from mhgym.support import usable_cores
from mhgym_agents.loading import load
from mhgym_agents.paper.models import OURS, PaperModel
from mhgym_agents.paper.study import Budget, Finding, Outcome, listed
from mhgym_agents.policies.interface import Policy
from mhgym_agents.policies.rules import Hold, Table1

CHIS = (0.2, 0.5)
_LOADS = (30, 60, 120, 180, 240)  # users a cell; 210 is the environment's 70 in a pair of sectors
_DROPS_AT_ONCE = 20
_QUICK_DROPS = 3
_FEWER = 4  # a drop holds 57 pairs, so a quarter of the usual drops still gives steadier means


def _systems(drops: Drops, rule: Policy, ppo: Policy | None) -> dict[str, Floats]:
    """Each drop's Mb/s under the paper's three systems, and under variants that explain them."""
    return {
        "system_i": drops.system_i(),
        "system_ii": drops.system_ii(),
        "system_iii": drops.system_iii(rule),
        "system_iii_early": drops.system_iii(rule, settle=0),
        **({"system_iii_ppo": drops.system_iii(ppo)} if ppo else {}),
        "system_ii_by_arrival": drops.system_ii(cheapest_first=False),
        "offered": drops.offered_mbps,
        "system_i_by_arrival": drops.system_i(cheapest_first=False),
    }


@lru_cache(maxsize=1)  # the readings of one run share it
def _measure(budget: Budget, model: PaperModel, hold_k: bool) -> dict[str, Floats]:
    """(χ, loads) Mb/s a cell, for each system."""
    network = Network(model.config, scenario=model.environment)
    ppo = load("ppo", "MultihopCell-v0") if model.name == OURS else None
    rule = Hold() if hold_k else Table1()
    count = _QUICK_DROPS if budget.quick else budget.drops // _FEWER
    seeds = budget.generator(10).integers(2**62, size=count).tolist()
    mbps: dict[str, Floats] = {}
    parts = itertools.product(enumerate(CHIS), enumerate(_LOADS), range(0, count, _DROPS_AT_ONCE))
    for (i, chi), (j, users), first in budget.track(list(parts)):
        drops = network.drop(seeds[first : first + _DROPS_AT_ONCE], users, chi, usable_cores())
        for name, each in _systems(drops, rule, ppo).items():
            total = mbps.setdefault(name, np.zeros((len(CHIS), len(_LOADS))))
            total[i, j] += each.sum() / CELLS / count
    return mbps


def figure10(
    budget: Budget,
    model: PaperModel,
    *,
    cheapest_first: bool = False,
    early: bool = False,
    hold_k: bool = False,
) -> Outcome:
    mbps = _measure(budget, model, hold_k)
    rows = [
        {"chi": chi, "users_per_cell": users}
        | {f"{name}_mbps": float(each[i, j]) for name, each in mbps.items()}
        for (i, chi), (j, users) in itertools.product(enumerate(CHIS), enumerate(_LOADS))
    ]
    lead = np.round(
        mbps["system_iii_early" if early else "system_iii"]
        / mbps["system_ii" if cheapest_first else "system_ii_by_arrival"],
        9,
    )
    findings = [
        Finding(
            "System III serves more than system II",
            f"III over II is {lead.min():.3f} to {lead.max():.3f}",
            lead.min() > 1,
        ),
        Finding(
            "Its lead grows with χ",
            f"III over II averages {listed(lead.mean(axis=1), '.3f')} for χ = 0.2, 0.5",
            lead[1].mean() > max(lead[0].mean(), 1),
        ),
    ]
    return Outcome(rows, findings)
