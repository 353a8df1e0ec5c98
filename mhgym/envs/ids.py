"""Gymnasium's specs: of an id, and of an environment that has been made."""

import os
from collections.abc import Mapping
from typing import Any

import gymnasium

from mhgym import compat
from mhgym.scenarios import Environment, named_files

_CELL = ("mhgym.env:MultihopCellEnv", "mhgym.vector:MultihopCellVectorEnv")
_NETWORK = ("mhgym.network:MultihopNetworkEnv", "mhgym.network:MultihopNetworkVectorEnv")


def entry_points(environment: Environment) -> tuple[str, str]:
    """The names of its single environment's class, and of its batch's."""
    return _NETWORK if environment.network else _CELL


def register_id(environment: Environment) -> None:
    """The spec holds all that makes the environment, so it also works in another process."""
    kwargs = compat.spec_keywords(environment)
    if environment.base is not None:
        kwargs = {"scenario": environment.as_dict()}
    single, batch = entry_points(environment)
    gymnasium.register(
        environment.env_id,
        entry_point=single,
        vector_entry_point=batch,
        max_episode_steps=environment.episode_slots,
        kwargs=kwargs,
    )


def anchored(settings: Mapping[str, Any]) -> dict[str, Any]:
    """The same settings, with paths that hold in any folder."""
    files = named_files(settings)
    return {**settings, **{name: os.path.abspath(path) for name, path in files.items() if path}}
