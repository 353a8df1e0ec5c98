"""Where things stand.

BS1 is at the origin and BS2 at (√3 Rc, 0). Each simulated sector is the triangle between its base
station and the edge that the two hexagons share, so together they are a rhombus.
"""

from typing import Any

import numpy as np
from numpy.typing import NDArray

from mhgym.compiled.jit import inline
from mhgym.radio.topology import SECTOR_AXES as SECTOR_AXES
from mhgym.radio.topology import SECTORS as SECTORS
from mhgym.radio.topology import SQRT3 as SQRT3
from mhgym.radio.topology import Topology

APOTHEM_RC = SQRT3 / 2
CELLS = 19


@inline
def in_sectors(x_m: Any, y_m: Any, cell_radius_m: float) -> Any:
    """Whether points lie in the two simulated sectors.

    Args:
        x_m: one number, or an array.
        y_m: likewise.
        cell_radius_m: Rc, from a site to its hexagon's corner.

    Returns:
        A boolean for each point.
    """
    apothem_m = APOTHEM_RC * cell_radius_m
    return abs(x_m - apothem_m) + SQRT3 * abs(y_m) <= apothem_m * (1 + 1e-12)


def sector_corners_m(cell_radius_m: float) -> NDArray[np.float64]:
    """The corners of the rhombus that the two sectors form.

    Args:
        cell_radius_m: Rc, from a site to its hexagon's corner.

    Returns:
        (4, 2) metres: BS1, the shared edge's lower end, BS2, and the edge's upper end.
    """
    return np.asarray(
        cell_radius_m * np.array([[0, 0], [APOTHEM_RC, -0.5], [SQRT3, 0], [APOTHEM_RC, 0.5]])
    )


def transmitters_m(cell_radius_m: float, relay_position_rc: float) -> NDArray[np.float64]:
    """Where the cell's four transmitters stand.

    Args:
        cell_radius_m: Rc, from a site to its hexagon's corner.
        relay_position_rc: from a base station to its relay, in Rc.

    Returns:
        (4, 2) metres: BS1, BS2, relay 1 and relay 2.
    """
    x_rc = [0.0, SQRT3, relay_position_rc, SQRT3 - relay_position_rc]
    return np.column_stack([cell_radius_m * np.array(x_rc), np.zeros(4)])


def sites_m(cell_radius_m: float) -> NDArray[np.float64]:
    """A site and the two tiers around it.

    Args:
        cell_radius_m: Rc, from a site to its hexagon's corner.

    Returns:
        (19, 2) metres, nearest first.
    """
    return Topology(CELLS, cell_radius_m).sites_m


def relays_m(cell_radius_m: float, relay_position_rc: float) -> NDArray[np.float64]:
    """A relay in each sector of each of `sites_m`.

    Args:
        cell_radius_m: Rc, from a site to its hexagon's corner.
        relay_position_rc: from a base station to its relay, in Rc.

    Returns:
        (19, 6, 2) metres.
    """
    return Topology(CELLS, cell_radius_m, relay_position_rc).relays_m


def interferers_m(
    cell_radius_m: float, relay_position_rc: float
) -> tuple[NDArray[np.float64], NDArray[np.float64]]:
    """The 17 other sites and the 112 other relays, as a user in BS1's cell sees them.

    With wrap-around every cell is the centre of its own 19, so a user in BS2's cell sees this
    same picture turned by half a circle.

    Args:
        cell_radius_m: Rc, from a site to its hexagon's corner.
        relay_position_rc: from a base station to its relay, in Rc.

    Returns:
        The sites, (17, 2), and the relays, (112, 2), in metres.
    """
    sites = sites_m(cell_radius_m)
    relays = relays_m(cell_radius_m, relay_position_rc).reshape(-1, 2)
    own = transmitters_m(cell_radius_m, relay_position_rc)

    def others(points: NDArray[np.float64]) -> NDArray[np.float64]:
        apart_m = np.linalg.norm(points[:, None] - own, axis=2).min(axis=1)
        return np.asarray(points[apart_m > 1e-6 * cell_radius_m])

    return others(sites), others(relays)


def coverage_radius_m(cell_radius_m: float, relay_position_rc: float, percent: float) -> float:
    """The radius around a relay that holds a share of its sector's area.

    Args:
        cell_radius_m: Rc, from a site to its hexagon's corner.
        relay_position_rc: from a base station to its relay, in Rc.
        percent: that share, from 0 to 100.

    Returns:
        The radius in metres.
    """
    if percent == 0:
        return 0.0
    if percent == 100:
        return cell_radius_m
    x_rc = (np.arange(4000) + 0.5) / 4000 * APOTHEM_RC
    half_width_rc = x_rc / SQRT3
    low, high = 0.0, 1.0
    for _ in range(40):
        radius = (low + high) / 2
        half_chord = np.sqrt(np.maximum(radius**2 - (x_rc - relay_position_rc) ** 2, 0))
        share = np.minimum(half_chord, half_width_rc).sum() / half_width_rc.sum()
        low, high = (radius, high) if 100 * share < percent else (low, radius)
    return high * cell_radius_m
