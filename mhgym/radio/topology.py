"""Hexagonal sites with wrap-around, their sectors and relays, and the pairs of facing sectors.

Sites lie on a lattice, at whole steps (a, b) along the directions 0° and 60°. Sector d of a site
points at its neighbour in the direction 60d°, and has a relay on that axis.
"""

import math
from typing import Any

import numpy as np
from numpy.typing import NDArray

from mhgym.compiled.jit import inline
from mhgym.layout import Floats

Indices = NDArray[np.int64]

SQRT3 = math.sqrt(3.0)
SECTORS = 6
PAIRS_PER_SITE = SECTORS // 2

_ANGLES = np.arange(SECTORS) * np.pi / 3
SECTOR_AXES = np.column_stack([np.cos(_ANGLES), np.sin(_ANGLES)])  # (6, 2) unit vectors
SECTOR_STEPS = np.array([(1, 0), (0, 1), (-1, 1), (-1, 0), (0, -1), (1, -1)])  # on the lattice


def tiers_of(sites: int) -> int:
    """How many rings lie around the central site, where `sites` = 3·tiers² + 3·tiers + 1."""
    tiers = (math.isqrt(max(12 * sites - 3, 0)) - 3) // 6
    if tiers < 1 or 3 * tiers * (tiers + 1) + 1 != sites:
        raise ValueError(f"sites must be a hexagonal number: 7, 19, 37, 61, ..., not {sites!r}")
    return tiers


def lattice_steps(tiers: int) -> Indices:
    """(S, 2): the (a, b) of a site and of the rings around it, nearest first."""
    span = range(-tiers, tiers + 1)
    steps = [(a, b) for a in span for b in span if abs(a + b) <= tiers]
    return np.array(sorted(steps, key=lambda s: s[0] ** 2 + s[0] * s[1] + s[1] ** 2))


@inline
def residue(a: Any, b: Any, tiers: int) -> Any:
    """A number that a lattice point shares with all its wrapped images, and with no other point.

    The layout repeats every (tiers + 1, tiers) steps, a shift that keeps this number.
    """
    return ((3 * tiers + 1) * a - b) % (3 * tiers * (tiers + 1) + 1)


@inline
def nearest_site(x_m: Any, y_m: Any, spacing_m: float) -> tuple[Any, Any, Any, Any]:
    """The (a, b) of the lattice point nearest to a position, and the offset from it in metres.

    The lattice is two rectangular grids, of its even and its odd rows; the nearer point wins.
    """
    x, y = x_m / spacing_m, y_m / (SQRT3 * spacing_m)
    odd = (x - np.floor(x) - 0.5) ** 2 + 3 * (y - np.floor(y) - 0.5) ** 2 < (
        x - np.rint(x)
    ) ** 2 + 3 * (y - np.rint(y)) ** 2
    b = 2 * np.rint(y - odd / 2) + odd
    a = np.rint(x - b / 2)
    return np.int64(a), np.int64(b), x_m - spacing_m * (a + b / 2), y_m - spacing_m * b * SQRT3 / 2


@inline
def facing_sector(dx_m: Any, dy_m: Any) -> Any:
    """The sector of a site that faces a point at this offset from it."""
    above, right = dy_m * SQRT3 > abs(dx_m), dx_m >= 0
    below = -dy_m * SQRT3 > abs(dx_m)
    return 3 - 3 * right + above * (2 * right - 1) + below * (1 + 4 * right)


@inline
def to_pair_frame(dx_m: Any, dy_m: Any, sector: Any, spacing_m: float) -> tuple[Any, Any]:
    """From an offset from a site to the frame of its sector's pair: BS1 at 0, and BS2 along x."""
    cos, sin = SECTOR_AXES[sector % PAIRS_PER_SITE, 0], SECTOR_AXES[sector % PAIRS_PER_SITE, 1]
    is_bs2 = sector >= PAIRS_PER_SITE
    return dx_m * cos + dy_m * sin + is_bs2 * spacing_m, dy_m * cos - dx_m * sin


