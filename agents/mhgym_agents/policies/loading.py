"""From a name or a path to a policy."""

import importlib
import os
import warnings
from collections.abc import Mapping
from pathlib import Path
from typing import Any, NamedTuple

from mhgym.actions import ACTION_TYPES, action_space
from mhgym.config import Config, make_config
from mhgym.scenarios import ENVIRONMENTS, EPISODE_SLOTS, Environment, ScenarioSource, find_scenario
from mhgym.support import PathLike
from mhgym_agents.policies import rules
from mhgym_agents.policies.external.bringing import WrapperSpec, bring
from mhgym_agents.policies.external.direct import OwnPolicy
from mhgym_agents.policies.external.faces import is_a, layers
from mhgym_agents.policies.external.sources import names_own_model
from mhgym_agents.policies.external.stage import Stage
from mhgym_agents.policies.interface import Policy
from mhgym_agents.policies.mlp import MlpPolicy
from mhgym_agents.policies.origin import differences
from mhgym_agents.policies.policy_file import read_policy
from mhgym_agents.policies.registry import BUILT_IN
from mhgym_agents.policies.run_folder import RUN_FILE, finished_policy

SHIPPED = Path(__file__).with_name("shipped")

_WEIGHTS = (".pt", ".pth", ".ckpt", ".cleanrl_model", ".safetensors", ".onnx")


class Equipped(NamedTuple):
    """A policy as it was named, with the wrappers and the statistics that were given for it."""

    spec: Any
    wrappers: WrapperSpec | None = None
    vecnormalize: PathLike | None = None


def load(
    name: Any,
    scenario: ScenarioSource | None = None,
    *,
    action_type: str | None = None,
    env: Any = None,
    seed: int = 0,
    vecnormalize: PathLike | None = None,
    wrappers: WrapperSpec | None = None,
) -> Policy:
    """A policy with Stable-Baselines3's `predict`.

    Args:
        name: a built-in policy, a run folder, a policy file, or a model of your own: an object, a
            Stable-Baselines3 .zip, an RL Zoo folder, or `module:object`. Those files run code:
            load only what you trust.
        scenario: the id whose `static` or `ppo` to take. By default it is that of a -v1 `env`, or
            else "default". For such a short name, `ppo` plays each version with its own agent.
        action_type: the kind of action that `predict` returns. By default it is that of `env`,
            or else the policy's own.
        env: the environment that the policy will play. `lookahead` needs it.
        seed: seeds `random`.
        vecnormalize: a .zip's VecNormalize file, if it does not lie beside it.
        wrappers: a function from the bare environment to the one that your model was trained
            on, or its `module:function`. The policy applies it, and plays the bare environment.
    """
    if action_type is None and env is not None:
        space = getattr(env, "single_action_space", env.action_space)
        action_type = _action_type_of(space)
    guessed, scenario = scenario is None, _scenario_of(env) if scenario is None else scenario
    action_space(assumed := action_type or "multidiscrete")
    config = make_config(scenario=scenario, action_type=assumed)
    stage = Stage(find_scenario(scenario), config, _slots_of(env), guessed, env)
    policy = find_policy(Equipped(name, wrappers, vecnormalize), stage)
    for note in policy.score_notes:
        warnings.warn(note, stacklevel=2)
    if not policy.playable:
        raise ValueError(
            f"{name} is a yardstick that no actions can play; compare and eval take it"
        )
    if name == "ppo" and isinstance(policy, MlpPolicy) and _has_two_versions(scenario):
        policy.twin = read_policy(shipped_file("ppo", find_scenario(scenario, 1)))
    if name in ("static", "ppo"):
        _warn_if_away(name, policy, env)
    if action_type is not None:
        if policy.action_type == "continuous" != action_type:
            raise ValueError(f"{name} takes continuous actions, and cannot take {action_type} ones")
        policy.action_type = action_type
    if (env is not None and not isinstance(policy, OwnPolicy)) or isinstance(policy, rules.Random):
        policy.begin(env, seed)
    return policy


def _warn_if_away(name: str, policy: Policy, env: Any) -> None:
    config, origin = _attribute_of(env, "config"), policy.trained_on
    if isinstance(config, Config) and origin and differences(config, origin.config):
        warnings.warn(
            f"{name} was made for {origin}, and env has other settings; name another scenario, "
            "tune_static for them, or on -v1 take generalist",
            stacklevel=3,
        )


def _action_type_of(space: Any) -> str:
    for action_type in ACTION_TYPES:
        if space == action_space(action_type):
            return action_type
    raise ValueError(f"env is for another environment: its actions are {space}")


