"""Fill Numba's cache with the kernels that most of the tests use.

`python tools/compile_kernels.py cell` and `... network` can run side by side.
"""

import sys

import gymnasium as gym
import numpy as np

from mhgym.planning import Planner
from mhgym.traces import EXAMPLE


def flat(offsets_m, kind):
    return np.full(len(offsets_m), -100.0)


RADIOS = ({}, {"radio": "3gpp"}, {"path_gain": flat})

if "cell" in sys.argv:
    for fields in (*RADIOS, {"trace": EXAMPLE}, {"solver": "refined"}):
        env = gym.make("MultihopCell-v2", **fields)
        env.reset()
        Planner(env).bound()
if "network" in sys.argv:
    for fields in (*RADIOS, {"solver": "refined"}):
        gym.make("MultihopNetwork-v2", sites=7, **fields).reset()
    gym.make("MultihopCity-v2", sites=3).reset()
