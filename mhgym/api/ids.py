"""Telling Gymnasium of an id."""

from typing import Any

import gymnasium

from mhgym.scenarios import EPISODE_SLOTS, Environment


def register_id(environment: Environment) -> None:
    """The spec holds all that makes the environment, so it also works in another process."""
    kwargs: dict[str, Any] = {"scenario": environment.name}
    if environment.base is not None:
        kwargs = {"scenario": environment.as_dict()}
    elif environment.version > 0:
        kwargs = {"scenario": environment.env_id, "version": environment.version}
    gymnasium.register(
        environment.env_id,
        entry_point="mhgym.env:MultihopCellEnv",
        vector_entry_point="mhgym.vector:MultihopCellVectorEnv",
        max_episode_steps=EPISODE_SLOTS,
        kwargs=kwargs,
    )
