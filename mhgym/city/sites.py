"""From a config's `sites` to a layout: drawn, given as points, or read from a table."""

from dataclasses import dataclass
from functools import lru_cache
from pathlib import Path
from typing import Any

import numpy as np

from mhgym.city.maps import map_bytes
from mhgym.city.pairing import MERGING_DISTANCE_M, SiteLayout, distinct_sites, draw_districts
from mhgym.city.urban_map import SQUARE_M
from mhgym.config import CityConfig
from mhgym.engine.parameters import check_memory
from mhgym.layout import Floats
from mhgym.radio.topology import PAIRS_PER_SITE, SQRT3
from mhgym.support.files import file_version
from mhgym.traces.projection import Projection, looks_like_degrees
from mhgym.traces.site_list import read_sites


@dataclass(frozen=True, eq=False)
class Sites:
    """A config's sites, before a trace may move them."""

    layout: SiteLayout
    listed: int  # how many there were before close ones were merged
    projection: Projection | None  # if a table gave degrees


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
        return _drawn(config.sites, SQRT3 * config.cell_radius_m, config.layout_seeds, relay_share)
    version = file_version(Path(config.sites)) if isinstance(config.sites, str) else None
    return _given(config.sites, version, relay_share)


@lru_cache(maxsize=16)
def _drawn(count: int, spacing_m: float, seeds: tuple[int, ...], relay_share: float) -> Sites:
    side_m, total = spacing_m * (SQRT3 / 2) ** 0.5, count * len(seeds)  # of a site's share of land
    land_m = side_m * np.array([(0, 0), (1, 0), (1, 1), (0, 1)])
    each = map_bytes(land_m, SQUARE_M, PAIRS_PER_SITE * total)
    check_memory(total, each, f"the radio map of {total:,} sites {spacing_m:,.0f} m apart", "sites")
    return Sites(SiteLayout.of(draw_districts(count, spacing_m, seeds), relay_share), total, None)


@lru_cache(maxsize=16)
def _given(sites: Any, version: object, relay_share: float) -> Sites:
    """`version` makes the cache miss once the file has changed."""
    if isinstance(sites, str):
        table = read_sites(sites)
        name, sites_m, projection = sites, table.xy_m, table.projection
    else:
        name, sites_m, projection = "sites", np.array(sites, np.float64), None
    kept_m = sites_m[distinct_sites(sites_m)]
    if len(kept_m) < 2:
        raise ValueError(f"{name}: a city needs at least two sites, but {_why_one(sites_m)}")
    return Sites(SiteLayout.of([kept_m], relay_share), len(sites_m), projection)


def _why_one(sites_m: Floats) -> str:
    if len(sites_m) == 1:
        return "there is a single site"
    cause = f"all {len(sites_m):,} lie within {MERGING_DISTANCE_M:g} m and merge into one site"
    if looks_like_degrees(sites_m):
        return f"{cause}. Give degrees in a table, under the headings latitude and longitude"
    return f"{cause}. Positions must be in metres"
