"""A user's radio map: an `.npz` of `gain_db` (P, 4, ny, nx), `origin_m` (2,) and `square_m`.

It may also hold `transmitters_m` (P, 4, 2), the positions for which it was made.
"""

import math
import zipfile
import zlib
from pathlib import Path
from typing import Any

import numpy as np
from numpy.typing import NDArray

from mhgym.city.map_doubts import ROLES, GainGrid, about_level, about_placing
from mhgym.city.maps import RadioMap, empty_map, pairs_by_distance
from mhgym.city.pairing import SiteLayout, has_ties
from mhgym.layout import RELAY1, TRANSMITTERS, Floats
from mhgym.support.progress import with_progress
from mhgym.support.resources import memory_bytes
from mhgym.support.textfiles import FileError
from mhgym.support.warning import warn_user

_ARRAYS = ("gain_db", "origin_m", "square_m")
_POSITIONS = "transmitters_m"
_MOVED_M = 1.0  # allows for positions in whole metres, or in single precision
_NOTICEABLE_DB = 1.0  # of interference that the kept links leave out
_RELAY_POWER_SHARE = 10**-1.6  # of a base station's, by default; it only ranks the links


def read_map(path: Path, layout: SiteLayout, carrier_ghz: float = 3.5) -> RadioMap:
    """Read and check a map of the layout's transmitters, and keep the links that matter.

    Raises:
        ValueError: for a file that is no such map. The message names the cause.
    """
    gain_db, origin_m, square_m, *made_for = _read_arrays(path, layout.pairs)
    if made_for:
        _check_transmitters(path, layout, made_for[0][..., :2])
    _check_grid(path, layout, origin_m, square_m, gain_db.shape[2:])
    grid = GainGrid(gain_db, origin_m, float(square_m.item()))
    _check_gains(path, grid)
    for doubt in (*about_level(grid, layout, carrier_ghz), *about_placing(grid, layout)):
        warn_user(f"{path}: {doubt}")
    if not made_for and has_ties(layout.sites_m):
        warn_user(
            f"{path}: four of the sites lie on a circle, as on a square grid, so rounding decides "
            "which of them pair, and this map may have been made for other pairs. Save the "
            f"positions that it was made for in it, as {_POSITIONS} of shape ({layout.pairs}, 4, 2)"
        )
    radio_map = empty_map(layout, origin_m, grid.square_m, gain_db.shape[2:])
    left_out_db = _keep_strongest_pairs(radio_map, layout, gain_db)
    if left_out_db > _NOTICEABLE_DB:
        warn_user(
            f"{path}: a square keeps the links of {radio_map.kept_pairs.shape[1]} pairs, and in "
            f"this map the others would add {left_out_db:.1f} dB of interference on average"
        )
    return radio_map


def _read_arrays(path: Path, pairs: int) -> list[NDArray[Any]]:
    """Each array's header is checked before its data is read, and nothing is ever unpickled."""
    try:
        with zipfile.ZipFile(path) as archive:
            held = [name.removesuffix(".npy") for name in archive.namelist()]
            if missing := [name for name in _ARRAYS if f"{name}.npy" not in archive.namelist()]:
                raise FileError(
                    path,
                    None,
                    f"a radio map needs the arrays {', '.join(_ARRAYS)}, but this file lacks "
                    f"{' and '.join(missing)}; it holds {', '.join(held[:8]) or 'nothing'}",
                )
            arrays = []
            for name in (*_ARRAYS, _POSITIONS) if _POSITIONS in held else _ARRAYS:
                with archive.open(f"{name}.npy") as file:
                    _check_header(path, name, *_read_header(file), pairs)
                    file.seek(0)
                    arrays.append(np.lib.format.read_array(file, allow_pickle=False))
            return arrays
    except FileError:
        raise
    except OSError as error:
        raise FileError(path, None, f"cannot be read: {error.strerror or error}") from None
    except (zipfile.BadZipFile, zlib.error, EOFError, KeyError, ValueError, RuntimeError):
        raise FileError(
            path,
            None,
            "this is no .npz file, or it is damaged. Write a radio map with "
            "numpy.savez(path, gain_db=..., origin_m=..., square_m=...)",
        ) from None


def _read_header(file: Any) -> tuple[tuple[int, ...], np.dtype[Any]]:
    if np.lib.format.read_magic(file) == (1, 0):
        shape, _, dtype = np.lib.format.read_array_header_1_0(file)
    else:
        shape, _, dtype = np.lib.format.read_array_header_2_0(file)
    return shape, dtype


def _check_header(
    path: Path, name: str, shape: tuple[int, ...], dtype: np.dtype[Any], pairs: int
) -> None:
    size, cause = math.prod(shape), None
    if dtype.kind not in "iuf":
        found = "Python objects, which are never unpickled" if dtype.hasobject else str(dtype)
        cause = f"{name} must hold real numbers, not {found}"
    elif name == "origin_m" and shape != (2,):
        cause = f"origin_m must be the x and y of the grid's lowest corner, not of shape {shape}"
    elif name == "square_m" and size != 1:
        cause = f"square_m must be one number, the side of a square, not of shape {shape}"
    elif name == "gain_db" and (len(shape) != 4 or shape[:2] != (pairs, TRANSMITTERS) or not size):
        cause = (
            f"gain_db has the shape {shape}, but these sites make {pairs} pairs, so it must be "
            f"({pairs}, 4, ny, nx). `mhgym city --transmitters FILE.csv` lists the transmitters "
            "in the map's order"
        )
    elif name == _POSITIONS and shape not in [(pairs, TRANSMITTERS, axes) for axes in (2, 3)]:
        cause = (
            f"{name} must hold each transmitter's x and y, in shape ({pairs}, 4, 2), not {shape}"
        )
    elif (needed := size * (dtype.itemsize + 4)) > memory_bytes() // 2:
        cause = (
            f"gain_db of shape {shape} needs {needed / 1e9:,.1f} GB, more than half of this "
            "machine's memory; use larger squares or fewer sites"
        )
    if cause:
        raise FileError(path, None, cause)


