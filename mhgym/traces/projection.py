"""Latitude and longitude to metres east and north of a point, on the WGS 84 ellipsoid.

We do not use pyproj, which weighs 32 MB. Within 20 km of the origin, this agrees with its
azimuthal equidistant projection to 1 cm.
"""

from dataclasses import dataclass

import numpy as np
from numpy.typing import NDArray

from mhgym.layout import Floats

MAX_DEGREES = (90.0, 360.0)  # of latitude and longitude, either way

_EQUATOR_RADIUS_M = 6_378_137.0
_ECCENTRICITY_SQUARED = 6.694_379_990_14e-3


def _earth_centred_m(lat_lon: Floats) -> Floats:
    lat, lon = np.radians(lat_lon).T
    radius = _EQUATOR_RADIUS_M / np.sqrt(1 - _ECCENTRICITY_SQUARED * np.sin(lat) ** 2)
    polar = (1 - _ECCENTRICITY_SQUARED) * np.sin(lat)
    return np.column_stack(
        [radius * np.cos(lat) * np.cos(lon), radius * np.cos(lat) * np.sin(lon), radius * polar]
    )


def on_earth(lat_lon: Floats) -> NDArray[np.bool_]:
    """Which of (n, 2) pairs of numbers can be a latitude and a longitude. NaN cannot."""
    return np.asarray((abs(lat_lon) <= MAX_DEGREES).all(axis=1))


def distances_m(lat_lon: Floats, other_lat_lon: Floats) -> Floats:
    """(n,) straight distances between (n, 2) degrees and (n, 2) or (1, 2) others."""
    offsets_m = _earth_centred_m(lat_lon) - _earth_centred_m(other_lat_lon)
    return np.asarray(np.linalg.norm(offsets_m, axis=1))


@dataclass(frozen=True)
class Projection:
    """Each point keeps its bearing from the origin, and its straight distance."""

    latitude: float
    longitude: float

    def __str__(self) -> str:
        return f"latitude {self.latitude:.6f}, longitude {self.longitude:.6f}"

    @classmethod
    def around(cls, lat_lon: Floats) -> "Projection":
        """Centred on the point nearest the median: stray fixes and the date line do no harm."""
        points = _earth_centred_m(lat_lon)
        nearest = np.linalg.norm(points - np.median(points, axis=0), axis=1).argmin()
        return cls(*lat_lon[nearest].tolist())

    def to_metres(self, lat_lon: Floats) -> Floats:
        """(n, 2) degrees to (n, 2) metres."""
        origin = np.array([[self.latitude, self.longitude]])
        lat, lon = np.radians(origin[0])
        east = [-np.sin(lon), np.cos(lon), 0.0]
        north = [-np.sin(lat) * np.cos(lon), -np.sin(lat) * np.sin(lon), np.cos(lat)]
        offsets = _earth_centred_m(lat_lon) - _earth_centred_m(origin)
        bearing = np.arctan2(offsets @ north, offsets @ east)
        directions = np.column_stack([np.cos(bearing), np.sin(bearing)])
        return np.asarray(np.linalg.norm(offsets, axis=1, keepdims=True) * directions)


def looks_like_degrees(xy: Floats, strays: float = 0.0) -> bool:
    """Whether x and y are in the range of degrees, and as metres would fit in a square metre.

    `strays` is the share of the positions that is ignored at each end of an axis.
    """
    low, high = np.quantile(xy, [strays, 1 - strays], axis=0, method="nearest")
    return bool(1 < np.abs([low, high]).max() <= 180 and 0 < (high - low).max() < 1)
