"""A comparison in which one setting varies: its points, and its compact table."""

import json
import os
import re
from collections.abc import Iterator
from dataclasses import dataclass, replace
from typing import Any

import numpy as np
from rich import box
from rich.cells import cell_len
from rich.console import Console
from rich.table import Table
from rich.text import Text

from mhgym.support import function_name
from mhgym_agents.output import scoreboard
from mhgym_agents.output.results import Interval, Result, Results
from mhgym_agents.output.text import counted, printable

_NAME_WIDTH = 10


def plain_value(value: Any) -> float | str | None:
    """A setting's value as one field of a CSV: a number, a boolean, None, or else text."""
    if isinstance(value, float) and not np.isfinite(value):  # JSON has no infinity
        return str(value)
    if value is None or isinstance(value, int | float | str):
        return value
    if isinstance(value, os.PathLike):
        return str(os.fspath(value))
    return function_name(value) if callable(value) else json.dumps(value, default=str)


def value_label(value: float | str | None) -> str:
    """A plain value as one would type it after --set."""
    if value is None or isinstance(value, bool):
        return str(value).lower()
    return printable(value) if isinstance(value, str) else f"{value:.12g}"


def measure(result: Result, name: str) -> tuple[float | None, Interval]:
    """A number of a result, by the name of its field or metric, and its interval if it has one."""
    fields: dict[str, Any] = result.metrics | vars(result)
    if name not in fields or not isinstance(fields[name], int | float | None):
        raise ValueError(f"{name!r} is no number of a Result, such as 'throughput_mbps'")
    return fields[name], fields.get(re.sub("_(mbps|w|share)$", "", name) + "_interval")


@dataclass(frozen=True)
class Variation:
    """The results of one id, at each value of the varied setting."""

    results: list[Result]

    @property
    def setting(self) -> str:
        return str(self.results[0].varied_setting)

    @property
    def values(self) -> list[float | str | None]:
        return list(dict.fromkeys(result.varied_value for result in self.results))

    @property
    def by_policy(self) -> dict[str, dict[Any, Result]]:
        """Each policy's result at each value where it ran."""
        lines: dict[str, dict[Any, Result]] = {}
        for result in self.results:
            lines.setdefault(result.policy, {})[result.varied_value] = result
        return lines

    @property
    def has_own_reward(self) -> bool:
        """Whether the reward is something other than the throughput, and so the thing to judge."""
        return any(not np.allclose(r.episodes_reward, r.episodes_mbps) for r in self.results)

    @property
    def unit(self) -> str:
        return "Mb/s" if self.results[0].pair_p5_mbps is None else "Mb/s a pair"

    def label(self, policy: str) -> str:
        """The policy's name with its marks."""
        return max(map(scoreboard.label, self.by_policy[policy].values()), key=len)

    def title(self) -> str:
        first = self.results[0]
        fixed = [
            f"{name}={value_label(plain_value(value)):.40}"
            for name, value in (first.changed_settings or {}).items()
            if all((r.changed_settings or {}).get(name, ...) == value for r in self.results)
        ]
        changes = f" with {', '.join(fixed)}" if fixed else ""
        length = "" if first.slots == Results.slots else f" of {counted(first.slots or 0, 'slot')}"
        return (
            f"{printable(first.env_id)}{changes}: {'reward' if self.has_own_reward else self.unit} "
            f"in {counted(len(first.episodes_mbps), 'episode')}{length}"
        )

    def rows(self) -> list[list[str]]:
        """The table: its heading, a row for each policy, and what the policies were up against."""
        values, points = self.values, {result.varied_value: result for result in self.results}
        heading = "reward" if self.has_own_reward else "throughput_mbps"
        largest = max(abs(measure(result, heading)[0] or 0) for result in self.results)
        style = ".2f" if heading != "reward" or 1 <= largest < 1e6 else "#.3g"

        def cell(result: Result | None) -> str:
            if result is None:
                return scoreboard.NO_VALUE
            mean, interval = measure(result, heading)
            margin = f" ±{(interval[1] - interval[0]) / 2:{style}}" if interval else ""
            return f"{mean:{style}}{margin}"

        rows = [[self.setting, *map(value_label, values)]]
        for policy, line in self.by_policy.items():
            rows.append([self.label(policy), *(cell(line.get(value)) for value in values)])
        rows.append(["offered Mb/s", *(f"{points[value].offered_mbps:.2f}" for value in values)])
        if all(point.best_baseline for point in points.values()):
            rows.append(["best baseline", *(str(points[value].best_baseline) for value in values)])
        return rows


def variations(comparison: Results) -> list[Variation]:
    """A variation for each id, or none if no setting was varied."""
    varied = [result for result in comparison.results if result.varied_setting]
    ids = dict.fromkeys(result.env_id for result in varied)
    return [Variation([result for result in varied if result.env_id == each]) for each in ids]


def each_point(comparison: Results) -> Iterator[Results]:
    """Every point as a comparison of its own, whose titles name the point."""
    for scenario, results in comparison.by_scenario().items():
        yield replace(
            comparison,
            results=[replace(result, env_id=scenario) for result in results],
            configs={scenario: comparison.configs[scenario]},
            notes=comparison.point_notes[scenario],
        )


def footnotes(comparison: Results) -> list[str]:
    """What explains the compact tables and the figure."""
    results = comparison.results
    notes = [
        "± is a 95% interval. Every value ran the same seeds, so the paired differences, in "
        "the saved figure and results, are sharper."
    ]
    if any(result.best_baseline for result in results):
        notes.append("best baseline: of those that are not learned and see only the observation.")
    return notes + scoreboard.policy_footnotes(results) + comparison.notes


def _fitting(rows: list[list[str]], width: int) -> Iterator[list[list[str]]]:
    """The table, or several with some of the values each if it is wider than `width`."""
    names, *columns = (max(map(cell_len, column)) + 2 for column in zip(*rows, strict=True))
    count = max(1, (width - min(names, 3 * _NAME_WIDTH)) // max(columns))
    for start in range(1, len(columns) + 1, count):
        yield [[row[0], *row[start : start + count]] for row in rows]


def show(comparison: Results, console: Console) -> None:
    """Print a table for each id, with the policies as rows and the values as columns."""
    for variation in variations(comparison):
        console.print(Text(variation.title(), "bold"), soft_wrap=True)
        for (setting, *values), *rows in _fitting(variation.rows(), console.width):
            table = Table(
                box=box.SIMPLE_HEAD, pad_edge=False, collapse_padding=True, show_edge=False
            )
            table.add_column(Text(setting), overflow="fold", min_width=_NAME_WIDTH)
            for value in values:
                table.add_column(Text(value), justify="right", overflow="fold")
            for number, row in enumerate(rows, 1):
                table.add_row(*map(Text, row), end_section=number == len(variation.by_policy))
            console.print(table, "", sep="\n")
    for note in footnotes(comparison):
        console.print(Text(printable(note), "dim"), soft_wrap=True)
