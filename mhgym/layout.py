"""Shared names: the positions in every vector, the limits, and the usual array type."""

import numpy as np
from numpy.typing import NDArray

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

# Where each part of the observation starts.
OBS_Q, OBS_K, OBS_OFFERED, OBS_AIRTIME, OBS_UNSERVED, OBSERVATION_SIZE = 0, 6, 10, 14, 18, 22

MAX_USERS = 100_000
MAX_CLASSES = 16
MAX_CROWDS = 16

# Trace times this close are equal, so that rounding never drops a user at a first or last record.
TIME_TOLERANCE_S = 1e-6
