"""The benchmark's numbers, and their table."""

import io
from collections.abc import Iterator
from dataclasses import asdict, dataclass, field
from typing import Any

from rich import box
from rich.console import Console
from rich.table import Table
from rich.text import Text

from mhgym_agents.output import formats
from mhgym_agents.output.leading import WIDTH
from mhgym_agents.output.results import Interval
from mhgym_agents.output.scoreboard import NO_VALUE, with_margin
from mhgym_agents.output.text import printable


@dataclass(frozen=True)
class TaskScore:
    """One policy on one task. Intervals are (low, high) at 95%. A missing task has no numbers."""

    env_id: str
    policy: str
    rule: str  # the built-in policy that scores 0
    reference: str  # the one that scores about 100
    span: float  # the reference's reward less the rule's, which is a constant of the benchmark
    missing: str | None = None  # why the policy cannot run this task
    reward: float | None = None  # the mean of a slot
    reward_interval: Interval = None
    rule_reward: float | None = None
    score: float | None = None
    score_interval: Interval = None  # from the differences to the rule, paired by episode
    training_steps: list[int | None] = field(default_factory=list)  # of each run; None if unknown
    sees_more_than_observation: bool | None = None  # None if unknown
    trained_on_test_layout: bool | None = None  # likewise
    runs_reward: list[list[float]] = field(default_factory=list)  # by run, then by episode
    notes: list[str] = field(default_factory=list)


@dataclass(frozen=True)
class Total:
    """The mean of a policy's scores on all the tasks."""

    policy: str
    score: float
    score_interval: Interval


@dataclass(frozen=True)
class Benchmark:
    """What `benchmark` returns. Printing it gives the table."""

    version: int  # of the benchmark
    results: list[TaskScore]
    totals: list[Total]  # of the policies that ran every task
    versions: dict[str, str]  # of the packages

    def as_dict(self) -> dict[str, Any]:
        """What `mhgym benchmark --json` prints."""
        content = asdict(self)
        return formats.stamp("benchmark") | {"benchmark_version": content.pop("version")} | content

    def __str__(self) -> str:
        text = io.StringIO()
        console = Console(file=text, width=WIDTH, color_system=None, force_jupyter=False)
        show(self, console)
        return "\n".join(line.rstrip() for line in text.getvalue().splitlines())


def show(benchmark: Benchmark, console: Console) -> None:
    """Print a table for each policy, and then what its reader must know."""
    totals = {total.policy: total for total in benchmark.totals}
    for policy in dict.fromkeys(result.policy for result in benchmark.results):
        own = [result for result in benchmark.results if result.policy == policy]
        console.print(Text(f"{printable(policy)} on benchmark version {benchmark.version}", "bold"))
        table = Table(box=box.SIMPLE_HEAD, pad_edge=False, collapse_padding=True, show_edge=False)
        table.add_column("task", no_wrap=True)
        for heading in ("score", "reward", "rule", "its reward", "training steps"):
            table.add_column(heading, justify="right", no_wrap=heading != "training steps")
        for result in own:
            table.add_row(*map(Text, _cells(result)))
        if total := totals.get(policy):
            table.add_row("total", with_margin(total.score, total.score_interval, style=".1f"))
        console.print(table, "", sep="\n")
        for note in dict.fromkeys(_notes(own, policy in totals)):
            console.print(Text(printable(note)))
    console.print("A task's rule scores 0, and its reference about 100. ± is a 95% interval.")


def _cells(r: TaskScore) -> list[str]:
    if r.missing:
        return [r.env_id, "missing"]
    counts = [f"{steps:,}" if steps else NO_VALUE for steps in r.training_steps]
    alike = len(counts) > 1 and len(set(counts)) == 1
    return [
        r.env_id,
        with_margin(r.score, r.score_interval, style=".1f"),
        f"{r.reward:.3f}",
        r.rule,
        f"{r.rule_reward:.3f}",
        f"{len(counts)} runs of {counts[0]}" if alike else "; ".join(counts),
    ]


def _notes(results: list[TaskScore], has_total: bool) -> Iterator[str]:
    ran = [result for result in results if not result.missing]
    yield from (f"{r.env_id} is missing: {r.missing.rstrip('.')}." for r in results if r.missing)
    if not has_total:
        yield "There is a total only where all four tasks ran."
    seen = {result.sees_more_than_observation for result in ran}
    if True in seen:
        yield "It sees more than the observation."
    elif None in seen:
        yield "It had access to the environment, so it may have seen more than the observation."
    elif ran:
        yield "It sees only the observation."
    met = {result.trained_on_test_layout for result in ran if result.reference == "mpc"}
    if True in met:
        yield "It was trained on a test layout, so its score on the day flatters it."
    elif None in met:
        yield "It does not record its training, so it may have been trained on a test layout."
    elif met:
        yield "It was not trained on a test layout."
    yield from (note for result in ran for note in result.notes)
