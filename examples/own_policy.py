"""A policy of one's own, compared with the baselines.

From this folder it also runs as:
mhgym eval --env MultihopCell-v2 --policy own_policy:follow_the_load
"""

import numpy as np

import mhgym_agents


def follow_the_load(observation):
    """Each base station forwards in proportion to the traffic that is nearest to its relay."""
    k, offered = observation[6:10], observation[10:14]
    target = np.append(0.1 + 1.2 * offered[2:], [0.0, 0.0])
    return 1 + np.clip(np.rint((target - k) / 0.05), -1, 1).astype(int)


if __name__ == "__main__":
    print(
        mhgym_agents.compare(
            ["static", "threshold", follow_the_load], "MultihopCell-v2", episodes=10
        )
    )
