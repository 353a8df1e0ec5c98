"""A radio map computed from TR 38.901, for an outdoor user at 1.5 m in the centre of each square.

Shadowing and line of sight are spatially consistent: they are read from Gaussian fields whose
correlation falls as e^(−distance / d), as in sections 7.4.4 and 7.6.3.1. One large field serves all
masts, each of which reads it at an offset of its own.
"""

import math
from functools import cache
from typing import Any

import numpy as np
from numpy.typing import NDArray
from scipy import fft, special

from mhgym.city.maps import KEPT_PAIRS, RadioMap, empty_map, pairs_by_distance
from mhgym.city.pairing import SiteLayout
from mhgym.compiled.decibels import from_db
from mhgym.compiled.jit import inline, kernel
from mhgym.layout import RELAY1, TRANSMITTERS, Floats
from mhgym.radio.antenna import Element, array_gain, element_gain_dbi
from mhgym.radio.topology import Indices
from mhgym.radio.tr38901 import (
    LOS_SHADOWING_DB,
    MIN_DISTANCE_M,
    RELAY_GAIN_DBI,
    STREET_HEIGHT_M,
    UMA,
    UMI,
    Deployment,
    los_probability,
    path_loss_db,
)
from mhgym.support.progress import with_progress

SQUARE_M = 10.0

# The correlation distances of the line of sight (table 7.6.3.1-2), and of the shadowing with and
# without it in UMa and in UMi (table 7.5-6).
_CORRELATION_DISTANCES_M = (50.0, 37.0, 50.0, 10.0, 13.0)
_LINE_OF_SIGHT, _UMA_SHADOWING, _UMI_SHADOWING = 0, 1, 3
_FIELD_SQUARES = 1024  # the fields repeat after 10 km, which is far beyond a transmitter's reach

_TRANSMITTER = np.dtype(
    [
        ("x_m", "f8"),
        ("y_m", "f8"),
        ("site", "i8"),  # -1 for a relay
        ("field_offset", "i8", 2),  # a site's sectors share it
        ("azimuth_deg", "f8"),
        ("beam_width_deg", "f8"),
        ("gain_dbi", "f8"),
    ]
)


def compute_map(
    layout: SiteLayout, carrier_ghz: float, seeds: tuple[int, ...], kept_pairs: int = KEPT_PAIRS
) -> RadioMap:
    """The map of a layout, with UMa sites and UMi relays. The seeds decide the shadowing."""
    corners_m = np.vstack(layout.outlines_m)
    origin_m = corners_m.min(axis=0) - SQUARE_M
    columns, rows = np.ceil((np.ptp(corners_m, axis=0) + 2 * SQUARE_M) / SQUARE_M).astype(int)
    radio_map = empty_map(layout, origin_m, SQUARE_M, (rows, columns), kept_pairs)
    transmitters, centres_m = _transmitters(layout, seeds), radio_map.centres_m
    places = np.ascontiguousarray(np.argwhere(radio_map.squares >= 0))
    for site, squares in enumerate(with_progress(radio_map.regions(), "Computing the radio map")):
        radio_map.kept_pairs[site] = pairs_by_distance(layout, site)[:kept_pairs]
        heard = transmitters[radio_map.kept_pairs[site]].ravel()
        by_site = np.argsort(heard["site"], kind="stable")
        _fill(radio_map.gain, squares, centres_m, places, heard, by_site, _fields(), carrier_ghz)
    return radio_map


def line_of_sight_gains(layout: SiteLayout, carrier_ghz: float) -> Floats:
    """(P, 2, 4) the gains from each pair's transmitters to its relays, with no shadowing."""
    gain = np.zeros((layout.pairs, 2, TRANSMITTERS), np.float32)
    clear = np.zeros((1, 1, len(_CORRELATION_DISTANCES_M)), np.float32)
    relays, links, places = np.arange(2), np.arange(TRANSMITTERS), np.zeros((2, 2), np.int64)
    for pair, heard in enumerate(_transmitters(layout, (0,))):
        relays_m = layout.transmitters_m[pair, RELAY1:].copy()
        _fill(gain[pair], relays, relays_m, places, heard, links, clear, carrier_ghz)
    return gain.astype(np.float64)


