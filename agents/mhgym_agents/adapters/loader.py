"""From whatever a user calls a policy, with its wrappers and statistics, to a `Policy`."""

import inspect
import os
import re
from collections.abc import Iterator, Mapping
from dataclasses import replace
from functools import partial
from pathlib import Path
from typing import Any

import numpy as np

from mhgym.description import describe_width, known_widths
from mhgym.layout import AGENTS, K_STEP
from mhgym.support import PathLike, import_object
from mhgym_agents import compat
from mhgym_agents.policies import blocks
from mhgym_agents.policies.interface import Policy
from mhgym_agents.policies.task import Task

from . import normalization
from .calling import compares_pairs
from .environments import Control, Interface, WrappedEnv, observation_space, stack_frames
from .files import is_model_file, is_zoo_run, read_model
from .introspection import episode_length, inspect_algorithm, last_observation, layers, outside
from .model import WRAPPERS, Agent, ModelError, UserModel, Wrappers, is_a, user_code
from .normalization import normalises
from .policy import ExternalPolicy
from .spaces import Setup, find_interface

WrapperSpec = Wrappers | str

_IMPORT_NAME = re.compile(r"[^\W\d][\w.]*:[^\W\d][\w.]*")
# What it means for an action block to stay neutral.
_NEUTRAL = {"power": "every pair keeps its full power", "sleep": "every transmitter stays awake"}


def names_model(spec: PathLike) -> bool:
    """Whether a name stands for a user's own model, and not for an mhgym run or policy file."""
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
            found_width = setup.interface.description.observation_size
            setup = find_interface(setup._replace(wrappers=wrap, width=found_width))
        else:
            model.normalizer = normalizer
    first.notes += _notes_on_control(setup, task, shared=len(models) == 1)
    policy = ExternalPolicy(setup, task)
    stated = width or task.network or any(model.spaces for model in models.values())
    if not stated and policy.observation_size == task.description.observation_size:
        policy.observation_size = policy.reads = None  # it may take other observations too
    policy.score_notes = tuple(dict.fromkeys(n for model in models.values() for n in model.notes))
    policy.trained_on, policy.training, policy.run = first.trained_on, first.training, first.run
    return policy


def _notes_on_control(setup: Setup, task: Task, shared: bool) -> Iterator[str]:
    """What the model is taken to control, where its owner may have meant something else."""
    name, interface, model = setup.name, setup.interface, next(iter(setup.models.values()))
    if interface.control is Control.TRANSMITTER and shared and not model.takes_agent:
        yield f"{name} controls each of the four agents."
    moved = interface.description.action_blocks
    if left := [block for block in task.description.action_blocks if block not in moved]:
        effects = (_NEUTRAL.get(block, f"its moves of {block} are neutral") for block in left)
        yield f"{name} moves only {' and '.join(moved)}, so {' and '.join(effects)}."
    undecided = model.sees_all_pairs is None and not (model.batched or model.takes_agent)
    if task.network and undecided and compares_pairs(model, _trial_episode(setup, task)):
        yield (
            f"{name} is called for each pair on its own, but chooses other actions if it gets all "
            "pairs at once. To give it all pairs, set its attribute sees_all_pairs = True; False "
            "keeps these calls and removes this note."
        )


def _trial_episode(setup: Setup, task: Task) -> Iterator[Any]:
    """What the model sees of a network's pairs in a few slots; nothing if it never sees them."""
    own, names = task.description, tuple(setup.interface.description.observation_blocks)
    if setup.interface.has_pair_rows:
        yield from (seen[None] for seen in setup.env.random_episode())
    elif setup.interface.control is Control.CELL and not (
        setup.wrappers or blocks.missing(names, own)
    ):
        env = WrappedEnv(task, Interface(own, Control.PAIR, task.config.action_type), None)
        yield from (blocks.select(seen[None], own, names) for seen in env.random_episode())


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
        return task, width if width in known_widths() else None
    if home.slots not in (task.slots, home.environment.episode_slots):
        trained = f"{model.name} was trained with max_episode_steps={home.slots}"
        model.notes.append(f"{trained}, but episodes here have {task.slots} slots; see --slots.")
    usable = not (compat.is_v0(home.environment) or home.lost_files or home.unusable_functions)
    own = replace(home, slots=task.slots) if task.guessed and usable else task
    return own, home.description.observation_size


def _changed_observations(env: Any) -> Any:
    """The caller's observation space, if its wrappers change the numbers but not how many."""
    space = getattr(env, "single_observation_space", getattr(env, "observation_space", None))
    shape: Any = getattr(space, "shape", None) or ()
    if len(shape) != 1 or (description := describe_width(shape[0])) is None:
        return None
    changed = space != observation_space(description) or any(map(normalises, layers(env)))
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
    description, control, action_type = setup.interface
    if seen is None or control is Control.TRANSMITTER or action_type == "continuous":
        return
    rows = seen.reshape(-1, description.observation_size)
    steps = rows[:, description.observation_blocks["k"]] / K_STEP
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
