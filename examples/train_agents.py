"""Four transmitters that learn in turns, each from its own observation.

Run `python train_agents.py [STEPS]`; it needs the train and multiagent extras. The folder that it
writes then also runs as: mhgym eval --env MultihopCell-v2 --policy team
"""

import sys
from pathlib import Path

import gymnasium as gym
from stable_baselines3 import PPO

from mhgym.multiagent import AGENTS, parallel_env
from mhgym_agents import compare

ENV_ID, HOLD = "MultihopCell-v2", 1
SETTINGS = {"learning_rate": 5e-3, "n_steps": 128, "n_epochs": 3, "gamma": 0.5, "seed": 0}


class OneAgent(gym.Env):
    """One agent's view. The agents that have learned use their models, and the others hold."""

    def __init__(self, agent, team):
        self.agent, self.team, self.all = agent, team, parallel_env(scenario=ENV_ID)
        self.observation_space = self.all.observation_space(agent)
        self.action_space = self.all.action_space(agent)

    def reset(self, *, seed=None, options=None):
        self.seen, infos = self.all.reset(seed=seed)
        self.last = infos[self.agent]["throughput_mbps"]
        return self.seen[self.agent], infos[self.agent]

    def step(self, action):
        actions = dict.fromkeys(AGENTS, HOLD) | {self.agent: action}
        for other, model in self.team.items():
            actions[other], _ = model.predict(self.seen[other], deterministic=True)
        outcome = self.all.step(actions)
        self.seen = outcome[0]
        observation, reward, *rest = (part[self.agent] for part in outcome)
        gain, self.last = reward - self.last, reward  # a gain depends less on the traffic
        return observation, gain, *rest


steps = int(sys.argv[1]) if len(sys.argv) > 1 else 32_000
team = {}
Path("team").mkdir(exist_ok=True)
for agent in AGENTS:
    model = PPO("MlpPolicy", OneAgent(agent, team), **SETTINGS)
    team[agent] = model.learn(steps // len(AGENTS))
    model.save(f"team/{agent}.zip")
print(compare({"hold": "hold", "team": team}, ENV_ID, episodes=5))
