"""k as the environment sets it, where a step is so long that any rule would have settled."""

from mhgym.compiled.jit import phase
from mhgym.layout import K1, K12, R13, RELAY1
from mhgym.model.state import Cell, Report, Users

_MARGIN = 1.05
_MOST_K = 0.4  # so that a base station keeps most of its slot for its own users


@phase
def fit_k(cell: Cell, report: Report, users: Users) -> None:
    """Give each backhaul the time to carry the users to whom its relay gives the best rate."""
    for side in range(2):
        relay, demand_mbps = RELAY1 + side, 0.0
        for j in range(cell.users):
            rates = users[j].rate_mbps
            best = max(rates[0], rates[1], rates[2], rates[3])
            demand_mbps += users[j].demand_mbps * (rates[relay] == best > 0.0)
        link_mbps = cell.link_mbps[R13 + side]
        time = _MARGIN * demand_mbps / link_mbps if link_mbps > 0.0 else 0.0
        report.k[K1 + side], report.k[K12 + side] = min(time, _MOST_K), 0.0
