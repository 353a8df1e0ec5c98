"""The bare environments that users' wrappers are put around."""

from dataclasses import replace
from typing import Any, NamedTuple

import gymnasium
from gymnasium.envs.registration import EnvSpec

from mhgym import Config, MultihopCellEnv
from mhgym.scenarios import EPISODE_SLOTS, Environment
from mhgym_agents.policies.external.taps import Form, Tap


class Stage(NamedTuple):
    """What is to be played."""

    environment: Environment
    config: Config
    slots: int = EPISODE_SLOTS
    guessed: bool = False  # whether no scenario was named, so that a model's own is likelier
    callers_env: Any = None  # the one that was passed to `load`


def make(stage: Stage, form: Form, tap: type[Tap] = Tap) -> tuple[Any, Any]:
    """An environment as `gym.make` or `parallel_env` gives it, and the tap within it."""
    environment = replace(stage.environment, version=form.version)
    options: dict[str, Any] = {"scenario": environment, "action_type": form.action_type}
    if form.several:
        from mhgym_agents.policies.external.team import TappedParallelEnv

        env = TappedParallelEnv(stage.config, max_cycles=stage.slots, **options)
        return env, env
    tapped = tap(MultihopCellEnv(stage.config, **options))
    spec = EnvSpec(
        environment.env_id,
        lambda **_: tapped,
        max_episode_steps=stage.slots,
        disable_env_checker=True,
    )
    return gymnasium.make(spec), tapped
