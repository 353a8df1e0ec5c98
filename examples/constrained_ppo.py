"""Constrained learning: the fewest watts in the energy cell, with at most 2% of the data dropped.

Run `python constrained_ppo.py [STEPS [EPISODES]]`; it needs the train extra, and a few minutes. PPO
minimises the watts plus a Lagrange multiplier times `info["cost"]`, the dropped Mb/s. After each
round of episodes the multiplier rises if too much was dropped, and falls otherwise.
"""

import sys

import numpy as np
from stable_baselines3 import PPO
from stable_baselines3.common.vec_env import VecEnvWrapper, VecNormalize

from mhgym_agents import MultihopCellVecEnv, compare

ENV_ID = "MultihopCellEnergy-v2"
LIMIT = 0.02  # the share of the arriving data that may be dropped
TARGET = 0.9 * LIMIT  # the multiplier swings around its target, so it aims a little lower
CELLS, GAMMA = 128, 0.95
AWAKE_W = 400  # about what a cell draws without sleep


class Lagrangian(VecEnvWrapper):
    """Replaces the reward by -(watts + multiplier × cost), and adjusts the multiplier."""

    multiplier = 400.0  # in watts for a dropped Mb/s

    def reset(self):
        self.dropped = self.arrived = 0.0
        return self.venv.reset()

    def step_wait(self):
        observations, _, dones, infos = self.venv.step_wait()
        keys = ("consumed_power_w", "cost", "arrived_mbps")
        watts, cost, arrived = np.array([[info[key] for info in infos] for key in keys])
        rewards = -(watts + self.multiplier * cost)
        self.dropped, self.arrived = self.dropped + cost.sum(), self.arrived + arrived.sum()
        if dones.all():  # the cells' episodes end together
            excess = self.dropped / self.arrived / TARGET - 1
            self.multiplier *= np.exp(0.1 * np.clip(excess, -0.5, 0.5))
            print(f"{self.dropped / self.arrived:.2%} dropped; multiplier {self.multiplier:.0f}")
            self.dropped = self.arrived = 0.0
        return observations, 1 + rewards / AWAKE_W, dones, infos  # scaled to lie near 0


def main(steps=2_000_000, episodes=500):
    envs = Lagrangian(MultihopCellVecEnv(CELLS, scenario=ENV_ID))
    model = PPO(
        "MlpPolicy",
        VecNormalize(envs, gamma=GAMMA),
        n_steps=32,
        batch_size=1024,
        n_epochs=3,
        gamma=GAMMA,
        gae_lambda=0.85,
        learning_rate=lambda left: 3e-3 * left,
        seed=0,
        device="cpu",
    )
    model.learn(steps)
    # `compare` runs other seeds than the training did. Our wrapper changes only the reward, so it
    # is left out, which is much faster.
    policies = {"always-on": "always-on", "timer": "timer", "constrained": model}
    comparison = compare(policies, ENV_ID, episodes=episodes, wrappers="none")
    print(comparison)
    mine = comparison.results[-1]
    verdict = "meets" if mine.dropped_share <= LIMIT else "misses"
    print(
        f"On {episodes} unseen episodes the agent draws {mine.consumed_power_w:.0f} W and drops "
        f"{mine.dropped_share:.2%} of the data, so it {verdict} the limit of {LIMIT:.0%}."
    )
    return comparison


if __name__ == "__main__":
    main(*map(int, sys.argv[1:]))
