"""From a config's `sites` to a layout: drawn, given as points, or read from a table."""

from dataclasses import dataclass
from functools import cached_property, lru_cache

import numpy as np
from scipy.spatial import ConvexHull

from mhgym.city.given_sites import CityTooLargeError, GivenSites, given_sites
from mhgym.city.maps import KEPT_PAIRS, map_bytes
from mhgym.city.pairing import (
    MERGING_DISTANCE_M,
    SiteLayout,
    area_m2,
    distinct_sites,
    draw_districts,
)
from mhgym.city.urban_map import SQUARE_M
from mhgym.config import CityConfig
from mhgym.engine.parameters import check_memory
from mhgym.layout import Floats
from mhgym.radio.topology import PAIRS_PER_SITE, SQRT3
from mhgym.support.resources import memory_bytes
from mhgym.traces.projection import Projection, looks_like_degrees

_SLOW_TO_PAIR = 20_000  # sites; a longer list is checked for its size before it is paired
_NOTICEABLE_SHARE = 0.1  # of the users' area, that only strays add


@dataclass(frozen=True, eq=False)
class Sites:
    """A config's sites, before a trace may move them."""

    layout: SiteLayout
    given: GivenSites | None  # None if they were drawn

    @property
    def listed(self) -> int:
        """How many sites there were before close ones were merged."""
        return len(self.layout.sites_m if self.given is None else self.given.xy_m)

    @property
    def projection(self) -> Projection | None:
        """How degrees became metres, if a table gave degrees."""
        return self.given.table.projection if self.given and self.given.table else None

    @cached_property
    def stray_warning(self) -> str | None:
        """What to tell the user, if strays put a noticeable share of the users out of town."""
        if self.given is None or not self.given.strays.any():
            return None
        others_m = self.given.xy_m[~self.given.strays]
        others_m, share = others_m[distinct_sites(others_m)], 0.0
        if len(others_m) > 1:
            town, whole = SiteLayout.of([others_m]).outlines_m[0], self.layout.outlines_m[0]
            share = 1 - area_m2(town) / area_m2(whole)
        if share < _NOTICEABLE_SHARE:
            return None
        remedy = "remove such sites from the list"
        if district := self.given.without_strays():
            remedy += f", or give sites_near and sites_radius_m ({district.flags})"
        return (
            f"{self.given.name}: {self.given.describe_strays()}, so {share:.0%} of the area in "
            f"which users live is outside the town. To keep only the town, {remedy}"
        )


def count_pairs(config: CityConfig) -> int:
    """The number of a city's pairs, which is that of its agents. No radio map is made for it.

    Args:
        config: the city's settings.

    Returns:
        How many pairs its sites make.

    Raises:
        ValueError: if the sites cannot be read, or make no pair.
    """
    return load_sites(config).layout.pairs


def load_sites(config: CityConfig) -> Sites:
    """The sites that a config draws, lists or names. Recent results are kept."""
    relay_share = config.relay_position_rc / SQRT3
    if isinstance(config.sites, int):
        for name in ("sites_near", "sites_radius_m", "sites_where"):
            if getattr(config, name) is not None:
                raise ValueError(
                    f"{name} chooses among given sites, but these {config.sites} are drawn; give a "
                    "table as sites (--sites FILE)"
                )
        return _drawn(config.sites, SQRT3 * config.cell_radius_m, config.layout_seeds, relay_share)
    given = given_sites(config)
    if len(given.xy_m) > _SLOW_TO_PAIR and config.radio_map is None:
        _check_hull(given)
    return _paired(given, relay_share)


def check_map_size(outline_m: Floats, pairs: int, given: GivenSites) -> None:
    """Refuse given sites whose computed map would take over half of the memory."""
    needed, limit = map_bytes(outline_m, SQUARE_M, pairs), memory_bytes() // 2
    if needed <= limit:
        return
    width_km, height_km = np.ptp(given.xy_m, axis=0) / 1000
    strays = f"; {given.describe_strays()}" if given.strays.any() else ""
    example = f" ({given.dense_district.flags})" if given.dense_district else ""
    raise CityTooLargeError(
        f"{given.name}: the {len(given.xy_m):,} sites span {width_km:,.1f} by {height_km:,.1f} km, "
        f"so their radio map needs {needed / 1e9:,.1f} GB, and the limit is {limit / 1e9:.1f} GB, "
        f"half of this machine's memory{strays}. Remove outlying sites, pick a district with "
        f"sites_near and sites_radius_m{example}, or give a radio_map with larger squares",
        given,
    )


@lru_cache(maxsize=16)
def _check_hull(given: GivenSites) -> None:
    """Check the size of unmerged sites, if they surely make as many pairs as a square keeps."""
    if len(np.unique(np.floor(given.xy_m / (2 * MERGING_DISTANCE_M)) @ (1, 1j))) > 4 * KEPT_PAIRS:
        hull = ConvexHull(given.xy_m - given.xy_m.mean(axis=0), qhull_options="QJ")
        check_map_size(given.xy_m[hull.vertices], KEPT_PAIRS, given)


@lru_cache(maxsize=16)
def _drawn(count: int, spacing_m: float, seeds: tuple[int, ...], relay_share: float) -> Sites:
    side_m, total = spacing_m * (SQRT3 / 2) ** 0.5, count * len(seeds)  # of a site's share of land
    land_m = side_m * np.array([(0, 0), (1, 0), (1, 1), (0, 1)])
    each = map_bytes(land_m, SQUARE_M, PAIRS_PER_SITE * total)
    check_memory(total, each, f"the radio map of {total:,} sites {spacing_m:,.0f} m apart", "sites")
    return Sites(SiteLayout.of(draw_districts(count, spacing_m, seeds), relay_share), None)


@lru_cache(maxsize=16)
def _paired(given: GivenSites, relay_share: float) -> Sites:
    kept_m = given.xy_m[distinct_sites(given.xy_m)]
    if len(kept_m) < 2:
        chosen = (
            f" among those chosen from {given.total:,}" if given.total > len(given.xy_m) else ""
        )
        raise ValueError(
            f"{given.name}: a city needs at least two sites{chosen}, but {_why_one(given.xy_m)}"
        )
    return Sites(SiteLayout.of([kept_m], relay_share), given)


def _why_one(sites_m: Floats) -> str:
    if len(sites_m) == 1:
        return "there is a single site"
    cause = f"all {len(sites_m):,} lie within {MERGING_DISTANCE_M:g} m and merge into one site"
    if looks_like_degrees(sites_m):
        return f"{cause}. Give degrees in a table, under the headings latitude and longitude"
    return f"{cause}. Positions must be in metres"
