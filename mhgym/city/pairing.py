"""Sites that stand anywhere, with no wrap-around, and the pairs of facing sectors between them."""

import math
from collections.abc import Sequence
from dataclasses import dataclass, replace
from functools import cached_property
from typing import Any

import numpy as np
from scipy.spatial import ConvexHull, Delaunay, KDTree

from mhgym.layout import Floats
from mhgym.radio.antenna import SIX_SECTORS
from mhgym.radio.topology import SQRT3, Indices

MERGING_DISTANCE_M = 50.0
LATTICE_RELAY_SHARE = 0.75 / SQRT3  # of a pair's length, from each end

_LEAST_SPACING = 0.6  # between drawn sites, as a share of their mean spacing
_DISTRICT_GAP = 6.0  # between the discs of drawn districts, in mean spacings
_BEAM_WIDTHS_DEG = (20.0, 65.0)
# The border of a lattice has edges that are seen under exactly 120°. They must not become pairs
# because the coordinates were rounded.
_WIDEST_ANGLE_DEG = 119.7
_TIE_M = 0.001
_WIDEST_DRAWN_DEG, _OPEN_WEDGE_DEG = 75.0, 12.0  # half angles of the sectors in a picture


def draw_sites(count: int, spacing_m: float, seed: int) -> Floats:
    """(count, 2) sites in a disc around the origin, as dense as a lattice of this spacing."""
    generator, radius_m = np.random.default_rng(seed), disc_radius_m(count, spacing_m)
    sites, placed = np.zeros(count, complex), 0
    while placed < count:
        placed = 0  # a few sites can leave no room for the last, and then all are drawn again
        for outward, around in generator.random((20 * count, 2)):
            site = radius_m * math.sqrt(outward) * np.exp(1j * math.tau * around)
            if placed < count and (abs(sites[:placed] - site) >= _LEAST_SPACING * spacing_m).all():
                sites[placed] = site
                placed += 1
    return np.column_stack([sites.real, sites.imag])


def disc_radius_m(count: int, spacing_m: float) -> float:
    """The radius of a disc with the area of so many hexagonal cells."""
    return spacing_m * math.sqrt(count * SQRT3 / 2 / math.pi)


