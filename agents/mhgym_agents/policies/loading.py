"""From a name or a path to a policy."""

import copy
import importlib
import os
from collections.abc import Mapping
from dataclasses import dataclass, replace
from functools import cached_property
from glob import glob
from pathlib import Path
from typing import Any

from mhgym.actions import ACTION_TYPES, action_space
from mhgym.config import Config, make_config
from mhgym.scenarios import (
    CURRENT_ID,
    ENVIRONMENTS,
    Environment,
    OldVersionWarning,
    ScenarioSource,
    find_scenario,
    warn_if_old_version,
)
from mhgym.support import PathLike, warn_user
from mhgym_agents.policies import external, pricing, rules
from mhgym_agents.policies.combined import Combined
from mhgym_agents.policies.interface import Policy, serve
from mhgym_agents.policies.mlp import MlpPolicy
from mhgym_agents.policies.policy_file import read_policy
from mhgym_agents.policies.registry import BUILT_IN
from mhgym_agents.policies.run_folder import RUN_FILE, finished_policy
from mhgym_agents.policies.task import Task, differences
from mhgym_agents.policies.tunable import TunableRule

SHIPPED = Path(__file__).with_name("shipped")

_WEIGHTS = (".pt", ".pth", ".ckpt", ".cleanrl_model", ".safetensors", ".onnx")
_BY_ID = ("static", "ppo", "generalist")  # the built-in policies that differ from id to id


@dataclass(frozen=True, eq=False)
class PolicySpec:
    """What the user gave for one policy, before it is loaded."""

    source: Any
    wrappers: external.WrapperSpec | None = None
    vecnormalize: PathLike | None = None

    @property
    def built_in(self) -> str | None:
        """Its name, if it is a built-in policy."""
        return self.source if isinstance(self.source, str) and self.source in BUILT_IN else None

    @cached_property
    def parts(self) -> "tuple[PolicySpec, ...]":
        """The A and the B of a name A+B, and nothing for any other policy.

        A path may hold a plus sign too, so the name is cut where most of the two halves exist.
        """
        text = self.source
        if not isinstance(text, str) or "+" not in text or os.path.exists(text) or glob(text):
            return ()
        cuts = [(text[:i].strip(), text[i + 1 :].strip()) for i, c in enumerate(text) if c == "+"]
        known = {cut: sum(map(_names_a_policy, cut)) for cut in cuts if all(cut)}
        best = max(known, key=known.__getitem__, default=None)
        parts = tuple(map(PolicySpec, best)) if best and known[best] else ()
        if any(part.parts for part in parts):
            raise ValueError(
                f"{text} has more than two parts, but A+B takes k from A and all other moves from "
                "B. To mix more policies, write a Policy of your own"
            )
        return parts

    @property
    def is_path(self) -> bool:
        return isinstance(self.source, str | os.PathLike)

    @property
    def is_external(self) -> bool:
        """Whether it is a user's model, and not built in, a run of ours or a `Policy`."""
        if self.is_path:
            return not (self.built_in or self.parts) and external.names_model(self.source)
        return not isinstance(self.source, Policy)

    @property
    def name(self) -> str:
        if self.is_path:
            return str(os.fspath(self.source))
        if isinstance(self.source, Mapping):
            return "agents"
        return str(getattr(self.source, "__name__", type(self.source).__name__))


def _names_a_policy(text: str) -> bool:
    return text in BUILT_IN or os.path.exists(text) or (":" in text and external.names_model(text))


