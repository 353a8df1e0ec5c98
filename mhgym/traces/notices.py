"""What a user should know about a trace that was read all the same."""

import unicodedata
from collections import Counter
from collections.abc import Iterator, Sequence
from pathlib import Path

import numpy as np

from mhgym.traces.records import Skipped
from mhgym.traces.trace import Trace


def counted(count: int, noun: str) -> str:
    return f"{count:,} {noun}{'s' * (count != 1)}"


def about_skipped(path: Path, skipped: Sequence[Skipped]) -> Iterator[str]:
    counts: Counter[str] = Counter()
    firsts: dict[str, str] = {}
    for reason, records, file, first in skipped:
        counts[reason] += records
        firsts.setdefault(reason, first if file == path else f"{first} of {file.name}")
    parts = [
        f"{counted(count, 'record')} with {reason} ({'first ' * (count > 1)}on {firsts[reason]})"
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
        names = ", ".join(entry.name for entry in entries[:3]) + ", ..." * (len(entries) > 3)
        yield f"left out {counted(len(entries), 'item')} with no recorded GPX track: {names}"


def about_gaps(trace: Trace) -> Iterator[str]:
    """A logger much slower than the others has nothing but long gaps."""
    visits = np.bincount(trace.visit_user)
    records = np.bincount(trace.visit_user, trace.visit_last - trace.visit_first + 1)
    fleeting = np.flatnonzero((visits == records) & (visits > 2))
    if len(fleeting) and (visits != records).any():  # where nobody stays, the replay refuses
        yield (
            f"{counted(len(fleeting), 'user')}, such as {trace.ids[fleeting[0]]!r:.40}, will never "
            f"stay, for want of two records within {trace.max_gap_s:g} s; "
            "raise trace_max_gap_s (--trace-max-gap-s)"
        )
