"""A reward of one's own: proportional fairness, as an ordinary wrapper on `snapshot()`."""

import gymnasium as gym
import numpy as np

import mhgym_agents


class ProportionalFairness(gym.Wrapper):
    """The mean over users of the logarithm of each one's smoothed rate."""

    def __init__(self, env, memory=0.8, floor_mbps=0.01):
        super().__init__(env)
        self.memory, self.floor_mbps, self.rates = memory, floor_mbps, {}

    def reset(self, **kwargs):
        self.rates = {}
        return super().reset(**kwargs)

    def step(self, action):
        observation, _, terminated, truncated, info = super().step(action)
        slot = self.env.unwrapped.snapshot()
        self.rates = {
            user: self.memory * self.rates.get(user, served) + (1 - self.memory) * served
            for user, served in zip(slot.user_id, slot.served_mbps, strict=True)
        }
        utility = np.log(self.floor_mbps + np.array(list(self.rates.values())))
        return (
            observation,
            float(utility.mean()) if self.rates else 0.0,
            terminated,
            truncated,
            info,
        )


env = ProportionalFairness(gym.make("mhgym:MultihopCell-v1"))
for name in ("table1", "ppo"):
    policy, total = mhgym_agents.load(name), 0.0
    observation, _ = env.reset(seed=0)
    for _ in range(200):
        observation, reward, *_ = env.step(policy.predict(observation)[0])
        total += reward
    print(f"{name}: mean utility {total / 200:.2f}")
