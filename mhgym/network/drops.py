"""The complete system of the paper's section 6.5: 19 cells with wrap-around and 114 relays.

Each sector cooperates only with the one that it faces, and every transmitter is always on. So
the network is 57 independent pairs of sectors, each of which sees what the environment sees,
and a drop of users is one batch of the environment's own simulator.
"""

from collections.abc import Sequence
from typing import Any

import numpy as np
from numpy.typing import NDArray

from mhgym import actions
from mhgym.compiled.jit import kernel
from mhgym.compiled.records import Records
from mhgym.config import Config, ConfigSource, make_config, stated_fields
from mhgym.config.arguments import resolve, unpack
from mhgym.config.no_effect import warn_unused
from mhgym.engine.cells import Population, Simulator, draw_key
from mhgym.geometry import CELLS, SECTORS
from mhgym.layout import OBSERVATION_SIZES, RELAY1, TRANSMITTERS, UNSERVED, Floats
from mhgym.model.state import Users
from mhgym.placement import TRAFFIC_FIELDS, refuse_fields
from mhgym.radio.topology import Topology
from mhgym.scenarios import RANGES, ScenarioSource, find_scenario
from mhgym.support.resources import positive_integer

Indices = NDArray[np.int64]

PAIRS = CELLS * SECTORS // 2

# The systems are compared on demands that stay put, and the pairs are parts of one network.
_REFUSED = ("queue_deadline_slots", "load_range_mbps", "load_profile", "reward", *RANGES.values())
_SWITCHES = ("forwarding", "sleep_control", "energy_price")  # which the paper's systems lack
_UNUSED = [name for name in TRAFFIC_FIELDS if name not in ("classes", "crowd_spread_m")]