def load(
    name: Any,
    scenario: ScenarioSource | None = None,
    *,
    action_type: str | None = None,
    env: Any = None,
    seed: int = 0,
    vecnormalize: PathLike | None = None,
    wrappers: external.WrapperSpec | None = None,
) -> Policy:
    """Load a policy, which has Stable-Baselines3's `predict`.

    Args:
        name: a built-in policy, a run folder, a policy file, or a model of your own: an object, a
            Stable-Baselines3 .zip, an RL Zoo folder, or `module:object`. The last three run code:
            load only what you trust. "A+B" takes k from A and all other moves from B.
        scenario: the id whose `static`, `ppo` or `generalist` to take. By default it is that of
            `env`. With neither, or with a -v0 `env`, it is MultihopCell-v0, and a warning says so.
        action_type: the kind of action that `predict` returns. By default it is that of `env`,
            or else the policy's own.
        env: the environment that the policy will control. `lookahead` and `pricing` need it.
        seed: seeds `random`.
        vecnormalize: a .zip's VecNormalize file, if it does not lie beside it.
        wrappers: a function from the unwrapped environment to the one that your model was
            trained on, or its `module:function`. The policy applies them itself.

    Returns:
        A policy for the unwrapped environment. Of a `Policy` that you give, it is a shallow copy.

    Raises:
        ValueError: if there is no such policy, its file is damaged, it does not fit `env`, or it
            is `oracle`, `no-k` or `no-relay`, which only `compare` can run.

    Example:
        >>> import gymnasium as gym
        >>> env = gym.make("mhgym:MultihopCell-v2")
        >>> policy = load("static", env=env)
        >>> action, _ = policy.predict(env.reset(seed=0)[0])
        >>> action.shape
        (4,)
    """
    spec = PolicySpec(name, wrappers, vecnormalize)
    own = _task_of(env)
    if action_type is None and env is not None:
        action_type = _action_type_of(env, own)
    action_space(assumed := action_type or "multidiscrete")
    unnamed = own.environment if own and own.environment.version else "default"
    environment = find_scenario(unnamed if scenario is None else scenario)
    config = make_config(scenario=environment, action_type=assumed)
    task = Task(environment, config, guessed=scenario is None)
    if own and (spec.built_in or own.network):  # these depend on the env's settings
        task = replace(task, config=own.config)
    if spec.parts:
        refuse_wrappers(spec, spec.name)
        first, second = (load(part.source, scenario, env=env, seed=seed) for part in spec.parts)
        policy: Policy = Combined(first, second, (spec.parts[0].name, spec.parts[1].name))
    else:
        policy = load_spec(spec, task, env=env)
    if policy is name:  # the caller's own object stays as it is
        policy = copy.copy(policy)
    for note in () if spec.parts else policy.score_notes:
        warn_user(note)
    if not policy.playable:
        reason = BUILT_IN[name].not_loadable if spec.built_in else "does what no action can"
        raise ValueError(
            f"{spec.name} {reason}, so it cannot be loaded as a policy; use it in `compare` or "
            "`mhgym eval`"
        )
    tuned = spec.built_in is not None and isinstance(policy, TunableRule)
    if tuned and (reason_not := policy.unsuitable_for(own or task)):
        raise ValueError(f"{name} {reason_not}; name the id, or pass env=")
    if spec.built_in in _BY_ID or (tuned and policy.trained_on):
        _warn_of_another_id(name, policy, scenario, environment, own)
    elif spec.built_in and own and (reason_not := policy.unsuitable_for(own)):
        raise ValueError(f"{name} {reason_not}")
    given = "default" if unnamed == "default" and scenario is None else scenario
    if name == "ppo" and isinstance(policy, MlpPolicy) and _has_two_versions(given):
        policy.twin = read_policy(shipped_file("ppo", find_scenario(str(given), 1)))
    if action_type is not None:
        if policy.action_type == "continuous" != action_type:
            raise ValueError(
                f"{spec.name} takes continuous actions, and cannot take {action_type} ones"
            )
        policy.action_type = action_type
    if own or (scenario is not None and not isinstance(policy, MlpPolicy)):
        serve(policy, (own or task).description)
    if own and own.network:
        policy.actions_include_power = own.power_control
    needs_env = (
        env is not None and not isinstance(policy, external.ExternalPolicy) and not spec.parts
    )
    if needs_env or isinstance(policy, rules.Random):
        policy.begin(env, seed)
    return policy


def _task_of(env: Any) -> Task | None:
    environment, config = (external.attribute_of(env, name) for name in ("environment", "config"))
    known = isinstance(environment, Environment) and isinstance(config, Config)
    return Task(environment, config) if known else None


def _warn_of_another_id(
    name: str, policy: Policy, named: ScenarioSource | None, found: Environment, own: Task | None
) -> None:
    """Warn if a shipped policy may not be the one that the caller meant."""
    made_for = policy.trained_on
    assert made_for is not None
    if named is None and own is None:
        warn_user(
            f"neither an id nor env= is given, so this is the {name} of {made_for.env_id}, which "
            f'is weaker on any other id. Write load("{name}", "{CURRENT_ID}") with the id that '
            "you run it on, or pass env=.",
            OldVersionWarning,
        )
    elif named is not None:
        warn_if_old_version(named, found)
    if name == "generalist" or own is None:
        return
    changed = differences(own.config, Task.of(made_for.environment).config).keys()
    # The pairs share a policy, however many they are and wherever they stand.
    harmless = set() if name == "static" else {"sites", "layout_seed"}
    if changed - harmless or own.network != made_for.network:
        warn_user(
            f"{name} was made for {made_for.env_id}, and env has other settings; name another "
            "scenario, tune it for them as `compare` and `mhgym tune` do, or take generalist"
        )


