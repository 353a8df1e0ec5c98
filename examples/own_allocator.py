"""An allocator of one's own in closed loop, beside the paper's heuristic and the optimum.

Run `python own_allocator.py [EPISODES [SLOTS]]`. From this folder the first also runs as:
mhgym eval --env MultihopCell-v2 --policy threshold --set solver=own_allocator:greedy
"""

import sys

import numpy as np
from scipy import stats

from mhgym_agents import compare


def greedy(values, weights, capacities):
    """Take the (user, route) items in the order of their value per share of the route's capacity.

    `values` and `weights` are (N, 6), and `capacities` is (6,). A closed route weighs infinity.
    """
    choice, left = np.full(len(values), -1), capacities.copy()
    users, routes = np.nonzero((weights <= capacities) & (values > 0))
    worth = values[users, routes] * capacities[routes] / weights[users, routes]
    for i in np.argsort(-worth):
        user, route = users[i], routes[i]
        if choice[user] < 0 and weights[user, route] <= left[route]:
            choice[user] = route
            left[route] -= weights[user, route]
    return choice


def main(episodes=8, slots=20):
    mbps = {}
    for name, solver in {"heuristic": "heuristic", "greedy": greedy, "optimum": "exact"}.items():
        options = {"config": {"solver": solver}, "episodes": episodes, "slots": slots}
        (result,) = compare("threshold", "MultihopCell-v2", **options).results
        mbps[name] = result.episodes_mbps  # every call has the same seeds
        print(f"{name:10}{result.throughput_mbps:6.2f} Mb/s", end="")
        if name != "heuristic":
            low, high = stats.ttest_rel(mbps[name], mbps["heuristic"]).confidence_interval()
            print(f", {(low + high) / 2:+.3f} ±{(high - low) / 2:.3f} over the heuristic", end="")
        print()


if __name__ == "__main__":
    main(*map(int, sys.argv[1:]))
