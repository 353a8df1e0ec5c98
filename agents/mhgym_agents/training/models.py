"""From a training config to a Stable-Baselines3 model, and from a model to a NumPy policy."""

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
from mhgym.scenarios import find_scenario
from mhgym.support import atomic_path
from mhgym_agents.evaluation.seeds import Purpose, env_seeds
from mhgym_agents.policies.mlp import MlpPolicy
from mhgym_agents.training.batch import CommonRandomNumbersBuffer, TrainingBatch
from mhgym_agents.training.checkpoints import MODEL_FILE, NORMALIZER_FILE, REPLAY_FILE
from mhgym_agents.training.defaults import OWN_HYPERPARAMETERS
from mhgym_agents.training.distribution import StackedCategorical
from mhgym_agents.training.mirror import make_symmetric
from mhgym_agents.training.schedules import kept_exploration, learning_rate
from mhgym_agents.training.training_config import TrainingConfig

_ALGORITHMS: dict[str, Any] = {"ppo": sb3.PPO, "a2c": sb3.A2C, "dqn": sb3.DQN, "sac": sb3.SAC}
_ACTIVATIONS = {"tanh": nn.Tanh, "relu": nn.ReLU}
_BATCH_OPTIONS = ("twins", "random_powers", "random_hours", "drop_weight")
_ADAM_EPSILON = {"ppo": 1e-5, "dqn": 1e-8, "sac": 1e-8}  # Stable-Baselines3's; A2C has RMSprop


@contextmanager
def one_thread() -> Iterator[None]:
    """Use one PyTorch thread, which is as fast for small models and rounds alike everywhere."""
    threads = torch.get_num_threads()
    torch.set_num_threads(1)
    try:
        yield
    finally:
        torch.set_num_threads(threads)


def _envs(training: TrainingConfig, config: Config) -> VecMonitor:
    chosen, environment = training.hyperparameters, find_scenario(training.environment)
    options = {name: chosen[name] for name in _BATCH_OPTIONS if name in chosen}
    return VecMonitor(TrainingBatch(environment, chosen["n_envs"], config, **options))


def _add_learning_aids(model: Any, training: TrainingConfig) -> None:
    """Add what only training needs. It is not saved, so the model's files stay ordinary."""
    options, action_type = training.hyperparameters, training.config["action_type"]
    if training.table.stacked_sampling and action_type == "multidiscrete":
        model.policy.action_dist = StackedCategorical(model.policy.action_dist.action_dims)
    if options.get("twins", 1) > 1:
        model.rollout_buffer = CommonRandomNumbersBuffer(model, options["twins"], model.env.pairs)
    if options.get("mirror"):
        make_symmetric(model, training.algo, model.env.description)


def _seed_envs(model: Any, training: TrainingConfig) -> None:
    """Give each run its own traffic; with the library's seed + i, runs 0 and 1 would share it."""
    model.env.seed(env_seeds(Purpose.TRAINING, training.seed, 1, stream=model.num_timesteps)[0])


def new_model(training: TrainingConfig, config: Config) -> Any:
    options = {
        name: value
        for name, value in training.hyperparameters.items()
        if name not in OWN_HYPERPARAMETERS
    }
    network = {
        "net_arch": training.hyperparameters["net_arch"],
        "activation_fn": _ACTIVATIONS[training.hyperparameters["activation"]],
    }
    if training.table.fused_adam and training.algo in _ADAM_EPSILON:
        network["optimizer_kwargs"] = {"fused": True, "eps": _ADAM_EPSILON[training.algo]}
    options["learning_rate"] = learning_rate(training)
    envs = VecNormalize(_envs(training, config), gamma=options["gamma"])
    try:
        with one_thread() if training.table.one_thread_start else nullcontext():
            model = _ALGORITHMS[training.algo](
                "MlpPolicy",
                envs,
                policy_kwargs=network,
                seed=training.seed,
                device="cpu",
                **options,
            )
    except (AssertionError, MemoryError, ValueError) as error:
        raise ValueError(f"{training.algo} refuses these hyperparameters: {error}") from None
    _add_learning_aids(model, training)
    if bias := training.hyperparameters.get("hold_bias"):
        _favour_holding(model, bias)
    _seed_envs(model, training)
    return model


