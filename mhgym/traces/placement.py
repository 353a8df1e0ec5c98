"""Where the region that replays a trace lies in it: the cell's two sectors, or a whole area."""

from abc import ABC, abstractmethod
from collections.abc import Callable, Iterator
from dataclasses import dataclass
from functools import cached_property
from itertools import product
from typing import Any, TypeVar

import numpy as np
from numpy.typing import NDArray

from mhgym.config import Config
from mhgym.geometry import APOTHEM_RC, SQRT3
from mhgym.layout import Floats
from mhgym.support.textfiles import FileError
from mhgym.traces.projection import MAX_DEGREES, Projection
from mhgym.traces.trace import Trace

# A point (x, y) is within a side if east * (x - x_m) + north * (y - y_m) is at most reach_m.
SIDE = np.dtype([(name, "f8") for name in ("x_m", "y_m", "east", "north", "reach_m")])

_MARGIN = 1 + 1e-12  # keeps a region's own edge inside it, despite rounding
_BINS_PER_RADIUS = 16
_CANDIDATES = 400


class Region(ABC):
    """A convex region of an environment, and where it lies in a trace's frame."""

    @abstractmethod
    def to_environment(self, xy_m: Floats) -> Floats:
        """Convert (n, 2) metres from the trace's frame to the environment's."""

    @abstractmethod
    def sides(self) -> NDArray[Any]:
        """The region's sides in the environment's frame, as `SIDE` records."""

    def beyond_sides(self, xy_m: Floats) -> Iterator[Floats]:
        """For each side, (n,) numbers that are positive where a point of the trace is past it."""
        x_m, y_m = self.to_environment(xy_m).T
        for x0_m, y0_m, east, north, reach_m in self.sides().tolist():
            yield east * (x_m - x0_m) + north * (y_m - y0_m) - reach_m

    def holds(self, xy_m: Floats) -> NDArray[np.bool_]:
        """Which of (n, 2) points in the trace's frame lie in the region."""
        return np.asarray(np.all([beyond <= 0 for beyond in self.beyond_sides(xy_m)], axis=0))


P = TypeVar("P", bound=Region)


@dataclass(frozen=True, eq=False)
class CellPlacement(Region):
    """Where the cell's two sectors lie in a trace's frame."""

    stations_m: Floats  # (2, 2) BS1 and BS2 in the trace's frame
    cell_radius_m: float

    def _rotation(self) -> Floats:
        dx, dy = (self.stations_m[1] - self.stations_m[0]) / (SQRT3 * self.cell_radius_m)
        return np.array([[dx, -dy], [dy, dx]])

    def to_environment(self, xy_m: Floats) -> Floats:
        """From the trace's frame to the environment's, by a shift and a turn."""
        return np.asarray((xy_m - self.stations_m[0]) @ self._rotation())

    to_cell = to_environment

    def to_trace(self, xy_m: Floats) -> Floats:
        """From the environment's frame to the trace's."""
        return np.asarray(xy_m @ self._rotation().T + self.stations_m[0])

    def sides(self) -> NDArray[Any]:
        apothem_m, signs = APOTHEM_RC * self.cell_radius_m, product((1, -1), repeat=2)
        return np.array(
            [(apothem_m, 0, east, north * SQRT3, apothem_m * _MARGIN) for east, north in signs],
            SIDE,
        )


@dataclass(frozen=True)
class Area:
    """The region of many pairs in which a trace is replayed, and the frame that they share.

    Attributes:
        corners_m: (x, y) points in the environment's frame. The region is their convex hull.
        pairs: the number of pairs. An overlay keeps `users` users for each of them.
        projection: how the sites' degrees became metres, or None if they were given in metres.
        centred: whether the area has no place of its own, and is moved to where most records lie.
    """

    corners_m: tuple[tuple[float, float], ...]
    pairs: int
    projection: Projection | None = None
    centred: bool = False

    @cached_property
    def sides(self) -> NDArray[Any]:
        """The hull's sides, as `SIDE` records."""
        from scipy.spatial import ConvexHull

        x_m, y_m = middle_m = np.mean(self.corners_m, axis=0)
        facets = ConvexHull(self.corners_m - middle_m).equations
        return np.array(
            [(x_m, y_m, east, north, -at * _MARGIN) for east, north, at in facets], SIDE
        )


@dataclass(frozen=True, eq=False)
class AreaPlacement(Region):
    """Where an area lies in a trace's frame."""

    area: Area
    origin_m: Floats  # (2,) the environment's origin in the trace's frame

    def to_environment(self, xy_m: Floats) -> Floats:
        return xy_m - self.origin_m

    def sides(self) -> NDArray[Any]:
        return self.area.sides


def place_area(trace: Trace, area: Area) -> AreaPlacement:
    """The area in the frame that it shares with the trace, or else where most records lie."""
    if area.centred:
        middle_m, size_m = np.mean(area.corners_m, axis=0), np.ptp(area.corners_m, axis=0).max()
        return _busiest(trace.xy_m, size_m / 2, lambda at_m: AreaPlacement(area, at_m - middle_m))
    if (trace.projection is None) != (area.projection is None):
        units = ("metres", "degrees") if trace.projection is None else ("degrees", "metres")
        cause = (
            f"the trace is in {units[0]} and the sites are in {units[1]}; give both in one frame"
        )
        raise FileError(trace.path, None, cause)
    return AreaPlacement(area, np.zeros(2))


def place_cell(trace: Trace, config: Config) -> CellPlacement:
    """The cell at `config.trace_stations`, or else where most records lie."""
    if config.trace_stations is None:
        radius_m = config.cell_radius_m
        offsets_m = APOTHEM_RC * radius_m * np.array([[-1.0, 0.0], [1.0, 0.0]])
        return _busiest(
            trace.xy_m, radius_m, lambda at_m: CellPlacement(at_m + offsets_m, radius_m)
        )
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


def _busiest(xy_m: Floats, radius_m: float, centred: Callable[[Floats], P]) -> P:
    """The placement that holds most records. `centred` gives the one around a point.

    The centres tried are the fullest squares of a grid, and an even sample of the other squares.
    """
    squares = np.floor(xy_m * _BINS_PER_RADIUS / radius_m) @ np.array([1, 1j])
    _, square, counts = np.unique(squares, return_inverse=True, return_counts=True)
    points = np.column_stack([np.bincount(square, axis) for axis in xy_m.T]) / counts[:, None]
    fullest = np.argsort(-counts, kind="stable")
    sample = np.searchsorted(np.cumsum(counts), np.linspace(0, len(xy_m), _CANDIDATES))
    weighed = fullest[:: 1 + len(fullest) // 50_000]  # thinned where the trace sprawls
    few, few_counts = points[weighed], counts[weighed]

    def held(centre: Floats) -> int:
        return int(few_counts[centred(centre).holds(few)].sum())

    best = max(points[np.union1d(fullest[:_CANDIDATES], sample)], key=held)
    middle = xy_m[centred(best).holds(xy_m)].mean(axis=0)
    return centred(max(middle, best, key=held))
