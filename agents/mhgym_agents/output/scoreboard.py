"""A comparison as a table of text, for the terminal and the report."""

import io

from rich import box
from rich.console import Console
from rich.table import Table
from rich.text import Text

from mhgym_agents.output.results import Interval, Result, Results
from mhgym_agents.output.text import printable

HEADINGS = ("policy", "Mb/s", "vs table1", "vs static", "bound", "blocked", "Jain")


def label(result: Result) -> str:
    seeds = len(result.runs_mbps)
    pooled = f" ({seeds} seeds)" if seeds > 1 else ""
    return printable(result.policy) + pooled + "*" * result.sees_more_than_observation


def _with_margin(value: float, interval: Interval, sign: str = "") -> str:
    margin = f" ±{(interval[1] - interval[0]) / 2:.2f}" if interval else ""
    return f"{value:{sign}.2f}{margin}"


def cells(result: Result) -> list[str]:
    return [
        label(result),
        _with_margin(result.throughput_mbps, result.throughput_interval),
        _with_margin(result.minus_table1_mbps, result.minus_table1_interval, "+"),
        _with_margin(result.minus_static_mbps, result.minus_static_interval, "+"),
        "-" if result.bound_share is None else f"{result.bound_share:.1%}",
        f"{result.blocked_share:.1%}",
        f"{result.fairness:.2f}",
    ]


def title(results: list[Result]) -> str:
    first, count = results[0], len(results[0].episodes_mbps)
    return (
        f"{first.scenario}: {count} episode{'s' * (count != 1)}, "
        f"{first.offered_mbps:.2f} Mb/s offered, bound {first.bound_mbps:.2f} Mb/s"
    )


def footnotes(comparison: Results) -> list[str]:
    notes = [
        "± is a 95% interval; the vs columns are paired differences in Mb/s.",
        "bound: share of the most that any policy could serve. Jain: fairness, 1 at best.",
    ]
    if any(len(result.runs_mbps) > 1 for result in comparison.results):
        notes.append("Pooled rows are interquartile means over training seeds.")
    if any(result.sees_more_than_observation for result in comparison.results):
        notes.append("* sees more than the observation.")
    return notes + comparison.notes


def show(comparison: Results, console: Console) -> None:
    for results in comparison.by_scenario().values():
        table = Table(box=box.SIMPLE_HEAD, pad_edge=False, collapse_padding=True, show_edge=False)
        table.add_column(HEADINGS[0], overflow="fold")
        for heading in HEADINGS[1:]:
            table.add_column(heading, justify="right", no_wrap=True)
        for result in results:
            table.add_row(*map(Text, cells(result)))
        console.print(Text(title(results), "bold"), table, "", sep="\n")
    for note in footnotes(comparison):
        console.print(Text(printable(note), "dim"), soft_wrap=True)


def plain_table(comparison: Results) -> str:
    text = io.StringIO()
    show(comparison, Console(file=text, width=200, color_system=None, force_jupyter=False))
    return text.getvalue().rstrip()
