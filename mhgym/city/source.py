"""A city in the place of the network's lattice."""

from typing import Any, NamedTuple

import numpy as np
from numpy.typing import NDArray
from scipy.spatial import KDTree

from mhgym.city.generated import GeneratedUsers, Habitat, generate_users, place_crowds
from mhgym.city.handover import Coverage, Place, update_pilots
from mhgym.city.plan import City
from mhgym.city.replayed import ReplayedUsers, assign_terminals, move_users
from mhgym.city.survey import Survey, new_survey, survey_city
from mhgym.city.urban_map import line_of_sight_gains
from mhgym.compiled.records import new_records
from mhgym.config import CityConfig
from mhgym.layout import RELAY1, TRANSMITTERS
from mhgym.model.effects.replay import Sighting
from mhgym.model.propagation import RelayGains
from mhgym.model.state import REPLAYED
from mhgym.network.source import RelayReception, move_crowds, renew_users, survey_users
from mhgym.network.state import Networks
from mhgym.radio.links import USER_DRAWS
from mhgym.traces.index import empty_index


class CitySource(NamedTuple):
    """A city's generated and replayed users. With both, one compilation serves every city."""

    coverage: Coverage
    generated: GeneratedUsers
    replayed: ReplayedUsers
    survey: Survey


@move_crowds.register(CitySource)
def _move_crowds(source: CitySource, net: Networks, b: int) -> None:
    update_pilots(source.coverage, net, b)
    if net.pairs.params[0].source == REPLAYED:
        assign_terminals(source.replayed, net, b)
    else:
        place_crowds(source.generated, net, b)


@renew_users.register(CitySource)
def _renew_users(source: CitySource, net: Networks, b: int, share: int) -> None:
    if net.pairs.params[0].source == REPLAYED:
        move_users(source.replayed, source.coverage, net, b, share)
    else:
        generate_users(source.generated, source.coverage, net, b, share)


@survey_users.register(CitySource)
def _survey_users(source: CitySource, net: Networks, b: int) -> None:
    if net.pairs.params[0].switches_cells_off:
        survey_city(source.survey, source.coverage, net, b)


class CityTerritory:
    """The network's `Territory` for a config's city."""

    def __init__(self, config: CityConfig) -> None:
        self.city = city = City.of(config)
        self.terminals, self.neighbours = city.most_users, city.layout.neighbours
        self.sites_m, self.transmitters_m = city.layout.sites_m, city.layout.transmitters_m
        self.sectors_m = city.layout.sectors_m
        self._map = city.radio_map
        self._reached = np.asarray(self._map.gain.any(axis=1))
        if not self._reached.any():
            raise ValueError(f"{config.radio_map}: no transmitter reaches a square among the sites")

    @property
    def heard(self) -> NDArray[np.uint32]:
        return self._map.heard.astype(np.uint32)

    def relay_reception(self) -> RelayReception:
        """A relay hears what its square does, or on a roof the nearest square that has a signal."""
        relays_m, pairs = self.transmitters_m[:, RELAY1:], len(self.transmitters_m)
        squares = self._map.squares_at(relays_m)
        if (silent := ~self._reached[squares]).any():
            reached = np.flatnonzero(self._reached)
            nearest = KDTree(self._map.centres_m[reached]).query(relays_m[silent])[1]
            squares[silent] = reached[nearest]
        region = self._map.region[squares].astype(np.int64)
        gains = self._map.gain[squares].reshape(pairs, 2, -1, TRANSMITTERS).astype(np.float64)
        is_own = (self._map.kept_pairs[region] == np.arange(pairs)[:, None, None])[..., None]
        clear = line_of_sight_gains(self.city.layout, self.city.config.carrier_ghz)
        own = RelayGains(clear, (gains * is_own).sum(axis=2))
        return RelayReception(own, region, (gains * ~is_own).reshape(pairs, 2, -1))

    def constants(self) -> list[Any]:
        return [self._map, self._reached, self.city.trace]

    def state(self, source: CitySource) -> list[NDArray[Any]]:
        return [source.coverage.places, source.replayed.terminal_of]

    def sources(self, networks: int, threads: int) -> list[CitySource]:
        config, layout, trace = self.city.config, self.city.layout, self.city.trace
        terminals, links = (networks, self.terminals), self._map.gain.shape[1]
        coverage = Coverage(
            radio_map=self._map,
            sites_m=self.sites_m,
            link_powers=np.resize(self.city.powers_w / config.noise_w, links),
            hysteresis=10 ** (config.handover_db / 10),
            places=new_records(Place, *terminals),
            powers=np.zeros((networks, TRANSMITTERS * layout.pairs), np.float32),
            heard_powers=np.zeros((networks, len(self.sites_m), links), np.float32),
        )
        seen = (networks, 0 if trace is None else self.terminals)
        trace = empty_index() if trace is None else trace
        terminal_of = np.zeros((networks, trace.visits["user"].max(initial=0) + 1), np.int32)
        replayed = ReplayedUsers(
            trace, new_records(Sighting, *seen), np.zeros(seen, np.int32), terminal_of
        )
        centres_m = self._map.centres_m[self._reached]
        borders = layout.borders[layout.district_of_site]
        habitat = Habitat(self._map, self._reached, centres_m, borders)
        shared = (habitat, self.transmitters_m, config.radio_map is None, config.carrier_ghz)
        return [
            CitySource(
                coverage,
                GeneratedUsers(*shared, np.zeros(USER_DRAWS)),
                replayed,
                new_survey(layout.pairs, len(self.sites_m), links),
            )
            for _ in range(threads)
        ]
