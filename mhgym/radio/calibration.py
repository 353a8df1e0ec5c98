"""3GPP's large-scale calibration (TR 38.901, section 7.8.1), on the environment's own radio."""

import math
from dataclasses import dataclass
from numbers import Integral, Real
from typing import Any, NamedTuple

import numpy as np

from mhgym.compiled.jit import kernel
from mhgym.compiled.randomness import STREAM, uniform
from mhgym.layout import Floats
from mhgym.radio.antenna import THREE_SECTORS
from mhgym.radio.links import HEARD_LINKS, RELAYS, draw_links, new_links, set_gains
from mhgym.radio.topology import SQRT3, nearest_site
from mhgym.radio.tr38901 import CARRIERS_GHZ, UMA, UMI, Deployment, UrbanRadio
from mhgym.support.resources import positive_integer

PERCENTILES = (5, 10, 20, 30, 40, 50, 60, 70, 80, 90, 95)
PUBLISHED_CARRIER_GHZ = 6.0

# In dB at PERCENTILES: the means of the companies' curves in 3GPP's document R1-165974.
PUBLISHED = {
    "uma": {
        "coupling_loss_db": (
            86.0, 93.7, 102.8, 109.1, 114.7, 120.3, 125.8, 131.1, 137.0, 144.7, 150.4,
        ),
        "sir_db": (-1.0, 0.1, 2.0, 3.9, 6.0, 8.6, 11.3, 14.7, 18.6, 23.4, 25.6),
        "sinr_db": (-9.5, -4.6, -0.7, 1.4, 3.5, 5.8, 8.7, 12.0, 16.2, 21.7, 24.7),
    },
    "umi": {
        "coupling_loss_db": (
            74.8, 82.0, 92.2, 99.9, 106.4, 112.2, 117.6, 122.9, 128.9, 136.4, 142.3,
        ),
        "sir_db": (-1.7, -0.5, 1.2, 3.0, 5.0, 7.3, 9.9, 13.0, 17.0, 22.1, 24.9),
        "sinr_db": (-7.0, -3.2, -0.4, 1.4, 3.3, 5.5, 8.2, 11.3, 15.3, 20.7, 23.9),
    },
}  # fmt: skip

_NOISE_DBM = -174.0 + 10 * math.log10(20e6) + 9.0  # 20 MHz, and a noise figure of 9 dB
_MAX_USERS = 10_000_000


class _Setup(NamedTuple):
    deployment: Deployment
    spacing_m: float
    power_dbm: float
    min_distance_m: float


_SETUPS = {"uma": _Setup(UMA, 500.0, 49.0, 35.0), "umi": _Setup(UMI, 200.0, 44.0, 10.0)}


@dataclass(frozen=True, eq=False)
class Calibration:
    """What each user of a calibration gets from the strongest sector."""

    scenario: str  # "uma" or "umi"
    carrier_ghz: float
    coupling_loss_db: Floats  # (users,) path loss, building loss and shadowing, less antenna gain
    sir_db: Floats  # (users,) against the other 56 sectors
    sinr_db: Floats  # (users,) against those sectors and the noise

    def errors_db(self) -> dict[str, Floats]:
        """Our percentiles less the published percentiles.

        Returns:
            For each of the three measures, (11,) differences in dB at `PERCENTILES`.

        Raises:
            ValueError: at any carrier but 6 GHz, which the published curves are for.
        """
        if self.carrier_ghz != PUBLISHED_CARRIER_GHZ:
            raise ValueError(
                f"the published curves are for {PUBLISHED_CARRIER_GHZ:g} GHz, "
                f"not {self.carrier_ghz:g}"
            )
        return {
            name: np.percentile(getattr(self, name), PERCENTILES) - published
            for name, published in PUBLISHED[self.scenario].items()
        }


def calibrate(
    scenario: str = "uma", carrier_ghz: float = 6.0, users: int = 20_000, seed: int = 0
) -> Calibration:
    """Drop users among 19 sites of three sectors, with no relays, as 3GPP's companies did.

    The band is 20 MHz and the noise figure 9 dB, at any carrier.

    Args:
        scenario: "uma" (sites 500 m apart, 49 dBm) or "umi" (200 m, 44 dBm).
        carrier_ghz: from 0.5 to 100. The published curves are for 6 GHz.
        users: how many users to drop.
        seed: decides the users' places and links.

    Returns:
        Each user's coupling loss, SIR and SINR.

    Raises:
        ValueError: if an argument is out of its range.

    Example:
        >>> errors = calibrate("uma").errors_db()
        >>> bool(abs(errors["sinr_db"]).max() < 1)
        True
    """
    if not isinstance(scenario, str) or scenario.lower() not in _SETUPS:
        raise ValueError(f"scenario must be 'uma' or 'umi', not {scenario!r}")
    low, high = CARRIERS_GHZ
    if not (isinstance(carrier_ghz, Real) and low <= float(carrier_ghz) <= high):
        raise ValueError(
            f"carrier_ghz must be a number from {low:g} to {high:g}, where TR 38.901 holds, "
            f"not {carrier_ghz!r}"
        )
    if positive_integer("users", users) > _MAX_USERS:
        raise ValueError(f"users must be at most {_MAX_USERS:,}, not {users:,}")
    if not isinstance(seed, Integral) or seed < 0:
        raise ValueError(f"seed must be a whole number from 0 up, not {seed!r}")
    setup = _SETUPS[scenario.lower()]
    links = new_links(setup.spacing_m / SQRT3, 0.5, urban=True)
    radio = UrbanRadio(links, float(carrier_ghz), setup.deployment, THREE_SECTORS)
    stream = np.array([(np.random.default_rng(seed).bit_generator.random_raw(),)], STREAM)
    signal, interference = gains = np.zeros((2, users))
    _drop_users(radio, stream, setup.spacing_m, setup.min_distance_m, gains)
    noise = 10 ** ((_NOISE_DBM - setup.power_dbm) / 10)
    ratios = 1 / signal, signal / interference, signal / (interference + noise)
    return Calibration(scenario.lower(), float(carrier_ghz), *10 * np.log10(ratios))


@kernel
def _drop_users(
    radio: UrbanRadio, streams: Any, spacing_m: float, min_distance_m: float, gains: Floats
) -> None:
    """Write each user's strongest gain, and the sum of its other gains.

    The calibration's sites have three sectors, so only every second one of our six counts.
    """
    links, stream = radio.links[0], streams[0]
    for j in range(gains.shape[1]):
        x_m = y_m = 0.0
        while math.hypot(x_m, y_m) < min_distance_m:
            across, up = spacing_m * uniform(stream), SQRT3 * spacing_m * uniform(stream)
            _, _, x_m, y_m = nearest_site(across, up, spacing_m)
        draw_links(links, stream)
        set_gains(radio, x_m, y_m)
        for link in range(RELAYS, HEARD_LINKS, 2):
            gains[1, j] += min(gains[0, j], links.gain[link])
            gains[0, j] = max(gains[0, j], links.gain[link])
