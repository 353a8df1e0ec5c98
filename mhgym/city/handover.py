"""What a city's user receives in its square, and which pair serves it.

A new user joins the pair of its strongest pilot. It changes pair when another pair's pilot is more
than `handover_db` above its own pair's best (3GPP's event A3, with no time to trigger). Pilots
follow the transmitters' powers. One that sleeps keeps its pilot unless `sleeping_pilots` is false.
"""

from typing import Annotated, Any, NamedTuple

import numpy as np
from numpy.typing import NDArray

from mhgym.city.maps import OFF_THE_MAP, RadioMap
from mhgym.compiled.decibels import from_db
from mhgym.compiled.jit import fetch_and_add, inline, phase
from mhgym.compiled.records import Record, Records
from mhgym.compiled.simd import bits_of
from mhgym.layout import TRANSMITTERS, Floats
from mhgym.network.state import MAX_RECEIVED, Networks, Terminal

UNHEARD = -1


class Place(Record):
    """Where a terminal is on the map."""

    square: Annotated[int, "i4"]
    own_link: Annotated[int, "i4"]  # the first of its pair's four links, or UNHEARD


class Coverage(NamedTuple):
    """The map with L links in each square, and the pilots in B networks of P pairs and N users."""

    radio_map: RadioMap
    sites_m: Floats  # (S, 2)
    link_powers: Floats  # (L,) each link's full power over the noise
    hysteresis: float  # as a ratio of powers
    places: Records[Records[Place]]  # (B, N)
    powers: NDArray[np.float32]  # (B, 4P) each transmitter's, as a share of its maximum
    heard_powers: NDArray[np.float32]  # (B, S, L) the same, in the order of each region's links


@phase
def update_pilots(coverage: Coverage, net: Networks, b: int) -> None:
    """Take up the powers that network b's moves have just set."""
    powers, pairs = coverage.powers[b], coverage.powers.shape[1] // TRANSMITTERS
    for pair in range(pairs):
        cell, report = net.pairs.cells[b * pairs + pair], net.pairs.reports[b * pairs + pair]
        report.handovers = 0
        for i in range(TRANSMITTERS):
            silent = net.pairs.params[0].switches_cells_off and not cell.sending[i]
            powers[TRANSMITTERS * pair + i] = 0.0 if silent else from_db(report.power_db[i])
    for region in range(len(net.heard)):
        for link in range(net.heard.shape[1]):
            coverage.heard_powers[b, region, link] = powers[net.heard[region, link]]


@inline
def enter_square(
    coverage: Coverage, terminal: Terminal, place: Place, received: Any, square: int, wall: float
) -> None:
    """Give a terminal the gains of a square, times those of its building's `wall`.

    Its own pair's links are among the others until `join` or `rejoin` moves them out.
    """
    place.square = square
    if square == OFF_THE_MAP:
        for link in range(len(received)):
            received[link] = 0.0
        return
    terminal.region = coverage.radio_map.region[square]
    gains, powers = coverage.radio_map.gain[square], coverage.link_powers
    for link in range(len(gains)):
        received[link] = min(wall * powers[link] * gains[link], MAX_RECEIVED)


@inline
def set_position(coverage: Coverage, terminal: Terminal, x_m: float, y_m: float) -> None:
    terminal.offset_m[0] = x_m - coverage.sites_m[terminal.region, 0]
    terminal.offset_m[1] = y_m - coverage.sites_m[terminal.region, 1]


@inline
def _take_links(terminal: Terminal, place: Place, received: Any, first: int) -> None:
    """Move the four links of the terminal's pair out of those that interfere."""
    place.own_link = first
    for i in range(TRANSMITTERS):
        terminal.received[i] = 0.0
        if first != UNHEARD:
            terminal.received[i], received[first + i] = received[first + i], 0.0


@inline
def join(coverage: Coverage, terminal: Terminal, place: Place, received: Any, b: int) -> int:
    """Return the pair of the strongest pilot, or with no signal the nearest pair, and tune in."""
    powers, strongest = coverage.heard_powers[b, terminal.region], np.int32(0)
    best = np.int32(len(powers))
    # Positive floats keep their order as integers, over which these two loops vectorise.
    for link in range(len(powers)):
        strongest = max(strongest, bits_of(received[link] * powers[link]))
    for link in range(len(powers)):
        is_strongest = bits_of(received[link] * powers[link]) == strongest
        best = min(best, np.int32(link if is_strongest else len(powers)))
    _take_links(terminal, place, received, int(best - best % TRANSMITTERS))
    return int(coverage.radio_map.kept_pairs[terminal.region, best // TRANSMITTERS])


@inline
def rejoin(coverage: Coverage, terminal: Terminal, place: Place, received: Any, pair: int) -> None:
    """Tune in to the terminal's own pair in a new square, whose region may not hear that pair."""
    kept, first = coverage.radio_map.kept_pairs[terminal.region], UNHEARD
    for i in range(len(kept)):
        if kept[i] == pair:
            first = TRANSMITTERS * i
            break
    _take_links(terminal, place, received, first)


@inline
def hand_over_if_due(coverage: Coverage, net: Networks, b: int, t: int) -> None:
    """Move terminal t to the pair of its strongest pilot, if that one is stronger by enough."""
    terminal, received, pair = net.terminals[b, t], net.received[b, t], net.pair_of[b, t]
    own = 0.0
    for i in range(TRANSMITTERS):
        own = max(own, terminal.received[i] * coverage.powers[b, TRANSMITTERS * pair + i])
    powers, bar = coverage.heard_powers[b, terminal.region], np.float32(own * coverage.hysteresis)
    due = False
    for link in range(len(powers)):
        due |= received[link] * powers[link] > bar
    if due:
        place = coverage.places[b, t]
        first, old = place.own_link, terminal.received
        left = old[0], old[1], old[2], old[3]
        net.pair_of[b, t] = pair = join(coverage, terminal, place, received, b)
        if first != UNHEARD:
            for i in range(TRANSMITTERS):
                received[first + i] = left[i]
        c = b * (coverage.powers.shape[1] // TRANSMITTERS) + pair
        fetch_and_add(net.pairs.reports["handovers"][c:], 1)
