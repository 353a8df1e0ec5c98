"""A comparison as a table of text, for the terminal and the report."""

import math
from collections.abc import Callable, Iterator, Sequence

from rich import box
from rich.cells import cell_len
from rich.console import Console
from rich.table import Table
from rich.text import Text

from mhgym.description import METRICS, Metric
from mhgym_agents.output.results import REFERENCES, Interval, Result, Results
from mhgym_agents.output.text import counted, printable, shortened

NO_VALUE = "–"
_NAME_WIDTH = 10
_WHOLE_NAME = 30  # a longer name is folded, so that it does not split the table
_RIVAL_NAME = 24  # a longer name is shortened in the heading of a difference

# A mark after a policy's name, when it has it, and the footnote that explains it.
MARKS: tuple[tuple[str, Callable[[Result], object], str], ...] = (
    (
        "*",
        lambda r: r.sees_more_than_observation and r.reference is None,
        "sees more than the observation.",
    ),
    (
        "**",
        lambda r: r.sees_more_than_observation and r.reference is not None,
        "sees each slot before it is served, and sets k freely, which no agent can.",
    ),
    (
        " (reference)",
        lambda r: not r.playable and r.reference is None,
        "does what no action can.",
    ),
    ("†", lambda r: r.aims_at_throughput, "aims at throughput, not at this reward."),
    (" (v0)", lambda r: r.sees_v0_observation, "is given the -v0 observation of the same slot."),
)


def label(result: Result) -> str:
    seeds = len(result.runs_mbps)
    pooled = f" ({seeds} seeds)" if seeds > 1 else ""
    return printable(result.policy) + pooled + marks(result)


def marks(result: Result) -> str:
    return "".join(mark for mark, applies, _ in MARKS if applies(result))


def rival_labels(result: Result) -> dict[str, str]:
    """What headings call each row that `against` names."""
    whole = {name: printable(name) for name in result.against}
    short = {name: shortened(text, _RIVAL_NAME) for name, text in whole.items()}
    return short if len(set(short.values())) == len(short) else whole


def with_margin(value: float | None, interval: Interval, sign: str = "", style: str = ".2f") -> str:
    margin = f" ±{(interval[1] - interval[0]) / 2:{style}}" if interval else ""
    return _number(value, sign + style) + margin


def _number(value: float | None, style: str) -> str:
    return NO_VALUE if value is None else format(value, style)


def _other_best(result: Result) -> str | None:
    """The name of the best baseline, unless the table has a column for it anyway."""
    return None if result.best_baseline in REFERENCES else result.best_baseline


def reward_name(r: Result) -> str | None:
    """What the reward is, unless it is the throughput."""
    if r.reward_function is None and r.has_own_reward:
        weighted = ", weighted so that all hours count alike" if r.equal_hours else ""
        switching = f" and {r.switch_price:g} for each switch" if r.switch_price else ""
        costs = f"{r.energy_price or 0:g} for each consumed watt{switching}"
        return f"the Mb/s that are served{weighted}, less {costs}"
    return r.reward_function


def _reward_style(rows: Sequence[Result]) -> str:
    """The format that gives a table's rewards four digits, and all of them the same decimals."""
    first = rows[0]
    differences = (first.reward_minus_static, first.reward_minus_table1)
    references = [(first.reward or 0) - each for each in differences if each is not None]
    scale = max(map(abs, references or [row.reward or 0 for row in rows]))
    return f".{max(3 - math.floor(math.log10(scale)), 0)}f" if 1e-5 < scale < 1e9 else ".4g"


def _reward_cells(r: Result, style: str) -> dict[str, str]:
    if not r.has_own_reward or r.reward is None:
        return {}
    differences = {}
    if r.reward_minus_static is not None and not r.with_sleep:
        differences["static"] = r.reward_minus_static, r.reward_minus_static_interval
    if r.best_baseline is not None and r.reward_minus_best is not None:
        differences[r.best_baseline] = r.reward_minus_best, r.reward_minus_best_interval
    return {"reward": with_margin(r.reward, r.reward_interval, "", style)} | {
        f"reward vs {name}": with_margin(*each, "+", style) for name, each in differences.items()
    }


