"""From whatever a user calls a policy, with its wrappers and statistics, to a `Policy`."""

import inspect
import os
import re
from collections.abc import Mapping
from dataclasses import replace
from functools import partial
from pathlib import Path
from typing import Any

import numpy as np

from mhgym.env import observation_space
from mhgym.layout import AGENTS, K_STEP, OBS_K
from mhgym.scenarios import EPISODE_SLOTS
from mhgym.support import PathLike, import_object
from mhgym_agents.policies.interface import WIDTHS, Policy
from mhgym_agents.policies.task import Task

from . import normalization
from .environments import stack_frames
from .files import is_model_file, is_zoo_run, read_model
from .introspection import episode_length, inspect_algorithm, last_observation, layers, outside
from .model import WRAPPERS, Agent, ModelError, UserModel, Wrappers, is_a, user_code
from .normalization import normalises
from .policy import ExternalPolicy
from .spaces import Setup, find_interface

WrapperSpec = Wrappers | str

_IMPORT_NAME = re.compile(r"[^\W\d][\w.]*:[^\W\d][\w.]*")


def names_model(spec: PathLike) -> bool:
    """Whether a name stands for a user's own model, and not for one of our runs or files."""
    text, path = os.fspath(spec), Path(spec)
    if path.exists():
        return is_zoo_run(path) or _holds_agents(path) if path.is_dir() else is_model_file(path)
    return "{agent}" in text or bool(_IMPORT_NAME.fullmatch(text))


def is_per_agent(spec: Any) -> bool:
    """Whether it is a dict with a policy for each transmitter."""
    return isinstance(spec, Mapping) and len(spec) > 1 and set(spec) <= set(AGENTS)


def load_model(
    spec: Any, name: str, task: Task, *, env: Any, wrappers: WrapperSpec | None, vecnormalize: Any
) -> Policy:
    """A user's model as a policy for `task`. The other arguments are those of `load`."""
    if isinstance(target := _resolve(spec), Policy):
        if wrappers is not None:
            raise ModelError(f"{name} runs on the unwrapped environment, and takes no wrappers")
        return target
    callers_space = _changed_observations(env) if wrappers is None else None
    infer = wrappers is None and callers_space is None
    models = _read_models(target, name, infer)
    if vecnormalize is not None and len(models) > 1:
        raise ModelError(f"{name} is four models: put each one's statistics beside it, as bs_1.pkl")
    first = next(iter(models.values()))
    wrap = first.wrappers if wrappers is None else _read_wrappers(wrappers)
    task, width = _task_for(first, replace(task, slots=episode_length(env) or task.slots))
    setup = find_interface(Setup(name, models, wrap, task, width, callers_space))
    normalization.check_frozen(setup.env.env, name)
    for agent, model in setup.models.items():
        if model.get:
            _check_wrappers(model, setup, infer and not model.wrappers_known)
        normalizer, model.normalizer = _normalizer(model, setup, agent, env, vecnormalize), None
        if normalizer and model.spaces and normalizer.observation_space != model.spaces[0]:
            wrap = partial(normalization.insert_normalizer, wrap, normalizer, model.name)
            setup = find_interface(setup._replace(wrappers=wrap, width=setup.interface.width))
        else:
            model.normalizer = normalizer
    if setup.interface.per_agent and len(models) == 1 and not first.takes_agent:
        first.notes.append(f"{name} controls each of the four agents.")
    if task.power_control and setup.interface.moves == 4:
        first.notes.append(f"{name} moves only k, so every pair keeps its full power.")
    policy = ExternalPolicy(setup, task.network)
    stated = width or task.network or any(model.spaces for model in models.values())
    if not stated and policy.observation_size == task.environment.observation_size:
        policy.observation_size = None  # nothing speaks for one version of the observation
    policy.score_notes = tuple(dict.fromkeys(n for model in models.values() for n in model.notes))
    policy.trained_on, policy.training, policy.run = first.trained_on, first.training, first.run
    return policy


def _holds_agents(folder: Path) -> bool:
    return any((folder / f"{agent}.zip").is_file() for agent in AGENTS)


def _resolve(spec: Any) -> Any:
    """A path, the object that `module:object` names, a class's instance, or a dict by agent."""
    if not isinstance(spec, str | os.PathLike):
        return spec
    text, path = os.fspath(spec), Path(spec)
    if path.exists():
        return {a: str(path / f"{a}.zip") for a in AGENTS} if _holds_agents(path) else path
    if "{agent}" in text:
        return {agent: text.replace("{agent}", agent) for agent in AGENTS}
    if not _IMPORT_NAME.fullmatch(text):
        raise ModelError(f"there is no model {text}")
    target = import_object(text, "the policy")
    with user_code(f"making the policy {text}"):
        return target() if inspect.isclass(target) else target


