"""Gymnasium wrappers that make an environment fit other libraries."""

from typing import Any

import gymnasium
import numpy as np
from gymnasium.spaces import Box, MultiDiscrete


class FlattenAction(gymnasium.ActionWrapper[Any, Any, Any], gymnasium.utils.RecordConstructorArgs):
    """Gives the network one long action, with the pairs' rows one after another.

    Stable-Baselines3 cannot take a `MultiDiscrete` with two axes, so it needs this wrapper to train
    one central agent that controls all pairs.

    Args:
        env: an environment whose action space is a `MultiDiscrete` or a `Box`.

    Raises:
        ValueError: for any other action space.

    Example:
        >>> env = FlattenAction(gymnasium.make("mhgym:MultihopNetwork-v2", sites=7))
        >>> env.unwrapped.action_space.shape, env.action_space.shape
        ((21, 8), (168,))
    """

    def __init__(self, env: gymnasium.Env[Any, Any]) -> None:
        gymnasium.utils.RecordConstructorArgs.__init__(self)
        gymnasium.ActionWrapper.__init__(self, env)
        space = env.action_space
        if isinstance(space, MultiDiscrete):
            self.action_space = MultiDiscrete(space.nvec.ravel(), start=space.start.ravel())
        elif isinstance(space, Box):
            self.action_space = gymnasium.spaces.flatten_space(space)
        else:
            raise ValueError(f"FlattenAction needs a MultiDiscrete or a Box, not {space}")

    def action(self, action: Any) -> Any:
        """The environment's own action.

        Args:
            action: an element of this wrapper's `action_space`.

        Returns:
            The same numbers, with a row for each pair.
        """
        return np.reshape(action, self.env.action_space.shape or ())
