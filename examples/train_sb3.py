"""Plain Stable-Baselines3 training. Run `python train_sb3.py [STEPS]`; it needs the train extra."""

import sys

from stable_baselines3 import PPO
from stable_baselines3.common.vec_env import VecMonitor, VecNormalize

from mhgym_agents import MultihopCellVecEnv, compare

ENV_ID = "MultihopCell-v2"

steps = int(sys.argv[1]) if len(sys.argv) > 1 else 200_000
envs = VecNormalize(VecMonitor(MultihopCellVecEnv(64, scenario=ENV_ID)), gamma=0.9)
model = PPO(
    "MlpPolicy",
    envs,
    n_steps=32,
    batch_size=512,
    n_epochs=4,
    gamma=0.9,
    gae_lambda=0.8,
    learning_rate=1.5e-3,
    seed=0,
    device="cpu",
)
model.learn(steps)
print(compare({"table1": "table1", "static": "static", "mine": model}, ENV_ID))