def _rival_cells(r: Result, style: str) -> dict[str, str]:
    """The differences that `against` asks for, in what the policies aim at."""
    rivals = [(text, r.against[name]) for name, text in rival_labels(r).items()]
    if r.has_own_reward:
        return {
            f"reward vs {text}": with_margin(each.reward, each.reward_interval, "+", style)
            for text, each in rivals
        }
    return {f"vs {text}": with_margin(each.mbps, each.mbps_interval, "+") for text, each in rivals}


def _energy_cells(r: Result) -> dict[str, str]:
    if r.energy_price is None:
        return {}
    row = {"consumed W": _number(r.consumed_power_w, ".1f")}
    if r.saving_share is not None:
        row["saving"] = with_margin(r.saving_share, r.saving_interval, style=".1%")
    return row | _queue_cells(r) if r.with_sleep else row


def _day_cells(r: Result) -> dict[str, str]:
    if r.kwh_per_day is None:
        return {}
    row = {"kWh a day": f"{r.kwh_per_day:,.0f}"}
    if r.worst_hour_unserved_share is not None:
        row["unserved"] = f"{r.blocked_share:.1%}"
        row["worst hour"] = f"{r.worst_hour_unserved_share:.1%}"
    return row | {"switches": _number(r.switches_per_day, ".1f")}


def _queue_cells(r: Result) -> dict[str, str]:
    if r.dropped_share is None:
        return {}
    waits = {"delay": _number(r.delay_mean_ms, ".1f"), "p95": _number(r.delay_p95_ms, ".0f")}
    return {"dropped": _number(r.dropped_share, ".1%")} | waits


def _throughput_cells(r: Result) -> dict[str, str]:
    row = {"Mb/s": with_margin(r.throughput_mbps, r.throughput_interval)}
    if r.with_sleep:
        return row
    if r.minus_table1_mbps is not None:
        row["vs table1"] = with_margin(r.minus_table1_mbps, r.minus_table1_interval, "+")
    if r.minus_static_mbps is not None:
        row["vs static"] = with_margin(r.minus_static_mbps, r.minus_static_interval, "+")
    if _other_best(r) and reward_name(r) is None:
        row[f"vs {r.best_baseline}"] = with_margin(r.minus_best_mbps, r.minus_best_interval, "+")
    return row if r.in_network else row | {"bound": _number(r.bound_share, ".1%")}


def _service_cells(r: Result) -> dict[str, str]:
    row = {"5% pair": _number(r.pair_p5_mbps, ".2f")} if r.in_network else {}
    if r.dropped_share is None and r.worst_hour_unserved_share is None:
        row["blocked"] = _number(r.blocked_share, ".1%")
    row |= {"Jain": _number(r.fairness, ".2f"), "flows": _number(r.flow_fairness, ".2f")}
    row["starved"] = _number(r.starved_share, ".1%")
    if not r.with_sleep:
        row |= _queue_cells(r)
    return row | {"W": _number(r.radiated_power_w, ".1f")} if r.in_network else row


def labelled_metrics(r: Result) -> list[Metric]:
    return [metric for metric in METRICS if metric.label and metric.key in r.metrics]


def _metric_cells(r: Result) -> dict[str, str]:
    return {str(m.label): _number(r.metrics[m.key], m.style) for m in labelled_metrics(r)}


def _column_groups(result: Result, style: str) -> list[dict[str, str]]:
    """A row's cells, in groups that stay together where a table has to be split."""
    others = (_day_cells, _energy_cells, _throughput_cells, _service_cells, _metric_cells)
    groups = [_reward_cells(result, style), *(group(result) for group in others)]
    taken = {heading for group in groups for heading in group}
    rivals = [{h: cell} for h, cell in _rival_cells(result, style).items() if h not in taken]
    place = 1 if result.has_own_reward else 4  # after the group of what the policies aim at
    return [group for group in (*groups[:place], *rivals, *groups[place:]) if group]


