"""What a user should know about a trace that was read all the same."""

import unicodedata
from collections import Counter
from collections.abc import Iterator, Sequence
from pathlib import Path

import numpy as np

from mhgym.traces.records import Skipped
from mhgym.traces.trace import Trace

_WILD_STEP_M, _WILD_SPEED_M_S = 10_000, 1_000


def counted(count: int, noun: str) -> str:
    return f"1 {noun}" if count == 1 else f"{count:,} {noun}s"


def about_skipped(path: Path, skipped: Sequence[Skipped]) -> Iterator[str]:
    counts: Counter[str] = Counter()
    firsts: dict[str, str] = {}
    for reason, records, file, first in skipped:
        counts[reason] += records
        firsts.setdefault(reason, first if file == path else f"{first} of {file.name}")
    parts = [
        f"{counted(count, 'record')} with {reason} "
        f"({'first on' if count > 1 else 'on'} {firsts[reason]})"
        for reason, count in counts.items()
    ]
    if parts:
        yield f"skipped {', and '.join(parts)}"


def about_ids(ids: Sequence[str], guessed_encoding: bool) -> Iterator[str]:
    if guessed_encoding and not all(name.isascii() for name in ids):
        yield (
            "it is not UTF-8, so its ids were read as Windows-1252; "
            "if they look wrong, name its code page with trace_encoding"
        )
    seen: dict[str, str] = {}
    for name in ids:
        twin = seen.setdefault(unicodedata.normalize("NFKC", name).casefold().rstrip("."), name)
        if twin != name:
            yield f"the ids {twin!r} and {name!r} look alike, but count as two users"
            return


def about_unused(entries: Sequence[Path]) -> Iterator[str]:
    if entries:
        names = ", ".join(entry.name for entry in entries[:3]) + (", ..." if entries[3:] else "")
        yield f"left out {counted(len(entries), 'item')} with no recorded track: {names}"


def about_jumps(trace: Trace) -> Iterator[str]:
    """Warn of a wild jump: a receiver without a fix may write 0, 0, or degrees may be metres."""
    if trace.projection is None:
        return
    ahead = trace.next_records()
    steps_m = np.linalg.norm(trace.xy_m[ahead] - trace.xy_m, axis=1)
    spans_s = trace.time_s[ahead] - trace.time_s
    for i in np.flatnonzero(steps_m > np.maximum(_WILD_STEP_M, _WILD_SPEED_M_S * spans_s))[:1]:
        user = trace.ids[trace.visit_user[trace.visit_first.searchsorted(i, "right") - 1]]
        yield (
            f"user {user!r:.40} moves {steps_m[i] / 1000:,.0f} km in {spans_s[i]:g} s, "
            f"{trace.time_s[i]:g} s after the first record; remove false fixes, such as 0, 0, "
            "and check that the positions are degrees"
        )


def about_gaps(trace: Trace) -> Iterator[str]:
    """Warn of users who log so much more slowly than the others that all their gaps are long."""
    visits = np.bincount(trace.visit_user)
    records = np.bincount(trace.visit_user, trace.visit_last - trace.visit_first + 1)
    fleeting = np.flatnonzero((visits == records) & (visits > 2))
    if len(fleeting) and (visits != records).any():  # where nobody stays, the replay refuses
        yield (
            f"{counted(len(fleeting), 'user')}, such as {trace.ids[fleeting[0]]!r:.40}, will never "
            f"stay in the cell, as no two of their records lie within {trace.max_gap_s:g} s; "
            "raise trace_max_gap_s (--trace-max-gap-s)"
        )
