"""One episode slot by slot, with a row of plots for each policy and the same scales for all."""

import math
from collections.abc import Callable, Mapping, Sequence
from typing import Any, NamedTuple

import numpy as np
from matplotlib.colors import to_rgb
from matplotlib.figure import Figure
from matplotlib.patches import Patch
from matplotlib.ticker import MaxNLocator

from mhgym.config import Config
from mhgym.layout import K_NAMES, TRANSMITTER_NAMES, Floats
from mhgym.support import palette
from mhgym_agents.output import plots, scoreboard
from mhgym_agents.output.results import Result, Results
from mhgym_agents.output.text import printable, shortened

_MOST_POINTS = 250  # on a line; a longer episode is drawn as means over blocks of slots
_FONT_PT = 9
# The layout in inches. Matplotlib's own layout engines take seconds for so many plots.
_WIDTH, _GAP, _ROW, _ROW_GAP, _HEAD, _FOOT = 11.5, 0.6, 0.85, 0.3, 0.75, 0.25
_DARK = "#12304F"
# The name and the colour of each value of `info["sleep"]`, by the power model's number of modes.
_MODES = {
    1: {"awake": palette.ORANGE, "asleep": _DARK},
    2: {"awake": palette.ORANGE, "light": palette.SKY, "deep": _DARK},
}

Timeline = Mapping[str, Any]


def in_blocks(series: Any) -> tuple[Floats, Floats]:
    """The middle slots and the means of blocks of a (slots, ...) series."""
    values = np.asarray(series, float)
    starts = np.arange(0, len(values), _block_length(len(values)))
    lengths = np.diff(starts, append=len(values))
    return starts + (lengths + 1) / 2, (np.add.reduceat(values, starts).T / lengths).T


def _block_length(slots: int) -> int:
    """1, or an even number: table1 swings with a period of two slots."""
    return 1 if slots <= _MOST_POINTS else 2 * math.ceil(slots / _MOST_POINTS / 2)


def _traffic(plot: Any, timeline: Timeline, key: str) -> list[Any]:
    load = plot.fill_between(*in_blocks(timeline[key]), color="0.8", linewidth=0, label="load")
    return [
        load,
        *plot.plot(*in_blocks(timeline["served_mbps"]), c=palette.BLUE, lw=0.7, label="served"),
        *plot.plot(*in_blocks(timeline["lost_mbps"]), c=palette.VERMILION, lw=0.7, label="lost"),
    ]


def _lines(*names: str) -> Callable[[Any, Timeline, str], list[Any]]:
    """Draws a series of one number in each slot, or of one number for each of `names`."""

    def draw(plot: Any, timeline: Timeline, key: str) -> list[Any]:
        lines = plot.plot(*in_blocks(timeline[key]), linewidth=0.7, color=palette.BLUE)
        for place, name in enumerate(names):  # BS1's side is wider, or an equal line would hide it
            lines[place].set(label=name, color=palette.COLOURS[place], lw=(1.6, 0.7)[place % 2])
        return list(lines) if names else []

    return draw


def _modes(plot: Any, timeline: Timeline, key: str) -> list[Any]:
    """Blocks mix the colours and not the modes: the mean of awake and deep is no light sleep."""
    named = _MODES[timeline["sleep_modes"]]
    colours = np.array([to_rgb(colour) for colour in named.values()])
    modes = in_blocks(colours[np.array(timeline[key], int)])[1].swapaxes(0, 1).clip(0, 1)
    extent = (0.5, len(timeline[key]) + 0.5, len(modes) - 0.5, -0.5)
    plot.imshow(modes, aspect="auto", extent=extent, interpolation="none")
    plot.hlines(np.arange(len(modes) - 1) + 0.5, *extent[:2], color="white", linewidth=1.5)
    plot.set_yticks(range(len(modes)), TRANSMITTER_NAMES)
    plot.tick_params(axis="y", length=0)
    return [Patch(color=colour, label=name) for name, colour in named.items()]


class _Column(NamedTuple):
    key: str  # of `Result.timeline`
    title: str
    draw: Callable[[Any, Timeline, str], list[Any]]  # returns what the legend lists
    width: float = 1.0  # relative to the others


