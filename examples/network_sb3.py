"""One Stable-Baselines3 policy that all 57 pairs of the network share.

Run `python network_sb3.py [STEPS [EPISODES]]`; it needs the train extra. Each pair is a row of the
`VecEnv`, and is rewarded with its own throughput less the harm that it does to the others.
"""

import sys

from stable_baselines3 import PPO
from stable_baselines3.common.vec_env import VecMonitor, VecNormalize

from mhgym_agents import MultihopNetworkVecEnv, compare

ENV_ID = "MultihopNetwork-v2"


def main(steps=600_000, episodes=5):
    envs = MultihopNetworkVecEnv(4, scenario=ENV_ID, agent_reward="priced")  # 228 rows
    model = PPO(
        "MlpPolicy",
        VecNormalize(VecMonitor(envs), gamma=0.7),
        n_steps=16,
        batch_size=912,
        n_epochs=3,
        gamma=0.7,
        gae_lambda=0.7,
        ent_coef=0.02,
        learning_rate=3e-3,
        seed=0,
        device="cpu",
    )
    model.learn(steps)
    policies = {"table1": "table1", "static": "static", "mine": model}
    print(compare(policies, ENV_ID, episodes=episodes))
    return model


if __name__ == "__main__":
    model = main(*map(int, sys.argv[1:]))
