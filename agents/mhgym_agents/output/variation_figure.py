"""The figure of a varied setting, made for a paper: a column wide, and readable in grey."""

from collections.abc import Sequence
from itertools import cycle
from pathlib import Path
from typing import Any

import matplotlib
import numpy as np
from matplotlib.figure import Figure

from mhgym.layout import Floats
from mhgym.support import palette, write_atomically
from mhgym_agents.output import plots
from mhgym_agents.output.variation import Variation, measure, value_label

_COLUMN_IN, _PLOT_IN, _LEGEND_ROW_IN = 3.5, 1.65, 0.16
_DPI, _FONT_PT = 300, 8
_LEGEND_CHARACTERS = 66  # in a column's width, where a line's sample counts as eight
_LABEL_CHARACTERS = 40
_LEAST_TICK_GAP = 0.08  # of the axis; closer values get the usual ticks, not one each
_MARKERS = "osD^vx+P*<>"
_DASHES = ("-", "--", ":", "-.", (0, (5, 1, 1, 1, 1, 1)))
# Braces stand for the unit of the throughput.
_AXIS_LABELS = {
    "throughput_mbps": "throughput ({})",
    "minus_best_mbps": "gain over the best\nbaseline ({})",
    "minus_static_mbps": "gain over static\n({})",
    "minus_table1_mbps": "gain over table1\n({})",
    "reward_minus_best": "reward less that of\nthe best baseline",
    "reward_minus_static": "reward less\nthat of static",
    "reward_minus_table1": "reward less\nthat of table1",
    "consumed_power_w": "consumed power (W)",
}


def usual_measures(variations: Sequence[Variation]) -> list[str]:
    """What the policies aim at, its paired difference from a baseline, and any energy."""
    results = [result for variation in variations for result in variation.results]
    baseline = "best" if all(result.best_baseline for result in results) else "static"
    if not any(variation.has_own_reward for variation in variations):
        return ["throughput_mbps", f"minus_{baseline}_mbps"]
    powered = all(result.consumed_power_w is not None for result in results)
    return ["reward", f"reward_minus_{baseline}", *(["consumed_power_w"] if powered else [])]


def draw(variations: Sequence[Variation], measures: Sequence[str] = ()) -> Figure:
    """A row of plots for each measure and a column for each id, with a line for each policy."""
    measures = measures or usual_measures(variations)
    labels = {policy: each.label(policy) for each in variations for policy in each.by_policy}
    labels = {policy: _shortened(label) for policy, label in labels.items()}
    looks = zip(cycle(palette.COLOURS), cycle(_MARKERS), cycle(_DASHES))
    styles = dict(zip(labels, looks, strict=False))
    room = _LEGEND_CHARACTERS * len(variations) // (8 + max(map(len, labels.values())))
    columns = max(1, min(room, len(labels)))
    height_in = 0.5 + _PLOT_IN * len(measures) + _LEGEND_ROW_IN * -(-len(labels) // columns)
    size = (_COLUMN_IN * len(variations), height_in)
    figure, axes = plots.new_figure(len(measures), len(variations), size, sharex="col")
    samples: dict[str, Any] = {}
    for variation, column in zip(variations, axes.reshape(len(measures), -1).T, strict=True):
        for name, plot in zip(measures, column, strict=True):
            samples |= _draw_lines(plot, variation, name, styles)
        _label_values(column[-1], variation)
        if len(variations) > 1:
            column[0].set_title(plots.literal(variation.results[0].env_id), size=_FONT_PT)
    figure.align_ylabels()
    figure.legend(
        samples.values(),
        [plots.literal(f" {labels[policy]}") for policy in samples],  # a leading _ would hide it
        loc="outside upper center",
        ncols=columns,
        frameon=False,
        fontsize=_FONT_PT - 1,
        handlelength=3,
        handletextpad=0.2,
        columnspacing=1,
    )
    return figure


def save(figure: Figure, folder: Path) -> bytes:
    """Write vary.png, at a resolution for print, and vary.pdf. Return the PNG."""
    with matplotlib.rc_context({"savefig.dpi": _DPI}):
        picture = plots.png(figure)
    write_atomically(folder / "vary.png", picture)
    plots.save_pdf(figure, folder / "vary.pdf")
    return picture


def _shortened(text: str, most: int = _LABEL_CHARACTERS) -> str:
    return text if len(text) <= most else f"…{text[-most:]}"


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
    label = _AXIS_LABELS.get(name, name.replace("_", " "))
    plot.set_ylabel(label.replace("{}", variation.unit), size=_FONT_PT)
    plot.tick_params(labelsize=_FONT_PT - 1)
    return lines


def _label_values(plot: Any, variation: Variation) -> None:
    """Name the setting and its values. The scale is logarithmic if they grow by factors."""
    numbers = _numbers(variation)
    texts = [plots.literal(value_label(value)) for value in variation.values]
    plot.set_xlabel(variation.setting, size=_FONT_PT)
    if numbers is None:
        texts = [_shortened(text, _LABEL_CHARACTERS // len(texts) + 3) for text in texts]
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