_COLUMNS = (
    _Column("load_mbps", "traffic (Mb/s)", _traffic, 1.5),
    _Column("k", "k", _lines(*K_NAMES)),
    _Column("power_db", "power (dB)", _lines(*TRANSMITTER_NAMES)),
    _Column("sleep", "mode", _modes, 1.2),
    _Column("oldest_ms", "age of the oldest data (ms)", _lines()),
    _Column("delay_ms", "wait of the served data (ms)", _lines()),
    _Column("consumed_power_w", "consumed power (W)", _lines()),
)


def draw(comparison: Results) -> Figure | None:
    """The first episode of each id, or None for results that hold none.

    With a varied setting it is that of the first value.
    """
    by_id: dict[str, list[Result]] = {}
    for results in comparison.by_scenario().values():
        if results and all(result.timeline for result in results):
            by_id.setdefault(results[0].env_id, results)
    if not by_id:
        return None
    heights = [_HEAD + len(each) * (_ROW + _ROW_GAP) + _FOOT for each in by_id.values()]
    figure, top = Figure(figsize=(_WIDTH, sum(heights)), dpi=150), sum(heights)
    for results, height in zip(by_id.values(), heights, strict=True):
        model = Config(
            power_model=comparison.configs[results[0].scenario].get("power_model", "3gpp")
        )
        modes = len(model.consumption.sleep_modes)
        _draw_scenario(figure, top, results, comparison.episode_seeds[0], modes)
        top -= height
    return figure


def _draw_scenario(
    figure: Figure, top: float, results: Sequence[Result], seed: int, sleep_modes: int
) -> None:
    """Draw the rows of one scenario, from `top` inches above the figure's lower edge downwards."""
    first, height = results[0], figure.get_figheight()
    slots = len(first.timeline["k"])

    def write(x: float, y: float, text: str, size: int = _FONT_PT, **style: Any) -> None:
        figure.text(x / _WIDTH, y / height, plots.literal(text), size=size, **style)

    write(0.1, top - 0.22, _title(first, seed, slots), size=_FONT_PT + 1)
    bottoms = top - _HEAD - (_ROW + _ROW_GAP) * np.arange(1, len(results) + 1) + 0.1
    for result, bottom in zip(results, bottoms, strict=True):
        name = shortened(printable(result.policy), 80) + scoreboard.marks(result)
        seeds = " (first training seed)" if len(result.runs_mbps) > 1 else ""
        write(0.1, bottom + _ROW + 0.07, name + seeds, weight="bold")
    columns = [column for column in _COLUMNS if column.key in first.timeline]
    unit = (_WIDTH - 0.15 - _GAP * len(columns)) / sum(column.width for column in columns)
    left = _GAP
    for column in columns:
        width, axes = unit * column.width, list[Any]()
        for result, bottom in zip(results, bottoms, strict=True):
            place = (left / _WIDTH, bottom / height, width / _WIDTH, _ROW / height)
            axes.append(plot := figure.add_axes(place, sharey=axes[0] if axes else None))
            plot.yaxis.set_major_locator(MaxNLocator(3))
            handles = column.draw(plot, {**result.timeline, "sleep_modes": sleep_modes}, column.key)
            plot.set_xlim(0.5, slots + 0.5)
            plot.xaxis.set_major_locator(MaxNLocator(4, integer=True))
            plot.spines[["top", "right"]].set_visible(False)
            plot.tick_params(labelsize=_FONT_PT - 1, pad=2, labelbottom=result is results[-1])
        axes[-1].set_xlabel("slot", size=_FONT_PT, labelpad=1)
        middle = left + width / 2
        whose = " in the first pair" if column.key == "sleep" and first.in_network else ""
        write(middle, top - 0.48, column.title + whose, ha="center")
        if handles:
            _legend(figure, handles, (middle / _WIDTH, (top - 0.62) / height))
        left += width + _GAP


def _legend(figure: Figure, handles: list[Any], middle: tuple[float, float]) -> None:
    figure.legend(
        handles=handles,
        loc="center",
        bbox_to_anchor=middle,
        ncols=len(handles),
        frameon=False,
        fontsize=_FONT_PT - 1,
        handlelength=1,
        handletextpad=0.3,
        columnspacing=0.7,
    )


def _title(result: Result, seed: int, slots: int) -> str:
    means = ["the pairs"] if result.in_network else []
    means += [f"{_block_length(slots)} slots"] if _block_length(slots) > 1 else []
    averaged = f", as means over {' and '.join(means)}" if means else ""
    scenario = shortened(printable(result.env_id + result.varied_label()), 60)
    return f"{scenario}: the first episode (seed {seed}){averaged}"
