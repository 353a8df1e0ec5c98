import gymnasium as gym
import numpy as np
import pytest

import reference
from helpers import slots


@pytest.mark.parametrize("env_id", ["MultihopCell-v2", "MultihopCellBursty-v2"])
def test_air_time_is_what_the_served_users_take_of_their_last_hop(env_id):
    for slot, info in slots(gym.make(env_id).unwrapped, 40):
        served = np.flatnonzero(slot.route >= 0)
        hop = np.take(reference.LAST_HOP, slot.route[served])
        taken = slot.demand_mbps[served] / slot.rate_mbps[served, hop]
        assert info["airtime"] == pytest.approx(np.bincount(hop, taken, 4))
        assert info["airtime"].max() <= 1
