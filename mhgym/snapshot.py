"""A frozen copy of one slot."""

from dataclasses import dataclass, fields

import numpy as np
from numpy.typing import NDArray

from mhgym.layout import UNSERVED


@dataclass(frozen=True, eq=False)
class Snapshot:
    """The last slot of one world with N users. Its arrays are read-only copies.

    Transmitters run BS1, BS2, relay 1, relay 2. BS1 is at the origin and BS2 along x.
    """

    slot: int  # 0 after a reset
    user_id: NDArray[np.int64]  # (N,) the same for as long as a flow lasts
    positions_m: NDArray[np.float64]  # (N, 2)
    demand_mbps: NDArray[np.float64]  # (N,)
    priority: NDArray[np.float64]  # (N,)
    rate_mbps: NDArray[np.float64]  # (N, 4) from each transmitter; 0 out of reach
    route: NDArray[np.int64]  # (N,) 0 to 5, or -1 for unserved
    k: NDArray[np.float64]  # (4,) k1, k2, k12, k21
    q: NDArray[np.float64]  # (6,)
    backhaul_mbps: float  # R13 = R24
    relay_link_mbps: float  # R34 = R43; 0 while a relay is down
    relay_up: NDArray[np.bool_]  # (2,)
    transmitters_m: NDArray[np.float64]  # (4, 2)
    cell_radius_m: float

    def __post_init__(self) -> None:
        for field in fields(self):
            value = getattr(self, field.name)
            if isinstance(value, np.ndarray):
                copy = value.copy()
                copy.flags.writeable = False
                object.__setattr__(self, field.name, copy)

    @property
    def served_mbps(self) -> NDArray[np.float64]:
        """(N,) what each user received: its demand, or nothing."""
        return np.where(self.route != UNSERVED, self.demand_mbps, 0.0)

    @property
    def throughput_mbps(self) -> float:
        return float(self.served_mbps.sum())

    @property
    def offered_mbps(self) -> float:
        return float(self.demand_mbps.sum())
