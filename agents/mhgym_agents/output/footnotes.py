"""The notes below a comparison's tables, sorted by how much their reader needs them."""

import re
from collections.abc import Iterable, Iterator
from typing import NamedTuple

from mhgym_agents.output import scoreboard
from mhgym_agents.output.results import Result, Results

# Notes that only say what was done. Every other note of a comparison counts as a warning.
_SETTINGS = re.compile(r"The episodes are those of ")
_ROUTINE = re.compile(
    r" was tuned on the spot for (these settings|this reward)(?!, with the heuristic)"
    r"| is read with the RL Zoo settings in | is scored with the wrappers of its training"
)


class Footnotes(NamedTuple):
    warnings: list[str]  # without these, a reader would misjudge this very result
    useful: list[str]  # what helps most to read the table, in falling order
    others: list[str]  # the legend of the columns, and what was done as a matter of routine

    def in_order(self) -> list[str]:
        return [*self.warnings, *self.useful, *self.others]


def of_tables(comparison: Results, results: list[Result] | None = None) -> Footnotes:
    """The notes that explain all the tables, or only the table of `results`."""
    results = results or comparison.results
    own = _sorted(comparison.notes)
    useful = [
        *own.useful,
        "± is a 95% interval; the vs columns are differences, paired by episode.",
        *_best_baselines(comparison, results),
    ]
    if any(result.kwh_per_day is not None for result in results):
        useful.append(
            "kWh a day: of the whole city. unserved: the share of the offered data, in the whole "
            "day and in its worst hour. switches: of a transmitter in a day."
        )
    if rewards := {scoreboard.reward_name(result) for result in results} - {None}:
        useful.append(f"reward: a slot's mean of {', '.join(sorted(map(str, rewards)))}.")
    return _once(
        [*own.warnings, *_stuck_rule(comparison, results), *_marks(results)],
        [*useful, *_pooling(results)],
        [*_legend(comparison, results), *_references(results), *own.others],
    )


def of_variation(comparison: Results) -> Footnotes:
    """The notes that explain the compact tables and the figure of a varied setting."""
    results, own = comparison.results, _sorted(comparison.notes)
    useful = [
        "± is a 95% interval. Every value ran the same seeds, so the paired differences, in "
        "the saved figure and results, are sharper."
    ]
    if any(result.best_baseline for result in results):
        useful.append("best baseline: of those that are not learned and see only the observation.")
    return _once(
        [*own.warnings, *_marks(results)], [*useful, *own.useful, *_pooling(results)], own.others
    )


def _once(*kinds: Iterable[str]) -> Footnotes:
    return Footnotes(*(list(dict.fromkeys(notes)) for notes in kinds))


def _sorted(notes: list[str]) -> Footnotes:
    found = Footnotes([], [], [])
    for note in notes:
        routine = found.others if _ROUTINE.search(note) else found.warnings
        (found.useful if _SETTINGS.match(note) else routine).append(note)
    return found


def _where(result: Result, results: list[Result]) -> str:
    return f"On {result.env_id}, " if len({each.scenario for each in results}) > 1 else ""


def _marks(results: list[Result]) -> Iterator[str]:
    """Which rows had an advantage or a handicap."""
    for mark, applies, meaning in scoreboard.MARKS:
        if any(map(applies, results)):
            yield f"{mark.strip()} {meaning}"
    if unknown := dict.fromkeys(r.policy for r in results if r.sees_more_than_observation is None):
        yield (
            f"{', '.join(unknown)} may have read more than the observation, because it had access "
            "to the environment."
        )


def _pooling(results: list[Result]) -> Iterator[str]:
    if any(len(result.runs_mbps) > 1 for result in results):
        yield "Pooled rows are interquartile means over training seeds."


def _stuck_rule(comparison: Results, results: list[Result]) -> Iterator[str]:
    for r in results:
        blockage = comparison.configs[r.scenario].get("link_block_probability")
        if blockage and not r.with_sleep and r.minus_table1_mbps is not None:
            yield (
                f"{_where(r, results)}table1 gets stuck where links are blocked, so a margin over "
                "it flatters; table1-pooled does not."
            )


def _best_baselines(comparison: Results, results: list[Result]) -> Iterator[str]:
    """Which margin is fair to quote."""
    for r in results:
        if r.best_baseline:
            powered = comparison.configs[r.scenario].get("power_control")
            yield (
                f"{_where(r, results)}{r.best_baseline} is the best baseline that sees only the "
                "observation: quote margins over it"
                f"{', and over pricing' if powered else ''}."
            )


def _legend(comparison: Results, results: list[Result]) -> Iterator[str]:
    """What the columns mean."""
    bounded = [r for r in results if not (r.in_network or r.with_sleep or comparison.only)]
    if comparison.only:
        yield "Only the named policies ran, so there is no bound and no best baseline."
    if any(result.energy_price is not None for result in results):
        yield "consumed W: the mean power that a pair's four transmitters draw."
    if any(result.saving_share is not None for result in results):
        yield "saving: the share of always-on's consumed power that a policy saves."
    if bounded:
        yield "bound: the share of the most that any policy could serve."
    yield (
        "Jain: the fairness of all users' rates in a slot, 1 at best. flows: the same for the "
        "share of its demand that each flow received in its life."
    )
    yield "starved: the share of the flows that got nothing."
    if configs := [comparison.configs[r.scenario] for r in results if r.in_network]:
        left_out = any(config.get("forwarding") != "in-band" for config in configs)
        yield (
            "Mb/s is a pair's mean. 5% pair: the 5th percentile of the pairs' Mb/s. A policy for "
            "one cell runs every pair at full power."
        )
        yield "W: the power that a pair radiates in the access band" + (
            ", which leaves out-of-band forwarding out." if left_out else "."
        )
    if any(result.dropped_share is not None for result in results):
        yield (
            "dropped: the share of the arrived data; what still waits at an episode's end is "
            "neither served nor dropped. delay, p95: the mean and the 95th percentile of the ms "
            "that served data waited."
        )
    for metric in (each for result in results for each in scoreboard.labelled_metrics(result)):
        yield f"{metric.label}: {metric.meaning}."
    if any(result.bound_mbps is None and result.reference != "no-relay" for result in bounded):
        yield "No bound holds with queues, or where relays may be overbooked."


def _references(results: list[Result]) -> Iterator[str]:
    """What the rows are that no agent could play."""
    for r in results:
        if r.reference == "no-k":
            yield (
                f"{r.policy}: a scheduler that admits users by their air time over all hops, and "
                "sets no time aside for forwarding beforehand."
            )
        if r.reference == "no-relay":
            yield f"{r.policy}: the same users with the relays switched off{_of_no_relay(r)}."


def _of_no_relay(r: Result) -> str:
    if r.with_sleep and r.kwh_per_day is None:
        return ", and a tuned timer of its own"
    if r.in_network:
        return "; each joins the pair of its strongest remaining pilot"
    return ", to which the bound does not apply"
