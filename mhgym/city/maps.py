"""A radio map: a grid of squares, in which a user gets the gains of its square.

The squares nearest to a site are its region. They keep the links of the same few pairs, so that
the time and the memory that a map takes are linear in the number of sites.
"""

from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray
from scipy.spatial import KDTree

from mhgym.city.pairing import SiteLayout, area_m2
from mhgym.compiled.jit import inline
from mhgym.layout import TRANSMITTERS, Floats
from mhgym.radio.topology import Indices

KEPT_PAIRS = 56  # in each region; a user of the lattice hears 57 pairs' worth of transmitters
OFF_THE_MAP = -1


class RadioMap(NamedTuple):
    """The Q squares of a grid that touch the sites' outline, with the gains of K pairs in each."""

    origin_m: Floats  # (2,) the grid's lowest corner
    square_m: float
    squares: NDArray[np.int32]  # (ny, nx) each one's number below Q, or OFF_THE_MAP
    region: NDArray[np.int32]  # (Q,) the nearest site
    kept_pairs: Indices  # (S, K) those of each region, the nearest first
    gain: NDArray[np.float32]  # (Q, 4K) received over transmitted power, pair by pair

    @property
    def heard(self) -> Indices:
        """(S, 4K) the transmitter, as 4p + i, of each of a region's links."""
        transmitters = TRANSMITTERS * self.kept_pairs[..., None] + np.arange(TRANSMITTERS)
        return transmitters.reshape(len(self.kept_pairs), -1)

    @property
    def centres_m(self) -> Floats:
        """(Q, 2) the centre of each square."""
        row, column = np.nonzero(self.squares != OFF_THE_MAP)
        return np.asarray(self.origin_m + self.square_m * (np.column_stack([column, row]) + 0.5))

    def squares_at(self, positions_m: Floats) -> Indices:
        """The squares that hold (..., 2) positions. Beyond the grid, those of its edge stand in."""
        places = np.floor((positions_m - self.origin_m) / self.square_m).astype(np.int64)
        column, row = np.moveaxis(places, -1, 0)
        found = np.ravel_multi_index((row, column), self.squares.shape, mode="clip")
        return np.asarray(self.squares.ravel()[found], np.int64)

    def regions(self) -> list[Indices]:
        """The squares of each region."""
        counts = np.bincount(self.region, minlength=len(self.kept_pairs))
        return np.split(np.argsort(self.region, kind="stable"), np.cumsum(counts)[:-1])


@inline
def square_at(radio_map: RadioMap, x_m: float, y_m: float) -> int:
    """The square that holds a position, or OFF_THE_MAP."""
    column = (x_m - radio_map.origin_m[0]) / radio_map.square_m
    row = (y_m - radio_map.origin_m[1]) / radio_map.square_m
    rows, columns = radio_map.squares.shape
    if 0 <= row <= rows and 0 <= column <= columns:  # the grid's upper edges belong to it
        return int(radio_map.squares[min(int(row), rows - 1), min(int(column), columns - 1)])
    return OFF_THE_MAP


def map_links(outline_m: Floats, square_m: float, pairs: int) -> int:
    """About how many gains the map of an outline holds, before any is made."""
    return TRANSMITTERS * min(pairs, KEPT_PAIRS) * _squares_within(outline_m, square_m)


def map_bytes(outline_m: Floats, square_m: float, pairs: int) -> int:
    """About what the map of an outline takes, and what it takes to make, before any is made."""
    in_box = int(np.prod(np.ptp(outline_m, axis=0) / square_m + 2))
    within = _squares_within(outline_m, square_m)
    return 4 * map_links(outline_m, square_m, pairs) + 64 * within + 20 * in_box


def _squares_within(outline_m: Floats, square_m: float) -> int:
    perimeter_m = np.linalg.norm(outline_m - np.roll(outline_m, 1, axis=0), axis=1).sum()
    return int(area_m2(outline_m) / square_m**2 + perimeter_m / square_m)


def empty_map(
    layout: SiteLayout,
    origin_m: Floats,
    square_m: float,
    shape: tuple[int, ...],
    kept_pairs: int = KEPT_PAIRS,
) -> RadioMap:
    """A map of a grid's squares around the layout, with no gains yet and no pairs chosen."""
    x_m, y_m = (origin_m[i] + square_m * (np.arange(shape[1 - i]) + 0.5) for i in range(2))
    margin_m, near = 0.71 * square_m, np.zeros(shape, bool)
    for corners, sides in zip(layout.outlines_m, layout.borders, strict=True):
        low, high = corners.min(axis=0) - margin_m, corners.max(axis=0) + margin_m
        columns, rows = (
            slice(*np.searchsorted(axis, [low[i], high[i]])) for i, axis in enumerate((x_m, y_m))
        )
        inside = np.ones_like(near[rows, columns])
        for a, b, c in sides:
            inside &= a * x_m[columns] + b * y_m[rows, None] + c <= margin_m
        near[rows, columns] |= inside
    row, column = np.nonzero(near)
    squares = np.full(shape, OFF_THE_MAP, np.int32)
    squares[row, column] = np.arange(len(row))
    region = KDTree(layout.sites_m).query(np.column_stack([x_m[column], y_m[row]]))[1]
    kept = min(kept_pairs, layout.pairs)
    return RadioMap(
        origin_m=np.array(origin_m, np.float64),
        square_m=float(square_m),
        squares=squares,
        region=region.astype(np.int32),
        kept_pairs=np.zeros((len(layout.sites_m), kept), np.int64),
        gain=np.zeros((len(row), TRANSMITTERS * kept), np.float32),
    )


def pairs_by_distance(layout: SiteLayout, site: int) -> Indices:
    """All pairs, by the distance from a site to their middle. The site's own come first."""
    offsets_m = layout.transmitters_m.mean(axis=1) - layout.sites_m[site]
    foreign = (layout.pair_sites != site).all(axis=1)
    return np.lexsort([np.hypot(*offsets_m.T).round(6), foreign])