def _action_type_of(env: Any, task: Task | None) -> str:
    if task and task.network:
        return task.config.action_type
    space = getattr(env, "single_action_space", env.action_space)
    size = (task or Task.of(CURRENT_ID)).description.action_size
    for action_type in ACTION_TYPES:
        if space == action_space(action_type, size):
            return action_type
    raise ValueError(f"env is not an mhgym environment: its actions are {space}")


def _has_two_versions(scenario: ScenarioSource | None) -> bool:
    return isinstance(scenario, str) and find_scenario(scenario) != find_scenario(scenario, 1)


def shipped_file(name: str, environment: Environment) -> Path:
    """The file of a shipped policy.

    A user's own id takes the file of its base. The `ppo` of the Mixed ids is the generalist.
    """
    built_in = ENVIRONMENTS[environment.base or environment.env_id]
    if name == "generalist" or (name, built_in.name) == ("ppo", "mixed"):
        return SHIPPED / ("generalist-v2.npz" if built_in.version >= 2 else "generalist.npz")
    key = built_in.env_id if built_in.version else built_in.name
    return SHIPPED / BUILT_IN[name].source.format(key)


def load_spec(spec: PolicySpec, task: Task, name: str | None = None, env: Any = None) -> Policy:
    """Load one policy with its own action type. A model that states none gets the task's."""
    name = name or spec.name
    if spec.is_external:
        return external.load_model(
            spec.source, name, task, env=env, wrappers=spec.wrappers, vecnormalize=spec.vecnormalize
        )
    if spec.built_in:
        policy = _built_in(spec.built_in, task)
    else:
        policy = _from_path(spec.source) if spec.is_path else spec.source
    refuse_wrappers(spec, name)
    return policy


def refuse_wrappers(spec: PolicySpec, name: str) -> None:
    """Only a user's own model takes `wrappers` and `vecnormalize`."""
    if spec.wrappers is not None:
        raise ValueError(f"{name} runs on the unwrapped environment, and takes no wrappers")
    if spec.vecnormalize is not None:
        warn_user(
            f"vecnormalize= has no effect on {name}: it is for a Stable-Baselines3 model of your "
            "own. Leave it out."
        )


def _built_in(name: str, task: Task) -> Policy:
    if Path(name, RUN_FILE).exists():
        warn_user(f"{name} is the built-in policy; for your run, write ./{name}")
    elif Path(f"{name}.zip").is_file():
        warn_user(f"{name} is the built-in policy; for your model, write {name}.zip")
    entry = BUILT_IN[name]
    source = entry.with_sleep if entry.with_sleep and task.sleep_control else entry.source
    module, _, attribute = source.partition(":")
    if not attribute:
        return read_policy(shipped_file(name, task.environment))
    kind = getattr(importlib.import_module(f"{__package__}.{module}"), attribute)
    if kind is rules.Table1Pooled:
        return rules.Table1Pooled(task.config.backhaul_mbps, task.config.relay_link_mbps)
    policy: Policy = kind(**pricing.TUNED[task.config.radio] if kind is pricing.Pricing else {})
    return policy.shipped_for(task) if isinstance(policy, TunableRule) else policy


def _from_path(name: PathLike) -> Policy:
    path = Path(name)
    if path.is_dir():
        if not (path / RUN_FILE).exists() and (model := min(path.glob("*.zip"), default=None)):
            raise ValueError(f"{path} is not a run folder: name a model in it, such as {model}")
        policy = read_policy(finished_policy(path))
        # Unlike a lone policy file, a run that the user names may import its functions.
        policy.trained_on = policy.trained_on and replace(policy.trained_on, may_import=True)
        return policy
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
        f"{path} holds the weights of a PyTorch or other model, but not the code that runs them: "
        "load it in a function or class from an observation to an action, and name that as "
        "module:object"
    )
