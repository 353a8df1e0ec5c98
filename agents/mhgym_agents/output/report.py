"""A comparison as one HTML page that needs no other file and runs no script."""

import base64
import json
import math
from collections.abc import Iterable, Iterator
from html import escape

import numpy as np
from matplotlib.figure import Figure

from mhgym.layout import K_NAMES, ROUTES, TRANSMITTER_NAMES, Floats
from mhgym_agents.output import formats, plots, scoreboard, variation
from mhgym_agents.output.results import Result, Results

_STYLE = """
body { font: 16px/1.5 system-ui, sans-serif; max-width: 62rem; margin: 2rem auto; padding: 0 1rem }
table { border-collapse: collapse; width: 100%; font-variant-numeric: tabular-nums }
tr { border-bottom: 1px solid #ddd }
th, td { padding: .3rem .6rem; text-align: right; white-space: nowrap }
th:first-child, td:first-child { text-align: left; white-space: normal; overflow-wrap: anywhere;
  min-width: 8rem }
.wide { overflow-x: auto }
img { max-width: 100%; margin-top: 1rem }
pre { white-space: pre-wrap }
"""

# Each curve: its plots' titles, its rows of plots, and what the figure shows.
_CURVES = {
    "throughput_mbps": (("throughput (Mb/s)",), 1, "Throughput"),
    "k": (K_NAMES, 1, "k"),
    "q": (tuple(f"Q{route + 1}" for route in range(ROUTES)), 2, "Q (a shut route reads 0 or 1)"),
    "power_db": (TRANSMITTER_NAMES, 1, "Power in dB"),
    "sleep": (TRANSMITTER_NAMES, 1, "Sleep (0 awake, 1 light, 2 deep)"),
}
_POINTS = 50  # on a line, at most


def _in_blocks(values: Floats) -> tuple[Floats, Floats, int]:
    """The middle slots and the means of blocks of (slots, n) values, and the length of a block.

    The length is even: table1 swings with a period of two slots, and would fill the whole plot.
    """
    length = 1 if len(values) <= _POINTS else 2 * math.ceil(len(values) / _POINTS / 2)
    blocks = np.column_stack([np.arange(1, len(values) + 1), values])
    blocks = blocks[: len(blocks) // length * length].reshape(-1, length, blocks.shape[1])
    means = blocks.mean(axis=1)
    return means[:, 0], means[:, 1:], length


def _figure(results: list[Result], curve: str) -> Figure:
    titles, rows, subject = _CURVES[curve]
    legend_rows = (len(results) + 2) // 3
    size = (9.0, 1.0 + 2.0 * rows + 0.25 * legend_rows)
    figure, axes = plots.new_figure(rows, len(titles) // rows, size, sharex=True, sharey=True)
    for result in results:
        slots, values, length = _in_blocks(np.reshape(result.curves[curve], (-1, len(titles))))
        for plot, column, title in zip(axes, values.T, titles, strict=True):
            plot.plot(slots, column, linewidth=1.2)
            plot.set_title(title, fontsize=10)
    for plot in axes[-len(titles) // rows :]:
        plot.set_xlabel("slot")
    labels = [plots.literal(f" {scoreboard.label(result)[-44:]}") for result in results]
    figure.legend(axes[0].lines, labels, loc="outside lower center", ncols=3, frameon=False)
    blocks = f" and over {length} slots" if length > 1 else ""
    figure.suptitle(f"{subject} over time, averaged over the episodes{blocks}")
    return figure


def _row(tag: str, cells: Iterable[str]) -> str:
    return "<tr>" + "".join(f"<{tag}>{escape(cell)}</{tag}>" for cell in cells) + "</tr>"


def _table(heading: Iterable[str], rows: Iterable[Iterable[str]]) -> str:
    lines = "\n".join([_row("th", heading), *(_row("td", row) for row in rows)])
    return f'<div class="wide"><table>\n{lines}\n</table></div>'


def _image(png: bytes, description: str, style: str = "") -> str:
    source = f"data:image/png;base64,{base64.b64encode(png).decode()}"
    styled = f' style="{style}"' if style else ""
    return f'<img alt="{escape(description)}" src="{source}"{styled}>'


def _list(notes: Iterable[str]) -> str:
    return "\n".join(["<ul>", *(f"<li>{escape(note)}</li>" for note in notes), "</ul>"])


def _scores(results: list[Result], slots: int) -> Iterator[str]:
    rows = [scoreboard.cells(result) for result in results]
    yield f"<h2>{escape(scoreboard.title(results, slots))}</h2>"
    yield _table(rows[0], (row.values() for row in rows))


def _folded(summary: str, content: str) -> str:
    return f"<details><summary>{summary}</summary>\n{content}</details>"


def _settings(config: dict[str, object]) -> str:
    return _folded("Settings", f"<pre>{escape(json.dumps(config, indent=1))}</pre>")


def _plain_body(comparison: Results) -> Iterator[str]:
    """For each scenario, its table and its curves over time."""
    yield _list(scoreboard.footnotes(comparison))
    for scenario, results in comparison.by_scenario().items():
        yield from _scores(results, comparison.slots)
        for curve, (*_, subject) in _CURVES.items():
            if curve in results[0].curves:
                yield _image(plots.png(_figure(results, curve)), f"{subject} over time")
        yield _settings(comparison.configs[scenario])


def _varied_body(comparison: Results, picture: bytes) -> Iterator[str]:
    """The figure and the compact tables, and then each point's whole table."""
    variations = variation.variations(comparison)
    description = f"Each policy's scores against {variations[0].setting}"
    yield _image(picture, description, f"width: {30 * len(variations)}rem")
    for each in variations:
        heading, *rows = each.rows()
        yield f"<h2>{escape(each.title())}</h2>"
        yield _table(heading, rows)
    yield _list(variation.footnotes(comparison))
    for point in variation.each_point(comparison):
        yield from _scores(point.results, point.slots)
        yield _folded("Notes", _list(scoreboard.footnotes(point)))
        yield from map(_settings, point.configs.values())


def html_report(comparison: Results, picture: bytes | None = None) -> str:
    """The page. `picture` is the PNG of a varied setting's figure."""
    versions = ", ".join(f"{name} {version}" for name, version in comparison.versions.items())
    return "\n".join(
        [
            '<!DOCTYPE html><html lang="en"><head><meta charset="utf-8">',
            '<meta name="viewport" content="width=device-width, initial-scale=1">',
            f'<meta name="mhgym-results-version" content="{formats.VERSIONS["results"]}">',
            f"<title>mhgym comparison</title><style>{_STYLE}</style></head><body>",
            "<h1>mhgym comparison</h1>",
            f"<p>Every policy ran the same episodes (seed {comparison.seed}).</p>",
            *(_plain_body(comparison) if picture is None else _varied_body(comparison, picture)),
            f"<p><small>{escape(versions)}</small></p></body></html>\n",
        ]
    )
