"""A trace in memory."""

from dataclasses import dataclass
from pathlib import Path

import numpy as np
from numpy.typing import NDArray

from mhgym.layout import TIME_TOLERANCE_S
from mhgym.traces.projection import Projection


@dataclass(frozen=True, eq=False)
class Trace:
    """R records of U users, sorted by user and time, in V visits.

    A visit is a run of one user's records with no long gap. The user moves in straight lines
    between them, and is absent outside its visits.

    Attributes:
        path: the file or folder that was read.
        ids: (U,) the users' names.
        time_s: (R,) seconds since the first record.
        xy_m: (R, 2) metres, in the trace's own frame.
        demand_mbps: (R,) Mb/s until the user's next record; NaN where the file gives none.
        visit_user: (V,) each visit's user, as an index into `ids`.
        visit_first: (V,) the index of its first record.
        visit_last: (V,) the index of its last record.
        max_gap_s: a user is absent between records further apart than this.
        active_s: the duration, less an ns-2 file's tail in which the last nodes arrive.
        projection: the `latitude` and `longitude` of the origin, if the file gave degrees.
    """

    path: Path
    ids: tuple[str, ...]
    time_s: NDArray[np.float64]
    xy_m: NDArray[np.float64]
    demand_mbps: NDArray[np.float64]
    visit_user: NDArray[np.int64]
    visit_first: NDArray[np.int64]
    visit_last: NDArray[np.int64]
    max_gap_s: float
    active_s: float
    projection: Projection | None

    @property
    def duration_s(self) -> float:
        """The time of the last record, in seconds."""
        return float(self.time_s.max())

    def positions(self, t: float) -> dict[str, tuple[float, float]]:
        """Find where everyone is at one time.

        Args:
            t: seconds since the first record.

        Returns:
            (x, y) in metres of each user who is present, by id.
        """
        starts_s, ends_s = self.visit_spans_s()
        found = {}
        for visit in np.flatnonzero((starts_s <= t) & (t <= ends_s)):
            span = slice(self.visit_first[visit], self.visit_last[visit] + 1)
            x, y = (float(np.interp(t, self.time_s[span], axis)) for axis in self.xy_m[span].T)
            found[self.ids[self.visit_user[visit]]] = (x, y)
        return found

    def visit_spans_s(self) -> tuple[NDArray[np.float64], NDArray[np.float64]]:
        """When each visit starts and ends, (V,) seconds each, with a margin for rounding."""
        first_s, last_s = self.time_s[self.visit_first], self.time_s[self.visit_last]
        return first_s - TIME_TOLERANCE_S, last_s + TIME_TOLERANCE_S

    def most_present(self) -> int:
        """The most users present at once, in the cell or out of it."""
        starts_s, ends_s = map(np.sort, self.visit_spans_s())
        return int((np.arange(1, len(starts_s) + 1) - ends_s.searchsorted(starts_s)).max())

    def next_records(self) -> NDArray[np.int64]:
        """(R,) the record that each one leads to; a visit's last leads to itself."""
        ahead = np.arange(1, len(self.time_s) + 1)
        ahead[self.visit_last] -= 1
        return ahead
