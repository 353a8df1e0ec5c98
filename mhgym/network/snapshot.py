"""A frozen copy of one slot of the whole network."""

from dataclasses import dataclass

import numpy as np
from numpy.typing import NDArray

from mhgym.layout import UNSERVED, Floats
from mhgym.snapshot import ReadOnlyArrays


@dataclass(frozen=True, eq=False)
class NetworkSnapshot(ReadOnlyArrays):
    """The last slot of S sites, P pairs and N users. Its arrays are read-only copies.

    Users are sorted by pair. A pair's transmitters run BS1, BS2, relay 1, relay 2. The lattice
    wraps around, so a pair at its border has a sector on each of two opposite edges.
    """

    slot: int  # 0 after a reset
    user_id: NDArray[np.int64]  # (N,) the same for as long as a flow lasts
    positions_m: Floats  # (N, 2) within the sites' hexagons, or a city's outline
    pair: NDArray[np.int64]  # (N,) that of the user's strongest pilot
    demand_mbps: Floats  # (N,)
    priority: Floats  # (N,)
    rate_mbps: Floats  # (N, 4) from its pair's transmitters; 0 out of reach
    route: NDArray[np.int64]  # (N,) 0 to 5, or -1 for unserved
    transmitters_m: Floats  # (P, 4, 2)
    k: Floats  # (P, 4) k1, k2, k12, k21
    q: Floats  # (P, 6)
    power_db: Floats  # (P, 4) from -16 to 0, below the maximum
    activity: Floats  # (P, 4) the a_t that this slot's rates used; 0 if failed or asleep
    airtime: Floats  # (P, 4) the share of this slot that each sent to its users
    harm_mbps: Floats  # (P, 4) an estimate of what other pairs lost to each
    link_mbps: Floats  # (P, 3) R13, R24 and R34 in this slot
    relay_up: NDArray[np.bool_]  # (P, 2)
    sites_m: Floats  # (S, 2)
    cell_radius_m: float
    in_band: bool = False  # whether forwarding takes the users' band, and relays are half-duplex
    forwarding_airtime: Floats | None = None  # (P, 4) the share that each sent to a relay
    consumed_power_w: Floats | None = None  # (P,) by each pair's four transmitters
    # These two are None without `sleep_control`.
    sleep: NDArray[np.int64] | None = None  # (P, 4) 0 awake, 1 light, 2 deep, until waking ends
    waking_slots: NDArray[np.int64] | None = None  # (P, 4) until it is awake; 0 if not waking
    sectors_m: Floats | None = None  # (P, 2, 4, 2) the corners of a city's sectors, for pictures
    sleep_modes: int = 2  # the depths of sleep in the power model
    hour: float | None = None  # the time of day, from 0 up to 24; None without a `load_profile`
    switches_cells_off: bool = False  # whether a transmitter that sleeps has no pilot and no users

    @property
    def served_mbps(self) -> Floats:
        """(N,) what each user received: its demand, or nothing."""
        return np.where(self.route != UNSERVED, self.demand_mbps, 0.0)

    @property
    def pair_throughput_mbps(self) -> Floats:
        """(P,) what each pair's users received."""
        return np.bincount(self.pair, self.served_mbps, len(self.k)).astype(np.float64)

    @property
    def throughput_mbps(self) -> float:
        """What a pair's users received, on average."""
        return float(self.served_mbps.sum()) / len(self.k)

    @property
    def offered_mbps(self) -> float:
        """What a pair's users asked for, on average."""
        return float(self.demand_mbps.sum()) / len(self.k)
