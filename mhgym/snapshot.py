"""Frozen copies: of one slot, and of the counts of running episodes."""

from dataclasses import dataclass, field, fields
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import NDArray

from mhgym.layout import UNSERVED


@dataclass(frozen=True, eq=False)
class ReadOnlyArrays:
    """A frozen dataclass whose arrays are read-only copies of those that it was given."""

    def __post_init__(self) -> None:
        for each in fields(self):
            value = getattr(self, each.name)
            if isinstance(value, np.ndarray):
                copy = value.copy()
                copy.flags.writeable = False
                object.__setattr__(self, each.name, copy)

    def __setstate__(self, state: dict[str, Any]) -> None:
        """A copy is read-only too, and an earlier release's pickle gets the fields since added."""
        known = {f.name: state[f.name] for f in fields(self) if f.name in state}
        type(self).__init__(self, **known)


@dataclass(frozen=True, eq=False)
class Snapshot(ReadOnlyArrays):
    """The last slot of one cell with N users. Its arrays are read-only copies.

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
    backhaul_mbps: float  # the clear rate of R13 and R24
    relay_link_mbps: float  # R34 = R43; 0 while a relay is down or asleep
    relay_up: NDArray[np.bool_]  # (2,)
    transmitters_m: NDArray[np.float64]  # (4, 2)
    cell_radius_m: float
    # (2,) the share of the clear rate that R13 and R24 have; below 1 while a link is blocked
    backhaul_share: NDArray[np.float64] = field(default_factory=lambda: np.ones(2))
    fading: NDArray[np.float64] | None = None  # (N, 4) |h|² of each link; None without fading
    backlog_mbit: NDArray[np.float64] | None = None  # (N,) left after the slot; None: no queues
    # (N,) the transmitter that each user counts toward in the observation, or -1 out of reach
    home: NDArray[np.int64] | None = None
    in_band: bool = False  # whether forwarding takes the users' band, and relays are half-duplex
    # (2,) the further share of that rate that their SINR allows in band; 0 while an end sleeps
    backhaul_quality: NDArray[np.float64] = field(default_factory=lambda: np.ones(2))
    # These four are None where `info` does not report them.
    forwarding_airtime: NDArray[np.float64] | None = None  # (4,) spent on sending to a relay
    consumed_power_w: float | None = None  # by all four transmitters
    sleep: NDArray[np.int64] | None = None  # (4,) 0 awake, 1 light, 2 deep, until waking ends
    waking_slots: NDArray[np.int64] | None = None  # (4,) until it is awake; 0 if it is not waking
    sleep_modes: int = 2  # the depths of sleep in the power model
    hour: float | None = None  # the time of day, from 0 up to 24; None without a `load_profile`

    @property
    def link_mbps(self) -> NDArray[np.float64]:
        """(3,) R13, R24 and R34 in this slot."""
        backhaul_mbps = self.backhaul_mbps * self.backhaul_share * self.backhaul_quality
        links = np.append(backhaul_mbps, self.relay_link_mbps)
        links.flags.writeable = False
        return links

    @property
    def served_mbps(self) -> NDArray[np.float64]:
        """(N,) what each user received: its demand, or nothing."""
        return np.where(self.route != UNSERVED, self.demand_mbps, 0.0)

    @property
    def throughput_mbps(self) -> float:
        """What all users received."""
        return float(self.served_mbps.sum())

    @property
    def offered_mbps(self) -> float:
        """What all users asked for."""
        return float(self.demand_mbps.sum())


class Tally(NamedTuple):
    """The statistics of B running episodes. D is the deadline, and 0 without queues."""

    flows: NDArray[np.int64]  # (B,) that have asked for data, ended or not
    starved: NDArray[np.int64]  # (B,) those of them that have had none
    routes_mbit: NDArray[np.float64]  # (B, 6) what the steps served over each route
    waits_mbit: NDArray[np.float64]  # (B, D) what the steps served after a wait of 0, 1, ... slots


class Fairness(NamedTuple):
    """Jain's index in B environments, from 1/n where one of n gets everything, up to 1."""

    users: NDArray[np.float64]  # (B,) of the rates served in the last slot, to all users who asked
    flows: NDArray[np.float64]  # (B,) of the share of its demand that each flow has received so far
