"""One measure against another with a point for each policy, such as watts against lost data."""

from collections.abc import Sequence
from typing import Any

from matplotlib.figure import Figure
from matplotlib.ticker import PercentFormatter

from mhgym_agents.output import plots, scoreboard
from mhgym_agents.output.results import Result, Results
from mhgym_agents.output.variation import measure
from mhgym_agents.output.variation_figure import FONT_PT, axis_label, column_figure, legend, looks


def energy_measures(results: Sequence[Result]) -> tuple[str, str]:
    """The lost share of the data, and the consumed power."""
    queues = all(result.dropped_share is not None for result in results)
    return "dropped_share" if queues else "blocked_share", "consumed_power_w"


def draw(comparison: Results, measures: Sequence[str] = ()) -> Figure:
    """A plot for each scenario that has both measures, with bars for any 95% intervals.

    Args:
        comparison: one in which no setting was varied.
        measures: those of the x and the y axis; by default the `energy_measures`.
    """
    panels = [
        (results, names)
        for results in comparison.by_scenario().values()
        if len(names := measures or energy_measures(results)) == 2
        and all(measure(result, name)[0] is not None for result in results for name in names)
    ]
    if not panels:
        raise ValueError(
            'a figure needs a varied setting, as in vary={"users": [20, 40, 70]}, an id that '
            "reports the consumed power, or two measures that the results have"
        )
    labels = {row.policy: scoreboard.label(row) for results, _ in panels for row in results}
    styles = dict(zip(labels, looks(), strict=False))
    figure, axes = column_figure(1, len(panels), labels, plot_height_in=2.2)
    samples: dict[str, Any] = {}
    for plot, (results, (across, up)) in zip(axes, panels, strict=True):
        for result in results:
            samples[result.policy] = _draw_point(plot, result, across, up, styles[result.policy])
        for axis, name in ((plot.xaxis, across), (plot.yaxis, up)):
            axis.set_label_text(axis_label(name, results[0]).replace("\n", " "), size=FONT_PT)
            if name.endswith("_share"):
                axis.set_major_formatter(PercentFormatter(1))
        plot.tick_params(labelsize=FONT_PT - 1)
        if len(comparison.configs) > 1:
            plot.set_title(plots.literal(results[0].env_id), size=FONT_PT)
    legend(figure, samples, labels, len(panels))
    return figure


def _draw_point(plot: Any, result: Result, across: str, up: str, style: Any) -> Any:
    (x, x_interval), (y, y_interval) = measure(result, across), measure(result, up)
    colour, marker, _ = style
    point = plot.plot(x, y, color=colour, marker=marker, ls="none", ms=5, mfc="none")[0]
    point.set_label(result.policy)
    bar = {"color": colour, "linewidth": 0.7, "alpha": 0.5}
    if x_interval:
        plot.hlines(y, *_possible(across, x_interval), **bar)
    if y_interval:
        plot.vlines(x, *_possible(up, y_interval), **bar)
    return point


def _possible(name: str, interval: tuple[float, float]) -> tuple[float, float]:
    """A t interval of a quantity that cannot be negative, cut off at zero."""
    low, high = interval
    return (max(low, 0.0) if name in ("dropped_share", "consumed_power_w") else low), high
