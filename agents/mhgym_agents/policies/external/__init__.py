"""Users' own models. The score is that of the user's own loop, or the model is refused.

The rest of the package imports only these names. None of them imports PyTorch until a model does.
"""

from dataclasses import replace
from typing import Any

from mhgym.support import PathLike
from mhgym_agents.policies.external.archive import is_model_file
from mhgym_agents.policies.external.bringing import WrapperSpec, bring
from mhgym_agents.policies.external.direct import OwnPolicy as ExternalPolicy
from mhgym_agents.policies.external.faces import is_a, layers
from mhgym_agents.policies.external.seeds import why_not_seeds
from mhgym_agents.policies.external.sources import is_team as is_per_agent
from mhgym_agents.policies.external.sources import names_own_model as names_model
from mhgym_agents.policies.external.stage import Stage
from mhgym_agents.policies.external.zoo import is_zoo_run
from mhgym_agents.policies.interface import Policy
from mhgym_agents.policies.task import Task

__all__ = [
    "ExternalPolicy",
    "WrapperSpec",
    "attribute_of",
    "is_model_file",
    "is_per_agent",
    "is_zoo_run",
    "load_model",
    "names_model",
    "why_not_seeds",
]


def load_model(
    spec: Any,
    name: str,
    task: Task,
    *,
    env: Any = None,
    wrappers: WrapperSpec | None = None,
    vecnormalize: PathLike | None = None,
) -> Policy:
    """A user's model as a policy for the unwrapped environment."""
    names = ("_max_episode_steps", "max_episode_steps")
    limits = (vars(layer).get(name) for layer in layers(env) for name in names)
    task = replace(task, slots=next(filter(None, limits), task.slots))
    stage = Stage(task.environment, task.config, task.slots, task.guessed, env)
    return bring(spec, name, stage, wrappers, vecnormalize)


def attribute_of(env: Any, name: str) -> Any:
    """Of an environment or of the first in a vector, which may run in another process; or None."""
    inner = getattr(env, "unwrapped", env)
    inner = inner.envs[0].unwrapped if hasattr(inner, "envs") else inner
    if not is_a(inner, "AsyncVectorEnv", "SubprocVecEnv"):
        return getattr(inner, name, None)
    ask = inner.call if hasattr(inner, "call") else inner.env_method
    # Asking for what is not there would end the workers.
    return ask("get_wrapper_attr", name)[0] if all(ask("has_wrapper_attr", name)) else None
