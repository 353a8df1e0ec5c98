"""Run one episode with the paper's rule."""

import gymnasium as gym

import mhgym_agents

env = gym.make("mhgym:MultihopCell-v2", users=100)
policy = mhgym_agents.load("table1")
observation, info = env.reset(seed=0)
for slot in range(1, 201):
    action, _ = policy.predict(observation)
    observation, reward, terminated, truncated, info = env.step(action)
    if slot % 50 == 0:
        print(f"slot {slot}: {reward:.1f} of {info['offered_mbps']:.1f} Mb/s, k = {info['k']}")