def _transmitters(layout: SiteLayout, seeds: tuple[int, ...]) -> NDArray[Any]:
    """(P, 4) _TRANSMITTER"""
    generator = np.random.default_rng([len(seeds), *seeds])
    table = np.zeros((layout.pairs, TRANSMITTERS), _TRANSMITTER)
    sectors, relays = table[:, :RELAY1], table[:, RELAY1:]
    table["x_m"], table["y_m"] = np.moveaxis(layout.transmitters_m, 2, 0)
    sectors["site"], relays["site"] = layout.pair_sites, -1
    offsets = generator.integers(_FIELD_SQUARES, size=(len(layout.sites_m), 2))
    sectors["field_offset"] = offsets[layout.pair_sites]
    relays["field_offset"] = generator.integers(_FIELD_SQUARES, size=(layout.pairs, 2, 2))
    sectors["azimuth_deg"], sectors["beam_width_deg"] = layout.azimuth_deg, layout.beam_width_deg
    sectors["gain_dbi"] = layout.element_gain_dbi
    return table


@cache
def _fields() -> NDArray[np.float32]:
    """(n, n, 5) periodic fields: the line of sight's is uniform, and the others are normal.

    White noise is filtered by the root of the wanted correlation's spectrum. That is done in double
    precision, so that the rounded result is the same on every processor.
    """
    generator, steps = np.random.default_rng(38_901), np.arange(_FIELD_SQUARES)
    apart_m = SQUARE_M * np.minimum(steps, _FIELD_SQUARES - steps)
    distance_m = np.hypot(apart_m[:, None], apart_m)
    fields = []
    for correlation_m in _CORRELATION_DISTANCES_M:
        spectrum = abs(fft.rfft2(np.exp(-np.minimum(distance_m / correlation_m, 100))))
        noise = generator.standard_normal(distance_m.shape, np.float32).astype(np.float64)
        fields.append(fft.irfft2(fft.rfft2(noise) * np.sqrt(spectrum)))
    fields[_LINE_OF_SIGHT] = special.ndtr(fields[_LINE_OF_SIGHT])
    return np.stack(fields, axis=2, dtype=np.float32)


@inline
def _loss_db(
    model: Deployment, distance_m: float, carrier_ghz: float, draws: Any, shadowing: int
) -> float:
    """Path loss and shadowing. `draws` are the fields' values for this mast in this square."""
    los = draws[_LINE_OF_SIGHT] < los_probability(model, distance_m, STREET_HEIGHT_M)
    path_db = path_loss_db(model, los, distance_m, STREET_HEIGHT_M, carrier_ghz, 1.0)
    if los:
        return float(path_db - LOS_SHADOWING_DB * draws[shadowing])
    return float(path_db - model.nlos_shadowing_db * draws[shadowing + 1])


@kernel
def _fill(
    gain: NDArray[np.float32],
    squares: Indices,
    centres_m: Any,
    places: Indices,
    heard: NDArray[Any],
    by_site: Indices,
    fields: NDArray[np.float32],
    carrier_ghz: float,
) -> None:
    """Write the gains of one region's squares. What a site's sectors share is computed once."""
    for square in squares:
        site, site_gain, zenith_deg, bearing_deg = -1, 0.0, 0.0, 0.0
        for link in by_site:
            mast = heard[link]
            if mast.site < 0 or mast.site != site:
                dx_m, dy_m = centres_m[square, 0] - mast.x_m, centres_m[square, 1] - mast.y_m
                distance_m = max(math.sqrt(dx_m * dx_m + dy_m * dy_m), MIN_DISTANCE_M)
                row = (places[square, 0] + mast.field_offset[0]) % fields.shape[0]
                column = (places[square, 1] + mast.field_offset[1]) % fields.shape[1]
                draws = fields[row, column]
                if mast.site < 0:
                    loss_db = _loss_db(UMI, distance_m, carrier_ghz, draws, _UMI_SHADOWING)
                    gain[square, link] = from_db(RELAY_GAIN_DBI - loss_db)
                    continue
                site, slope = mast.site, (UMA.height_m - STREET_HEIGHT_M) / distance_m
                zenith_deg = 90.0 + math.degrees(math.atan(slope))
                bearing_deg = math.degrees(math.atan2(dy_m, dx_m))
                site_gain = from_db(-_loss_db(UMA, distance_m, carrier_ghz, draws, _UMA_SHADOWING))
                site_gain *= array_gain(-slope / math.sqrt(1.0 + slope * slope))
            off_axis_deg = 180.0 - abs(abs(bearing_deg - mast.azimuth_deg) - 180.0)
            element = Element(mast.beam_width_deg, mast.gain_dbi)
            element_dbi = element_gain_dbi(element, zenith_deg, off_axis_deg)
            gain[square, link] = site_gain * from_db(element_dbi)
