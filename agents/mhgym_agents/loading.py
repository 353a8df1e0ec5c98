"""The one loader: from a name, a path or an object to a `Policy`."""

import copy
import os
from collections.abc import Callable, Mapping
from dataclasses import dataclass, replace
from functools import cached_property
from glob import glob
from pathlib import Path
from typing import Any

from mhgym.actions import ACTION_TYPES, action_space
from mhgym.config import Config, make_config
from mhgym.scenarios import CURRENT_ID, ENVIRONMENTS, Environment, ScenarioSource, find_scenario
from mhgym.support import PathLike, warn_user
from mhgym_agents import adapters, compat
from mhgym_agents.policies.combined import Combined
from mhgym_agents.policies.day_rules import SwitchingRule
from mhgym_agents.policies.interface import Policy, serve
from mhgym_agents.policies.mlp import MlpPolicy
from mhgym_agents.policies.policy_file import read_policy
from mhgym_agents.policies.registry import BUILT_IN
from mhgym_agents.policies.rules import Random
from mhgym_agents.policies.run_folder import RUN_FILE, finished_policy
from mhgym_agents.policies.shipped_files import SHIPPED as SHIPPED
from mhgym_agents.policies.shipped_files import shipped_file as shipped_file
from mhgym_agents.policies.shipped_files import shipped_id
from mhgym_agents.policies.task import Task, differences
from mhgym_agents.policies.tunable import TunableRule

_WEIGHTS = (".pt", ".pth", ".ckpt", ".cleanrl_model", ".safetensors", ".onnx")

_SITE_FIELDS = ("sites", "sites_near", "sites_radius_m", "sites_where")


@dataclass(frozen=True, eq=False)
class PolicySpec:
    """What the user gave for one policy, before it is loaded."""

    source: Any
    wrappers: adapters.WrapperSpec | None = None
    vecnormalize: PathLike | None = None

    @property
    def built_in(self) -> str | None:
        """The policy's name, if it is a built-in one."""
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
        halves = best if best and known[best] else ()
        specs = {half: PolicySpec(half) for half in halves}  # A+A is loaded once
        parts = tuple(specs[half] for half in halves)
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
        """Whether it is a user's model, and not built in, an mhgym run or a `Policy`."""
        if self.is_path:
            return not (self.built_in or self.parts) and adapters.names_model(self.source)
        return not isinstance(self.source, Policy)

    @property
    def name(self) -> str:
        if self.is_path:
            return str(os.fspath(self.source))
        if isinstance(self.source, Mapping):
            return "agents"
        return str(getattr(self.source, "__name__", type(self.source).__name__))


def _names_a_policy(text: str) -> bool:
    return text in BUILT_IN or os.path.exists(text) or (":" in text and adapters.names_model(text))


def load(
    name: Any,
    scenario: ScenarioSource | None = None,
    *,
    action_type: str | None = None,
    env: Any = None,
    seed: int = 0,
    vecnormalize: PathLike | None = None,
    wrappers: adapters.WrapperSpec | None = None,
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
        env: the environment that the policy will control. Planners and `pricing` need it.
        seed: seeds `random`, and the draws of `low-load`, `impact` and `mpc`.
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
    meant = compat.scenario_to_load(scenario, own.environment if own else None)
    environment = find_scenario(meant)
    config = make_config(scenario=environment, action_type=assumed)
    task = Task(environment, config, guessed=scenario is None)
    if own and (spec.built_in or own.network):  # these depend on the env's settings
        task = replace(task, config=own.config)
    policy = load_spec(
        spec, task, env=env, load_part=lambda part: load(part.source, scenario, env=env, seed=seed)
    )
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
    if spec.built_in:
        _check_built_in(name, policy, scenario, task, own)
    if name == "ppo" and isinstance(policy, MlpPolicy) and (twin := compat.twin_scenario(meant)):
        policy.twin = read_policy(shipped_file("ppo", twin))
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
        env is not None and not isinstance(policy, adapters.ExternalPolicy) and not spec.parts
    )
    if needs_env or isinstance(policy, Random | SwitchingRule):
        policy.begin(env, seed)
    return policy


def _task_of(env: Any) -> Task | None:
    environment, config = (adapters.attribute_of(env, name) for name in ("environment", "config"))
    known = isinstance(environment, Environment) and isinstance(config, Config)
    return Task(environment, config) if known else None


def _check_built_in(
    name: str, policy: Policy, named: ScenarioSource | None, task: Task, own: Task | None
) -> None:
    """Refuse a built-in policy that cannot run, and warn if it may not be the one that was meant.

    Args:
        name: its name in the registry.
        policy: as it was loaded for `task`.
        named: the scenario that the caller named, if any.
        task: what that scenario, or its absence, was taken to mean.
        own: the task of the caller's `env`, if there is one.
    """
    tuned = isinstance(policy, TunableRule)
    if tuned and (reason := policy.unsuitable_for(own or task)):
        raise ValueError(f"{name} {reason}; name the id, or pass env=")
    if (made_for := policy.trained_on) is None:
        if own and (reason := policy.unsuitable_for(own)):
            raise ValueError(f"{name} {reason}")
        return
    if named is not None:
        compat.warn_of_assumed_id(name, named, task.environment)
    elif own is None:
        compat.warn_of_assumed_id(name, None, made_for.environment)
    if not tuned and shipped_id(name, task.environment) != task.built_in_id:
        warn_user(f"{task.built_in_id} ships no {name}, so this is that of {made_for.env_id}")
        return
    if name == "generalist" or own is None:
        return
    changed = differences(own.config, Task.of(made_for.environment).config).keys()
    # The pairs share a policy, however many they are and wherever they stand.
    harmless = set() if name == "static" else {"layout_seed", *_SITE_FIELDS}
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


def load_spec(
    spec: PolicySpec,
    task: Task,
    name: str | None = None,
    env: Any = None,
    load_part: Callable[[PolicySpec], Policy] | None = None,
) -> Policy:
    """Load a policy of any kind, with its own action type or else the task's.

    Args:
        spec: what the user gave.
        task: where the policy is to run.
        name: what messages call it, if not `spec.name`.
        env: the caller's environment, from which a user's model may take its wrappers.
        load_part: loads a half of A+B, if this function is not to.
    """
    name = name or spec.name
    if spec.parts:
        _refuse_wrappers(spec, name)
        load_part = load_part or (lambda part: load_spec(part, task, env=env))
        halves = {part: load_part(part) for part in dict.fromkeys(spec.parts)}
        first, second = spec.parts
        return Combined(halves[first], halves[second], (first.name, second.name))
    if spec.is_external:
        return adapters.load_model(
            spec.source, name, task, env=env, wrappers=spec.wrappers, vecnormalize=spec.vecnormalize
        )
    if spec.built_in:
        policy = _built_in(spec.built_in, task)
    else:
        policy = _from_path(spec.source) if spec.is_path else spec.source
    _refuse_wrappers(spec, name)
    return policy


def _refuse_wrappers(spec: PolicySpec, name: str) -> None:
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
    if (entry := BUILT_IN[name]).is_file:
        return read_policy(shipped_file(name, ENVIRONMENTS[shipped_id(name, task.environment)]))
    kind = entry.policy_class(task.sleep_control, task.switches_cells_off)
    policy: Policy = kind._built_in_for(task)
    return policy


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
