"""Where the network's slot spends its time. Run `python benchmarks/network_phases.py [ID]`.

Each pass stops one phase later than the one before, so the differences are the phases' costs.
"""

import sys
import time

import gymnasium as gym
import numba
import numpy as np

from mhgym.mmkp.problem import Workspace
from mhgym.model.slot import receive, run_slot
from mhgym.model.state import ADVANCE, CLOSE, EVERYONE, SOLVE
from mhgym.network.association import gather_users, sort_by_pair
from mhgym.network.harm import collect_harm, price_interference
from mhgym.network.source import renew_users
from mhgym.network.state import Networks

PHASES = (
    "new users and their gains",
    "sorting users into pairs",
    "interference and rates",
    "weights and Algorithm 1",
    "Q and observation",
    "harm",
)


@numba.njit(_nrt=False, error_model="numpy")
def partial_slot(net: Networks, work: Workspace, phases: int) -> None:
    batch = net.pairs
    for pair in range(len(batch.cells)):
        renew_users(net.source, net, 0, pair)
    if phases > 1:
        sort_by_pair(net, 0)
    for pair in range(len(batch.cells) * (phases > 1)):
        users = batch.users[0, net.starts[0, pair] : net.starts[0, pair + 1]]
        gather_users(net, 0, pair, users)
        if phases == 3:
            receive(net, 0, pair, users, ADVANCE)
        if phases > 3:
            run_slot(net, work, None, 0, pair, users, SOLVE | EVERYONE | CLOSE * (phases > 4))
        if phases > 5:
            price_interference(net, 0, pair, users, 0)
    if phases > 5:
        collect_harm(net, 0, batch.reports)


def main(env_id: str) -> None:
    env = gym.make(env_id).unwrapped
    env.reset(seed=0)
    simulator, seconds = env.simulator, np.zeros((100, len(PHASES)))
    for row in seconds:
        for phase in range(len(PHASES)):
            env.step(env.action_space.sample())
            start = time.thread_time()
            partial_slot(simulator.networks, simulator._workspaces[0], phase + 1)
            row[phase] = time.thread_time() - start
    totals = np.median(seconds, axis=0)
    for name, each in zip(PHASES, np.diff(totals, prepend=0), strict=True):
        print(f"{name:28} {each * 1e6:8.0f} µs {each / totals[-1]:5.0%}")
    print(f"{'slot':28} {totals[-1] * 1e6:8.0f} µs")


if __name__ == "__main__":
    main(sys.argv[1] if len(sys.argv) > 1 else "mhgym:MultihopNetwork-v2")