def _check_transmitters(path: Path, layout: SiteLayout, made_for_m: Floats) -> None:
    moved = ~(np.linalg.norm(made_for_m - layout.transmitters_m, axis=2) <= _MOVED_M)
    if not moved.any():
        return
    pair, i = np.argwhere(moved)[0]
    then, now = (
        "({:z.1f}, {:z.1f})".format(*each[pair, i]) for each in (made_for_m, layout.transmitters_m)
    )
    cause = (
        "other sites, or other pairs of them"
        if moved[:, :RELAY1].any()
        else "another relay_position_rc"
    )
    raise FileError(
        path,
        None,
        f"the map was made for {cause}: {moved.sum():,} of its {moved.size:,} {_POSITIONS} differ "
        f"from this city's, and pair {pair}'s {ROLES[i]} stood at {then} but stands at {now}. "
        "Give the very settings that it was made for, or make it again",
    )


def _check_grid(
    path: Path, layout: SiteLayout, origin_m: Floats, square_m: Floats, shape: tuple[int, ...]
) -> None:
    if not (np.isfinite(origin_m).all() and 0 < square_m.item() < np.inf):
        raise FileError(
            path,
            None,
            f"origin_m must be finite and square_m above 0, not {origin_m.tolist()} and "
            f"{square_m.item()}",
        )
    corner_m = origin_m + square_m.item() * np.array(shape[::-1])
    outside = ((layout.sites_m < origin_m - 1e-6) | (layout.sites_m > corner_m + 1e-6)).any(axis=1)
    if outside.any():
        sites = _span(layout.sites_m.min(axis=0), layout.sites_m.max(axis=0))
        raise FileError(
            path,
            None,
            f"the map misses {outside.sum()} of the {len(outside)} sites: it covers "
            f"{_span(origin_m, corner_m)}, and they lie at {sites}. Check origin_m and square_m, "
            "and that the last two axes are y and then x; or pad the map with -inf",
        )


def _span(low_m: Floats, high_m: Floats) -> str:
    return (
        f"x from {low_m[0]:.0f} to {high_m[0]:.0f} m and y from {low_m[1]:.0f} to {high_m[1]:.0f} m"
    )


def _check_gains(path: Path, grid: GainGrid) -> None:
    gain_db = grid.gain_db
    low, high = gain_db.min(), gain_db.max()
    if np.isnan(high):
        cause = f"gain_db holds NaN {grid.locate(np.isnan(gain_db))}; write -inf for no signal"
    elif high == -np.inf:
        cause = "gain_db is -inf everywhere, so no transmitter reaches any square"
    elif low >= 0 and high <= 1:
        cause = (
            f"gain_db lies between {low:.3g} and {high:.3g}, so these are linear gains; "
            "write 10 * log10 of them"
        )
    elif np.count_nonzero(gain_db > 0) > np.count_nonzero(np.isfinite(gain_db)) / 2:
        cause = (
            f"gain_db reaches {high:.4g}, but a gain in dB is negative: write minus the path "
            "loss, without the transmit power, and -inf where there is no signal"
        )
    elif high > 0:
        cause = (
            f"gain_db is above 0 dB {grid.locate(gain_db > 0)}, and reaches {high:.4g}. No more "
            "can be received than was sent: correct those values, and write -inf for no signal"
        )
    elif high == 0:
        cause = (
            f"gain_db holds 0 dB, which means no loss at all, {grid.locate(gain_db == 0)}; write "
            "-inf for no signal"
        )
    else:
        return
    raise FileError(path, None, cause)


def _keep_strongest_pairs(radio_map: RadioMap, layout: SiteLayout, gain_db: NDArray[Any]) -> float:
    """Fill each region with the pairs that give the largest share of some square's power.

    Return the mean over the squares of what the others add to the interference at full load, in dB.
    """
    rows, columns = np.nonzero(radio_map.squares >= 0)
    powers = np.where(np.arange(TRANSMITTERS) < RELAY1, 1.0, _RELAY_POWER_SHARE)[:, None]
    left_out_db, tiny = 0.0, np.finfo(float).tiny
    for site, squares in enumerate(with_progress(radio_map.regions(), "Reading the radio map")):
        nearest = pairs_by_distance(layout, site)
        gain = 10 ** (gain_db[:, :, rows[squares], columns[squares]][nearest].astype(float) / 10)
        received = gain * powers
        by_pair, best = received.sum(axis=1), received.max(axis=(0, 1))
        total = by_pair.sum(axis=0)
        shares = (by_pair / (total + tiny)).max(axis=1, initial=0.0)
        shares[(layout.pair_sites[nearest] == site).any(axis=1)] = 1.0
        kept = np.sort(np.argsort(-shares, kind="stable")[: radio_map.kept_pairs.shape[1]])
        radio_map.kept_pairs[site] = nearest[kept]
        radio_map.gain[squares] = gain[kept].reshape(radio_map.gain.shape[1], -1).T
        floor = 1e-3 * best + tiny  # interference further below the signal changes no rate
        heard = np.maximum(by_pair[kept].sum(axis=0) - best, floor)
        left_out_db += 10 * np.log10(np.maximum(total - best, floor) / heard).sum()
    return left_out_db / len(rows)