def _read_models(target: Any, name: str, infer_wrappers: bool) -> dict[Agent, UserModel]:
    if isinstance(target, Mapping):
        if set(target) != set(AGENTS):
            raise ModelError(f"{name} must have one policy for each of {', '.join(AGENTS)}")
        return {a: _read_models(_resolve(target[a]), f"{name} ({a})", False)[None] for a in AGENTS}
    if isinstance(target, Path):
        return {None: read_model(target, name, infer_wrappers)}
    method = inspect.ismethod(target) and target.__name__ == "predict"
    model = UserModel.of(target.__self__ if method else target, name)
    if is_a(model.target, "BaseAlgorithm"):
        inspect_algorithm(model, infer_wrappers)
    return {None: model}


def _read_wrappers(spec: Any) -> Wrappers | None:
    if isinstance(spec, str) and (stack := re.fullmatch(r"frame_stack=([1-9]\d{0,3})", spec)):
        return partial(stack_frames, count=int(stack[1]))
    named = isinstance(spec, str) and _IMPORT_NAME.fullmatch(spec)
    wrappers = import_object(spec, "the wrappers") if named else spec
    if not callable(wrappers) and spec != "none":
        kinds = "a function that wraps an environment, module:function, frame_stack=N or none"
        raise ModelError(f"wrappers must be {kinds}, not {spec!r:.80}")
    return wrappers if callable(wrappers) else None


def _task_for(model: UserModel, task: Task) -> tuple[Task, int | None]:
    """The task, or if that was guessed the model's own; and its observation's size, if known."""
    if not (home := model.trained_on):
        width = getattr(model.target, "observation_size", None)
        return task, width if width in WIDTHS else None
    if home.slots not in (task.slots, EPISODE_SLOTS):
        trained = f"{model.name} was trained with max_episode_steps={home.slots}"
        model.notes.append(f"{trained}, but episodes here have {task.slots} slots; see --slots.")
    usable = home.environment.version and not (home.trace_is_gone or home.unusable_functions)
    own = replace(home, slots=task.slots) if task.guessed and usable else task
    return own, home.environment.observation_size


def _changed_observations(env: Any) -> Any:
    """The caller's observation space, if its wrappers change the numbers but not how many."""
    space = getattr(env, "single_observation_space", getattr(env, "observation_space", None))
    if space is None or space.shape not in [(width,) for width in WIDTHS]:
        return None
    changed = space != observation_space(space.shape[0]) or any(map(normalises, layers(env)))
    return space if changed else None


def _check_wrappers(model: UserModel, setup: Setup, unknown: bool) -> None:
    """Look for missing wrappers that would have left the spaces as they are."""
    name, takes_masks = model.name, "action_masks" in model.keywords
    if setup.wrappers and takes_masks and setup.env.masks() is None:
        model.notes.append(f"{name} is scored with no action masks: its wrappers give none.")
    if setup.wrappers or not unknown:
        return
    request, seen = f"give its wrappers with {WRAPPERS}", last_observation(model)
    if takes_masks:
        raise ModelError(f"{name} takes action masks: {request}, or 'none' if it had none")
    if outside(seen, model.spaces[0]):
        raise ModelError(f"{name} saw numbers that the environment never gives: {request}")
    whole_steps = not setup.interface.per_agent and setup.interface.action_type != "continuous"
    steps = seen[..., OBS_K : OBS_K + 4] / K_STEP if whole_steps and seen is not None else 0
    if not np.allclose(steps, np.rint(steps), atol=1e-3):
        clue = f"{name} last saw a k that is not a multiple of {K_STEP}"
        model.notes.append(f"{clue}. If a wrapper did that, this score is wrong: {request}.")


def _normalizer(model: UserModel, setup: Setup, agent: Agent, env: Any, file: Any) -> Any:
    """The statistics that are still to be applied, beside the wrappers and the caller's `env`."""
    applied = any(map(normalises, [*layers(setup.env.env), *layers(env)]))
    if file is not None and os.fspath(file) != "none":
        if applied:
            raise ModelError(f"{model.name} is behind a VecNormalize, and cannot take {file} too")
        return normalization.named_normalizer(model, Path(file))
    if file is not None or applied or not model.get:
        return None
    if not normalises(normalizer := model.normalizer or normalization.find_normalizer(model)):
        return None
    seen, space = setup.env.reset(0)[agent], model.spaces[0]
    if outside(seen, space) and not outside(last_observation(model), space):
        problem = f"the wrappers of {model.name} give numbers that its VecNormalize never got"
        raise ModelError(f"{problem}: if they normalise by themselves, say --vecnormalize none")
    return normalizer
