"""Learning curves: each algorithm's mean and range over seeds, with baselines as level lines."""

from collections.abc import Iterator, Mapping, Sequence
from pathlib import Path
from typing import Any, NamedTuple

import numpy as np
from matplotlib.figure import Figure
from matplotlib.ticker import EngFormatter

from mhgym.layout import Floats
from mhgym.support import palette
from mhgym_agents.output import plots
from mhgym_agents.output.tables import write_csv

_DASHES = ("--", ":", "-.", (0, (8, 2, 1, 2, 1, 2)), (0, (10, 3)), (0, (1, 4)))
_COLUMNS = 2


class CurvePanel(NamedTuple):
    """The curves of one environment."""

    title: str
    ylabel: str
    runs: Mapping[str, Sequence[Mapping[float, float]]]  # by algorithm: each seed's steps to score
    baselines: Mapping[str, float]


def band(seeds: Sequence[Mapping[float, float]]) -> Floats:
    """(4, points): the steps, and the seeds' mean, lowest and highest score at each.

    A resumed run may have other steps than the rest, so scores are interpolated, within the span
    that all seeds cover.
    """
    steps = np.unique([step for seed in seeds for step in seed])
    steps = steps[(steps >= max(map(min, seeds))) & (steps <= min(map(max, seeds)))]
    scores = np.array([np.interp(steps, list(seed), list(seed.values())) for seed in seeds])
    return np.array([steps, scores.mean(axis=0), scores.min(axis=0), scores.max(axis=0)])


def draw(panels: Sequence[CurvePanel]) -> Figure:
    """One plot for each panel. An algorithm or a baseline looks the same in all of them."""
    columns = min(len(panels), _COLUMNS)
    rows = -(-len(panels) // columns)
    figure, axes = plots.new_figure(rows, columns, (6.4 * columns, 3.8 * rows))
    algorithms = list(dict.fromkeys(name for panel in panels for name in panel.runs))
    baselines = list(dict.fromkeys(name for panel in panels for name in panel.baselines))
    for plot, panel in zip(axes, panels, strict=False):
        for name, seeds in panel.runs.items():
            steps, mean, lowest, highest = band(seeds)
            colour = palette.COLOURS[algorithms.index(name) % len(palette.COLOURS)]
            label = f"{name}: mean and\nrange of {len(seeds)} seeds" if len(seeds) > 1 else name
            plot.plot(steps, mean, ".-", color=colour, label=plots.literal(label))
            plot.fill_between(steps, lowest, highest, color=colour, alpha=0.2, linewidth=0)
        for name, score in sorted(panel.baselines.items(), key=lambda item: -item[1]):
            dashes = _DASHES[baselines.index(name) % len(_DASHES)]
            plot.axhline(score, color="0.3", lw=1, ls=dashes, label=plots.literal(name))
        plot.set(title=plots.literal(panel.title), xlabel="training steps", ylabel=panel.ylabel)
        plot.set_xlim(left=0)
        plot.xaxis.set_major_formatter(EngFormatter(sep=""))
        plot.legend(loc="upper left", bbox_to_anchor=(1, 1), frameon=False, fontsize="small")
    for spare in axes[len(panels) :]:
        spare.set_visible(False)
    return figure


def save(panels: Sequence[CurvePanel], folder: Path) -> None:
    """Write curves.png, curves.pdf, and their numbers as curves.csv."""
    figure = draw(panels)
    plots.save_png(figure, folder / "curves.png")
    plots.save_pdf(figure, folder / "curves.pdf")
    write_csv("curve", folder / "curves.csv", [row for panel in panels for row in _rows(panel)])


def _rows(panel: CurvePanel) -> Iterator[dict[str, Any]]:
    common = {"env_id": panel.title, "measure": panel.ylabel}
    for name, seeds in panel.runs.items():
        for steps, mean, lowest, highest in band(seeds).T.tolist():
            scores = {"mean": mean, "lowest": lowest, "highest": highest}
            yield common | {"policy": name, "seeds": len(seeds), "steps": int(steps), **scores}
    for name, score in panel.baselines.items():
        yield common | {"policy": name, "mean": score}
