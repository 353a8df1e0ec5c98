"""Shared names: the positions in every vector, the limits, and the usual array type."""

import numpy as np
from numpy.typing import NDArray

from mhgym.description import CELL, NETWORK, V0_CELL

Floats = NDArray[np.float64]

TRANSMITTERS = 4
BS1, BS2, RELAY1, RELAY2 = range(TRANSMITTERS)
TRANSMITTER_NAMES = ("BS1", "BS2", "relay 1", "relay 2")

# The paper numbers the routes from 1. Each route is one knapsack.
ROUTES = 6
DIRECT1, DIRECT2, VIA_RELAY1, VIA_RELAY2, ACROSS_TO_RELAY1, ACROSS_TO_RELAY2 = range(ROUTES)
UNSERVED = -1
LAST_HOP = (BS1, BS2, RELAY1, RELAY2, RELAY1, RELAY2)

K1, K2, K12, K21 = range(4)
K_NAMES = ("k1", "k2", "k12", "k21")
K_STEP = 0.05

# The forwarding links: BS1 to relay 1, BS2 to relay 2, and between the relays.
LINKS = 3
R13, R24, R34 = range(LINKS)

SLOT_S = 0.01  # the paper's T_w

# Where each block of the released observations starts; `observation_blocks` gives the same by name.
_STARTS = [place.start for place in NETWORK.observation_blocks.values()]
OBS_Q, OBS_K, OBS_OFFERED, OBS_AIRTIME, OBS_UNSERVED, OBS_LINKS, OBS_BACKLOG = _STARTS[:7]
OBS_POWER, OBS_ACCESS_AIRTIME, OBS_HARM = _STARTS[7:10]
OBSERVATION_SIZES = (V0_CELL.observation_size, CELL.observation_size)  # by version
OBSERVATION_SIZE = V0_CELL.observation_size
NETWORK_OBSERVATION_SIZE = NETWORK.observation_size

# A transmitter's power moves in these steps, from this far below its maximum up to 0 dB.
POWER_STEP_DB = 2.0
MIN_POWER_DB = -16.0

# The share of a slot in which a transmitter that is awake sends pilots, even if it serves nobody.
IDLE_ACTIVITY = 0.1

AWAKE, LIGHT_SLEEP, DEEP_SLEEP = range(3)  # the values of info["sleep"]
WAKING_SLOTS = (0, 1, 5)  # from each of those modes by default; see `Config.consumption`

MAX_USERS = 100_000
MAX_CLASSES = 16
MAX_CROWDS = 16

# Trace times this close are equal, so that rounding never drops a user at a first or last record.
TIME_TOLERANCE_S = 1e-6

# The transmitters as agents, in action order: they control k1, k2, k12 and k21.
AGENTS = ("bs_1", "bs_2", "relay_1", "relay_2")
