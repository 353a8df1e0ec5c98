"""The two cells mirror each other, so what a network learns in one can hold in the other."""

from collections.abc import Sequence
from functools import partial
from typing import Any

import numpy as np
import torch
from numpy.typing import NDArray
from stable_baselines3.common.running_mean_std import RunningMeanStd
from torch import nn

from mhgym import actions
from mhgym.layout import OBS_BACKLOG, OBS_LINKS, TRANSMITTERS

Order = NDArray[np.int64]  # for each position, the one that it changes places with
Pair = tuple[torch.Tensor, torch.Tensor]  # a parameter, and where its entries' images lie

# Routes, shares of k, transmitters and backhaul links come in pairs. R34 is its own image.
MOVE: Order = np.arange(TRANSMITTERS) ^ 1
_R34 = OBS_LINKS + 2
OBSERVATION: Order = np.array([*(np.arange(_R34) ^ 1), _R34, *(OBS_BACKLOG + MOVE)])
_VALUE: Order = np.zeros(1, np.int64)
_OUTPUTS: dict[str, Order] = {
    "multidiscrete": np.arange(12).reshape(4, 3)[MOVE].ravel(),
    "discrete": actions.encode(actions.ALL_MOVES[:, MOVE], "discrete"),
    "continuous": MOVE,
}


def make_symmetric(model: Any, algo: str, action_type: str) -> None:
    """Make a model answer a mirrored observation with the mirrored action and the same value, now
    and after every update. Its layers, and the files that it saves, stay ordinary ones.
    """
    policy, outputs = model.policy, _OUTPUTS[action_type]
    if algo == "dqn":
        _tie(policy.q_net_target.q_net, outputs)
        _keep_tied(policy.optimizer, _tie(policy.q_net.q_net, outputs))
    elif algo == "sac":
        actor, inputs = policy.actor, np.concatenate([OBSERVATION, len(OBSERVATION) + MOVE])
        _keep_tied(actor.optimizer, _tie([*actor.latent_pi, actor.mu], outputs))
        _keep_tied(actor.optimizer, _tie([*actor.latent_pi, actor.log_std], outputs)[-2:])
        for own, target in zip(
            model.critic.q_networks, model.critic_target.q_networks, strict=True
        ):
            _tie(target, _VALUE, inputs)
            _keep_tied(model.critic.optimizer, _tie(own, _VALUE, inputs))
    else:
        hidden = policy.mlp_extractor
        _keep_tied(policy.optimizer, _tie([*hidden.policy_net, policy.action_net], outputs))
        _keep_tied(policy.optimizer, _tie([*hidden.value_net, policy.value_net], _VALUE))
    normaliser = model.get_vec_normalize_env()
    normaliser.obs_rms = _BothWays(normaliser.obs_rms)


class _BothWays(RunningMeanStd):
    """Counts each observation and its image, so that scaling keeps the symmetry."""

    def __init__(self, statistics: RunningMeanStd) -> None:
        self.__dict__.update(vars(statistics))

    def update(self, arr: NDArray[Any]) -> None:
        super().update(np.vstack([arr, arr[:, OBSERVATION]]).astype(np.float64))

    def __reduce__(self) -> Any:
        return RunningMeanStd, (), vars(self)


def _tie(modules: Sequence[nn.Module], outputs: Order, inputs: Order = OBSERVATION) -> list[Pair]:
    """Give each weight its image's value. A hidden layer's image is the layer reversed."""
    layers = [module for module in modules if isinstance(module, nn.Linear)]
    pairs = []
    for layer in layers:
        rows = outputs if layer is layers[-1] else np.arange(layer.out_features)[::-1].copy()
        pairs += [
            (layer.weight, torch.from_numpy(rows[:, None] * len(inputs) + inputs)),
            (layer.bias, torch.from_numpy(rows)),
        ]
        inputs = rows
    for parameter, image in pairs:
        own = torch.arange(image.numel()).view_as(image)
        parameter.data.copy_(parameter.data.take(torch.minimum(own, image)))
    return pairs


def _keep_tied(optimiser: Any, pairs: list[Pair]) -> None:
    optimiser.register_step_pre_hook(partial(_share_gradients, pairs))


def _share_gradients(pairs: list[Pair], *_: Any) -> None:
    for parameter, image in pairs:
        parameter.grad.add_(parameter.grad.take(image)).mul_(0.5)
