"""Trace the rays of a city's transmitters through Munich with Sionna RT, and run on that map.

Needs `pip install sionna-rt`. Without a GPU, Sionna also needs LLVM: on Debian, install libllvm19
and name its library in DRJIT_LIBLLVM_PATH. Sionna's Munich comes from OpenStreetMap, under the
ODbL, and so does the map that this script writes.

Run `python sionna_munich.py [RAYS]`. More rays for each transmitter reach more of the streets.
"""

import sys

import drjit as dr
import numpy as np
from sionna import rt  # chooses Mitsuba's backend, so it comes first

# isort: split
import mitsuba as mi

import mhgym_agents
from mhgym.city import load_city

RAYS = int(sys.argv[1]) if len(sys.argv) > 1 else 4_000_000
# Five sites in the scene's own frame, in metres, and the grid that the map covers.
SITES = [(0, 30), (-290, 200), (230, 260), (270, -170), (-220, -230)]
ORIGIN_M, SIZE_M, SQUARE_M = np.array([-400, -350]), np.array([800, 700]), 10

scene = rt.load_scene(rt.scene.munich)
scene.frequency = 3.5e9
scene.rx_array = rt.PlanarArray(num_rows=1, num_cols=1, pattern="iso", polarization="V")


def roof_height_m(x_m, y_m):
    """Send one ray straight down, to find the roof or the street below a point."""
    ray = mi.Ray3f(mi.Point3f(x_m, y_m, 500), mi.Vector3f(0, 0, -1))
    return 500 - scene.mi_scene.ray_intersect(ray).t[0]


def antenna(transmitter):
    """The antenna that the city assumes, as a single element with the pattern of the whole."""
    width_deg, peak_dbi = float(transmitter["beam_width_deg"]), float(transmitter["gain_dbi"])
    tilt = float(np.radians(transmitter["tilt_deg"]))
    elements = int(transmitter["elements"])

    def field(zenith, azimuth):
        if width_deg == 360:  # a relay sends alike in all directions
            return mi.Complex2f(10 ** (peak_dbi / 20) + 0 * zenith, 0)
        off_axis = ((dr.rad2deg(zenith) - 90) / 65) ** 2 + (dr.rad2deg(azimuth) / width_deg) ** 2
        element = dr.power(10, (peak_dbi - dr.minimum(12 * off_axis, 30)) / 20)
        phase = dr.pi * (dr.cos(zenith) + dr.sin(tilt))  # between elements half a wavelength apart
        column = sum(dr.cos((n - (elements - 1) / 2) * phase) for n in range(elements))
        return mi.Complex2f(element * column / elements**0.5, 0)

    pattern = rt.PolarizedAntennaPattern(v_pattern=field, polarization="V")
    return rt.AntennaArray(pattern, mi.Point3f(0, 0, 0))


def trace(transmitter):
    """One transmitter's (ny, nx) path gains at 1.5 m, with its antenna included."""
    x_m, y_m = float(transmitter["x_m"]), float(transmitter["y_m"])
    # The city knows no buildings, so a mast that would stand inside one is put on its roof.
    height_m = max(float(transmitter["height_m"]), roof_height_m(x_m, y_m) + 3)
    azimuth = float(np.radians(transmitter["azimuth_deg"]))
    scene.tx_array = antenna(transmitter)
    scene.add(rt.Transmitter("mast", position=[x_m, y_m, height_m], orientation=[azimuth, 0, 0]))
    traced = rt.RadioMapSolver()(
        scene,
        center=[*(ORIGIN_M + SIZE_M / 2).tolist(), 1.5],
        orientation=[0, 0, 0],
        size=SIZE_M.tolist(),
        cell_size=[SQUARE_M, SQUARE_M],
        samples_per_tx=RAYS,
        max_depth=5,
        refraction=False,  # so that only the streets are reached, and users appear only there
        diffraction=True,
    )
    scene.remove("mast")
    return traced.path_gain.numpy()[0]


gains = []
transmitters = load_city(sites=SITES).transmitters()  # (P, 4), in the order that the map needs
for number, pair in enumerate(transmitters, 1):
    print(f"Tracing pair {number} of {len(transmitters)}", file=sys.stderr)
    gains.append([trace(transmitter) for transmitter in pair])
with np.errstate(divide="ignore"):  # a square that no ray reaches gets -inf
    gain_db = 10 * np.log10(gains)
# With the transmitters' positions in it, the map is refused for any other sites or pairs.
positions_m = np.stack([transmitters["x_m"], transmitters["y_m"]], axis=2)
np.savez_compressed(
    "munich.npz", gain_db=gain_db, origin_m=ORIGIN_M, square_m=SQUARE_M, transmitters_m=positions_m
)

config = {"sites": SITES, "radio_map": "munich.npz"}
policies = ["no-relay", "threshold", "ppo"]
print(mhgym_agents.compare(policies, "MultihopCity-v2", config=config, episodes=5))
