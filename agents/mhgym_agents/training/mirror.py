"""Weight tying. A pair's two sides mirror each other, so what is learned in one holds in both."""

import itertools
from collections.abc import Sequence
from functools import partial
from typing import Any

import numpy as np
import torch
from gymnasium import spaces
from numpy.typing import NDArray
from stable_baselines3.common.running_mean_std import RunningMeanStd
from torch import nn

from mhgym import actions
from mhgym.description import Description

Order = NDArray[np.int64]  # for each position, the one that it changes places with
Tie = tuple[torch.Tensor, torch.Tensor]  # a parameter, and where its entries' images lie

_VALUE: Order = np.zeros(1, np.int64)


def _output_order(space: Any, image: Order) -> Order:
    """The mirror image of a policy's outputs, given that of the moves."""
    if isinstance(space, spaces.MultiDiscrete):
        return np.arange(3 * len(image)).reshape(-1, 3)[image].ravel()
    if isinstance(space, spaces.Discrete):
        moves = np.array(list(itertools.product((-1, 0, 1), repeat=len(image))))
        return actions.encode(moves[:, image], "discrete")
    return image


def make_symmetric(model: Any, algo: str, description: Description) -> None:
    """Make a model answer a mirrored observation with the mirrored action and the same value.

    That holds now and after every update. Its layers, and the files that it saves, stay ordinary.
    """
    policy, inputs = model.policy, description.observation_mirror
    outputs = _output_order(model.action_space, description.action_mirror)
    if algo == "dqn":
        _tie(policy.q_net_target.q_net, inputs, outputs)
        _keep_tied(policy.optimizer, _tie(policy.q_net.q_net, inputs, outputs))
    elif algo == "sac":
        actor, both = policy.actor, np.concatenate([inputs, len(inputs) + outputs])
        _keep_tied(actor.optimizer, _tie([*actor.latent_pi, actor.mu], inputs, outputs))
        _keep_tied(actor.optimizer, _tie([*actor.latent_pi, actor.log_std], inputs, outputs)[-2:])
        for own, target in zip(
            model.critic.q_networks, model.critic_target.q_networks, strict=True
        ):
            _tie(target, both, _VALUE)
            _keep_tied(model.critic.optimizer, _tie(own, both, _VALUE))
    else:
        hidden = policy.mlp_extractor
        _keep_tied(policy.optimizer, _tie([*hidden.policy_net, policy.action_net], inputs, outputs))
        _keep_tied(policy.optimizer, _tie([*hidden.value_net, policy.value_net], inputs, _VALUE))
    normalizer = model.get_vec_normalize_env()
    normalizer.obs_rms = _SymmetricStatistics(normalizer.obs_rms, inputs)


class _SymmetricStatistics(RunningMeanStd):
    """Counts each observation and its image, so that scaling keeps the symmetry."""

    def __init__(self, statistics: RunningMeanStd, image: Order) -> None:
        self.__dict__.update(vars(statistics))
        self._image = image

    def update(self, arr: NDArray[Any]) -> None:
        super().update(np.vstack([arr, arr[:, self._image]]).astype(np.float64))

    def __reduce__(self) -> Any:
        return RunningMeanStd, (), {"mean": self.mean, "var": self.var, "count": self.count}


def _tie(modules: Sequence[nn.Module], inputs: Order, outputs: Order) -> list[Tie]:
    """Give each weight its image's value. A hidden layer's image is the layer reversed."""
    layers = [module for module in modules if isinstance(module, nn.Linear)]
    ties = []
    for layer in layers:
        rows = outputs if layer is layers[-1] else np.arange(layer.out_features)[::-1].copy()
        ties += [
            (layer.weight, torch.from_numpy(rows[:, None] * len(inputs) + inputs)),
            (layer.bias, torch.from_numpy(rows)),
        ]
        inputs = rows
    for parameter, image in ties:
        own = torch.arange(image.numel()).view_as(image)
        parameter.data.copy_(parameter.data.take(torch.minimum(own, image)))
    return ties


def _keep_tied(optimizer: Any, ties: list[Tie]) -> None:
    optimizer.register_step_pre_hook(partial(_share_gradients, ties))


def _share_gradients(ties: list[Tie], *_: Any) -> None:
    for parameter, image in ties:
        parameter.grad.add_(parameter.grad.take(image)).mul_(0.5)
