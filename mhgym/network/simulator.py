"""A batch of networks, and what can be asked of their last slot."""

from collections.abc import Callable, Sequence
from typing import Any

import numpy as np
from numpy.typing import NDArray

from mhgym.config import NetworkConfig
from mhgym.description import describe
from mhgym.engine import views
from mhgym.engine.driver import Driver
from mhgym.engine.parameters import new_batch
from mhgym.layout import RELAY1, Floats
from mhgym.model.state import GENERATED, REPLAYED
from mhgym.network.slot import STAGES
from mhgym.network.snapshot import NetworkSnapshot
from mhgym.network.source import Territory
from mhgym.network.state import check_size, new_networks
from mhgym.support.resources import positive_integer

# Sleep changes the loads too abruptly for the last slot's air times to stand in for this one's.
_SLEEP_SETTLING_ROUNDS = 2


class NetworkSimulator(Driver):
    """B independent networks with one config, on the lattice or in a city.

    `territory` makes the sites and the gains of the config's `pairs`. A city's radio map is costly,
    so it is called only once the size has been checked.
    """

    STAGES = STAGES
    RESET_ROUNDS = 6
    config: NetworkConfig

    def __init__(
        self,
        config: NetworkConfig,
        pairs: int,
        territory: Callable[[Any], Territory],
        networks: int = 1,
        threads: int = 1,
    ) -> None:
        size = positive_integer("num_envs", networks)
        threads = min(positive_integer("threads", threads), size * pairs)
        if config.trace is None:
            check_size(config, pairs, size, threads, config.users)
        self.territory, description = territory(config), describe(config, pairs=pairs)
        if config.trace is not None:  # only the trace says how many users there are
            check_size(config, pairs, size, threads, -(-self.territory.terminals // pairs))
        source = GENERATED if config.trace is None else REPLAYED
        batch = new_batch(config, description, source, size, self.territory.terminals)
        super().__init__(config, description, new_networks(config, batch, self.territory, threads))
        self.networks = self._worlds[0]
        if config.sleep_control:
            self.settling_rounds = _SLEEP_SETTLING_ROUNDS

    def power_gradient(self) -> Floats:
        """(B, P, 4) Mb/s that the network would gain for a neper of each power, by estimate."""
        self.require_start()
        return self.by_environment(self.networks.benefit_mbps - self.batch.reports["harm_mbps"])

    def snapshot(self, index: int = 0) -> NetworkSnapshot:
        self.require_start()
        cells = self.by_environment(self.batch.cells)[index]
        reports = self.by_environment(self.batch.reports)[index]
        users = self.batch.users[index, : cells["users"].sum()]
        terminals, sites_m = self.networks.terminals[index, users["flow"]], self.territory.sites_m
        return NetworkSnapshot(
            slot=int(self.slot[index]),
            user_id=users["id"],
            positions_m=sites_m[terminals["region"]] + terminals["offset_m"],
            pair=np.repeat(np.arange(self.pairs), cells["users"]),
            demand_mbps=users["demand_mbps"],
            priority=users["priority"],
            rate_mbps=users["rate_mbps"],
            route=users["route"].astype(np.int64),
            transmitters_m=self.territory.transmitters_m,
            relay_up=cells["working"][:, RELAY1:] == 1,
            sites_m=sites_m,
            sectors_m=self.territory.sectors_m,
            switches_cells_off=bool(self.batch.params["switches_cells_off"][0]),
            cell_radius_m=self.config.cell_radius_m,
            **{name: cells[name] for name in ("q", "activity", "link_mbps")},
            **{name: reports[name] for name in ("k", "power_db", "airtime", "harm_mbps")},
            **views.power_state(self.config, cells, reports),
        )

    def constants(self) -> list[Any]:
        return [self.territory, *self.territory.constants()]

    def _state(self) -> list[NDArray[Any]]:
        net = self.networks
        users: list[NDArray[Any]] = [net.terminals, net.received, net.pair_of, net.renewed]
        pairs = [net.members, net.starts, net.benefit_mbps]
        return [*super()._state(), *users, *pairs, *self.territory.state(net.source)]

    def _keys_of_pairs(self, keys: Sequence[int]) -> NDArray[np.uint64]:
        states = [np.random.SeedSequence(key).generate_state(self.pairs, "u8") for key in keys]
        return np.array(states, np.uint64).ravel()