def rows(results: Sequence[Result]) -> list[dict[str, str]]:
    """The rows of one scenario's table, each by heading."""
    style = _reward_style(results)
    return [
        {"policy": label(result)}
        | {h: cell for group in _column_groups(result, style) for h, cell in group.items()}
        for result in results
    ]


def episodes_label(results: Sequence[Result], asked: int) -> str:
    """The number of episodes, and the slots that they had unless those are the usual ones."""
    slots = [each for result in results for each in result.episode_slots] or [asked]
    fewest, most = min(slots), max(slots)
    length = f" of {'' if fewest == most else f'{fewest:,} to '}{counted(most, 'slot')}"
    usual = fewest == most == asked == Results.slots
    return counted(len(results[0].episodes_mbps), "episode") + ("" if usual else length)


def title(results: list[Result], slots: int) -> str:
    """The heading of a scenario's table. `slots` stands in where old results record no lengths."""
    first = results[0]
    bounds = [f", bound {r.bound_mbps:.2f} Mb/s" for r in results if r.bound_mbps is not None]
    return (
        f"{printable(first.env_id)}: {episodes_label(results, slots)}, "
        f"{first.offered_mbps:.2f} Mb/s offered{' to a pair' if first.in_network else ''}"
        f"{''.join(bounds[:1])}"
    )


def _widths(results: list[Result]) -> dict[str, int]:
    table = rows(results)
    return {h: max(cell_len(row[h]) for row in [{h: h}, *table]) for h in table[0]}


def table_width(results: list[Result], headings: Sequence[str]) -> int:
    """The characters that a table with these columns needs, beside the policies' names."""
    widths = _widths(results)
    names = min(max(widths["policy"], _NAME_WIDTH), _WHOLE_NAME)
    return names + sum(2 + widths[heading] for heading in headings)


def split_columns(
    results: list[Result], width: int, chosen: Sequence[str] | None = None
) -> list[list[str]]:
    """The headings of one table, or of several where `width` characters are too few for one.

    They are all the headings, or the `chosen` ones.
    """
    groups = [[h] for h in chosen] if chosen else map(list, _column_groups(results[0], ""))
    parts: list[list[str]] = []
    for headings in groups:
        if parts and table_width(results, parts[-1] + headings) <= width:
            parts[-1] += headings
        else:
            parts.append(headings)
    return parts


def _tables(results: list[Result], console: Console, chosen: list[str] | None) -> Iterator[Table]:
    widths = _widths(results)
    for headings in split_columns(results, console.width, chosen):
        table = Table(box=box.SIMPLE_HEAD, pad_edge=False, collapse_padding=True, show_edge=False)
        table.add_column("policy", overflow="fold", min_width=_NAME_WIDTH)
        for heading in headings:
            table.add_column(Text(heading), justify="right", no_wrap=True)
        for row in rows(results):
            table.add_row(*(Text(row[heading]) for heading in ("policy", *headings)))
        # A still narrower terminal wraps the lines; it must never cut a number short. Rich ignores
        # a dumb terminal's width unless a height comes with it.
        needed = _NAME_WIDTH + sum(2 + widths[heading] for heading in headings)
        console.size = max(console.width, needed), console.height
        yield table


def show(
    comparison: Results,
    console: Console,
    columns: Callable[[list[Result]], list[str]] | None = None,
) -> None:
    """Print each scenario's table: whole, or with the headings that `columns` picks for it."""
    for results in comparison.by_scenario().values():
        console.print(Text(title(results, comparison.slots), "bold"))
        for table in _tables(results, console, columns(results) if columns else None):
            console.print(table, "", sep="\n")
