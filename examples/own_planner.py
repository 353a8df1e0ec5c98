"""A planner of one's own, which tries actions on forks: the same present, and futures of their own.

Run `python own_planner.py [EPISODES [SLOTS]]`. A copy of the environment would show the planner
the real future, and flatter it.
"""

import sys

import numpy as np

from mhgym_agents import Policy, compare, load

ENV_ID = "MultihopCellEnergy-v2"
FUTURES, HORIZON = 8, 20
PPO = load("ppo", ENV_ID)


class WakeEarly(Policy):
    """Acts as `ppo`, but wakes a base station and its relay if that clearly pays on forks."""

    privileged = True  # forks hold more than the observation
    batched = False  # one episode at a time

    def begin(self, env, seed):
        self.env, self.generator = env, np.random.default_rng(seed)
        self.forks = env.unwrapped.fork(seed, num_envs=3 * FUTURES)

    def moves(self, observations):
        candidates = PPO.predict(observations)[0].repeat(3, axis=0)
        candidates[1, [4, 6]] = candidates[2, [5, 7]] = 2
        seeds = self.generator.integers(2**32, size=FUTURES)
        self.forks.refill(self.env, np.tile(seeds, 3))  # each candidate meets the same futures
        actions, costs = candidates.repeat(FUTURES, axis=0), np.zeros((3, FUTURES))
        for slots_left in range(HORIZON, 0, -1):
            seen, *_, info = self.forks.step(actions)
            cost = info["dropped_mbps"] + 0.005 * info["consumed_power_w"]
            costs += min(1, slots_left / 10) * cost.reshape(3, FUTURES)  # the end counts less
            actions = PPO.predict(seen)[0]
        gains = costs[0] - costs
        best = np.argmax(gains.mean(axis=1) - gains.std(axis=1, ddof=1) / FUTURES**0.5)
        return candidates[[best]] - 1


def main(episodes=8, slots=200):
    policies = {"ppo": "ppo", "wake-early": WakeEarly()}
    print(compare(policies, ENV_ID, episodes=episodes, slots=slots, against="ppo", only=True))


if __name__ == "__main__":
    main(*map(int, sys.argv[1:]))
