"""From a name or a path to a policy."""

import os
import warnings
from pathlib import Path
from typing import Any

from mhgym.actions import action_space
from mhgym.scenarios import find_scenario
from mhgym.support import PathLike
from mhgym_agents.policies import adapters, rules
from mhgym_agents.policies.interface import Policy
from mhgym_agents.policies.policy_file import read_policy
from mhgym_agents.policies.run_folder import RUN_FILE, finished_policy

POLICIES = ("random", "table1", "hold", "static", "ppo", "lookahead")

SHIPPED = Path(__file__).with_name("shipped")
FITTED = ("static", "ppo")  # the policies that have a file for each scenario
_RULES: dict[str, type[Policy]] = {
    "random": rules.Random,
    "table1": rules.Table1,
    "hold": rules.Hold,
    "lookahead": rules.Lookahead,
}


def load(
    name: PathLike,
    scenario: str = "default",
    *,
    action_type: str | None = None,
    env: Any = None,
    seed: int = 0,
    vecnormalize: PathLike | None = None,
) -> Policy:
    """A policy with Stable-Baselines3's `predict`.

    Args:
        name: one of `POLICIES`, a run folder, a policy file, a Stable-Baselines3 .zip, or
            `module:object`. The last two run code from the file: load only what you trust.
        scenario: which scenario's `static` or `ppo` to take.
        action_type: the kind of action that `predict` returns. By default it is that of `env`,
            or else the policy's own.
        env: the environment that the policy will play. `lookahead` needs it.
        seed: seeds `random`.
        vecnormalize: a .zip's VecNormalize file, if it does not lie beside it.
    """
    if action_type is None and env is not None:
        space = getattr(env, "single_action_space", env.action_space)
        action_type = adapters.action_type_of(space, "env")
    policy = find_policy(name, scenario, action_type or "multidiscrete", vecnormalize)
    if action_type is not None:
        action_space(action_type)
        if policy.action_type == "continuous" != action_type:
            raise ValueError(f"{name} takes continuous actions, and cannot take {action_type} ones")
        policy.action_type = action_type
    if env is not None or isinstance(policy, rules.Random):
        policy.begin(env, seed)
    return policy


def find_policy(
    name: PathLike, scenario: str, action_type: str, vecnormalize: PathLike | None = None
) -> Policy:
    """The policy with its own action type; `action_type` is assumed where it states none."""
    find_scenario(scenario)
    if name in POLICIES and Path(name, RUN_FILE).exists():
        warnings.warn(f"{name} is the built-in policy; for your run, write ./{name}", stacklevel=2)
    if name in _RULES:
        return _RULES[str(name)]()
    if name in FITTED:
        return read_policy(SHIPPED / f"{name}-{scenario}.npz")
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
        f"module:object, and none of {', '.join(POLICIES)}"
    )
