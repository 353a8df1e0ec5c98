"""From a recipe to a Stable-Baselines3 model, and from a model to a NumPy policy."""

import copy
from collections.abc import Iterator
from contextlib import contextmanager, nullcontext
from pathlib import Path
from typing import Any

import numpy as np
import stable_baselines3 as sb3
import torch
from stable_baselines3.common.vec_env import VecMonitor, VecNormalize
from torch import nn

from mhgym.config import Config
from mhgym.support import atomic_path
from mhgym_agents.evaluation.seeds import Purpose, env_seeds
from mhgym_agents.policies.mlp import MlpPolicy
from mhgym_agents.training.batch import TrainingBatch, TwinBuffer
from mhgym_agents.training.distribution import StackedCategorical
from mhgym_agents.training.mirror import make_symmetric
from mhgym_agents.training.recipe import Recipe
from mhgym_agents.training.run import MODEL_FILE, NORMALISER_FILE, REPLAY_FILE
from mhgym_agents.training.schedules import kept_exploration, learning_rate

_ALGORITHMS: dict[str, Any] = {"ppo": sb3.PPO, "a2c": sb3.A2C, "dqn": sb3.DQN, "sac": sb3.SAC}
_ACTIVATIONS = {"tanh": nn.Tanh, "relu": nn.ReLU}
_OURS = ("n_envs", "net_arch", "activation", "anneal", "mirror", "twins")
_ADAM_EPSILON = {"ppo": 1e-5, "dqn": 1e-8, "sac": 1e-8}  # Stable-Baselines3's; A2C has RMSprop


@contextmanager
def one_thread() -> Iterator[None]:
    """As fast for networks this small, and it rounds the same whatever the machine's size."""
    threads = torch.get_num_threads()
    torch.set_num_threads(1)
    try:
        yield
    finally:
        torch.set_num_threads(threads)


def _envs(recipe: Recipe, config: Config) -> VecMonitor:
    count, twins = recipe.hyperparameters["n_envs"], recipe.hyperparameters.get("twins", 1)
    return VecMonitor(TrainingBatch(count, twins, config=config, scenario=recipe.environment))


def _equip(model: Any, recipe: Recipe) -> None:
    """Add what only training needs. It is not saved, so the model's files stay ordinary."""
    options, action_type = recipe.hyperparameters, recipe.config["action_type"]
    if recipe.version > 0 and action_type == "multidiscrete":  # it draws other random numbers
        model.policy.action_dist = StackedCategorical(model.policy.action_dist.action_dims)
    if options.get("twins", 1) > 1:
        model.rollout_buffer = TwinBuffer(model, options["twins"])
    if options.get("mirror"):
        make_symmetric(model, recipe.algo, action_type)


def _seed_envs(model: Any, recipe: Recipe) -> None:
    """Stable-Baselines3 seeds env i with seed + i, so runs 0 and 1 would share their traffic."""
    model.env.seed(env_seeds(Purpose.TRAINING, recipe.seed, 1, stream=model.num_timesteps)[0])


def new_model(recipe: Recipe, config: Config) -> Any:
    options = {name: value for name, value in recipe.hyperparameters.items() if name not in _OURS}
    network = {
        "net_arch": recipe.hyperparameters["net_arch"],
        "activation_fn": _ACTIVATIONS[recipe.hyperparameters["activation"]],
    }
    if recipe.version > 0 and recipe.algo in _ADAM_EPSILON:  # faster, and rounds otherwise
        network["optimizer_kwargs"] = {"fused": True, "eps": _ADAM_EPSILON[recipe.algo]}
    options["learning_rate"] = learning_rate(recipe)
    envs = VecNormalize(_envs(recipe, config), gamma=options["gamma"])
    try:
        # The first weights depend on the number of threads too. -v0 keeps those it always had.
        with one_thread() if recipe.version > 0 else nullcontext():
            model = _ALGORITHMS[recipe.algo](
                "MlpPolicy", envs, policy_kwargs=network, seed=recipe.seed, device="cpu", **options
            )
    except (AssertionError, MemoryError, ValueError) as error:
        raise ValueError(f"{recipe.algo} refuses these hyperparameters: {error}") from None
    _equip(model, recipe)
    _seed_envs(model, recipe)
    return model


def _stored_normaliser(model: Any, recipe: Recipe) -> Any:
    """The model's VecNormalize, where on -v1 an input that has never varied has a variance of 1.

    Such an input, a link's rate for one, has untrained weights. Scaled by its own variance, the
    least change of that setting would flood the network through them.
    """
    normaliser = copy.deepcopy(model.get_vec_normalize_env())  # without its environments
    statistics = normaliser.obs_rms
    if recipe.version > 0:
        # What is left of the initial estimate, and of rounding.
        statistics.var[statistics.var < 1e-3 / statistics.count + 1e-9] = 1.0
    return normaliser


def save_model(model: Any, recipe: Recipe, folder: Path) -> None:
    with atomic_path(folder / MODEL_FILE) as scratch:
        model.save(scratch)
    normaliser = _stored_normaliser(model, recipe)
    normaliser.set_venv(model.get_vec_normalize_env().venv)  # `save` expects them
    with atomic_path(folder / NORMALISER_FILE) as scratch:
        normaliser.save(scratch)


def restore_model(recipe: Recipe, config: Config, checkpoint: Path) -> Any:
    """The model as it was, with episodes and random numbers that it has not met."""
    envs = VecNormalize.load(str(checkpoint / NORMALISER_FILE), _envs(recipe, config))
    # The saved schedules are for the run's length then, and for that Python and that library.
    rate, clip_range = learning_rate(recipe), recipe.hyperparameters.get("clip_range")
    schedules = {"learning_rate": rate, "lr_schedule": rate, "clip_range": clip_range}
    model = _ALGORITHMS[recipe.algo].load(
        checkpoint / MODEL_FILE,
        envs,
        device="cpu",
        custom_objects=schedules,
        **kept_exploration(recipe, checkpoint / MODEL_FILE),
    )
    # `load` seeds every generator as at the run's start.
    fresh = np.random.SeedSequence([recipe.seed, model.num_timesteps])
    model.set_random_seed(int(fresh.generate_state(1)[0]))
    if (checkpoint / REPLAY_FILE).exists():
        model.load_replay_buffer(checkpoint / REPLAY_FILE)
    _equip(model, recipe)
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
    normaliser = _stored_normaliser(model, recipe)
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