class Topology:
    """S sites that wrap around, so that every site has the same surroundings.

    They make P = 3S pairs of facing sectors. Pair 3c + d joins sector d of site c, as BS1, to
    sector d + 3 of its neighbour in that direction, as BS2.

    Args:
        sites: S, a hexagonal number: 7, 19, 37, 61, ...
        cell_radius_m: Rc, from a site to its hexagon's corner. Sites are √3·Rc apart.
        relay_position_rc: from a site to each of its six relays, in units of Rc.

    Raises:
        ValueError: if `sites` is no hexagonal number.

    Example:
        >>> topology = Topology(sites=7)
        >>> topology.transmitters_m.shape
        (21, 4, 2)
    """

    def __init__(
        self, sites: int = 19, cell_radius_m: float = 1000.0, relay_position_rc: float = 0.75
    ) -> None:
        self.tiers = tiers_of(sites)
        self.sites, self.pairs = sites, PAIRS_PER_SITE * sites
        self.cell_radius_m, self.relay_position_rc = cell_radius_m, relay_position_rc
        self.spacing_m = SQRT3 * cell_radius_m
        self.steps = lattice_steps(self.tiers)  # (S, 2) on the lattice
        self.site_of_residue = np.argsort(residue(self.steps[:, 0], self.steps[:, 1], self.tiers))

    @property
    def sites_m(self) -> Floats:
        """(S, 2) positions, the central site first."""
        return np.asarray(self.spacing_m * self.steps @ SECTOR_AXES[:2])

    @property
    def relays_m(self) -> Floats:
        """(S, 6, 2) positions, one in each sector."""
        offsets = self.relay_position_rc * self.cell_radius_m * SECTOR_AXES
        return np.asarray(self.sites_m[:, None] + offsets)

    @property
    def period_m(self) -> Floats:
        """(2, 2): two shifts, as rows, after which the layout repeats. They span its whole area."""
        steps = np.array([[self.tiers + 1, self.tiers], [-self.tiers, 2 * self.tiers + 1]])
        return np.asarray(steps @ (self.spacing_m * SECTOR_AXES[:2]))

    @property
    def transmitters_m(self) -> Floats:
        """(P, 4, 2) positions of BS1, BS2, relay 1 and relay 2. A pair may span the wrap."""
        pair, side = self.pair_of(self.steps[:, None], np.arange(SECTORS))
        places = np.empty((self.pairs, 4, 2))
        places[pair, side], places[pair, side + 2] = self.sites_m[:, None], self.relays_m
        return places

    @property
    def neighbours(self) -> Indices:
        """(2, 4P) directed edges, from each pair to the four whose sectors border its own."""
        pair = self.pair_of(self.steps[:, None], np.arange(SECTORS))[0]
        edges = np.stack([pair.ravel(), np.roll(pair, 1, axis=1).ravel()])
        return np.unique(np.hstack([edges, edges[::-1]]), axis=1)

    def site_of(self, steps: Indices) -> Indices:
        """The site at lattice points anywhere, wrapped around.

        Args:
            steps: (..., 2) whole steps along 0° and 60°.

        Returns:
            (...) indices into `sites_m`.
        """
        return np.asarray(self.site_of_residue[residue(steps[..., 0], steps[..., 1], self.tiers)])

    def pair_of(self, steps: Indices, sector: Indices) -> tuple[Indices, Indices]:
        """The pair that each sector belongs to.

        Args:
            steps: (..., 2) the lattice points of the sectors' sites.
            sector: (...) from 0 to 5.

        Returns:
            The pairs, and 0 where the sector is BS1 or 1 where it is BS2.
        """
        side = sector // PAIRS_PER_SITE
        first_site = self.site_of(steps + side[..., None] * SECTOR_STEPS[sector])
        pair = PAIRS_PER_SITE * first_site + sector % PAIRS_PER_SITE
        return pair, np.broadcast_to(side, pair.shape)

    def locate(self, positions_m: Floats) -> tuple[Indices, Floats]:
        """The pair whose sectors hold each point.

        Args:
            positions_m: (n, 2) points anywhere; they are wrapped around.

        Returns:
            (n,) pairs, and (n, 2) positions in the pair's frame: BS1 at 0, and BS2 along x.
        """
        x_m, y_m = np.transpose(positions_m)
        a, b, dx_m, dy_m = nearest_site(x_m, y_m, self.spacing_m)
        sector = facing_sector(dx_m, dy_m)
        local = to_pair_frame(dx_m, dy_m, sector, self.spacing_m)
        return self.pair_of(np.column_stack([a, b]), sector)[0], np.column_stack(local)
