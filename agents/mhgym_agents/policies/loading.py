"""From a name or a path to a policy."""

import importlib
import os
import warnings
from pathlib import Path
from typing import Any

from mhgym.actions import action_space
from mhgym.scenarios import ENVIRONMENTS, Environment, ScenarioSource, find_scenario
from mhgym.support import PathLike
from mhgym_agents.policies import adapters, rules
from mhgym_agents.policies.interface import Policy
from mhgym_agents.policies.mlp import MlpPolicy
from mhgym_agents.policies.policy_file import read_policy
from mhgym_agents.policies.registry import BUILT_IN
from mhgym_agents.policies.run_folder import RUN_FILE, finished_policy

SHIPPED = Path(__file__).with_name("shipped")


def load(
    name: PathLike,
    scenario: ScenarioSource | None = None,
    *,
    action_type: str | None = None,
    env: Any = None,
    seed: int = 0,
    vecnormalize: PathLike | None = None,
) -> Policy:
    """A policy with Stable-Baselines3's `predict`.

    Args:
        name: a built-in policy, a run folder, a policy file, a Stable-Baselines3 .zip, or
            `module:object`. The last two run code from the file: load only what you trust.
        scenario: the id whose `static` or `ppo` to take. By default it is that of a -v1 `env`, or
            else "default". For such a short name, `ppo` plays each version with its own agent.
        action_type: the kind of action that `predict` returns. By default it is that of `env`,
            or else the policy's own.
        env: the environment that the policy will play. `lookahead` needs it.
        seed: seeds `random`.
        vecnormalize: a .zip's VecNormalize file, if it does not lie beside it.
    """
    if action_type is None and env is not None:
        space = getattr(env, "single_action_space", env.action_space)
        action_type = adapters.action_type_of(space, "env")
    scenario = _scenario_of(env) if scenario is None else scenario
    policy = find_policy(name, scenario, action_type or "multidiscrete", vecnormalize)
    if not policy.playable:
        raise ValueError(
            f"{name} is a yardstick that no actions can play; compare and eval take it"
        )
    if name == "ppo" and isinstance(policy, MlpPolicy) and _has_two_versions(scenario):
        policy.twin = read_policy(shipped_file("ppo", find_scenario(scenario, 1)))
    if action_type is not None:
        action_space(action_type)
        if policy.action_type == "continuous" != action_type:
            raise ValueError(f"{name} takes continuous actions, and cannot take {action_type} ones")
        policy.action_type = action_type
    if env is not None or isinstance(policy, rules.Random):
        policy.begin(env, seed)
    return policy


def _scenario_of(env: Any) -> ScenarioSource:
    inner = getattr(env, "unwrapped", env)
    inner = inner.envs[0].unwrapped if hasattr(inner, "envs") else inner
    environment = getattr(inner, "environment", None)
    return (
        environment if isinstance(environment, Environment) and environment.version else "default"
    )


def _has_two_versions(scenario: ScenarioSource) -> bool:
    return isinstance(scenario, str) and find_scenario(scenario) != find_scenario(scenario, 1)


def shipped_file(name: str, environment: Environment) -> Path:
    """A user's own id takes its base's file. Mixed's own agent is the generalist."""
    built_in = ENVIRONMENTS[environment.base or environment.env_id]
    if (name, built_in.name) == ("ppo", "mixed"):
        name = "generalist"
    key = built_in.env_id if built_in.version else built_in.name
    return SHIPPED / BUILT_IN[name].source.format(key)


def _built_in(name: str, environment: Environment) -> Policy:
    module, _, attribute = BUILT_IN[name].source.partition(":")
    if not attribute:
        return read_policy(shipped_file(name, environment))
    policy: Policy = getattr(importlib.import_module(f"{__package__}.{module}"), attribute)()
    return policy


def find_policy(
    name: PathLike, scenario: ScenarioSource, action_type: str, vecnormalize: PathLike | None = None
) -> Policy:
    """The policy with its own action type; `action_type` is assumed where it states none."""
    environment = find_scenario(scenario)
    if name in BUILT_IN:
        if Path(name, RUN_FILE).exists():
            notice = f"{name} is the built-in policy; for your run, write ./{name}"
            warnings.warn(notice, stacklevel=2)
        return _built_in(str(name), environment)
    path = Path(name)
    if path.is_dir():
        return read_policy(finished_policy(path))
    if path.is_file():
        if adapters.is_model_file(path):
            return adapters.read_model(path, None if vecnormalize is None else Path(vecnormalize))
        return read_policy(path)
    if adapters.IMPORT_SPEC.fullmatch(os.fspath(name)):
        return adapters.import_policy(os.fspath(name), action_type)
    raise ValueError(
        f"unknown policy {os.fspath(name)!r}: it is no existing run folder or file, no "
        f"module:object, and none of {', '.join(BUILT_IN)}"
    )
