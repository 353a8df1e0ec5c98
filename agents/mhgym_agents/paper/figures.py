"""The plots: each experiment's rows, with the models side by side."""

from collections.abc import Callable, Mapping
from itertools import cycle
from typing import Any, NamedTuple

from matplotlib.figure import Figure

from mhgym.layout import K_NAMES
from mhgym_agents.output import plots
from mhgym_agents.paper.adaptation import PAPER_GAINS, Q_NAMES
from mhgym_agents.paper.coverage import CASES
from mhgym_agents.paper.study import Rows
from mhgym_agents.paper.systems import CHIS

Row = dict[str, Any]

_MARKERS = "osD^x+"  # hollow, so that curves which coincide all show


class _Panel(NamedTuple):
    """One plot for each model."""

    x: str
    xlabel: str
    ylabel: str
    points: Callable[[Row], Mapping[str, float]]  # a row's height on each curve that it lies on
    level: float | None = None  # the height of a level line to compare with
    log: bool = False


def _gain(label: str) -> _Panel:
    return _Panel(
        "distance_rc",
        "sub-cell's distance from BS1 (Rc)",
        "cell 1's throughput over that without relays",
        lambda row: {label.format(**row): row["gain"]},
        level=1,
    )


def _coverage(case: str) -> _Panel:
    def points(row: Row) -> dict[str, float]:
        heights = {"without relays": row["without_relays_mbps"]}
        heights[f"k1 = {row['k1']}"] = row["throughput_mbps"]
        return heights if row["case"] == case else {}

    ylabel = f"Mb/s, {CASES[case][0]} users ({case})"
    return _Panel("coverage_percent", "relay coverage (% of the sector)", ylabel, points)


def _systems(chi: float) -> _Panel:
    labels = {
        "system_ii_by_arrival_mbps": "II, by arrival",
        "system_iii_mbps": "III, Table 1",
        "system_ii_mbps": "II, cheapest first",
        "system_iii_early_mbps": "III, first four slots",
        "system_iii_ppo_mbps": "III, shipped -v0 PPO",
    }
    return _Panel(
        "users_per_cell",
        "users a cell",
        f"χ = {chi}: throughput over system I's",
        lambda row: {
            label: row[column] / row["system_i_by_arrival_mbps"]
            for column, label in labels.items()
            if column in row and row["chi"] == chi
        },
        level=1,
    )


def _columns(labels: Mapping[str, str]) -> Callable[[Row], dict[str, float]]:
    return lambda row: {label: row[column] for column, label in labels.items()}


def _solvers(measure: str) -> _Panel:
    sources = {"heuristic": "Algorithm 1", "refined": "refined", "paper": "the paper's Table 2"}
    points = _columns({f"{name}_{measure}_percent": label for name, label in sources.items()})
    return _Panel("users", "users", f"{measure}, % of HiGHS's", points, log=measure == "time")


_GAPS = {
    "median_true_gap_percent": "to the optimum",
    "median_bound_gap_percent": "to upper_bound",
    "median_dual_gap_percent": "to dual_bound",
}

_FIGURES = {
    "figure4": ("Figure 4: one relay on the way", [_gain("k1 = {k1}, k2 = {k2}")]),
    "figure5": ("Figure 5: a second relay on the way (k1 = k2 = 0.3)", [_gain("k21 = {k21}")]),
    "figure6": (
        "Figure 6: k21 against the load",
        [
            _Panel(
                "users_in_cell_2",
                "users under relay 2",
                "served share of both cells' demand",
                lambda row: {f"k21 = {row['k21']}": row["served_share"]},
            )
        ],
    ),
    "figure7": (
        "Figure 7: Table 1 adapts k",
        [
            _Panel("slot", "slot", "k, averaged over drops", _columns({k: k for k in K_NAMES})),
            _Panel(
                "slot",
                "slot",
                "throughput over that without relays",
                lambda row: {"measured": row["gain"], "the paper's text": PAPER_GAINS[row["slot"]]},
            ),
        ],
    ),
    "figure8": (
        "Figure 8: Q while k adapts",
        [_Panel("slot", "slot", "Q, averaged over drops", _columns({q: q for q in Q_NAMES}))],
    ),
    "figure9": ("Figure 9: the relays' coverage", [_coverage(case) for case in CASES]),
    "figure10": ("Figure 10: 19 cells; system I admits by arrival", [_systems(c) for c in CHIS]),
    "table2": (
        "Table 2: the heuristics against the exact solver",
        [
            _solvers("value"),
            _solvers("time"),
            _Panel("users", "users", "Algorithm 1's median gap, %", _columns(_GAPS)),
        ],
    ),
}


def draw(experiment: str, tables: Mapping[str, Rows]) -> Figure:
    """A column for each model in `tables`, on common scales."""
    title, panels = _FIGURES[experiment]
    size = (9.6, 1.4 + 2.6 * len(panels))
    figure, axes = plots.new_figure(len(panels), len(tables), size, sharey="row")
    figure.suptitle(title)
    for panel, line in zip(panels, axes.reshape(len(panels), -1), strict=True):
        for plot, (model, rows) in zip(line, tables.items(), strict=True):
            _draw_panel(plot, panel, rows)
            plot.set_title(model if panel is panels[0] else "")
        line[0].set_ylabel(panel.ylabel)
        curves = max((plot.get_legend_handles_labels() for plot in line), key=lambda c: len(c[0]))
        line[-1].legend(*curves, frameon=False, loc="center left", bbox_to_anchor=(1, 0.5))
    return figure


def _draw_panel(plot: Any, panel: _Panel, rows: Rows) -> None:
    curves: dict[str, dict[float, float]] = {}
    for row in rows:
        for label, height in panel.points(row).items():
            curves.setdefault(label, {})[row[panel.x]] = height
    for (label, points), marker in zip(curves.items(), cycle(_MARKERS)):
        plot.plot(*zip(*points.items(), strict=True), marker=marker, fillstyle="none", label=label)
    if panel.level is not None:
        plot.axhline(panel.level, color="grey", linewidth=1)
    if len(ticks := sorted({row[panel.x] for row in rows})) <= 8:
        plot.set_xticks(ticks)
    plot.set(xlabel=panel.xlabel, yscale="log" if panel.log else "linear")
