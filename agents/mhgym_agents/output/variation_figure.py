"""The figure of a varied setting, made for a paper: a column wide, and readable in grey."""

from collections.abc import Iterator, Mapping, Sequence
from itertools import cycle
from typing import Any

import numpy as np
from matplotlib.figure import Figure

from mhgym.layout import Floats
from mhgym.support import palette
from mhgym_agents.output import plots
from mhgym_agents.output.results import Result
from mhgym_agents.output.text import printable, shortened, value_label
from mhgym_agents.output.variation import Variation, measure, throughput_unit

_COLUMN_IN, _PLOT_IN, _LEGEND_ROW_IN = 3.5, 1.65, 0.16
FONT_PT = 8
_LEGEND_CHARACTERS = 66  # in a column's width, where a line's sample counts as eight
_LABEL_CHARACTERS = 40
_LEAST_TICK_GAP = 0.08  # of the axis; closer values get the usual ticks, not one each
_MARKERS = "osD^vx+P*<>"
_DASHES = ("-", "--", ":", "-.", (0, (5, 1, 1, 1, 1, 1)))
# Braces stand for the unit of the throughput, and <rival> for the first row of `against`.
_AXIS_LABELS = {
    "throughput_mbps": "throughput ({})",
    "minus_best_mbps": "gain over the best\nbaseline ({})",
    "minus_static_mbps": "gain over static\n({})",
    "minus_table1_mbps": "gain over table1\n({})",
    "reward_minus_best": "reward less that of\nthe best baseline",
    "reward_minus_static": "reward less\nthat of static",
    "reward_minus_table1": "reward less\nthat of table1",
    "consumed_power_w": "consumed power (W)",
    "dropped_share": "lost data (dropped)",
    "blocked_share": "lost data (not served)",
    "minus_against_mbps": "gain over <rival>\n({})",
    "reward_minus_against": "reward less that of\n<rival>",
}


def usual_measures(variations: Sequence[Variation]) -> list[str]:
    """What the policies aim at, its paired difference from a baseline, and any energy."""
    results = [result for variation in variations for result in variation.results]
    having = {
        "against": all(variation.rival for variation in variations),
        "best": all(result.best_baseline for result in results),
        "static": all(result.minus_static_mbps is not None for result in results),
    }
    baselines = [name for name, found in having.items() if found][:1]
    if not any(variation.has_own_reward for variation in variations):
        return ["throughput_mbps", *(f"minus_{name}_mbps" for name in baselines)]
    powered = all(result.consumed_power_w is not None for result in results)
    gains = [f"reward_minus_{name}" for name in baselines]
    return ["reward", *gains, *(["consumed_power_w"] if powered else [])]


def draw(variations: Sequence[Variation], measures: Sequence[str] = ()) -> Figure:
    """A row of plots for each measure and a column for each id, with a line for each policy."""
    measures = measures or usual_measures(variations)
    labels = {policy: each.label(policy) for each in variations for policy in each.by_policy}
    styles = dict(zip(labels, looks(), strict=False))
    figure, axes = column_figure(len(measures), len(variations), labels)
    samples: dict[str, Any] = {}
    for variation, column in zip(variations, axes.reshape(len(measures), -1).T, strict=True):
        for name, plot in zip(measures, column, strict=True):
            samples |= _draw_lines(plot, variation, name, styles)
        _label_values(column[-1], variation)
        if len(variations) > 1:
            column[0].set_title(plots.literal(variation.results[0].env_id), size=FONT_PT)
    figure.align_ylabels()
    legend(figure, samples, labels, len(variations))
    return figure


def looks() -> Iterator[tuple[str, str, Any]]:
    """The colour, marker and dashes of one policy after another."""
    return zip(cycle(palette.COLOURS), cycle(_MARKERS), cycle(_DASHES))


