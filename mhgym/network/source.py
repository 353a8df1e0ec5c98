"""Where a network's users and their gains come from: the lattice, or anything that replaces it.

The plane is divided into regions, one around each site. All users of a region keep their gains
from the same L transmitters. A source has two halves: a `Territory`, which Python asks for the
geometry, and a named tuple that the compiled slot hands to the functions below.
"""

from typing import Any, NamedTuple, Protocol

import numpy as np
from numpy.typing import NDArray

from mhgym.compiled.jit import by_class
from mhgym.layout import Floats
from mhgym.model.propagation import RelayGains

Source = Any  # a named tuple that has registered its versions of the three functions below


class RelayReception(NamedTuple):
    """What the two relays of each of P pairs hear, which in-band forwarding needs."""

    own: RelayGains  # from the pair's own transmitters: (2, 4) for all pairs, or (P, 2, 4)
    region: NDArray[np.int64]  # (P, 2) the region in which each relay stands
    outside: Floats  # (P, 2, L) an outdoor user's gains there; 0 from the relay's own pair


class Territory(Protocol):
    """S sites and P pairs, with room for N users."""

    @property
    def terminals(self) -> int:
        """N, the most users that one network can hold at a time."""

    @property
    def sites_m(self) -> Floats:
        """(S, 2) positions. Region s lies around site s."""

    @property
    def transmitters_m(self) -> Floats:
        """(P, 4, 2) positions of BS1, BS2, relay 1 and relay 2."""

    @property
    def sectors_m(self) -> Floats | None:
        """(P, 2, 4, 2) each sector's corners, its site first; None for the lattice's."""

    @property
    def neighbours(self) -> NDArray[np.int64]:
        """(2, edges) the pairs that border one another, each edge in both directions."""

    @property
    def heard(self) -> NDArray[np.uint32]:
        """(S, L) the transmitter, as 4p + i, of each link of a user in each region."""

    def relay_reception(self) -> RelayReception:
        """What the relays hear. Only in-band forwarding asks for it."""

    def sources(self, networks: int, threads: int) -> list[Source]:
        """One for each thread. They share all but their scratch space."""

    def constants(self) -> list[Any]:
        """The large parts of its sources that never change."""

    def state(self, source: Source) -> list[NDArray[Any]]:
        """What a source carries from slot to slot, in arrays with a first axis for the networks."""


@by_class
def move_crowds(source: Source, net: Any, b: int) -> None:
    """Do what must precede the arrivals of network b's new slot, whose moves have been applied."""


@by_class
def renew_users(source: Source, net: Any, b: int, share: int) -> None:
    """Bring one of P shares of network b's terminals up to date. Threads do this side by side.

    For a terminal t whose flow ends, or in whose place a new one begins, set `net.renewed[b, t]`.
    Then write `net.terminals[b, t]`, `net.received[b, t]` and `net.pair_of[b, t]`, which is
    `NO_PAIR` while the place is empty. To change these without `renewed` is to move a user or to
    hand it over, and its queue goes with it. Random numbers come from cell bP + `share`.
    """


@by_class
def survey_users(source: Source, net: Any, b: int) -> None:
    """Observe what only the source knows, once every pair of network b has served its users."""
