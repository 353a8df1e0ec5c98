"""How a list's sites are spread: which are strays, and where a dense district lies.

Both work on one site in each square of a grid, so that a whole country takes seconds.
"""

import math
from bisect import bisect_left
from itertools import combinations
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray
from scipy.sparse import coo_array
from scipy.sparse.csgraph import connected_components
from scipy.spatial import Delaunay, KDTree

from mhgym.city.pairing import MERGING_DISTANCE_M, distinct_sites
from mhgym.layout import Floats
from mhgym.radio.topology import Indices

DISTRICT_SITES = 50

_WIDEST_DISTRICT_M = 5000.0  # in radius; its map takes well under a minute
_STRAY_STEPS, _LEAST_STRAY_M = 3.0, 1000.0
_MOST_SQUARES = 20_000


class Disc(NamedTuple):
    """The sites within a radius of one of them."""

    centre: int  # that site's index in the list
    radius_m: float
    sites: int  # how many remain in it once close ones are merged


def find_strays(sites_m: Floats) -> NDArray[np.bool_]:
    """Which of (S, 2) sites lie far from the main group.

    Take the shortest step with which over half of the sites can be reached from one another. The
    main group is what steps of three times that length, or of 1 km, reach from those sites.
    """
    firsts, square, side_m = _thinned(sites_m, _MOST_SQUARES)
    count = len(firsts)
    if count < 3:
        return np.zeros(len(sites_m), bool)
    points_m = sites_m[firsts] - sites_m[firsts].mean(axis=0)
    if count < 5:
        edges = np.array(list(combinations(range(count), 2)))
    else:  # the shortest steps between groups are edges of the triangulation
        corners = Delaunay(points_m, qhull_options="QJ").simplices
        edges = np.stack([corners, np.roll(corners, 1, axis=1)], axis=2).reshape(-1, 2)
    lengths_m = np.linalg.norm(points_m[edges[:, 0]] - points_m[edges[:, 1]], axis=1)

    def largest_group(step_m: float) -> NDArray[np.bool_]:
        short = edges[lengths_m <= step_m]
        graph = coo_array((np.ones(len(short)), tuple(short.T)), shape=(count, count))
        groups = connected_components(graph, directed=False)[1]
        return np.asarray(groups == np.bincount(groups).argmax())

    steps_m = np.unique(lengths_m).tolist()
    enough = bisect_left(steps_m, True, key=lambda step: 2 * largest_group(step).sum() > count)
    reach_m = max(_STRAY_STEPS * max(steps_m[enough], side_m), _LEAST_STRAY_M)
    return np.asarray(~largest_group(reach_m)[square])


def disc_without(sites_m: Floats, strays: NDArray[np.bool_]) -> Disc | None:
    """A disc that holds all the sites but the strays, if one around the middle site does."""
    others = np.flatnonzero(~strays)
    middle_m = (sites_m[others].min(axis=0) + sites_m[others].max(axis=0)) / 2
    centre = int(others[np.linalg.norm(sites_m[others] - middle_m, axis=1).argmin()])
    apart_m = np.linalg.norm(sites_m - sites_m[centre], axis=1)
    radius_m = _rounded_up(apart_m[others].max())
    if apart_m[strays].min(initial=np.inf) <= radius_m:
        return None
    return Disc(centre, radius_m, len(distinct_sites(sites_m[others])))


def dense_district(sites_m: Floats) -> Disc | None:
    """The smallest disc with about 50 sites, or with all within 5 km. None if that is one site."""
    firsts = _thinned(sites_m, len(sites_m))[0]
    tried = firsts[:: 1 + len(firsts) // _MOST_SQUARES]
    tree = KDTree(sites_m[firsts])
    apart_m = tree.query(sites_m[tried], DISTRICT_SITES, distance_upper_bound=_WIDEST_DISTRICT_M)[0]
    within = np.isfinite(apart_m)
    furthest_m = np.where(within, apart_m, 0).max(axis=1)
    centre = int(tried[np.lexsort([furthest_m, -within.sum(axis=1)])[0]])
    from_centre_m = np.linalg.norm(sites_m - sites_m[centre], axis=1)
    near = np.flatnonzero(from_centre_m <= _WIDEST_DISTRICT_M)
    merged_m = np.sort(from_centre_m[near[distinct_sites(sites_m[near])]])
    radius_m = _rounded_up(merged_m[:DISTRICT_SITES][-1])
    count = len(distinct_sites(sites_m[from_centre_m <= radius_m]))
    return Disc(centre, radius_m, count) if count > 1 else None


def _rounded_up(radius_m: float) -> float:
    """To the next 10 m, with a metre to spare for a centre whose coordinates are rounded."""
    return 10.0 * math.ceil((radius_m + 1) / 10)


def _thinned(sites_m: Floats, most: int) -> tuple[Indices, Indices, float]:
    """The first site in each square of the finest grid in which at most so many squares have one.

    Also return each site's square as an index into those, and the side of a square.
    """
    firsts = square = np.arange(len(sites_m))
    side_m = MERGING_DISTANCE_M
    while True:
        places = np.floor(sites_m[firsts] / side_m) @ (1, 1j)
        _, kept, merged = np.unique(places, return_index=True, return_inverse=True)
        firsts, square = firsts[kept], merged[square]
        if len(firsts) <= most:
            return firsts, square, side_m
        side_m *= 2
