"""A policy of one's own, compared with the baselines.

From this folder it also runs as:
mhgym eval --env MultihopCell-v2 --policy own_policy:follow_the_load
"""

import gymnasium as gym
import numpy as np

import mhgym_agents

ENV_ID = "mhgym:MultihopCell-v2"
BLOCKS = gym.make(ENV_ID).unwrapped.observation_blocks  # from a name to a slice


def follow_the_load(observation):
    """Each base station forwards in proportion to the traffic that is nearest to its relay."""
    k, offered = observation[BLOCKS["k"]], observation[BLOCKS["offered"]]
    _, _, at_relay_1, at_relay_2 = offered
    target = np.array([0.1 + 1.2 * at_relay_1, 0.1 + 1.2 * at_relay_2, 0.0, 0.0])
    return 1 + np.clip(np.rint((target - k) / 0.05), -1, 1).astype(int)


if __name__ == "__main__":
    print(mhgym_agents.compare(["static", "threshold", follow_the_load], ENV_ID, episodes=10))
