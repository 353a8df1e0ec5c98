"""A comparison as a table of text, for the terminal and the report."""

import io
import math
from collections.abc import Callable, Iterator

from rich import box
from rich.cells import cell_len
from rich.console import Console
from rich.table import Table
from rich.text import Text

from mhgym.description import METRICS, Metric
from mhgym_agents.output.results import REFERENCES, Interval, Result, Results
from mhgym_agents.output.text import counted, printable

NO_VALUE = "–"
_NAME_WIDTH = 10
_WHOLE_NAME = 30  # a longer name is folded, so that it does not split the table

# A mark after a policy's name, when it has it, and the footnote that explains it.
_MARKS: tuple[tuple[str, Callable[[Result], object], str], ...] = (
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
    marks = "".join(mark for mark, applies, _ in _MARKS if applies(result))
    return printable(result.policy) + pooled + marks


def _with_margin(
    value: float | None, interval: Interval, sign: str = "", style: str = ".2f"
) -> str:
    margin = f" ±{(interval[1] - interval[0]) / 2:{style}}" if interval else ""
    return _number(value, sign + style) + margin


def _number(value: float | None, style: str) -> str:
    return NO_VALUE if value is None else format(value, style)


def _in_network(result: Result) -> bool:
    return result.pair_p5_mbps is not None


def _other_best(result: Result) -> str | None:
    """The name of the best baseline, unless the table has a column for it anyway."""
    return None if result.best_baseline in REFERENCES else result.best_baseline


def _with_sleep(result: Result) -> bool:
    """Whether the task is to save energy by sleep, to which table1 and static do not speak."""
    return result.saving_share is not None


def _reward_name(r: Result) -> str | None:
    """What the reward is, unless it is the throughput."""
    if r.reward_function is None and (r.energy_price or _with_sleep(r)):
        return f"the Mb/s that are served, less {r.energy_price:g} for each consumed watt"
    return r.reward_function


def _reward_cells(r: Result) -> dict[str, str]:
    if _reward_name(r) is None or r.reward is None:
        return {}
    # Four digits of the references' rewards, so that all rows have the same decimals.
    scale = max(abs(r.reward - (d or 0)) for d in (r.reward_minus_static, r.reward_minus_table1))
    style = f".{max(3 - math.floor(math.log10(scale)), 0)}f" if 1e-5 < scale < 1e9 else ".4g"
    differences = {"static": (r.reward_minus_static, r.reward_minus_static_interval)}
    if _with_sleep(r):
        differences = {}
    if r.best_baseline not in (None, *differences):
        differences[str(r.best_baseline)] = r.reward_minus_best, r.reward_minus_best_interval
    return {"reward": _with_margin(r.reward, r.reward_interval, "", style)} | {
        f"reward vs {name}": _with_margin(*each, "+", style) for name, each in differences.items()
    }


def _energy_cells(r: Result) -> dict[str, str]:
    if r.energy_price is None:
        return {}
    row = {"consumed W": _number(r.consumed_power_w, ".1f")}
    if _with_sleep(r):
        row |= {"saving": _with_margin(r.saving_share, r.saving_interval, style=".1%")}
        row |= _queue_cells(r)
    return row


def _queue_cells(r: Result) -> dict[str, str]:
    if r.dropped_share is None:
        return {}
    waits = {"delay": _number(r.delay_mean_ms, ".1f"), "p95": _number(r.delay_p95_ms, ".0f")}
    return {"dropped": _number(r.dropped_share, ".1%")} | waits


def _throughput_cells(r: Result) -> dict[str, str]:
    if _with_sleep(r):
        return {"Mb/s": _with_margin(r.throughput_mbps, r.throughput_interval)}
    row = {
        "Mb/s": _with_margin(r.throughput_mbps, r.throughput_interval),
        "vs table1": _with_margin(r.minus_table1_mbps, r.minus_table1_interval, "+"),
        "vs static": _with_margin(r.minus_static_mbps, r.minus_static_interval, "+"),
    }
    if _other_best(r) and _reward_name(r) is None:
        row[f"vs {r.best_baseline}"] = _with_margin(r.minus_best_mbps, r.minus_best_interval, "+")
    return row if _in_network(r) else row | {"bound": _number(r.bound_share, ".1%")}


def _service_cells(r: Result) -> dict[str, str]:
    row = {"5% pair": _number(r.pair_p5_mbps, ".2f")} if _in_network(r) else {}
    if r.dropped_share is None:
        row["blocked"] = _number(r.blocked_share, ".1%")
    row |= {"Jain": _number(r.fairness, ".2f"), "flows": _number(r.flow_fairness, ".2f")}
    row["starved"] = _number(r.starved_share, ".1%")
    if not _with_sleep(r):
        row |= _queue_cells(r)
    return row | {"W": _number(r.radiated_power_w, ".1f")} if _in_network(r) else row


def _labelled_metrics(r: Result) -> list[Metric]:
    return [metric for metric in METRICS if metric.label and metric.key in r.metrics]


def _metric_cells(r: Result) -> dict[str, str]:
    return {str(m.label): _number(r.metrics[m.key], m.style) for m in _labelled_metrics(r)}


_COLUMN_GROUPS = (_reward_cells, _energy_cells, _throughput_cells, _service_cells, _metric_cells)


def cells(result: Result) -> dict[str, str]:
    """A row, by heading."""
    numbers = {heading: cell for group in _COLUMN_GROUPS for heading, cell in group(result).items()}
    return {"policy": label(result)} | numbers


def title(results: list[Result], slots: int) -> str:
    first, count = results[0], len(results[0].episodes_mbps)
    length = "" if slots == Results.slots else f" of {counted(slots, 'slot')}"
    bounds = [f", bound {r.bound_mbps:.2f} Mb/s" for r in results if r.bound_mbps is not None]
    return (
        f"{printable(first.env_id)}: {counted(count, 'episode')}{length}, "
        f"{first.offered_mbps:.2f} Mb/s offered{' to a pair' if _in_network(first) else ''}"
        f"{''.join(bounds[:1])}"
    )


def footnotes(comparison: Results, results: list[Result] | None = None) -> list[str]:
    """The notes that explain all the tables, or only the table of `results`."""
    results = results or comparison.results
    of_cells = [result for result in results if not (_in_network(result) or _with_sleep(result))]
    notes = ["± is a 95% interval; the vs columns are differences, paired by episode."]
    if functions := {_reward_name(result) for result in results} - {None}:
        notes.append(f"reward: a slot's mean of {', '.join(sorted(map(str, functions)))}.")
    if any(result.energy_price is not None for result in results):
        notes.append("consumed W: the mean power that a pair's four transmitters draw.")
    if any(map(_with_sleep, results)):
        notes.append("saving: the share of always-on's consumed power that a policy saves.")
    if of_cells:
        notes.append("bound: the share of the most that any policy could serve.")
    notes += [
        "Jain: the fairness of all users' rates in a slot, 1 at best. flows: the same for the "
        "share of its demand that each flow received in its life.",
        "starved: the share of the flows that got nothing.",
    ]
    if in_networks := [result for result in results if _in_network(result)]:
        configs = [comparison.configs[result.scenario] for result in in_networks]
        left_out = any(config.get("forwarding") != "in-band" for config in configs)
        notes += [
            "Mb/s is a pair's mean. 5% pair: the 5th percentile of the pairs' Mb/s. A policy for "
            "one cell runs every pair at full power.",
            "W: the power that a pair radiates in the access band"
            + (", which leaves out-of-band forwarding out." if left_out else "."),
        ]
    if any(result.dropped_share is not None for result in results):
        notes.append(
            "dropped: the share of the arrived data; what still waits at an episode's end is "
            "neither served nor dropped. delay, p95: the mean and the 95th percentile of the ms "
            "that served data waited."
        )
    labelled = dict.fromkeys(metric for result in results for metric in _labelled_metrics(result))
    notes += [f"{metric.label}: {metric.meaning}." for metric in labelled]
    if any(result.bound_mbps is None and result.reference != "no-relay" for result in of_cells):
        notes.append("No bound holds with queues, or where relays may be overbooked.")
    notes += policy_footnotes(results)
    return notes + list(dict.fromkeys(_baseline_notes(comparison, results))) + comparison.notes


def policy_footnotes(results: list[Result]) -> list[str]:
    """What explains the labels of these rows."""
    notes = []
    if any(len(result.runs_mbps) > 1 for result in results):
        notes.append("Pooled rows are interquartile means over training seeds.")
    notes += [f"{mark.strip()} {text}" for mark, has, text in _MARKS if any(map(has, results))]
    if unknown := dict.fromkeys(r.policy for r in results if r.sees_more_than_observation is None):
        notes.append(
            f"{', '.join(unknown)} may have read more than the observation, because it had access "
            "to the environment."
        )
    return notes


def _of_no_relay(r: Result) -> str:
    if _with_sleep(r):
        return ", and a tuned timer of its own"
    if _in_network(r):
        return "; each joins the pair of its strongest remaining pilot"
    return ", to which the bound does not apply"


def _baseline_notes(comparison: Results, results: list[Result]) -> Iterator[str]:
    """Notes that say what the references are, and which margin is fair to quote."""
    several = len({result.scenario for result in results}) > 1
    for r in results:
        where = f"On {r.env_id}, " if several else ""
        if r.reference == "no-k":
            yield (
                f"{r.policy}: a scheduler that admits users by their air time over all hops, and "
                "sets no time aside for forwarding beforehand."
            )
        if r.reference == "no-relay":
            yield f"{r.policy}: the same users with the relays switched off{_of_no_relay(r)}."
        if r.best_baseline:
            powered = comparison.configs[r.scenario].get("power_control")
            yield (
                f"{where}{r.best_baseline} is the best baseline that is not learned and sees only "
                f"the observation: quote margins over it{', and over pricing' if powered else ''}."
            )
        if comparison.configs[r.scenario].get("link_block_probability") and not _with_sleep(r):
            yield (
                f"{where}table1 gets stuck where links are blocked, so a margin over it flatters; "
                "table1-pooled does not."
            )


def _widths(results: list[Result]) -> dict[str, int]:
    rows = [cells(result) for result in results]
    return {h: max(cell_len(row[h]) for row in [{h: h}, *rows]) for h in rows[0]}


def split_columns(results: list[Result], width: int) -> list[list[str]]:
    """The headings of one table, or of several where `width` characters are too few for one."""
    widths = _widths(results)
    room = width - min(max(widths["policy"], _NAME_WIDTH), _WHOLE_NAME)
    parts: list[list[str]] = []
    for headings in filter(None, (list(group(results[0])) for group in _COLUMN_GROUPS)):
        if parts and sum(2 + widths[heading] for heading in parts[-1] + headings) <= room:
            parts[-1] += headings
        else:
            parts.append(headings)
    return parts


def _tables(results: list[Result], console: Console) -> Iterator[Table]:
    rows, widths = [cells(result) for result in results], _widths(results)
    for headings in split_columns(results, console.width):
        table = Table(box=box.SIMPLE_HEAD, pad_edge=False, collapse_padding=True, show_edge=False)
        table.add_column("policy", overflow="fold", min_width=_NAME_WIDTH)
        for heading in headings:
            table.add_column(heading, justify="right", no_wrap=True)
        for row in rows:
            table.add_row(*(Text(row[heading]) for heading in ("policy", *headings)))
        # A still narrower terminal wraps the lines; it must never cut a number short. Rich ignores
        # a dumb terminal's width unless a height comes with it.
        needed = _NAME_WIDTH + sum(2 + widths[heading] for heading in headings)
        console.size = max(console.width, needed), console.height
        yield table


def show(comparison: Results, console: Console) -> None:
    for results in comparison.by_scenario().values():
        console.print(Text(title(results, comparison.slots), "bold"), soft_wrap=True)
        for table in _tables(results, console):
            console.print(table, "", sep="\n")
    for note in footnotes(comparison):
        console.print(Text(printable(note), "dim"), soft_wrap=True)


def plain_table(comparison: Results) -> str:
    text = io.StringIO()
    show(comparison, Console(file=text, width=200, color_system=None, force_jupyter=False))
    return text.getvalue().rstrip()
