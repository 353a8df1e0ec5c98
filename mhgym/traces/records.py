"""What a format's reader hands over."""

from collections.abc import Sequence
from itertools import compress
from pathlib import Path
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from mhgym.layout import Floats
from mhgym.support.textfiles import FileError

MAX_RECORDS = 10_000_000


class NoRecordsError(FileError):
    """A sound file that holds nothing to replay."""


class Skipped(NamedTuple):
    """Records that were left out for one reason."""

    reason: str  # follows "with", as in "no position"
    records: int
    path: Path
    first: str  # as in "line 7"


class Records(NamedTuple):
    """What a format's reader found."""

    lines: Sequence[int]  # (R,) where each record stands
    ids: list[str]  # (R,)
    time_s: Floats  # (R,)
    position: Floats  # (R, 2) x and y, or latitude and longitude
    geographic: bool
    demand_mbps: Floats | None = None  # (R,)
    # A gap is long if it exceeds both this many seconds and this many usual intervals.
    long_gap: tuple[float, float] = (60.0, 10.0)
    active_until_s: float = np.inf  # on the file's clock; see `Trace.active_s`
    segment: NDArray[np.int64] | None = None  # (R,) a user is absent between two segments
    time_decimals: int = 9  # Unix times in floating point are good to 6
    skipped: Sequence[Skipped] = ()
    doubts: Sequence[str] = ()
    unit: str = "line"  # what `lines` counts
    # If a user has two positions at one time, the first is kept. With a `conflict_hint` they are
    # an error that ends with that hint, unless the clock may be coarse and no track doubles back.
    conflict_hint: str = ""
    coarse_clock: bool = False
    in_leap_second: NDArray[np.bool_] | None = None  # (R,) these may share the next second's time

    def where(self, kept: NDArray[np.bool_]) -> "Records":
        """Only the records that are flagged as kept."""
        fields = Records._make(
            each[kept] if isinstance(each, np.ndarray) else each for each in self
        )
        return fields._replace(
            lines=list(compress(self.lines, kept)), ids=list(compress(self.ids, kept))
        )


def check_count(path: Path, line: int | None, count: int) -> None:
    if count > MAX_RECORDS:
        raise FileError(path, line, f"there are more than the limit of {MAX_RECORDS:,} records")


def skipped_where(
    path: Path, lines: Sequence[int], flags: NDArray[np.bool_], reason: str, unit: str = "line"
) -> list[Skipped]:
    first = np.flatnonzero(flags)[:1]
    return [Skipped(reason, int(flags.sum()), path, f"{unit} {lines[i]}") for i in first]


def lost_fixes(
    path: Path, lines: Sequence[int], lost: NDArray[np.bool_], unit: str = "line"
) -> list[Skipped]:
    if lost.all():
        cause = "no record has a position: each is empty, NaN, NA or null"
        raise NoRecordsError(path, lines[0], cause, unit)
    return skipped_where(path, lines, lost, "no position", unit)
