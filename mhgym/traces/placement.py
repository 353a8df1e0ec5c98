"""Where the two sectors lie in a trace's frame."""

from dataclasses import dataclass

import numpy as np
from numpy.typing import NDArray

from mhgym.config import Config
from mhgym.geometry import APOTHEM_RC, SQRT3, in_sectors
from mhgym.layout import Floats
from mhgym.traces.projection import MAX_DEGREES
from mhgym.traces.trace import Trace

_BINS_PER_RADIUS = 16
_CANDIDATES = 400


@dataclass(frozen=True, eq=False)
class CellPlacement:
    """Where the cell lies in a trace's frame."""

    stations_m: Floats  # (2, 2) BS1 and BS2 in the trace's frame
    cell_radius_m: float

    def _rotation(self) -> Floats:
        dx, dy = (self.stations_m[1] - self.stations_m[0]) / (SQRT3 * self.cell_radius_m)
        return np.array([[dx, -dy], [dy, dx]])

    def to_cell(self, xy_m: Floats) -> Floats:
        """From the trace's frame to the environment's, by a shift and a turn."""
        return np.asarray((xy_m - self.stations_m[0]) @ self._rotation())

    def to_trace(self, xy_m: Floats) -> Floats:
        return np.asarray(xy_m @ self._rotation().T + self.stations_m[0])

    def holds(self, xy_m: Floats) -> NDArray[np.bool_]:
        """Which points of the trace's frame lie in the two sectors."""
        x_m, y_m = self.to_cell(xy_m).T
        return np.asarray(in_sectors(x_m, y_m, self.cell_radius_m))


def place_cell(trace: Trace, config: Config) -> CellPlacement:
    """The cell at `config.trace_stations`, or else where most records lie."""
    if config.trace_stations is None:
        return _centred(_busiest_point(trace.xy_m, config.cell_radius_m), config.cell_radius_m)
    stations = np.array(config.trace_stations)
    if trace.projection is not None:
        if (np.abs(stations) > MAX_DEGREES).any():
            raise ValueError(
                f"{trace.path} is in degrees, so trace_stations must be (latitude, longitude)"
            )
        stations = trace.projection.to_metres(stations)
    spacing_m = float(np.linalg.norm(stations[1] - stations[0]))
    try:
        config.replace(cell_radius_m=spacing_m / SQRT3)
    except ValueError as error:
        raise ValueError(f"trace_stations are {spacing_m:,.1f} m apart, but {error}") from None
    return CellPlacement(stations, spacing_m / SQRT3)


def _centred(centre_m: Floats, cell_radius_m: float) -> CellPlacement:
    offsets = APOTHEM_RC * cell_radius_m * np.array([[-1.0, 0.0], [1.0, 0.0]])
    return CellPlacement(centre_m + offsets, cell_radius_m)


def _busiest_point(xy_m: Floats, cell_radius_m: float) -> Floats:
    """Of the fullest squares and an even sample of the rest, the one whose sectors hold most."""
    squares = np.floor(xy_m * _BINS_PER_RADIUS / cell_radius_m) @ np.array([1, 1j])
    _, square, counts = np.unique(squares, return_inverse=True, return_counts=True)
    points = np.column_stack([np.bincount(square, axis) for axis in xy_m.T]) / counts[:, None]
    fullest = np.argsort(-counts, kind="stable")
    sample = np.searchsorted(np.cumsum(counts), np.linspace(0, len(xy_m), _CANDIDATES))
    weighed = fullest[:: 1 + len(fullest) // 50_000]  # thinned where the trace sprawls
    few, few_counts = points[weighed], counts[weighed]

    def held(centre: Floats) -> int:
        return int(few_counts[_centred(centre, cell_radius_m).holds(few)].sum())

    best = max(points[np.union1d(fullest[:_CANDIDATES], sample)], key=held)
    middle = xy_m[_centred(best, cell_radius_m).holds(xy_m)].mean(axis=0)
    return np.asarray(max(middle, best, key=held))
