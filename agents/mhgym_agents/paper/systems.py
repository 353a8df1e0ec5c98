"""Section 6.5: three systems on 19 cells."""

import itertools

import numpy as np

from mhgym.geometry import CELLS
from mhgym.layout import Floats
from mhgym.network import Network
from mhgym.support import usable_cores
from mhgym_agents.output import plots
from mhgym_agents.paper.study import Budget, Finding, Outcome, listed
from mhgym_agents.policies.interface import Policy
from mhgym_agents.policies.loading import load
from mhgym_agents.policies.rules import Table1

_CHIS = (0.2, 0.5)
_LOADS = (30, 60, 120, 180, 240)  # users a cell; 210 is the environment's 70 in a pair of sectors
_DROPS_AT_ONCE = 20

# The paper's three, and then what explains the differences between them.
_COLUMNS = (
    "system_i",
    "system_ii",
    "system_iii",
    "system_iii_early",
    "system_iii_ppo",
    "system_ii_by_arrival",
    "offered",
)
_DRAWN = {
    "system_ii": "II: strongest pilot",
    "system_iii": "III: knapsack, Table 1",
    "system_iii_early": "III in its first four slots",
    "system_iii_ppo": "III with the shipped PPO",
    "system_ii_by_arrival": "II, admitting by arrival",
}


def _mean_mbps(network: Network, ppo: Policy, seeds: list[int], users: int, chi: float) -> Floats:
    """(drops, columns) Mb/s a cell."""
    drops = network.drop(seeds, users, chi, usable_cores())
    columns = [
        drops.system_i(),
        drops.system_ii(),
        drops.system_iii(Table1()),
        drops.system_iii(Table1(), settle=0),
        drops.system_iii(ppo),
        drops.system_ii(cheapest_first=False),
        drops.offered_mbps,
    ]
    return np.asarray(np.column_stack(columns) / CELLS)


def figure10(budget: Budget) -> Outcome:
    network, ppo = Network(), load("ppo")
    count = 3 if budget.quick else budget.drops
    seeds = budget.generator(10).integers(2**62, size=count).tolist()
    mbps = np.zeros((len(_CHIS), len(_LOADS), len(_COLUMNS)))
    parts = itertools.product(enumerate(_CHIS), enumerate(_LOADS), range(0, count, _DROPS_AT_ONCE))
    for (i, chi), (j, users), first in budget.track(list(parts)):
        mbps[i, j] += (
            _mean_mbps(network, ppo, seeds[first : first + _DROPS_AT_ONCE], users, chi).sum(axis=0)
            / count
        )
    over_i = dict(zip(_COLUMNS, np.moveaxis(mbps / mbps[..., :1], -1, 0), strict=True))

    figure, axes = plots.new_figure(1, 2, (8.4, 4.2), sharey=True)
    for i, plot in enumerate(axes):
        for column, label in _DRAWN.items():
            style = "-" if column in _COLUMNS[:3] else ":"
            plot.plot(
                _LOADS,
                over_i[column][i],
                marker="o",
                markersize=4,
                linestyle=style,
                label=None if i else label,
            )
        plot.axhline(1, color="grey", linewidth=1)
        plot.set(title=f"χ = {_CHIS[i]}", xlabel="users a cell", xticks=_LOADS)
    axes[0].set_ylabel("throughput over system I's (no relays)")
    figure.legend(frameon=False, loc="outside lower center", ncols=3)
    figure.suptitle(f"Figure 10: 19 cells, {count:,} drops")
    rows = [
        {"chi": chi, "users_per_cell": users}
        | {f"{c}_mbps": v for c, v in zip(_COLUMNS, mbps[i, j].tolist(), strict=True)}
        for (i, chi), (j, users) in itertools.product(enumerate(_CHIS), enumerate(_LOADS))
    ]
    lead = over_i["system_iii"] / over_i["system_ii"]

    def span(column: str, reference: str) -> str:
        ratio = over_i[column] / over_i[reference]
        return f"{ratio.min():.2f} to {ratio.max():.2f}"

    findings = [
        Finding(
            "System III serves more than system II",
            f"III over II is {span('system_iii', 'system_ii')}; "
            f"in its first four slots {span('system_iii_early', 'system_ii')}; "
            f"with PPO {span('system_iii_ppo', 'system_ii')}; "
            f"over II admitting by arrival {span('system_iii', 'system_ii_by_arrival')}",
            lead.min() > 1,
        ),
        Finding(
            "Its lead grows with χ",
            f"III over II averages {listed(lead.mean(axis=1), '.3f')} for χ = 0.2, 0.5",
            lead[1].mean() > max(lead[0].mean(), 1),
        ),
    ]
    return Outcome(rows, figure, findings)
