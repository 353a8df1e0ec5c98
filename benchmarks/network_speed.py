"""The network's speed and memory, as ratios within this run: `python benchmarks/network_speed.py`.

The method is that of speed.py, with a whole episode and its reset as a round. Everything runs on
one thread, unless it says otherwise.
"""

import subprocess
import sys
from importlib.util import find_spec

import gymnasium as gym
import numpy as np
from speed import ENV_ID, print_ratios, race, stepper, unshared

import mhgym
from mhgym.scenarios import EPISODE_SLOTS

NETWORK_ID, URBAN_ID = "MultihopNetwork-v2", "MultihopNetworkUrban-v2"
ENERGY_ID = "MultihopNetworkEnergy-v2"
MOBILE_ENV_ID = "mobile_env:mobile-large-central-v0"


def resident_mb() -> float:
    with open("/proc/self/status") as status:
        return next(int(line.split()[1]) for line in status if line.startswith("VmRSS")) / 1e3


def memory(sites: int) -> None:
    """Print the MB that one running network adds to a process that has loaded the kernels."""
    stepper(small := gym.make(NETWORK_ID, sites=7, users=1), 2)
    before = resident_mb()
    stepper(env := gym.make(NETWORK_ID, sites=sites), 20)
    print(resident_mb() - before)
    small.close(), env.close()


def main() -> None:
    config = mhgym.make_config(scenario=NETWORK_ID)
    cells = stepper(gym.make_vec(ENV_ID, config.pairs), EPISODE_SLOTS)
    contestants = {
        "57 cells": lambda: config.pairs * cells(),
        "network": stepper(gym.make(NETWORK_ID), EPISODE_SLOTS),
        "network, 2 threads": stepper(gym.make(NETWORK_ID, threads=2), EPISODE_SLOTS),
        "two networks at once": unshared(lambda: stepper(gym.make(NETWORK_ID), EPISODE_SLOTS)),
        "urban": stepper(gym.make(URBAN_ID), EPISODE_SLOTS),
        "urban, 2 threads": stepper(gym.make(URBAN_ID, threads=2), EPISODE_SLOTS),
        "energy": stepper(gym.make(ENERGY_ID), EPISODE_SLOTS),
        "energy, awake": stepper(
            gym.make(ENERGY_ID), EPISODE_SLOTS, np.ones((config.pairs, 8), int)
        ),
        "169 sites": stepper(gym.make(NETWORK_ID, sites=169), EPISODE_SLOTS),
    }
    users = dict.fromkeys(("network", "urban"), config.pairs * config.users)
    if find_spec("mobile_env"):
        other = gym.make(MOBILE_ENV_ID)
        contestants["mobile-env"], users["mobile-env"] = (
            stepper(other, 5),
            other.unwrapped.NUM_USERS,
        )
    seconds = race(contestants)
    print_ratios(
        seconds,
        ("a step over that of 57 cells", "network", "57 cells"),
        ("  the same, urban", "urban", "57 cells"),
        ("the energy network over the urban one", "energy", "urban"),
        ("  the same, with everyone awake", "energy, awake", "urban"),
        ("speed of two threads over one", "network", "network, 2 threads"),
        ("  the same, urban", "urban", "urban, 2 threads"),
        ("  this machine's ceiling for that", "network", "two networks at once"),
        ("time for 169 sites over 19", "169 sites", "network"),
    )
    if sys.platform == "linux":
        small, large = (
            float(subprocess.check_output([sys.executable, __file__, sites]))
            for sites in ("19", "169")
        )
        print(f"{'memory for 169 sites over 19':42}{large / small:10.2f} × ({large:.0f} MB)")
    for name, count in users.items():
        print(
            f"{f'{name}, {count:,} users':42}{count / np.median(seconds[name]):10,.0f} user-slots/s"
        )


if __name__ == "__main__":
    memory(int(sys.argv[1])) if sys.argv[1:] else main()
