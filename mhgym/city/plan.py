"""What a config makes of a city: its sites and pairs, its radio map, and its trace."""

from dataclasses import dataclass, field
from functools import lru_cache
from pathlib import Path
from typing import Any

import numpy as np
from numpy.typing import NDArray

from mhgym.city.given_sites import GivenSites
from mhgym.city.map_doubts import ROLES
from mhgym.city.map_file import read_map
from mhgym.city.maps import RadioMap, map_bytes, map_links
from mhgym.city.pairing import MERGING_DISTANCE_M, SiteLayout
from mhgym.city.sites import check_map_size, load_sites
from mhgym.city.urban_map import SQUARE_M, compute_map
from mhgym.config import CityConfig, ConfigSource, make_config
from mhgym.layout import RELAY1, TRANSMITTERS, Floats
from mhgym.model.propagation import warn_of_long_links
from mhgym.radio import antenna, tr38901
from mhgym.scenarios import CITY_ID, ScenarioSource
from mhgym.support.files import file_version
from mhgym.support.resources import memory_bytes
from mhgym.support.warning import warn_user
from mhgym.traces.index import TraceIndex, load_area_index
from mhgym.traces.placement import Area
from mhgym.traces.projection import Projection

_SECONDS_PER_LINK = 5e-8  # of a computed map, on one core
_TRANSMITTER = np.dtype(
    [
        ("pair", "i8"),
        ("role", "U7"),
        *((name, "f8") for name in ("x_m", "y_m", "height_m", "azimuth_deg", "power_dbm")),
        *((name, "f8") for name in ("beam_width_deg", "gain_dbi", "tilt_deg")),
        ("elements", "i8"),
    ]
)


@dataclass(frozen=True, eq=False)
class City:
    """A city's sites, pairs, radio map and trace, in one frame of metres. `load_city` makes one.

    Attributes:
        config: the settings that it was made from.
        layout: the sites after merging, and their pairs.
        listed_sites: how many sites there were before close ones were merged.
        projection: the `latitude` and `longitude` of the origin, if the sites were in degrees.
        area: the region in which the trace is replayed, as `mhgym.traces.place` takes it.
        trace: the trace as the compiled slot reads it, or None if the users are generated.
        most_users: the most users that can be present at once.
        given: the sites before merging, with their lines; or None if they were drawn.
    """

    config: CityConfig
    layout: SiteLayout
    listed_sites: int
    projection: Projection | None
    area: Area
    trace: TraceIndex | None
    most_users: int
    given: GivenSites | None = None

    @classmethod
    def of(cls, config: CityConfig) -> "City":
        """The city of a complete config, as `load_city` describes it.

        Args:
            config: all the settings.

        Returns:
            The city. Its radio map is made when it is first asked for.
        """
        sites = load_sites(config)
        layout, drawn = sites.layout, isinstance(config.sites, int)
        if sites.listed > len(layout.sites_m):
            warn_user(
                f"sites within {MERGING_DISTANCE_M:g} m of an earlier one were merged into it, "
                f"which leaves {len(layout.sites_m):,} of the {sites.listed:,} sites"
            )
        # The refusal of a map that is too large names the strays itself.
        if (config.radio_map is not None or _map_fits(layout)) and sites.stray_warning:
            warn_user(sites.stray_warning)
        corners_m = tuple(map(tuple, layout.outlines_m[0].tolist()))
        area = Area(corners_m, layout.pairs, sites.projection, centred=drawn)
        trace, most_users = None, layout.pairs * config.users
        if config.trace is not None:
            trace, most_users, placement = load_area_index(config, area)
            if drawn:
                trace = _shifted(trace, placement.origin_m)
                layout = layout.shifted(placement.origin_m)
        return cls(
            config, layout, sites.listed, sites.projection, area, trace, most_users, sites.given
        )

    @property
    def map_seconds(self) -> float:
        """Roughly how long `radio_map` takes to compute; 0 if it is read, or will be refused."""
        layout = self.layout
        if self.config.radio_map is not None or not _map_fits(layout):
            return 0.0
        links = sum(map_links(outline, SQUARE_M, layout.pairs) for outline in layout.outlines_m)
        return links * _SECONDS_PER_LINK

    @property
    def radio_map(self) -> RadioMap:
        """The gains in each square. Cities with the same sites and map settings share them."""
        config, layout = self.config, self.layout
        if config.radio_map is None:
            origin: tuple[object, ...] = (config.carrier_ghz, config.layout_seeds)
        else:
            origin = (config.carrier_ghz, file_version(Path(config.radio_map)))
        return _radio_map(_MapRequest(self, (layout.transmitters_m.tobytes(), *origin)))

    def transmitters(self) -> NDArray[Any]:
        """The transmitters in the order of a radio map's first two axes, for a ray tracer.

        Returns:
            (P, 4) records of `pair`, `role`, `x_m`, `y_m`, `height_m`, `azimuth_deg`
            (anticlockwise from the x axis) and `power_dbm`. The antenna that a computed map
            assumes is a column of so many `elements`, each of `beam_width_deg` and `gain_dbi`,
            that is tilted down by `tilt_deg`.
        """
        layout, table = self.layout, np.zeros((self.layout.pairs, TRANSMITTERS), _TRANSMITTER)
        table["pair"] = np.arange(layout.pairs)[:, None]
        table["role"] = ROLES
        table["x_m"], table["y_m"] = np.moveaxis(layout.transmitters_m, 2, 0)
        table["azimuth_deg"] = np.tile(layout.azimuth_deg, 2)
        with np.errstate(divide="ignore"):
            table["power_dbm"] = 30 + 10 * np.log10(self.powers_w)
        for name, of_sectors, of_relays in (
            ("height_m", tr38901.UMA.height_m, tr38901.UMI.height_m),
            ("beam_width_deg", layout.beam_width_deg, 360.0),
            ("gain_dbi", layout.element_gain_dbi, tr38901.RELAY_GAIN_DBI),
            ("tilt_deg", antenna.TILT_DEG, 0.0),
            ("elements", antenna.ELEMENTS, 1),
        ):
            table[name][:, :RELAY1], table[name][:, RELAY1:] = of_sectors, of_relays
        return table

    def best_sinr_db(self) -> Floats:
        """The SINR from the strongest transmitter, while all send at full power and full load.

        Returns:
            (ny, nx) dB in the squares of `radio_map`, for an outdoor user. It is NaN outside the
            sites' outline, and -inf where no transmitter reaches.
        """
        radio_map = self.radio_map
        powers = np.resize(self.powers_w / self.config.noise_w, radio_map.gain.shape[1])
        sinr_db = np.full(len(radio_map.gain) + 1, np.nan)  # the last is for squares off the map
        for squares in radio_map.regions():
            received = radio_map.gain[squares] * powers
            best = received.max(axis=1)
            with np.errstate(divide="ignore"):
                sinr_db[squares] = 10 * np.log10(best / (1 + (received.sum(axis=1) - best)))
        return sinr_db[radio_map.squares]

    @property
    def powers_w(self) -> Floats:
        """(4,) the full powers of BS1, BS2, relay 1 and relay 2."""
        return np.repeat([self.config.bs_power_w, self.config.relay_power_w], 2)


