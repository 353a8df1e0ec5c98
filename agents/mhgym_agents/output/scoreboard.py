"""A comparison as a table of text, for the terminal and the report."""

import io
from collections.abc import Callable, Iterator

from rich import box
from rich.cells import cell_len
from rich.console import Console
from rich.table import Table
from rich.text import Text

from mhgym_agents.output.results import Interval, Result, Results
from mhgym_agents.output.text import printable

NO_VALUE = "–"
_NAME_WIDTH = 10
_WHOLE_NAME = 30  # a longer one is folded before the table is split for its sake

# A mark after a policy's name, when it has it, and the footnote that explains it.
_MARKS: tuple[tuple[str, Callable[[Result], bool], str], ...] = (
    ("*", lambda r: r.sees_more_than_observation and r.playable, "sees more than the observation."),
    (
        "**",
        lambda r: not r.playable,
        "is a yardstick, not playable: it sees each slot before it is served and sets k freely.",
    ),
    (" (v0)", lambda r: r.sees_v0_observation, "is given the -v0 observation of the same slot."),
)


def label(result: Result) -> str:
    seeds = len(result.runs_mbps)
    pooled = f" ({seeds} seeds)" if seeds > 1 else ""
    marks = "".join(mark for mark, applies, _ in _MARKS if applies(result))
    return printable(result.policy) + pooled + marks


def _with_margin(value: float, interval: Interval, sign: str = "") -> str:
    margin = f" ±{(interval[1] - interval[0]) / 2:.2f}" if interval else ""
    return f"{value:{sign}.2f}{margin}"


def _number(value: float | None, style: str) -> str:
    return NO_VALUE if value is None else format(value, style)


def cells(result: Result) -> dict[str, str]:
    """A row, by heading."""
    row = {
        "policy": label(result),
        "Mb/s": _with_margin(result.throughput_mbps, result.throughput_interval),
        "vs table1": _with_margin(result.minus_table1_mbps, result.minus_table1_interval, "+"),
        "vs static": _with_margin(result.minus_static_mbps, result.minus_static_interval, "+"),
        "bound": _number(result.bound_share, ".1%"),
        "blocked": _number(result.blocked_share, ".1%"),
        "Jain": _number(result.fairness, ".2f"),
        "starved": _number(result.starved_share, ".1%"),
    }
    if result.dropped_share is not None:
        del row["blocked"]
        row["dropped"] = _number(result.dropped_share, ".1%")
        row["delay"] = _number(result.delay_mean_ms, ".1f")
        row["p95"] = _number(result.delay_p95_ms, ".0f")
    return row


def title(results: list[Result], slots: int) -> str:
    first, count = results[0], len(results[0].episodes_mbps)
    length = f" of {slots:,} slot{'s' * (slots != 1)}" * (slots != Results.slots)
    bound = "" if first.bound_mbps is None else f", bound {first.bound_mbps:.2f} Mb/s"
    return (
        f"{printable(first.env_id)}: {count} episode{'s' * (count != 1)}{length}, "
        f"{first.offered_mbps:.2f} Mb/s offered{bound}"
    )


def footnotes(comparison: Results) -> list[str]:
    results = comparison.results
    notes = [
        "± is a 95% interval; the vs columns are paired differences in Mb/s.",
        "bound: share of the most that any policy could serve. Jain: fairness, 1 at best.",
        "starved: share of the flows that got nothing.",
    ]
    if any(result.dropped_share is not None for result in results):
        notes.append("dropped: share of the data. delay, p95: ms that served data waited.")
    if any(result.bound_mbps is None for result in results):
        notes.append("No bound holds with queues, or where relays may be overbooked.")
    if any(len(result.runs_mbps) > 1 for result in results):
        notes.append("Pooled rows are interquartile means over training seeds.")
    notes += [f"{mark.strip()} {text}" for mark, has, text in _MARKS if any(map(has, results))]
    return notes + comparison.notes


def _tables(rows: list[dict[str, str]], console: Console) -> Iterator[Table]:
    """One table, or two where the console is too narrow for it: throughput, then service."""
    name, *numbers = widths = {h: max(cell_len(r[h]) for r in [{h: h}, *rows]) for h in rows[0]}

    def needed(headings: list[str]) -> int:
        return sum(2 + widths[heading] for heading in headings)

    fits = min(max(widths[name], _NAME_WIDTH), _WHOLE_NAME) + needed(numbers) <= console.width
    split = numbers.index("bound") + 1
    for headings in [numbers] if fits else [numbers[:split], numbers[split:]]:
        table = Table(box=box.SIMPLE_HEAD, pad_edge=False, collapse_padding=True, show_edge=False)
        table.add_column(name, overflow="fold", min_width=_NAME_WIDTH)
        for heading in headings:
            table.add_column(heading, justify="right", no_wrap=True)
        for row in rows:
            table.add_row(*(Text(row[heading]) for heading in (name, *headings)))
        # A still narrower terminal wraps the lines; it must never cut a number short. A dumb one
        # ignores a width that comes without a height.
        console.size = max(console.width, _NAME_WIDTH + needed(headings)), console.height
        yield table


def show(comparison: Results, console: Console) -> None:
    for results in comparison.by_scenario().values():
        console.print(Text(title(results, comparison.slots), "bold"), soft_wrap=True)
        for table in _tables([cells(result) for result in results], console):
            console.print(table, "", sep="\n")
    for note in footnotes(comparison):
        console.print(Text(printable(note), "dim"), soft_wrap=True)


def plain_table(comparison: Results) -> str:
    text = io.StringIO()
    show(comparison, Console(file=text, width=200, color_system=None, force_jupyter=False))
    return text.getvalue().rstrip()
