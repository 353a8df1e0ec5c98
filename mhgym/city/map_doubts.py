"""Signs that a user's radio map, though well formed, is not what its maker meant."""

from collections.abc import Iterator
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import NDArray
from scipy.constants import speed_of_light

from mhgym.city.pairing import SiteLayout
from mhgym.layout import RELAY1, TRANSMITTERS, Floats
from mhgym.radio import tr38901

ROLES = ("bs_1", "bs_2", "relay_1", "relay_2")

_HIGHEST_GAIN_DB = -30.0  # that a user on the ground can plausibly have
# No more power can reach the ground than was sent. The margin is for reflections, and for simple
# models that give an antenna its peak gain at every elevation.
_HIGHEST_GROUND_SHARE = 6.0
_SAMPLED_PAIRS = 24
_PEAK_TOLERANCE_M = 25.0  # a relay on a roof is heard best from the street beside it


class GainGrid(NamedTuple):
    """A map as its file holds it."""

    gain_db: NDArray[Any]  # (P, 4, ny, nx)
    origin_m: Floats  # (2,)
    square_m: float

    def centres_m(self, row: Any, column: Any) -> Floats:
        """(..., 2) the centres of these squares."""
        return np.asarray(self.origin_m + self.square_m * (np.stack([column, row], axis=-1) + 0.5))

    def locate(self, flagged: NDArray[np.bool_]) -> str:
        """Words that count some flagged values of `gain_db`, and say where the first is."""
        first = tuple(map(int, np.unravel_index(flagged.argmax(), flagged.shape)))
        x_m, y_m = self.centres_m(*first[2:])
        return (
            f"in {np.count_nonzero(flagged):,} of its {flagged.size:,} values, first at {first}, "
            f"which is pair {first[0]}'s {ROLES[first[1]]} at x {x_m:z.0f} m and y {y_m:z.0f} m"
        )


def about_level(grid: GainGrid, layout: SiteLayout, carrier_ghz: float) -> Iterator[str]:
    """Gains that are too high, as they are if they include the transmit power."""
    if (high := grid.gain_db.max()) > _HIGHEST_GAIN_DB:
        yield (
            f"gain_db reaches {high:.0f} dB, which is too little loss for a user on the ground. It "
            f"is above {_HIGHEST_GAIN_DB:g} dB {grid.locate(grid.gain_db > _HIGHEST_GAIN_DB)}. If "
            "the map holds received powers in dBm, subtract each transmitter's power_dbm"
        )
        return
    shares = _ground_shares(grid, layout, carrier_ghz)
    of_sectors, of_relays = np.median(shares[:, :RELAY1]), np.median(shares[:, RELAY1:])
    # A lower carrier raises both alike, whereas the sectors' powers are far above the relays'.
    if of_sectors > max(_HIGHEST_GROUND_SHARE, 2 * of_relays):
        yield (
            f"by gain_db, the ground receives {of_sectors:,.0f} times the power that a base "
            f"station sends at {carrier_ghz:g} GHz, so the map seems to hold received powers. If "
            "they are in dBW, subtract each transmitter's power_dbm - 30; if in dBm, its power_dbm"
        )


def _ground_shares(grid: GainGrid, layout: SiteLayout, carrier_ghz: float) -> Floats:
    """(n, 4) for some pairs, the power that falls on the grid over the power that is sent.

    That is the gain over free space's, averaged over all directions from the transmitter.
    """
    centres_m = grid.centres_m(*np.indices(grid.gain_db.shape[2:]))
    masts_m = np.repeat([tr38901.UMA.height_m, tr38901.UMI.height_m], 2)
    wavelength_m = speed_of_light / (carrier_ghz * 1e9)
    pairs = range(0, layout.pairs, 1 + layout.pairs // _SAMPLED_PAIRS)
    shares = np.zeros((len(pairs), TRANSMITTERS))
    for n, i in np.ndindex(shares.shape):
        offsets_m, height_m = centres_m - layout.transmitters_m[pairs[n], i], masts_m[i]
        distance_m = np.sqrt((offsets_m**2).sum(axis=2) + height_m**2)
        solid_angle = np.minimum(grid.square_m**2 * height_m / distance_m**3, 2 * np.pi)
        gain = 10 ** (grid.gain_db[pairs[n], i].astype(float) / 10)
        over_free_space = gain * (4 * np.pi * distance_m / wavelength_m) ** 2
        shares[n, i] = (over_free_space * solid_angle).sum() / (4 * np.pi)
    return shares


def about_placing(grid: GainGrid, layout: SiteLayout) -> Iterator[str]:
    """A relay is heard best near itself, unless the map has another order or other axes."""
    rows, columns = grid.gain_db.shape[2:]
    relays_db = grid.gain_db[:, RELAY1:].reshape(layout.pairs, 2, -1)
    peak_db = relays_db.max(axis=2)
    has_peak = (peak_db > -np.inf) & ((relays_db == peak_db[..., None]).sum(axis=2) <= 4)
    if not has_peak.any():
        return
    row, column = np.unravel_index(relays_db.argmax(axis=2)[has_peak], (rows, columns))
    relays_m = layout.transmitters_m[:, RELAY1:][has_peak]

    def apart_m(row: Any, column: Any) -> float:
        return float(np.median(np.linalg.norm(grid.centres_m(row, column) - relays_m, axis=1)))

    others_m = {
        "its last two axes swapped": apart_m(column, row),
        "its rows in reverse": apart_m(rows - 1 - row, column),
        "its columns in reverse": apart_m(row, columns - 1 - column),
        "its rows and its columns in reverse": apart_m(rows - 1 - row, columns - 1 - column),
    }
    found_m, better = apart_m(row, column), min(others_m, key=others_m.__getitem__)
    fits_better = found_m > max(3 * others_m[better], _PEAK_TOLERANCE_M, grid.square_m)
    if fits_better or found_m > max(float(np.median(layout.length_m)) / 2, 2 * grid.square_m):
        guess = f", but {others_m[better]:,.0f} m in this map with {better}" if fits_better else ""
        yield (
            f"the relays are typically heard best {found_m:,.0f} m from where they stand{guess}. "
            "Check that the map follows the order of `mhgym city --transmitters`, and that its "
            "last two axes are y and then x, both rising"
        )