def column_figure(
    rows: int, columns: int, labels: Mapping[str, str], plot_height_in: float = _PLOT_IN
) -> tuple[Figure, Any]:
    """Plots that are each a journal's column wide, with room for a `legend` of these labels."""
    legend_rows = -(-len(labels) // _legend_columns(labels, columns))
    size = (_COLUMN_IN * columns, 0.5 + plot_height_in * rows + _LEGEND_ROW_IN * legend_rows)
    return plots.new_figure(rows, columns, size, sharex="col")


def _legend_columns(labels: Mapping[str, str], plot_columns: int) -> int:
    longest = max(len(shortened(label, _LABEL_CHARACTERS)) for label in labels.values())
    return max(1, min(_LEGEND_CHARACTERS * plot_columns // (8 + longest), len(labels)))


def legend(
    figure: Figure, samples: Mapping[str, Any], labels: Mapping[str, str], plot_columns: int
) -> None:
    """Put each policy's sample line and label above the plots."""
    texts = [shortened(labels[policy], _LABEL_CHARACTERS) for policy in samples]
    figure.legend(
        samples.values(),
        [plots.literal(f" {text}") for text in texts],  # a leading _ would hide the entry
        loc="outside upper center",
        ncols=_legend_columns(labels, plot_columns),
        frameon=False,
        fontsize=FONT_PT - 1,
        handlelength=3,
        handletextpad=0.2,
        columnspacing=1,
    )


def axis_label(name: str, result: Result) -> str:
    """What an axis calls a measure of this result."""
    rival = plots.literal(shortened(printable(next(iter(result.against), "")), 16))
    label = _AXIS_LABELS.get(name, name.replace("_", " "))
    return label.replace("{}", throughput_unit(result)).replace("<rival>", rival)


def _numbers(variation: Variation) -> Floats | None:
    """The setting's values, unless some are no numbers, so that all count as categories."""
    numeric = all(type(value) in (int, float) for value in variation.values)
    return np.array(variation.values, float) if numeric else None


def _draw_lines(
    plot: Any, variation: Variation, name: str, styles: dict[str, Any]
) -> dict[str, Any]:
    """Draw one measure with its 95% bands, or with bars between categories; return the lines."""
    numbers, policies, lines = _numbers(variation), variation.by_policy, {}
    shade = min(0.2, 0.7 / len(policies))  # so that overlapping bands do not hide the lines
    for rank, (policy, results) in enumerate(policies.items()):
        points = np.full((len(variation.values), 3), np.nan)
        for row, value in zip(points, variation.values, strict=True):
            mean, interval = measure(results[value], name) if value in results else (None, None)
            row[:] = np.array([mean, *(interval or (None, None))], float)
        colour, marker, dashes = styles[policy]
        if numbers is None:  # side by side, so that no bar hides another
            offset = min(0.15, 0.7 / len(policies)) * (rank - (len(policies) - 1) / 2)
            x, dashes = np.arange(len(points)) + offset, "none"
            plot.vlines(x, points[:, 1], points[:, 2], color=colour, linewidth=0.8)
        else:
            x, points = np.sort(numbers), points[np.argsort(numbers)]
            plot.fill_between(x, points[:, 1], points[:, 2], color=colour, alpha=shade, linewidth=0)
        (lines[policy],) = plot.plot(
            x, points[:, 0], color=colour, marker=marker, ls=dashes, lw=0.9, ms=3.5, mfc="none"
        )
        lines[policy].set(label=policy, markeredgewidth=0.8)
    plot.set_ylabel(axis_label(name, variation.results[0]), size=FONT_PT)
    plot.tick_params(labelsize=FONT_PT - 1)
    return lines


def _label_values(plot: Any, variation: Variation) -> None:
    """Name the setting and its values. The scale is logarithmic if they grow by factors."""
    numbers = _numbers(variation)
    texts = [plots.literal(value_label(value)) for value in variation.values]
    plot.set_xlabel(variation.setting, size=FONT_PT)
    if numbers is None:
        texts = [shortened(text, _LABEL_CHARACTERS // len(texts) + 3) for text in texts]
        plot.set_xticks(range(len(texts)), texts)
        plot.set_xlim(-0.5, len(texts) - 0.5)
        return
    ordered = np.sort(numbers)
    if ordered[0] > 0 and _evenness(np.log(ordered)) > 2 * _evenness(ordered):
        plot.set_xscale("log")
        ordered = np.log(ordered)
    if _evenness(ordered) > _LEAST_TICK_GAP:
        plot.set_xticks(numbers, texts)
        plot.minorticks_off()


def _evenness(ordered: Floats) -> float:
    """The smallest step between rising values, as a share of their whole span."""
    return float(np.diff(ordered).min() / np.ptp(ordered))
