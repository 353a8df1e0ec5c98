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
    """

    path: Path
    ids: tuple[str, ...]  # (U,) sorted
    time_s: NDArray[np.float64]  # (R,) since the first record
    xy_m: NDArray[np.float64]  # (R, 2) in the trace's own frame
    demand_mbps: NDArray[np.float64]  # (R,) holds until the next record; NaN where not given
    visit_user: NDArray[np.int64]  # (V,) index into ids
    visit_first: NDArray[np.int64]  # (V,) its first record
    visit_last: NDArray[np.int64]  # (V,) its last record
    max_gap_s: float
    active_s: float  # the duration, less an ns-2 file's tail in which stragglers arrive
    projection: Projection | None  # where the file gave latitude and longitude

    @property
    def duration_s(self) -> float:
        return float(self.time_s.max())

    def positions(self, t: float) -> dict[str, tuple[float, float]]:
        """(x, y) in metres of each user present `t` seconds after the first record."""
        present = (self.time_s[self.visit_first] - TIME_TOLERANCE_S <= t) & (
            t <= self.time_s[self.visit_last] + TIME_TOLERANCE_S
        )
        found = {}
        for visit in np.flatnonzero(present):
            span = slice(self.visit_first[visit], self.visit_last[visit] + 1)
            x, y = (float(np.interp(t, self.time_s[span], axis)) for axis in self.xy_m[span].T)
            found[self.ids[self.visit_user[visit]]] = (x, y)
        return found