def _scenario_of(env: Any) -> ScenarioSource:
    environment = _attribute_of(env, "environment")
    return (
        environment if isinstance(environment, Environment) and environment.version else "default"
    )


def _attribute_of(env: Any, name: str) -> Any:
    """Of an environment or of the first in a vector, which may run in another process; or None."""
    inner = getattr(env, "unwrapped", env)
    inner = inner.envs[0].unwrapped if hasattr(inner, "envs") else inner
    if not is_a(inner, "AsyncVectorEnv", "SubprocVecEnv"):
        return getattr(inner, name, None)
    ask = inner.call if hasattr(inner, "call") else inner.env_method
    # Asking for what is not there would end the workers.
    return ask("get_wrapper_attr", name)[0] if all(ask("has_wrapper_attr", name)) else None


def _slots_of(env: Any) -> int:
    """The length of an environment's episodes, which wrappers that show the time need."""
    names = ("_max_episode_steps", "max_episode_steps")
    limits = (vars(layer).get(name) for layer in layers(env) for name in names)
    return next(filter(None, limits), EPISODE_SLOTS)


def _has_two_versions(scenario: ScenarioSource) -> bool:
    return isinstance(scenario, str) and find_scenario(scenario) != find_scenario(scenario, 1)


def shipped_file(name: str, environment: Environment) -> Path:
    """A user's own id takes its base's file. Mixed's own agent is the generalist."""
    built_in = ENVIRONMENTS[environment.base or environment.env_id]
    if name == "generalist" or (name, built_in.name) == ("ppo", "mixed"):
        return SHIPPED / ("generalist-v2.npz" if built_in.version >= 2 else "generalist.npz")
    key = built_in.env_id if built_in.version else built_in.name
    return SHIPPED / BUILT_IN[name].source.format(key)


def _built_in(name: str, environment: Environment) -> Policy:
    module, _, attribute = BUILT_IN[name].source.partition(":")
    if not attribute:
        return read_policy(shipped_file(name, environment))
    policy: Policy = getattr(importlib.import_module(f"{__package__}.{module}"), attribute)()
    return policy


def name_of(spec: Any) -> str:
    if isinstance(spec, Equipped):
        return name_of(spec.spec)
    if isinstance(spec, str | os.PathLike):
        return os.fspath(spec)
    return (
        "agents"
        if isinstance(spec, Mapping)
        else str(getattr(spec, "__name__", type(spec).__name__))
    )


def is_users_own(spec: Any) -> bool:
    """Whether it is a model from elsewhere, and not built in, a run of ours or a `Policy`."""
    if isinstance(spec, str | os.PathLike):
        return spec not in BUILT_IN and names_own_model(spec)
    return not isinstance(spec, Policy)


def find_policy(spec: Any, stage: Stage, name: str | None = None) -> Policy:
    """The policy with its own action type; that of the stage is assumed where it states none."""
    spec, wrappers, vecnormalize = spec if isinstance(spec, Equipped) else Equipped(spec)
    name = name or name_of(spec)
    if is_users_own(spec):
        return bring(spec, name, stage, wrappers, vecnormalize)
    policy = spec if isinstance(spec, Policy) else _stored(spec, stage.environment)
    if wrappers is not None:
        raise ValueError(f"{name} plays the bare environment, and takes no wrappers")
    return policy


def _stored(name: PathLike, environment: Environment) -> Policy:
    if name in BUILT_IN:
        if Path(name, RUN_FILE).exists():
            notice = f"{name} is the built-in policy; for your run, write ./{name}"
            warnings.warn(notice, stacklevel=3)
        elif Path(f"{name}.zip").is_file():
            notice = f"{name} is the built-in policy; for your model, write {name}.zip"
            warnings.warn(notice, stacklevel=3)
        return _built_in(str(name), environment)
    path = Path(name)
    if path.is_dir():
        if not (path / RUN_FILE).exists() and (model := min(path.glob("*.zip"), default=None)):
            raise ValueError(f"{path} is not a run folder: name a model in it, such as {model}")
        return read_policy(finished_policy(path))
    if not path.is_file():
        if Path(f"{path}.zip").is_file():
            raise ValueError(f"unknown policy {os.fspath(name)!r} (did you mean {path}.zip?)")
        raise ValueError(
            f"unknown policy {os.fspath(name)!r}: it is no existing run folder or file, no "
            f"module:object, and none of {', '.join(BUILT_IN)}"
        )
    try:
        return read_policy(path)
    except ValueError:
        if path.suffix.lower() not in _WEIGHTS:
            raise
    raise ValueError(
        f"{path} holds a PyTorch or other network, but not how it is played: load it in a function "
        "or class from an observation to an action, and name that as module:object"
    )
