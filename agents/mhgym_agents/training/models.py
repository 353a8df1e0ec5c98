"""From a recipe to a Stable-Baselines3 model, and from a model to a NumPy policy."""

from pathlib import Path
from typing import Any

import numpy as np
import stable_baselines3 as sb3
from stable_baselines3.common.vec_env import VecMonitor, VecNormalize
from torch import nn

from mhgym.config import Config
from mhgym.support import atomic_path
from mhgym_agents.evaluation.seeds import Purpose, env_seeds
from mhgym_agents.policies.mlp import MlpPolicy
from mhgym_agents.training.recipe import Recipe
from mhgym_agents.training.run import MODEL_FILE, NORMALISER_FILE
from mhgym_agents.training.schedules import kept_exploration, learning_rate
from mhgym_agents.vec_env import MultihopCellVecEnv

REPLAY_FILE = "replay.pkl"

_ALGORITHMS: dict[str, Any] = {"ppo": sb3.PPO, "a2c": sb3.A2C, "dqn": sb3.DQN, "sac": sb3.SAC}
_ACTIVATIONS = {"tanh": nn.Tanh, "relu": nn.ReLU}


def _envs(recipe: Recipe, config: Config) -> VecMonitor:
    return VecMonitor(MultihopCellVecEnv(recipe.hyperparameters["n_envs"], config))


def _seed_envs(model: Any, recipe: Recipe) -> None:
    """Stable-Baselines3 seeds env i with seed + i, so runs 0 and 1 would share their traffic."""
    model.env.seed(env_seeds(Purpose.TRAINING, recipe.seed, 1, stream=model.num_timesteps)[0])


def new_model(recipe: Recipe, config: Config) -> Any:
    options = dict(recipe.hyperparameters)
    del options["n_envs"], options["anneal"]
    network = {
        "net_arch": options.pop("net_arch"),
        "activation_fn": _ACTIVATIONS[options.pop("activation")],
    }
    options["learning_rate"] = learning_rate(recipe)
    envs = VecNormalize(_envs(recipe, config), gamma=options["gamma"])
    try:
        model = _ALGORITHMS[recipe.algo](
            "MlpPolicy", envs, policy_kwargs=network, seed=recipe.seed, device="cpu", **options
        )
    except (AssertionError, MemoryError, ValueError) as error:
        raise ValueError(f"{recipe.algo} refuses these hyperparameters: {error}") from None
    _seed_envs(model, recipe)
    return model


def save_model(model: Any, folder: Path) -> None:
    with atomic_path(folder / MODEL_FILE) as scratch:
        model.save(scratch)
    with atomic_path(folder / NORMALISER_FILE) as scratch:
        model.get_vec_normalize_env().save(scratch)


def restore_model(recipe: Recipe, config: Config, checkpoint: Path) -> Any:
    """The model as it was, with episodes and random numbers that it has not met."""
    envs = VecNormalize.load(str(checkpoint / NORMALISER_FILE), _envs(recipe, config))
    rate = learning_rate(recipe)
    model = _ALGORITHMS[recipe.algo].load(
        checkpoint / MODEL_FILE,
        envs,
        device="cpu",
        # The saved functions are for the run's length then, and for that version of Python.
        custom_objects={"learning_rate": rate, "lr_schedule": rate},
        **kept_exploration(recipe, checkpoint / MODEL_FILE),
    )
    # `load` seeds every generator as at the run's start.
    fresh = np.random.SeedSequence([recipe.seed, model.num_timesteps])
    model.set_random_seed(int(fresh.generate_state(1)[0]))
    if (checkpoint / REPLAY_FILE).exists():
        model.load_replay_buffer(checkpoint / REPLAY_FILE)
    _seed_envs(model, recipe)
    return model


def export(model: Any, recipe: Recipe) -> MlpPolicy:
    """The model's deterministic policy, with its observation scaling."""
    if recipe.algo == "dqn":
        modules = list(model.policy.q_net.q_net)
    elif recipe.algo == "sac":
        modules = [*model.policy.actor.latent_pi, model.policy.actor.mu]
    else:
        modules = [*model.policy.mlp_extractor.policy_net, model.policy.action_net]
    normaliser = model.get_vec_normalize_env()
    policy = MlpPolicy(
        observation_mean=normaliser.obs_rms.mean.copy(),
        observation_std=np.sqrt(normaliser.obs_rms.var + normaliser.epsilon),
        observation_clip=float(normaliser.clip_obs),
        layers=[
            (layer.weight.detach().double().numpy(), layer.bias.detach().double().numpy())
            for layer in modules
            if isinstance(layer, nn.Linear)
        ],
        activation=recipe.hyperparameters["activation"],
        trained_action_type=recipe.config["action_type"],
        squash=recipe.algo == "sac",
    )
    policy.training = (recipe.name(), recipe.seed)
    return policy
