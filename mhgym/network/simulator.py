"""A batch of networks, and the calls that drive the compiled slot over it."""

from collections.abc import Callable, Sequence
from functools import partial
from typing import Any

import numpy as np
from gymnasium.error import ResetNeeded
from numpy.typing import NDArray

from mhgym.config import NetworkConfig
from mhgym.layout import RELAY1, ROUTES, TRANSMITTERS, Floats
from mhgym.mmkp.problem import new_workspace
from mhgym.model import views
from mhgym.model.allocation import Allocator
from mhgym.model.propagation import new_radios
from mhgym.model.state import ADVANCE, CLOSE, FRESH, IDLE, OPEN, Records
from mhgym.network.slot import ALLOCATION, HARM, PAIR_STAGES, STAGES, run_stages
from mhgym.network.snapshot import NetworkSnapshot
from mhgym.network.state import NetworkBatch, check_size, new_networks
from mhgym.radio.topology import Topology
from mhgym.snapshot import Tally
from mhgym.support.jit import bind
from mhgym.support.resources import ThreadPool, positive_integer
from mhgym.support.scheduling import Cursors, split_stages

Mask = NDArray[np.bool_]
Commands = NDArray[np.int8]  # (B,) the parts of a slot that each network runs

_RESET_ROUNDS = 6  # of solving the first slot, each with the air times of the one before


