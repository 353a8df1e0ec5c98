"""A comparison as one HTML page that needs no other file and runs no script."""

import base64
import json
from collections.abc import Iterable, Iterator, Mapping
from html import escape

from mhgym_agents.output import footnotes, formats, scoreboard, variation
from mhgym_agents.output.results import Result, Results

_STYLE = """
body { font: 16px/1.5 system-ui, sans-serif; max-width: 66rem; margin: 2rem auto; padding: 0 1rem }
h2 { font-size: 1.15rem; margin-top: 2rem }
table { border-collapse: collapse; margin-bottom: 1rem; font-variant-numeric: tabular-nums }
tr { border-bottom: 1px solid #ddd }
th, td { padding: .25rem .6rem; text-align: right; white-space: nowrap }
th { white-space: normal; vertical-align: bottom }
th:first-child, td:first-child { text-align: left; white-space: normal; overflow-wrap: anywhere;
  min-width: 8rem }
.wide { overflow-x: auto }
ul { font-size: .9rem; padding-left: 1.2rem }
.warning { font-weight: 600 }
img { max-width: 100% }
pre { white-space: pre-wrap; overflow-wrap: anywhere }
"""

_TABLE_CHARACTERS = 105  # that fit across the page; a wider table is split
_COLUMN_REM = 30  # the width on the page of a figure's column of plots


def _row(tag: str, cells: Iterable[str]) -> str:
    return "<tr>" + "".join(f"<{tag}>{escape(cell)}</{tag}>" for cell in cells) + "</tr>"


def _table(heading: Iterable[str], rows: Iterable[Iterable[str]]) -> str:
    lines = "\n".join([_row("th", heading), *(_row("td", row) for row in rows)])
    return f'<div class="wide"><table>\n{lines}\n</table></div>'


def _image(png: bytes, description: str, style: str = "") -> str:
    source = f"data:image/png;base64,{base64.b64encode(png).decode()}"
    styled = f' style="{style}"' if style else ""
    return f'<img alt="{escape(description)}" src="{source}"{styled}>'


def _notes(notes: footnotes.Footnotes) -> str:
    items = [f'<li class="warning">{escape(note)}</li>' for note in notes.warnings]
    items += [f"<li>{escape(note)}</li>" for note in (*notes.useful, *notes.others)]
    return "\n".join(["<ul>", *items, "</ul>"])


def _scores(results: list[Result], slots: int) -> Iterator[str]:
    rows = scoreboard.rows(results)
    yield f"<h2>{escape(scoreboard.title(results, slots))}</h2>"
    for part in scoreboard.split_columns(results, _TABLE_CHARACTERS):
        headings = ["policy", *part]
        yield _table(headings, ([row[heading] for heading in headings] for row in rows))


def _folded(summary: str, content: str) -> str:
    return f"<details><summary>{escape(summary)}</summary>\n{content}</details>"


def _settings(comparison: Results) -> Iterator[str]:
    for scenario, results in comparison.by_scenario().items():
        parts = {"Settings": comparison.configs[scenario]}
        if results[0].input_sha256:
            parts["SHA-256 of the input files"] = results[0].input_sha256
        for subject, content in parts.items():
            text = f"<pre>{escape(json.dumps(content, indent=1))}</pre>"
            yield _folded(f"{subject} of {scenario}", text)


def _timeline(pictures: Mapping[str, bytes]) -> Iterator[str]:
    if "timeline" in pictures:
        yield "<h2>One episode, the same for all policies</h2>"
        yield _image(pictures["timeline"], "Each policy's first episode, slot by slot")


def _plain_body(comparison: Results, pictures: Mapping[str, bytes]) -> Iterator[str]:
    """Each scenario's table, the notes on them, and the pictures."""
    tables = comparison.by_scenario().values()
    for results in tables:
        yield from _scores(results, comparison.slots)
    yield _notes(footnotes.of_tables(comparison))
    if "energy" in pictures:
        columns = sum(results[0].consumed_power_w is not None for results in tables)
        subject = "Consumed power against lost data"
        yield f"<h2>{subject}</h2>"
        yield _image(pictures["energy"], subject, f"width: {_COLUMN_REM * columns}rem")
        yield "<p>Lower and further left is better. The bars are 95% intervals, not paired.</p>"
    yield from _timeline(pictures)


def _varied_body(comparison: Results, pictures: Mapping[str, bytes]) -> Iterator[str]:
    """The compact tables and the figure, and then each point's whole table."""
    variations = variation.variations(comparison)
    for each in variations:
        heading, *rows = each.rows()
        yield f"<h2>{escape(each.title())}</h2>"
        yield _table(heading, rows)
    yield _notes(footnotes.of_variation(comparison))
    description = f"Each policy's scores against {variations[0].setting}"
    yield _image(pictures["vary"], description, f"width: {_COLUMN_REM * len(variations)}rem")
    for point in variation.each_point(comparison):
        yield from _scores(point.results, point.slots)
        yield _folded("Notes", _notes(footnotes.of_tables(point)))
    yield from _timeline(pictures)


def html_report(comparison: Results, pictures: Mapping[str, bytes]) -> str:
    """The page. `pictures` holds the PNGs "vary", "energy" and "timeline", where there are such."""
    versions = ", ".join(f"{name} {version}" for name, version in comparison.versions.items())
    body = _varied_body if comparison.point_notes else _plain_body
    return "\n".join(
        [
            '<!DOCTYPE html><html lang="en"><head><meta charset="utf-8">',
            '<meta name="viewport" content="width=device-width, initial-scale=1">',
            f'<meta name="mhgym-results-version" content="{formats.VERSIONS["results"]}">',
            f"<title>mhgym comparison</title><style>{_STYLE}</style></head><body>",
            "<h1>mhgym comparison</h1>",
            *body(comparison, pictures),
            "<h2>What was run</h2>",
            f"<p>Every policy ran the same episodes (seed {escape(str(comparison.seed))}).</p>",
            *_settings(comparison),
            f"<p><small>{escape(versions)}</small></p></body></html>\n",
        ]
    )
