"""A faster form of Stable-Baselines3's distribution over the moves."""

from typing import Self

import torch
from stable_baselines3.common.distributions import MultiCategoricalDistribution


class StackedCategorical(MultiCategoricalDistribution):
    """Choices of equal size as one tensor, where the original builds and checks an object each."""

    def proba_distribution(self, action_logits: torch.Tensor) -> Self:
        # (choices, options, B): PyTorch vectorises along the last axis, which must be the long one.
        stacked = action_logits.T.reshape(len(self.action_dims), self.action_dims[0], -1)
        self._log_p = stacked.contiguous().log_softmax(dim=1)
        return self

    def log_prob(self, actions: torch.Tensor) -> torch.Tensor:
        return self._log_p.gather(1, actions.T.long()[:, None]).sum(dim=(0, 1))

    def entropy(self) -> torch.Tensor:
        return -(self._log_p.exp() * self._log_p).sum(dim=(0, 1))

    def sample(self) -> torch.Tensor:
        below = self._log_p[:, :-1].exp().cumsum(dim=1)
        return (below <= torch.rand_like(below[:, :1])).sum(dim=1).T

    def mode(self) -> torch.Tensor:
        return self._log_p.argmax(dim=1).T