class Network:
    """The cells' layout. Pair 3c + d joins cell c, as BS1, to its neighbour in direction d.

    It draws its own stationary users, with the paper's crowds, which lie anywhere. So of a
    scenario's traffic only the classes' rates and `crowd_spread_m` count. On any radio, a user
    belongs to the pair in whose sectors it stands. Blockage and fast fading apply. Relays start out
    working, so only system III lasts long enough to see one fail.

    Args:
        config: settings that override the scenario's, or an id.
        scenario: a cell's id. With none it is `MultihopCell-v0`, and a warning says so.
        **fields: config fields, which override both.

    Raises:
        ValueError: for a network's id, queues, a trace, a `reward`, settings that are drawn, a
            daily load, in-band forwarding or sleep.

    Example:
        >>> drops = Network("MultihopCell-v2").drop([0, 1], users_per_cell=60, chi=0.5)
        >>> drops.system_ii().shape
        (2,)
    """

    def __init__(
        self, config: ConfigSource = None, *, scenario: ScenarioSource | None = None, **fields: Any
    ) -> None:
        config, scenario = unpack(config, scenario=scenario)
        self.environment, self.config = resolve(config, scenario, fields)
        refuse_fields(name for name in _REFUSED if getattr(self.config, name) is not None)
        refuse_fields(
            name for name in _SWITCHES if getattr(self.config, name) != getattr(Config(), name)
        )
        if self.config.trace is not None:
            raise ValueError("the 19-cell network draws its own users, and takes no trace")
        named = {*fields, *(() if isinstance(config, Config) else stated_fields(config))}
        own = make_config(scenario=self.environment)
        warn_unused(
            [n for n in _UNUSED if n in named and getattr(self.config, n) != getattr(own, n)],
            "the 19-cell network draws its own users",
            "drop(seeds, users_per_cell=..., chi=...)",
        )
        self._topology = Topology(CELLS, self.config.cell_radius_m, self.config.relay_position_rc)
        self.sites_m = self._topology.sites_m

    @property
    def relays_m(self) -> Floats:
        """(19, 6, 2) positions, one in each sector."""
        return self._topology.relays_m

    def locate(self, positions_m: Floats) -> tuple[Indices, Floats]:
        """Find the pair in whose sectors each point lies.

        Args:
            positions_m: (n, 2) points anywhere; they are wrapped around.

        Returns:
            Each point's pair, (n,), and its place in that pair's frame, (n, 2) metres.
        """
        return self._topology.locate(positions_m)

    def draw_users(
        self, generator: np.random.Generator, users_per_cell: int, chi: float
    ) -> tuple[Floats, Floats]:
        """Draw the N = 19 × `users_per_cell` users of one drop.

        Args:
            generator: the source of chance.
            users_per_cell: their mean number in a cell.
            chi: the share that gathers in 19 crowds; the rest is uniform.

        Returns:
            (N, 2) positions in metres, and (N,) demands in Mb/s.

        Raises:
            ValueError: for a count below 1, or a `chi` outside [0, 1].
        """
        count = CELLS * positive_integer("users_per_cell", users_per_cell)
        if not 0 <= chi <= 1:
            raise ValueError(f"chi must be a number from 0 to 1, not {chi!r}")
        tile = self._topology.period_m  # covers each cell exactly once
        positions = generator.random((count, 2)) @ tile
        gathered = round(chi * count)
        spots = generator.random((CELLS, 2)) @ tile
        positions[:gathered] = generator.normal(
            spots[generator.integers(CELLS, size=gathered)], self.config.crowd_spread_m
        )
        return generator.permutation(positions), self.config.draw_demands(generator, count)

    def drop(
        self, seeds: int | Sequence[int], users_per_cell: int, chi: float, threads: int = 1
    ) -> "Drops":
        """Draw one drop of stationary users for each seed.

        Args:
            seeds: one seed, or D of them.
            users_per_cell: as for `draw_users`.
            chi: as for `draw_users`.
            threads: how many threads share the pairs.

        Returns:
            The drops, ready for the three systems.
        """
        pairs, positions, demands, keys = [], [], [], []
        for number, seed in enumerate(np.atleast_1d(seeds).tolist()):
            generator = np.random.default_rng(seed)
            where, demand = self.draw_users(generator, users_per_cell, chi)
            pair, local = self.locate(where)
            pairs.append(number * PAIRS + pair)
            positions.append(local)
            demands.append(demand)
            keys += [draw_key(generator) for _ in range(PAIRS)]
        users = Population(keys, np.hstack(pairs), np.vstack(positions), np.hstack(demands))
        return Drops(self.config, users, threads, self.environment)


