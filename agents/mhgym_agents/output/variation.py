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
from mhgym_agents.output.text import printable, value_label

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


def measure(result: Result, name: str) -> tuple[float | None, Interval]:
    """A number of a result, by the name of its field or metric, and its interval if it has one.

    The difference from the first row of `against` is minus_against_mbps or reward_minus_against.
    """
    fields: dict[str, Any] = result.metrics | vars(result)
    if rival := next(iter(result.against.values()), None):
        fields |= {
            "minus_against_mbps": rival.mbps,
            "minus_against_interval": rival.mbps_interval,
            "reward_minus_against": rival.reward,
            "reward_minus_against_interval": rival.reward_interval,
        }
    if name not in fields or not isinstance(fields[name], int | float | None):
        raise ValueError(f"{name!r} is no number of a Result, such as 'throughput_mbps'")
    return fields[name], fields.get(re.sub("_(mbps|w|share)$", "", name) + "_interval")


def throughput_unit(result: Result) -> str:
    return "Mb/s a pair" if result.in_network else "Mb/s"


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
        return throughput_unit(self.results[0])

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
        return (
            f"{printable(first.env_id)}{changes}: {'reward' if self.has_own_reward else self.unit} "
            f"in {scoreboard.episodes_label(self.results, first.slots or Results.slots)}"
        )

    def rows(self) -> list[list[str]]:
        """The table: its heading, a row for each policy, and what the policies were up against."""
        values, points = self.values, {result.varied_value: result for result in self.results}
        heading = "reward" if self.has_own_reward else "throughput_mbps"
        largest = max(abs(measure(result, heading)[0] or 0) for result in self.results)
        style = ".2f" if heading != "reward" or 1 <= largest < 1e6 else "#.3g"

        def cell(result: Result | None, name: str, sign: str = "") -> str:
            mean, interval = measure(result, name) if result else (None, None)
            return scoreboard.with_margin(mean, interval, sign, style)

        rows = [[self.setting, *map(value_label, values)]]
        for policy, line in self.by_policy.items():
            rows.append([self.label(policy), *(cell(line.get(v), heading) for v in values)])
        gain = "reward_minus_against" if self.has_own_reward else "minus_against_mbps"
        for policy, line in self.by_policy.items():
            if self.rival not in (None, policy):
                name = printable(f"{policy} vs {self.rival}")
                rows.append([name, *(cell(line.get(v), gain, "+") for v in values)])
        rows.append(["offered Mb/s", *(f"{points[value].offered_mbps:.2f}" for value in values)])
        if all(point.best_baseline for point in points.values()):
            rows.append(["best baseline", *(str(points[value].best_baseline) for value in values)])
        return rows

    @property
    def rival(self) -> str | None:
        """The first row of `against`, if it is the same at every value."""
        firsts = {next(iter(result.against), None) for result in self.results}
        return firsts.pop() if len(firsts) == 1 else None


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


def _fitting(rows: list[list[str]], width: int) -> Iterator[list[list[str]]]:
    """The table, or several with some of the values each if it is wider than `width`."""
    names, *columns = (max(map(cell_len, column)) + 2 for column in zip(*rows, strict=True))
    count = max(1, (width - min(names, 3 * _NAME_WIDTH)) // max(columns))
    for start in range(1, len(columns) + 1, count):
        yield [[row[0], *row[start : start + count]] for row in rows]


def show(comparison: Results, console: Console) -> None:
    """Print a table for each id, with the policies as rows and the values as columns."""
    for variation in variations(comparison):
        console.print(Text(variation.title(), "bold"))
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
