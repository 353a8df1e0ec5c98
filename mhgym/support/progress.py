"""Telling the user that a long computation is under way."""

import sys
import time
from collections.abc import Iterator, Sequence
from typing import TypeVar

T = TypeVar("T")

_INTERVAL_S = 3.0


def with_progress(parts: Sequence[T], task: str) -> Iterator[T]:
    """Yield the parts of a task, and say every few seconds on standard error how far it has got.

    The first part does not count toward the pace, as it may include a compilation.
    """
    started = reported = 0.0
    for done, part in enumerate(parts):
        now = time.monotonic()
        if done <= 1:
            started = reported = now
        elif now - reported >= _INTERVAL_S:
            reported, left_s = now, (now - started) / (done - 1) * (len(parts) - done)
            print(f"{task}: {done / len(parts):.0%}, about {left_s:.0f} s left", file=sys.stderr)
        yield part
