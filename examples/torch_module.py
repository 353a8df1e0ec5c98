"""A PyTorch module trained by a script of its own, as with CleanRL. It needs the train extra.

Run `python torch_module.py [STEPS]`. From the same folder, its agent.pt then also runs as:
mhgym eval --env MultihopCell-v2 --policy torch_module:Greedy --wrappers torch_module:wrap
"""

import sys

import gymnasium as gym
import torch
from torch import nn

from mhgym_agents import compare

ENV_ID, WEIGHTS, ENVS, GAMMA = "mhgym:MultihopCell-v2", "agent.pt", 64, 0.9
CELL = gym.make(ENV_ID).unwrapped.description
INPUTS, MOVES = CELL.observation_size, CELL.action_size  # each move lowers, holds or raises


class Agent(nn.Module):
    def __init__(self):
        super().__init__()
        self.actor = nn.Sequential(nn.Linear(INPUTS, 64), nn.Tanh(), nn.Linear(64, 3 * MOVES))
        self.critic = nn.Sequential(nn.Linear(INPUTS, 64), nn.Tanh(), nn.Linear(64, 1))

    def choices(self, observations):
        logits = self.actor(observations).unflatten(-1, (MOVES, 3))
        return torch.distributions.Categorical(logits=logits)


def train(steps):
    """One-step actor-critic. The weights need the statistics, so both are saved."""
    torch.manual_seed(0)
    envs = gym.wrappers.vector.NormalizeObservation(gym.make_vec(ENV_ID, ENVS))
    agent = Agent()
    optimiser = torch.optim.Adam(agent.parameters(), 2e-3)
    seen, ended = torch.tensor(envs.reset(seed=0)[0]).float(), False
    for _ in range(steps // ENVS):
        choices = agent.choices(seen)
        actions = choices.sample()
        following, rewards, _, truncated, _ = envs.step(actions.numpy())
        following = torch.tensor(following).float()
        if not ended:  # the step after the end only resets
            target = torch.tensor(rewards / 12 - 1) + GAMMA * agent.critic(following)[:, 0]
            advantage = target.detach() - agent.critic(seen)[:, 0]
            loss = advantage**2 - advantage.detach() * choices.log_prob(actions).sum(-1)
            optimiser.zero_grad()
            loss.mean().backward()
            optimiser.step()
        seen, ended = following, truncated.all()
    mean, var = torch.tensor(envs.obs_rms.mean), torch.tensor(envs.obs_rms.var)
    torch.save({"agent": agent.state_dict(), "mean": mean, "var": var}, WEIGHTS)


def wrap(env):
    """The wrappers of the training, with its statistics frozen."""
    env, saved = gym.wrappers.NormalizeObservation(env), torch.load(WEIGHTS, weights_only=True)
    env.obs_rms.mean, env.obs_rms.var = saved["mean"].numpy(), saved["var"].numpy()
    env.update_running_mean = False
    return env


class Greedy:
    """The module as a policy: from one observation to its deterministic action."""

    def __init__(self):
        self.agent = Agent()
        self.agent.load_state_dict(torch.load(WEIGHTS, weights_only=True)["agent"])

    def predict(self, observation):
        return self.agent.choices(torch.tensor(observation)).mode


if __name__ == "__main__":
    train(int(sys.argv[1]) if len(sys.argv) > 1 else 300_000)
    print(compare({"static": "static", "mine": Greedy()}, ENV_ID, episodes=5, wrappers=wrap))
