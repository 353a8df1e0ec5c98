"""Tiny Stable-Baselines3 models, and the loop in which their owner would score them."""

import gymnasium as gym
import numpy as np
import sb3_contrib as contrib
import stable_baselines3 as sb3
import torch
from stable_baselines3.common.vec_env import DummyVecEnv, VecEnv

from mhgym_agents import compare
from mhgym_agents.evaluation.comparison import episode_seeds

V0, V1, V2 = (f"MultihopCell-v{version}" for version in range(3))
SLOTS, SEEDS = 10, episode_seeds(2, 0)

_NET = {"net_arch": [8]}
_ON = {"n_steps": 3}
_PPO = _ON | {"batch_size": 3, "n_epochs": 1}
_OFF = {"buffer_size": 20}  # too few steps for any update

# The class, an action type that it takes, and settings that make it quick.
ALGORITHMS = {
    "PPO": (sb3.PPO, "multidiscrete", _PPO),
    "A2C": (sb3.A2C, "continuous", _ON | {"use_sde": True}),
    "DQN": (sb3.DQN, "discrete", _OFF),
    "SAC": (sb3.SAC, "continuous", _OFF),
    "TD3": (sb3.TD3, "continuous", _OFF),
    "DDPG": (sb3.DDPG, "continuous", _OFF),
    "RecurrentPPO": (contrib.RecurrentPPO, "multidiscrete", _PPO),
    "QRDQN": (contrib.QRDQN, "discrete", _OFF),
    "TQC": (contrib.TQC, "continuous", _OFF),
    "TRPO": (
        contrib.TRPO,
        "discrete",
        _ON | {"batch_size": 3, "cg_max_steps": 1, "n_critic_updates": 1},
    ),
    "ARS": (contrib.ARS, "continuous", {"n_delta": 1}),
    "CrossQ": (contrib.CrossQ, "continuous", _OFF),
    "MaskablePPO": (contrib.MaskablePPO, "multidiscrete", _PPO),
}


def bare(env_id=V1, slots=SLOTS, **fields):
    return gym.make(env_id, max_episode_steps=slots, disable_env_checker=True, **fields)


def flipped(observation):
    return 1 - observation


def vectorised(env):
    return env if isinstance(env, VecEnv) else DummyVecEnv([lambda: env])


def tiny(algorithm, env, steps=6, seed=0, **learning):
    """A model that has seen a few slots, with weights so large that every input matters."""
    kind, _, settings = ALGORITHMS[algorithm]
    policy, network = "MlpPolicy", dict(_NET)
    if algorithm == "RecurrentPPO":
        policy, network = "MlpLstmPolicy", _NET | {"lstm_hidden_size": 8}
    elif isinstance(env.observation_space, gym.spaces.Dict):
        policy = "MultiInputPolicy"
    if algorithm == "QRDQN":
        network["n_quantiles"] = 2
    model = kind(policy, env, policy_kwargs=network, seed=seed, device="cpu", **settings)
    if steps:
        model.learn(steps, **learning)
    squashed = isinstance(env.action_space, gym.spaces.Box)
    with torch.no_grad():
        for weights in model.policy.parameters():
            weights.normal_(0, 0.3 if squashed else 1.0)
            weights *= weights.ndim > 1 or algorithm == "CrossQ"
    return model


def own_loop(model, make_env, seeds=SEEDS):
    """Each episode's mean throughput, as Stable-Baselines3's manual would have it played."""
    means = []
    for seed in seeds:
        env = vectorised(make_env())
        env.seed(seed)
        observations, state, done, served = env.reset(), None, np.ones(1, bool), []
        while not (served and done[0]):
            masks = {}
            if env.has_attr("action_masks"):
                masks["action_masks"] = np.stack(env.env_method("action_masks"))
            actions, state = model.predict(observations, state, done, deterministic=True, **masks)
            observations, _, done, infos = env.step(actions)
            served.append(infos[0]["throughput_mbps"])
        means.append(np.mean(served))
    return means


def scored(policies, env_id=V1, **options):
    """Our comparison on the episodes of `own_loop`."""
    return compare(policies, env_id, **{"episodes": len(SEEDS), "slots": SLOTS} | options)


def score(policy, env_id=V1, **options):
    return scored({"mine": policy}, env_id, **options).results[0].episodes_mbps


def bare_loop(policy, env, seeds=SEEDS):
    """The same for a policy from `load`, on an environment with no wrappers."""
    means = []
    for seed in seeds:
        (observation, _), served, over = env.reset(seed=seed), [], False
        while not over:
            action, _ = policy.predict(observation, episode_start=np.array([not served]))
            observation, reward, _, over, _ = env.step(action)
            served.append(reward)
        means.append(np.mean(served))
    return means