class Drops:
    """D drops of users. Each system meets the same users and shadowing, and returns (D,) Mb/s.

    After a system has run, `simulator.snapshot(57 * drop + pair)` shows its allocation.
    """

    simulator: Simulator

    def __init__(
        self, config: Config, users: Population, threads: int, scenario: ScenarioSource = "default"
    ) -> None:
        self._config, self._users, self._threads = config, users, threads
        self.environment = find_scenario(scenario)

    @property
    def offered_mbps(self) -> Floats:
        """(D,) what the users of each drop ask for."""
        return np.bincount(self._users.cell // PAIRS, self._users.demand_mbps).astype(np.float64)

    def system_i(self, *, cheapest_first: bool = True) -> Floats:
        """No relays; each user takes the base station with the strongest pilot.

        Args:
            cheapest_first: as in `system_ii`.

        Returns:
            (D,) Mb/s.
        """
        return self._by_pilot(self._config.replace(relay_power_w=0.0), cheapest_first)

    def system_ii(self, *, cheapest_first: bool = True) -> Floats:
        """Each user takes the strongest pilot of the four; a relay's backhaul is from its station.

        Args:
            cheapest_first: users are admitted while (3) to (6) allow: those who take least air
                time first, or else in the order of their arrival.

        Returns:
            (D,) Mb/s of all 19 cells.
        """
        return self._by_pilot(self._config, cheapest_first)

    def system_iii(self, policy: Any, *, settle: int = 10, slots: int = 4) -> Floats:
        """The knapsack solver, with `policy` moving each pair's k.

        Args:
            policy: has a `predict` for batches of observations, like those of `mhgym_agents.load`.
                It sees the scenario's observation, unless its `observation_size` or space asks for
                the other version.
            settle: the slots that pass before any is counted.
            slots: the slots that are counted.

        Returns:
            (D,) Mb/s of all 19 cells, as the mean of those slots.

        Raises:
            ValueError: for a policy of another observation size, or a bad number of slots.
        """
        if not isinstance(settle, int) or settle < 0:
            raise ValueError(f"settle must be a whole number from 0 up, not {settle!r}")
        version = _observation_version(policy, self.environment.observation_version)
        self.simulator = Simulator.with_users(
            self._config, self._users, self._threads, version=version
        )
        batch = self.simulator.batch
        action_type = getattr(policy, "action_type", self._config.action_type)
        if hasattr(policy, "begin"):
            policy.begin(self, self._users.keys[0])
        total = np.zeros(self.simulator.size)
        for slot in range(-settle, positive_integer("slots", slots)):
            chosen, _ = policy.predict(batch.observations.copy(), deterministic=True)
            batch.moves[:] = actions.decode(chosen, action_type)
            self.simulator.step()
            total += batch.reports["throughput_mbps"] * (slot >= 0)
        self.simulator.close()
        return np.asarray(total.reshape(-1, PAIRS).sum(axis=1) / slots)

    def _by_pilot(self, config: Config, cheapest_first: bool) -> Floats:
        self.simulator = Simulator.with_users(config, self._users, self._threads, allocate=False)
        self.simulator.close()
        users, cells = self.simulator.batch.users, self.simulator.batch.cells
        backhaul_mbps = np.take_along_axis(cells["link_mbps"], users["home"] % RELAY1, axis=1)
        own = np.take_along_axis(users["airtime"], users["home"][..., None], axis=2)[..., 0]
        forwarding = (
            users["demand_mbps"] * (users["home"] >= RELAY1) / np.maximum(backhaul_mbps, 1e-30)
        )
        cost = (own + forwarding) / np.maximum(users["demand_mbps"], 1e-30)
        order = np.argsort(cost if cheapest_first else np.zeros_like(cost), kind="stable")
        throughput = np.zeros(len(users))
        _admit(users, cells["users"].copy(), order, forwarding, np.zeros(TRANSMITTERS), throughput)
        return np.asarray(throughput.reshape(-1, PAIRS).sum(axis=1))


def _observation_version(policy: Any, default: int) -> int:
    size = getattr(policy, "observation_size", None)
    if size is None and (space := getattr(policy, "observation_space", None)) is not None:
        size = space.shape[-1]
    if size is not None and size not in OBSERVATION_SIZES:
        known = " or ".join(map(str, OBSERVATION_SIZES))
        raise ValueError(f"the policy reads {size} numbers, and an observation has {known}")
    return default if size is None else OBSERVATION_SIZES.index(size)


@kernel
def _admit(
    users: Records[Users],
    counts: Indices,
    order: Indices,
    forwarding: Floats,
    busy: Floats,
    throughput: Floats,
) -> None:
    """Serve each user in turn from its home transmitter, if it and its base station have time."""
    for b in range(len(users)):
        for i in range(TRANSMITTERS):
            busy[i] = 0.0
        for j in order[b]:
            if j >= counts[b]:
                continue
            user = users[b, j]
            home, station = user.home, user.home % RELAY1
            user.route = UNSERVED
            if busy[home] + user.airtime[home] <= 1.0 and busy[station] + forwarding[b, j] <= 1.0:
                busy[home] += user.airtime[home]
                busy[station] += forwarding[b, j]
                user.route = home  # routes 0 to 3 end at transmitters 0 to 3
                throughput[b] += user.demand_mbps