def load_city(
    config: ConfigSource = None, *, scenario: ScenarioSource = CITY_ID, **fields: Any
) -> City:
    """Read or draw a city's sites, pair them, and read its trace, without making an environment.

    Args:
        config: a `CityConfig`, a dict or a TOML file, laid over the scenario's settings.
        scenario: the id of a city.
        **fields: config fields, such as `sites`, `radio_map` and `trace`, which override both.

    Returns:
        The city that an environment with these settings has.

    Raises:
        ValueError: for a bad setting or file, or an id that is no city.

    Example:
        >>> load_city(sites=[(0, 0), (400, 0), (0, 300)]).transmitters().shape
        (3, 4)
    """
    made = make_config(config, scenario=scenario, **fields)
    if not isinstance(made, CityConfig):
        raise ValueError(f"{scenario} is no city; use {CITY_ID}, or a scenario based on it")
    return City.of(made)


def _shifted(trace: TraceIndex, offset_m: Floats) -> TraceIndex:
    waypoints, sides = trace.waypoints.copy(), trace.sides.copy()
    for records in (waypoints, sides):
        records["x_m"] += offset_m[0]
        records["y_m"] += offset_m[1]
    return trace._replace(waypoints=waypoints, sides=sides)


def _map_fits(layout: SiteLayout) -> bool:
    needed = sum(map_bytes(outline, SQUARE_M, layout.pairs) for outline in layout.outlines_m)
    return needed <= memory_bytes() // 2


@dataclass(frozen=True)
class _MapRequest:
    city: City = field(compare=False)
    key: tuple[object, ...]  # all that decides the map


@lru_cache(maxsize=2)
def _radio_map(request: _MapRequest) -> RadioMap:
    config, layout = request.city.config, request.city.layout
    if config.radio_map is not None:
        return read_map(Path(config.radio_map), layout, config.carrier_ghz)
    if request.city.given is not None:  # drawn sites were checked before they were drawn
        check_map_size(layout.outlines_m[0], layout.pairs, request.city.given)
    warn_of_long_links(float(layout.length_m.max()))
    return compute_map(layout, config.carrier_ghz, config.layout_seeds)
