"""A radio of one's own: the macro and pico models of 3GPP TR 36.814, at 2 GHz.

Run `python own_radio.py [EPISODES]`. From this folder it also runs as:
mhgym eval --env MultihopCell-v2 --set path_gain=own_radio:tr36814
"""

import sys

import numpy as np

from mhgym_agents import compare


def tr36814(offsets_m, kind):
    """(n,) gains in dB at (n, 2) offsets from a "bs" or a "relay", with x along the sector's axis.

    Six sectors need a narrower antenna than the report's three, so this one is 35° wide.
    """
    km = np.maximum(np.hypot(*offsets_m.T), 35 if kind == "bs" else 10) / 1000
    if kind == "relay":
        return 5 - (140.7 + 36.7 * np.log10(km))
    off_axis_deg = np.degrees(np.arctan2(offsets_m[:, 1], offsets_m[:, 0]))
    antenna_dbi = 17 - np.minimum(12 * (off_axis_deg / 35) ** 2, 25)
    return antenna_dbi - (128.1 + 37.6 * np.log10(km))


def main(episodes=20):
    config = {"path_gain": tr36814, "shadowing_db": 8}
    policies = ["no-relay", "static", "threshold", "generalist"]
    print(compare(policies, "MultihopCell-v2", config=config, episodes=episodes))


if __name__ == "__main__":
    main(*map(int, sys.argv[1:]))
