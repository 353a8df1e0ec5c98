"""Which columns and notes a comparison prints unasked. `--explain` and the files have them all."""

from collections.abc import Callable
from typing import NamedTuple

from mhgym_agents.output import scoreboard
from mhgym_agents.output.footnotes import Footnotes
from mhgym_agents.output.results import Result

WIDTH = 100  # characters in a line
MOST_NOTES = 3  # unless there are more warnings


class Lead(NamedTuple):
    """The columns that decide one kind of task."""

    applies: Callable[[Result], bool]
    # Headings of `scoreboard.rows` in their order. Those that a result lacks are left out, and so
    # are the last ones where the table would be too wide. {against} stands for what `--against`
    # names, {best} for the best baseline, and {metrics} for the metrics that have a label.
    headings: tuple[str, ...]


_REWARD = ("reward", "reward vs {against}", "reward vs {best}")
_THROUGHPUT = ("Mb/s", "vs {against}", "vs {best}", "vs table1")

# The first that applies is taken, so a new kind of task goes before the more general ones.
LEADS = (
    Lead(
        lambda r: r.kwh_per_day is not None,
        (
            "kWh a day",
            "saving",
            "unserved",
            "worst hour",
            "dropped",
            "switches",
            *_REWARD[1:],
            "reward",
        ),
    ),
    Lead(
        lambda r: r.with_sleep,
        (*_REWARD, "consumed W", "saving", "dropped", "blocked", "Mb/s", "delay"),
    ),
    Lead(
        lambda r: r.has_own_reward,
        (*_REWARD, "reward vs static", "consumed W", "Mb/s", "blocked", "dropped"),
    ),
    Lead(lambda r: r.in_network, (*_THROUGHPUT, "5% pair", "blocked", "dropped", "{metrics}", "W")),
    Lead(
        lambda r: True,
        (*_THROUGHPUT, "vs static", "bound", "blocked", "dropped", "delay", "{metrics}"),
    ),
)

_MOST_RIVALS = 2  # of the rows of stored results


def columns(results: list[Result]) -> list[str]:
    """The headings of the leading columns of one scenario's table, which fit into `WIDTH`."""
    first, rows = results[0], scoreboard.rows(results)
    names = {
        "{against}": list(scoreboard.rival_labels(first).values())[:_MOST_RIVALS],
        "{best}": [str(first.best_baseline)],
        "{metrics}": [str(metric.label) for metric in scoreboard.labelled_metrics(first)],
    }
    wanted: list[str] = []
    for heading in next(lead for lead in LEADS if lead.applies(first)).headings:
        mark = next((mark for mark in names if mark in heading), None)
        wanted += [heading.replace(mark, name) for name in names[mark]] if mark else [heading]
    headings = [
        heading
        for heading in dict.fromkeys(wanted)
        if any(row.get(heading, scoreboard.NO_VALUE) != scoreboard.NO_VALUE for row in rows)
    ]
    while len(headings) > 1 and scoreboard.table_width(results, headings) > WIDTH:
        headings.pop()
    return headings


def notes(footnotes: Footnotes) -> list[str]:
    """All the warnings, and then the most useful of the other notes, up to `MOST_NOTES`."""
    warnings = footnotes.warnings
    return warnings + footnotes.useful[: max(MOST_NOTES - len(warnings), 0)]