def draw_districts(count: int, spacing_m: float, seeds: Sequence[int]) -> list[Floats]:
    """The sites that each seed draws, side by side, and too far apart to interfere noticeably."""
    pitch_m = 2 * disc_radius_m(count, spacing_m) + _DISTRICT_GAP * spacing_m
    columns = math.ceil(math.sqrt(len(seeds)))
    return [
        draw_sites(count, spacing_m, seed) + pitch_m * np.array([i % columns, i // columns])
        for i, seed in enumerate(seeds)
    ]


def distinct_sites(sites_m: Floats) -> Indices:
    """The indices of the sites that remain when each absorbs the later ones within 50 m."""
    tree, absorbed, kept = KDTree(sites_m), np.zeros(len(sites_m), bool), []
    for site in range(len(sites_m)):
        if not absorbed[site]:
            kept.append(site)
            absorbed[tree.query_ball_point(sites_m[site], MERGING_DISTANCE_M - 1e-6)] = True
    return np.array(kept)


def area_m2(corners_m: Floats) -> float:
    """The area within (H, 2) corners that run anticlockwise."""
    places = (corners_m - corners_m[0]) @ (1, 1j)
    return float((places.conj() * np.roll(places, -1)).imag.sum() / 2)


def has_ties(sites_m: Floats) -> bool:
    """Whether rounding decides a pair, because four sites lie on a circle as on a square grid.

    Either diagonal of such four sites is an edge of a Delaunay triangulation.
    """
    centred = sites_m - sites_m.mean(axis=0)
    if _line_through(centred) is not None:
        return False
    mesh, places = Delaunay(centred), centred @ (1, 1j)
    triangle, corner = np.nonzero(mesh.neighbors >= 0)
    beyond = mesh.neighbors[triangle, corner]
    # Two triangles share the edge from a to b, and their other corners are c and d.
    c, a, b = (places[mesh.simplices[triangle, (corner + i) % 3]] for i in range(3))
    d = places[mesh.simplices[beyond, (mesh.neighbors[beyond] == triangle[:, None]).argmax(axis=1)]]
    at_a, at_c, at_d = (
        abs(np.angle((one - at) / (other - at)))
        for at, one, other in ((a, c, d), (c, a, b), (d, a, b))
    )
    off_circle_m = abs(at_c + at_d - np.pi) * np.minimum(abs(a - d), abs(b - d))
    # On a circle, a diagonal's two angles add up to 180°, and it is a pair if neither is too wide.
    pairs_up = abs(np.degrees([at_a, at_c]) - 90) <= _WIDEST_ANGLE_DEG - 90
    return bool(((off_circle_m < _TIE_M) & pairs_up.any(axis=0)).any())


def _line_through(centred: Floats) -> Floats | None:
    """The direction of the line on which all the centred sites lie, if there is one."""
    _, spreads, axes = np.linalg.svd(centred, full_matrices=False)
    return np.asarray(axes[0]) if spreads[1] <= 1e-6 * spreads[0] else None


def _pair_up(sites_m: Floats) -> tuple[Indices, Floats]:
    """The (P, 2) sites of each pair, and the corners of the area that the pairs serve.

    That area is the sites' hull. Where no three pairs form a triangle, as along a road, the hull
    is thin or empty, and it is widened to hold each pair's rhombus.
    """
    centred = sites_m - sites_m.mean(axis=0)
    if (direction := _line_through(centred)) is not None:
        order = np.argsort(centred @ direction)
        pairs, encloses = np.sort(np.column_stack([order[:-1], order[1:]])), False
    else:
        pairs, encloses = _delaunay_pairs(centred)
    pairs = np.unique(pairs, axis=0).astype(np.int64)
    points_m = sites_m
    if not encloses:
        first, second = sites_m[pairs[:, 0]], sites_m[pairs[:, 1]]
        middle, across = (first + second) / 2, (second - first)[:, ::-1] * (-1, 1) / (2 * SQRT3)
        points_m = np.vstack([sites_m, middle + across, middle - across])
    return pairs, points_m[ConvexHull(points_m - points_m.mean(axis=0)).vertices]


def _delaunay_pairs(sites_m: Floats) -> tuple[Indices, bool]:
    """The edges that no site sees under too wide an angle, and whether three enclose a triangle.

    On each side of an edge, the corner of its Delaunay triangle sees it under the widest angle.
    """
    corners = Delaunay(sites_m).simplices.astype(np.int64)
    ends = np.sort(np.stack([np.roll(corners, 1, 1), np.roll(corners, -1, 1)], axis=2))
    places = sites_m @ (1, 1j)
    arms = places[ends] - places[corners][..., None]
    too_wide = abs(np.angle(arms[..., 0] / arms[..., 1], deg=True)) > _WIDEST_ANGLE_DEG
    edges = ends @ (len(sites_m), 1)
    kept = ~np.isin(edges, edges[too_wide])
    return ends[kept], bool(kept.all(axis=1).any())


@dataclass(frozen=True, eq=False)
class SiteLayout:
    """S sites, and the P pairs of facing sectors between them. Positions are in metres.

    Attributes:
        sites_m: (S, 2) positions.
        pair_sites: (P, 2) the sites of each pair's BS1 and BS2.
        outlines_m: for each district, the (H, 2) corners of the convex area in which its users
            are generated, anticlockwise. A city has one district unless it has several seeds.
        district_of_site: (S,) indices into `outlines_m`.
        relay_share: how far each relay stands from its base station, over the pair's length.
    """

    sites_m: Floats
    pair_sites: Indices
    outlines_m: tuple[Floats, ...]
    district_of_site: Indices
    relay_share: float

    @classmethod
    def of(
        cls, districts_m: Sequence[Floats], relay_share: float = LATTICE_RELAY_SHARE
    ) -> "SiteLayout":
        """Pair the sites of each district, which must be at least two and distinct.

        Args:
            districts_m: the (S, 2) sites of each district.
            relay_share: see the attribute.

        Returns:
            The layout of all districts together.
        """
        pairs, outlines_m = zip(*map(_pair_up, districts_m), strict=True)
        counts = [len(each) for each in districts_m]
        firsts = np.cumsum(counts) - counts
        return cls(
            np.vstack(districts_m),
            np.vstack([each + first for each, first in zip(pairs, firsts, strict=True)]),
            outlines_m,
            np.repeat(np.arange(len(counts)), counts),
            relay_share,
        )

    def shifted(self, offset_m: Floats) -> "SiteLayout":
        """The same layout in another place.

        Args:
            offset_m: (2,) what is added to every position.

        Returns:
            The moved layout.
        """
        outlines_m = tuple(corners + offset_m for corners in self.outlines_m)
        return replace(self, sites_m=self.sites_m + offset_m, outlines_m=outlines_m)

    @property
    def pairs(self) -> int:
        """P, the number of pairs."""
        return len(self.pair_sites)

    @cached_property
    def transmitters_m(self) -> Floats:
        """(P, 4, 2) positions of BS1, BS2, relay 1 and relay 2."""
        stations = self.sites_m[self.pair_sites]
        return np.hstack([stations, stations + self.relay_share * (stations[:, ::-1] - stations)])

    @cached_property
    def length_m(self) -> Floats:
        """(P,) the distance between each pair's two sites."""
        return np.asarray(abs(self._axes[:, 0]))

    @cached_property
    def azimuth_deg(self) -> Floats:
        """(P, 2) where the sectors of BS1 and BS2 point, anticlockwise from the x axis."""
        return np.asarray(np.angle(self._axes, deg=True) % 360)

    @cached_property
    def half_angles_deg(self) -> Floats:
        """(P, 2, 2) half the angle to the next sector, clockwise and then anticlockwise."""
        azimuth_deg, following = self.azimuth_deg.ravel(), self._following_sector
        gap_deg = 360 - (azimuth_deg - azimuth_deg[following]) % 360
        halves = np.column_stack([gap_deg[np.argsort(following)], gap_deg]) / 2
        return halves.reshape(-1, 2, 2)

    @cached_property
    def beam_width_deg(self) -> Floats:
        """(P, 2) each sector's beam: 35/60 of the angle that it covers, within 20° to 65°."""
        covered_deg = self.half_angles_deg.sum(axis=2)
        return np.asarray(np.clip(SIX_SECTORS.beam_width_deg / 60 * covered_deg, *_BEAM_WIDTHS_DEG))

    @cached_property
    def element_gain_dbi(self) -> Floats:
        """(P, 2) the peak gain of each sector's antenna element, inverse to its beam's width."""
        narrowing = SIX_SECTORS.beam_width_deg / self.beam_width_deg
        return np.asarray(SIX_SECTORS.gain_dbi + 10 * np.log10(narrowing))

    @cached_property
    def neighbours(self) -> Indices:
        """(2, E) directed edges between the pairs whose sectors border one another at a site."""
        edges = np.stack([np.arange(2 * self.pairs), self._following_sector]) // 2
        edges = edges[:, edges[0] != edges[1]]
        return np.unique(np.hstack([edges, edges[::-1]]), axis=1)

    @cached_property
    def sectors_m(self) -> Floats:
        """(P, 2, 4, 2) each sector's corners in a picture, anticlockwise from its site.

        On each side of a pair, its two sectors end where the bisectors toward the next pairs meet.
        Toward the open country they get a narrow wedge. No corner lies outside the users' area.
        """
        half_deg = self.half_angles_deg
        near, far = half_deg[:, 0], half_deg[:, 1, ::-1]  # on the pair's right, and on its left
        is_open = np.maximum(near, far) > _WIDEST_DRAWN_DEG
        near, far = (np.radians(np.where(is_open, _OPEN_WEDGE_DEG, each)) for each in (near, far))
        first, second = (self.sites_m @ (1, 1j))[self.pair_sites].T
        arms = np.sin(far) / np.sin(near + far) * np.exp(1j * near * (-1, 1))
        middle = (first + second) / 2
        right, left = (self._cut(middle, each) for each in first + (second - first) * arms.T)
        corners = np.array([[first, right, middle, left], [second, left, middle, right]])
        return np.stack([corners.real, corners.imag], axis=3).transpose(2, 0, 1, 3)

    def _cut(self, starts: Any, ends: Any) -> Any:
        """Each pair's line from a start to an end, as complex numbers: where it leaves the area."""
        a, b, c = self.borders[self.district_of_site[self.pair_sites[:, 0]]].T
        start_m, end_m = (a * each.real + b * each.imag + c for each in (starts, ends))
        inside_m, outside_m = np.maximum(-start_m, 0), np.maximum(end_m, 0)
        shares = np.where(outside_m > 1e-6, inside_m / (inside_m + outside_m + 1e-12), 1)
        return starts + (ends - starts) * shares.min(axis=0)

    @cached_property
    def borders(self) -> Floats:
        """(D, H, 3) each outline's sides as (a, b, c): a point lies a·x + b·y + c outside a side.

        A district with fewer than H sides repeats some.
        """
        most, districts = max(map(len, self.outlines_m)), []
        for corners in self.outlines_m:
            sides = np.roll(corners, -1, axis=0) - corners
            outward = sides[:, ::-1] * (1, -1) / np.linalg.norm(sides, axis=1, keepdims=True)
            lines = np.column_stack([outward, -(outward * corners).sum(axis=1)])
            districts.append(np.resize(lines, (most, 3)))
        return np.array(districts)

    @cached_property
    def _axes(self) -> Floats:
        """(P, 2) from each sector's site to the one that it faces, as complex numbers."""
        stations = (self.sites_m @ (1, 1j))[self.pair_sites]
        return np.asarray(stations[:, ::-1] - stations)

    @cached_property
    def _following_sector(self) -> Indices:
        """(2P,) the next sector anticlockwise at the same site. Sector 2p + i is pair p's BS i."""
        site = self.pair_sites.ravel()
        order = np.lexsort([self.azimuth_deg.ravel(), site])
        first: Indices = np.searchsorted(site[order], site[order])
        counts = np.bincount(site)[site[order]]
        following = np.zeros(len(order), np.int64)
        turn: Indices = (np.arange(len(order)) - first + 1) % counts
        following[order] = order[first + turn]
        return following
