"""The sites that a config lists or names, before they are merged and paired."""

from collections import Counter
from dataclasses import dataclass
from functools import cached_property, lru_cache
from pathlib import Path
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import NDArray

from mhgym.city.districts import Disc, dense_district, disc_without, find_strays
from mhgym.config import CityConfig
from mhgym.layout import Floats
from mhgym.support.files import file_version
from mhgym.traces.site_columns import grouping_columns
from mhgym.traces.site_list import SiteList, read_sites
from mhgym.traces.site_selection import sites_within

_MOST_NAMED = 8


class District(NamedTuple):
    """The settings that keep some of a list's sites.

    Attributes:
        near: the value of `sites_near`.
        radius_m: the value of `sites_radius_m`.
        centre_m: (2,) the point `near` in the frame of the list's `xy_m`.
        sites: how many sites the district has, once close ones are merged.
    """

    near: tuple[float, float]
    radius_m: float
    centre_m: Floats
    sites: int

    @property
    def flags(self) -> str:
        """The same settings for the command line."""
        first, second = self.near
        return f"--sites-near {first:.12g},{second:.12g} --sites-radius-m {self.radius_m:.0f}"


@dataclass(frozen=True, eq=False)
class GivenSites:
    """The S sites that remain of a table or of points after `sites_where` and `sites_near`.

    Attributes:
        xy_m: (S, 2) their positions.
        numbers: (S,) their lines in the table, or their indices among the points.
        total: how many rows or points there were to choose from.
        table: what was read, or None for points.
    """

    xy_m: Floats
    numbers: NDArray[np.int64]
    total: int
    table: SiteList | None

    @property
    def name(self) -> str:
        """What a message calls the list."""
        return "sites" if self.table is None else str(self.table.path)

    @cached_property
    def strays(self) -> NDArray[np.bool_]:
        """(S,) which sites lie far from the main group."""
        return find_strays(self.xy_m)

    @cached_property
    def dense_district(self) -> District | None:
        """The densest district of about 50 sites, or None if no two lie within 5 km."""
        return self._district(dense_district(self.xy_m))

    def grouping_columns(self) -> dict[str, Counter[str]]:
        """Read the table again, for the columns that could select an operator or a technology.

        Returns:
            For each such column, the likeliest first, how many rows have each value.
        """
        return {} if self.table is None else grouping_columns(self.table.path)

    def describe_strays(self) -> str:
        """Name the strays, or the furthest of many. There must be one at least.

        Returns:
            Words such as "the sites on lines 7 and 8 lie far from the others".
        """
        numbers, town_m = self.numbers[self.strays], np.median(self.xy_m[~self.strays], axis=0)
        furthest = np.argsort(-np.linalg.norm(self.xy_m[self.strays] - town_m, axis=1))
        *named, last = map(str, np.sort(numbers[furthest[:_MOST_NAMED]]).tolist())
        if len(numbers) > _MOST_NAMED:
            named, last = [*named, last], f"{len(numbers) - _MOST_NAMED:,} more"
        place = "at index" if self.table is None else f"on {self.table.unit}"
        if not named:
            return f"the site {place} {last} lies far from the others"
        places = "at indices" if self.table is None else f"{place}s"
        return f"the sites {places} {', '.join(named)} and {last} lie far from the others"

    def without_strays(self) -> District | None:
        """The district of all sites but the strays.

        Returns:
            None if a disc around the other sites would hold a stray too.
        """
        return self._district(disc_without(self.xy_m, self.strays))

    def _district(self, disc: Disc | None) -> District | None:
        if disc is None:
            return None
        centre_m, degrees = self.xy_m[disc.centre], self.table.degrees if self.table else None
        near = centre_m.round(1) if degrees is None else degrees[disc.centre].round(6)
        return District(tuple(near.tolist()), disc.radius_m, centre_m, disc.sites)


class CityTooLargeError(ValueError):
    """The radio map of the given sites would not fit in memory.

    Args:
        message: the cause and the remedy.
        sites: the sites, which can say where a smaller district lies.
    """

    def __init__(self, message: str, sites: GivenSites | None = None) -> None:
        super().__init__(message)
        self.sites = sites


def given_sites(config: CityConfig) -> GivenSites:
    """The sites of a config that does not draw them. Recent results are kept."""
    version = file_version(Path(config.sites)) if isinstance(config.sites, str) else None
    selection = (config.sites_near, config.sites_radius_m, config.sites_where)
    return _given_sites(config.sites, version, *selection)


@lru_cache(maxsize=16)
def _given_sites(
    sites: Any, version: object, near: Any, radius_m: float | None, where: Any
) -> GivenSites:
    """`version` makes the cache miss once the file has changed."""
    if isinstance(sites, str):
        table = read_sites(sites, near=near, radius_m=radius_m, where=where)
        return GivenSites(table.xy_m, np.asarray(table.lines), table.rows, table)
    if where is not None:
        raise ValueError("sites_where chooses rows of a table, but sites is a list of points")
    xy_m, kept = np.array(sites, np.float64), np.arange(len(sites))
    if near is not None or radius_m is not None:
        kept = kept[sites_within("sites", xy_m, None, near, radius_m)]
    return GivenSites(xy_m[kept], kept, len(sites), None)