class NetworkSimulator:
    """B independent networks of P pairs, with one config. Its arrays change with each call.

    With `tally`, each network counts its flows.
    """

    def __init__(
        self, config: NetworkConfig, networks: int = 1, threads: int = 1, *, tally: bool = False
    ) -> None:
        self.config, self.pairs = config, config.pairs
        self.size = positive_integer("num_envs", networks)
        threads = min(positive_integer("threads", threads), self.size * self.pairs)
        check_size(config, self.size, threads, tally)
        self.topology = Topology(config.sites, config.cell_radius_m, config.relay_position_rc)
        self.batch = new_networks(config, self.topology, self.size, threads, tally)
        # The next step's moves of k and then of the powers, from -1 to 1 steps.
        self.moves = np.zeros((self.size, self.pairs, 8 if config.power_control else 4))
        # Above 0, each step first solves its slot so many times, which removes the lag.
        self.settling_rounds = 0
        self._radios, self._allocator = new_radios(config, threads), Allocator(config)
        self._workspaces = [
            new_workspace(self.pairs * config.users, ROUTES) for _ in range(threads)
        ]
        self._pool = ThreadPool(threads)
        self._all_stages = self._stages(range(STAGES))
        self._cursors = self._all_stages.copy()
        self._started = False
        self._advance: Callable[[], None] | None = None

    def __getstate__(self) -> dict[str, Any]:
        return self.__dict__ | {"_advance": None}

    @property
    def observations(self) -> NDArray[np.float32]:
        """(B, P, 41)"""
        return self._by_network(self.batch.pairs.observations)

    @property
    def reports(self) -> Records:
        """(B, P) REPORT"""
        return self._by_network(self.batch.pairs.reports)

    @property
    def k(self) -> Floats:
        """(B, P, 4)"""
        return self._by_network(self.batch.pairs.k)

    @property
    def power_db(self) -> Floats:
        """(B, P, 4) below the maximum."""
        return self._by_network(self.batch.power_db)

    @property
    def airtime(self) -> Floats:
        """(B, P, 4) the share of the last slot that each transmitter sent to its users."""
        return self._by_network(self.batch.pairs.airtime)

    @property
    def harm_mbps(self) -> Floats:
        """(B, P, 4) an estimate of what other pairs lost to each transmitter."""
        return self._by_network(self.batch.harm_mbps)

    @property
    def radiated_power_w(self) -> Floats:
        """(B, P) each pair's mean power in the access band over the last slot, with its pilots."""
        return self._by_network(self.batch.radiated_w)

    @property
    def slot(self) -> NDArray[np.int64]:
        """(B,) the steps since the reset."""
        return np.asarray(self.batch.pairs.cells["slot"][:: self.pairs])

    def reset(
        self,
        keys: Sequence[int],
        mask: Mask | None = None,
        initial_k: Any = None,
        initial_power_db: Any = None,
    ) -> None:
        """Start an episode in every network or in those of `mask`, with its air times settled.

        `initial_k` and `initial_power_db` broadcast to (B, P, 4).
        """
        if mask is None:
            mask = np.ones(self.size, bool)
        self._started = self._started or bool(mask.all())
        self.require_start()
        k = self.config.initial_k if initial_k is None else initial_k
        power_db = 0.0 if initial_power_db is None else initial_power_db
        for array, start in ((self.k, k), (self.power_db, power_db), (self.airtime, 1.0)):
            array[mask] = np.broadcast_to(start, array.shape)[mask]
        pair_keys = [np.random.SeedSequence(key).generate_state(self.pairs, "u8") for key in keys]
        self._by_network(self.batch.pairs.cells)["key"][mask] = pair_keys
        self._simulate(np.where(mask, FRESH | ADVANCE, IDLE).astype(np.int8), _RESET_ROUNDS)

    def step(self, mask: Mask | None = None) -> None:
        """Apply `moves` and simulate one slot, in every network or in those of `mask`."""
        moves = self.moves.reshape(len(self.batch.power_db), -1)
        self.batch.pairs.moves[...] = moves[:, :4]
        if self.config.power_control:
            self.batch.power_moves[...] = moves[:, 4:]
        if self._advance is not None and mask is None and not self.settling_rounds:
            self._cursors[...] = self._all_stages
            self._advance()
            return
        self.require_start()
        stepping = np.ones(self.size, bool) if mask is None else mask
        self._simulate(np.where(stepping, ADVANCE, IDLE).astype(np.int8), self.settling_rounds)
        if self._advance is None and self._allocator.compiled:  # the shortest way to the next
            shares = [bind(run_stages, *share) for share in self._shares(self.batch, self._cursors)]
            self._advance = shares[0] if len(shares) == 1 else partial(self._pool.run, shares)

    def step_or_reset(self, keys: Sequence[int], mask: Mask) -> None:
        """Reset the networks of `mask`, and step the others."""
        self.step(~mask)
        self.reset(keys, mask)

    def power_gradient(self) -> Floats:
        """(B, P, 4) Mb/s that the network would gain for a neper of each power, by estimate."""
        self.require_start()
        return self._by_network(self.batch.benefit_mbps - self.batch.harm_mbps)

    def tally(self) -> Tally:
        """The running episodes' counts, summed over each network's pairs."""
        return Tally(
            *(self._by_network(part).sum(axis=1) for part in views.tally(self.batch.pairs))
        )

    def snapshot(self, index: int = 0) -> NetworkSnapshot:
        self.require_start()
        users, cells = (
            self.batch.pairs.users[index],
            self._by_network(self.batch.pairs.cells)[index],
        )
        terminals = self.batch.terminals[index, users["flow"]]
        return NetworkSnapshot(
            slot=int(self.slot[index]),
            user_id=users["id"],
            positions_m=self.batch.sites_m[terminals["site"]] + terminals["offset_m"],
            pair=np.repeat(np.arange(self.pairs), cells["users"]),
            demand_mbps=users["demand_mbps"],
            priority=users["priority"],
            rate_mbps=users["rate_mbps"],
            route=users["route"].astype(np.int64),
            transmitters_m=self.topology.transmitters_m,
            k=self.k[index],
            q=cells["q"],
            power_db=self.power_db[index],
            activity=cells["activity"],
            airtime=self.airtime[index],
            harm_mbps=self.harm_mbps[index],
            link_mbps=cells["link_mbps"],
            relay_up=cells["working"][:, RELAY1:TRANSMITTERS] == 1,
            sites_m=self.batch.sites_m,
            cell_radius_m=self.config.cell_radius_m,
        )

    def close(self) -> None:
        self._pool.close()

    def require_start(self) -> None:
        if not self._started:
            raise ResetNeeded("call reset() first, on every environment of a batch")

    def _by_network(self, array: NDArray[Any]) -> NDArray[Any]:
        return array.reshape(self.size, self.pairs, *array.shape[1:])

    def _simulate(self, commands: Commands, rounds: int) -> None:
        """One slot, which is first solved `rounds` times to settle its air times."""
        for _ in range(rounds):
            self._run(commands & ~CLOSE, self._all_stages)
            commands = commands & ~(FRESH | OPEN)
        if self._allocator.compiled:
            self._run(commands, self._all_stages)
            return
        self._run(commands, self._stages(range(ALLOCATION)))
        solving, closing = self._with(commands & ~CLOSE), self._with(commands & CLOSE)
        for c in np.flatnonzero(closing.pairs.commands).tolist():
            tasks = [range(c, c + (stage == ALLOCATION)) for stage in range(STAGES)]
            run_stages(*self._shares(solving, split_stages(tasks))[0])
            self._allocator.finish(self.batch.pairs, c, self._workspaces[0])
            run_stages(*self._shares(closing, split_stages(tasks))[0])
        self._run(commands, self._stages([HARM]))

    def _run(self, commands: Commands, stages: Cursors) -> None:
        shares = self._shares(self._with(commands), stages.copy())
        self._pool.run([partial(run_stages, *share) for share in shares])

    def _with(self, commands: Commands) -> NetworkBatch:
        pairs = self.batch.pairs._replace(commands=np.repeat(commands, self.pairs))
        return self.batch._replace(pairs=pairs)

    def _stages(self, wanted: Sequence[int]) -> Cursors:
        """Cursors over all the tasks of the wanted stages."""
        counts = [self.size * (self.pairs if s in PAIR_STAGES else 1) for s in range(STAGES)]
        tasks = [range(count * (stage in wanted)) for stage, count in enumerate(counts)]
        return split_stages(tasks, self._pool.size)

    def _shares(self, batch: NetworkBatch, stages: Cursors) -> list[tuple[Any, ...]]:
        """Each thread's arguments for `run_stages`."""
        return [
            (batch, radio, work, self._allocator.refine, stages, thread)
            for thread, (radio, work) in enumerate(zip(self._radios, self._workspaces, strict=True))
        ]
