"""Record the shipped agent into videos/. It needs the render extra."""

import gymnasium as gym

import mhgym_agents

env = gym.make("mhgym:MultihopCell-v2", render_mode="rgb_array", max_episode_steps=40)
env = gym.wrappers.RecordVideo(env, "videos")
policy = mhgym_agents.load("ppo", env=env)
observation, _ = env.reset(seed=0)
truncated = False
while not truncated:
    observation, _, _, truncated, _ = env.step(policy.predict(observation)[0])
env.close()
print("Wrote videos/rl-video-episode-0.mp4")