def _favour_holding(model: Any, bias: float) -> None:
    """Raise the logit of "hold" in the sleep block, so that a new policy seldom switches."""
    logits = model.policy.action_net.bias.data.view(-1, 3)
    logits[model.env.description.action_blocks["sleep"], 1] += bias


def _stored_normalizer(model: Any, training: TrainingConfig) -> Any:
    """A copy of the model's VecNormalize, in which an input that never varied has a variance of 1.

    Such an input, a link's rate for example, has untrained weights. If it were scaled by its own
    variance, the least change of that setting would swamp the other inputs.
    """
    normalizer = copy.deepcopy(model.get_vec_normalize_env())  # without its environments
    statistics = normalizer.obs_rms
    if training.table.unscaled_constants:
        # A constant input's variance holds only the initial estimate's remainder and rounding.
        statistics.var[statistics.var < 1e-3 / statistics.count + 1e-9] = 1.0
    return normalizer


def save_model(model: Any, training: TrainingConfig, folder: Path) -> None:
    with atomic_path(folder / MODEL_FILE) as scratch:
        model.save(scratch)
    normalizer = _stored_normalizer(model, training)
    normalizer.set_venv(model.get_vec_normalize_env().venv)  # `save` expects them
    with atomic_path(folder / NORMALIZER_FILE) as scratch:
        normalizer.save(scratch)


def restore_model(training: TrainingConfig, config: Config, checkpoint: Path) -> Any:
    """The model as it was, with episodes and random numbers that it has not met."""
    envs = VecNormalize.load(str(checkpoint / NORMALIZER_FILE), _envs(training, config))
    # The saved schedules are pickled code, and assume the run's earlier length, so make new ones.
    rate, clip_range = learning_rate(training), training.hyperparameters.get("clip_range")
    schedules = {"learning_rate": rate, "lr_schedule": rate, "clip_range": clip_range}
    model = _ALGORITHMS[training.algo].load(
        checkpoint / MODEL_FILE,
        envs,
        device="cpu",
        custom_objects=schedules,
        **kept_exploration(training, checkpoint / MODEL_FILE),
    )
    # `load` seeds every generator as at the run's start.
    fresh = np.random.SeedSequence([training.seed, model.num_timesteps])
    model.set_random_seed(int(fresh.generate_state(1)[0]))
    if (checkpoint / REPLAY_FILE).exists():
        model.load_replay_buffer(checkpoint / REPLAY_FILE)
    _add_learning_aids(model, training)
    _seed_envs(model, training)
    return model


def export(model: Any, training: TrainingConfig) -> MlpPolicy:
    """The model's deterministic policy, with its observation scaling."""
    if training.algo == "dqn":
        modules = list(model.policy.q_net.q_net)
    elif training.algo == "sac":
        modules = [*model.policy.actor.latent_pi, model.policy.actor.mu]
    else:
        modules = [*model.policy.mlp_extractor.policy_net, model.policy.action_net]
    normalizer = _stored_normalizer(model, training)
    policy = MlpPolicy(
        observation_mean=normalizer.obs_rms.mean.copy(),
        observation_std=np.sqrt(normalizer.obs_rms.var + normalizer.epsilon),
        observation_clip=float(normalizer.clip_obs),
        layers=[
            (layer.weight.detach().double().numpy(), layer.bias.detach().double().numpy())
            for layer in modules
            if isinstance(layer, nn.Linear)
        ],
        activation=training.hyperparameters["activation"],
        trained_action_type=training.config["action_type"],
        squash=training.algo == "sac",
        description=model.env.description,
    )
    policy.training = (training.name(), training.seed)
    return policy
