"""Which interface a model was made for, found by a short trial of each before any long work."""

import copy
import itertools
from dataclasses import replace
from typing import Any, NamedTuple

import numpy as np
from gymnasium.spaces import Box, Discrete, MultiDiscrete

from mhgym.actions import ACTION_TYPES
from mhgym.layout import AGENTS
from mhgym.scenarios import CURRENT_ID, EPISODE_SLOTS, NETWORK_ID
from mhgym_agents.policies.interface import CELL_WIDTH, NETWORK_WIDTH, V0_WIDTH
from mhgym_agents.policies.task import Task

from .environments import Interface, WrappedEnv
from .model import KEYWORDS, WRAPPERS, Actor, Agent, ModelError, UserModel, Wrappers, user_code

_NETWORK_RULE = "; the network takes one policy that the pairs share, whose wrappers get a VecEnv"
_TRIAL_STEPS = 12
_SPACES_MATCH, _STEPPED = 5, 6  # how far a trial got; below these, how alike the spaces are


class Setup(NamedTuple):
    """Models, and what they are to run in. `find_interface` fills in the last two."""

    name: str
    models: dict[Agent, UserModel]
    wrappers: Wrappers | None
    task: Task
    width: int | None  # of the unwrapped observation, if the models say
    callers_space: Any  # of the observations, if the caller's own wrappers change them
    interface: Any = None
    env: Any = None  # the `WrappedEnv` of the trial


def find_interface(setup: Setup) -> Setup:
    """The first interface in which the models give valid actions."""
    task, model = setup.task, next(iter(setup.models.values()))
    own_type = getattr(model.target, "action_type", None)
    types, lengths = [own_type or task.config.action_type], [task.slots]
    types += ACTION_TYPES if own_type is None and (setup.wrappers or model.spaces) else ()
    if setup.wrappers and model.spaces:  # one that shows the time has the training's as its bound
        bound = model.spaces[0].high.max() if isinstance(model.spaces[0], Box) else 0
        lengths += [EPISODE_SLOTS, int(bound)] if 1 < bound < 2**31 else [EPISODE_SLOTS]
    failures = []
    for shape, slots in itertools.product(_shapes(setup, model), dict.fromkeys(lengths)):
        width, per_agent, moves = shape
        for action_type in dict.fromkeys(types):
            same = per_agent and action_type == "discrete"  # for one k, the discrete types are one
            kind, own = "multidiscrete" if same else action_type, task
            interface = Interface(width, per_agent, moves, kind)
            if interface.network != task.network:
                own = Task.of(NETWORK_ID if interface.network else CURRENT_ID, slots=task.slots)
            outcome = _try(setup._replace(task=own), interface, slots)
            if isinstance(outcome, Setup):
                return outcome
            failures.append(outcome)
            if outcome[0] == _STEPPED:
                break  # the same numbers would mean other moves in another action type
    error = max(failures, key=lambda failure: failure[0])[1]  # the furthest says best what is wrong
    raise ModelError(f"{error}{_NETWORK_RULE * task.network}") from error.__cause__


def _shapes(setup: Setup, model: UserModel) -> list[tuple[int, bool, int]]:
    """The interfaces to try, the likeliest first, but for their action type."""
    task, action = setup.task, model.spaces[1] if model.spaces else None
    one_k = action is not None and (action == Discrete(3) or action.shape == (1,))
    per_agent = [one_k or model.takes_agent or None not in setup.models]
    per_agent += [False] * bool(one_k and setup.wrappers and None in setup.models)
    widths = (CELL_WIDTH, V0_WIDTH) if task.environment.version else (V0_WIDTH, CELL_WIDTH)
    shapes = [(width, each, 4) for each in per_agent for width in widths]
    stacked = model.spaces and _width(model.spaces[0]) % NETWORK_WIDTH == 0
    if None in setup.models and (task.network or stacked or setup.width == NETWORK_WIDTH):
        moves = 4 if task.network and not task.power_control else 8
        shapes = [(NETWORK_WIDTH, False, moves), *shapes, (NETWORK_WIDTH, False, 4)]
    return [shape for shape in dict.fromkeys(shapes) if setup.width in (None, shape[0])]


def _try(setup: Setup, interface: Interface, slots: int) -> Setup | tuple[int, ModelError]:
    """The match, or how far the trial got and what went wrong there."""
    models, progress = setup.models, 0
    if interface.per_agent and (shared := models.get(None)):
        own = {a: shared.target if shared.takes_agent else shared.own_copy() for a in AGENTS}
        models = {agent: replace(shared, target=target) for agent, target in own.items()}
    try:
        with user_code(f"the wrappers of {setup.name}"):
            env = WrappedEnv(replace(setup.task, slots=slots), interface, setup.wrappers)
            for agent, model in models.items():
                seen, action = env.spaces(agent)
                if setup.callers_space is not None and setup.callers_space.shape == seen.shape:
                    seen = setup.callers_space
                if model.spaces and model.spaces != (seen, action):
                    progress = 1 + 2 * (model.spaces[1].shape == action.shape)
                    progress += _width(model.spaces[0]) % _width(seen) == 0
                    raise _mismatch(model, (seen, action), bool(setup.wrappers))
            progress = _SPACES_MATCH
            if setup.wrappers:
                _take_random_steps(env, list(models))
            first = env.reset(0)
        progress = _STEPPED
        models = {a: _callable(m, a, env, first[a]) for a, m in models.items()}
    except ModelError as error:
        return progress, error
    return setup._replace(models=models, interface=interface, env=env)


def _take_random_steps(env: WrappedEnv, agents: list[Agent]) -> None:
    """This fails if the wrappers pass on another action type than the environment's."""
    spaces = {agent: copy.deepcopy(env.spaces(agent)[1]) for agent in agents}
    for space in spaces.values():
        space.seed(0)
    env.reset(0)
    for _ in range(_TRIAL_STEPS):
        masks, mask = env.masks(), None
        if masks is not None and isinstance(space, Discrete | MultiDiscrete):
            mask = masks[0].astype(np.int8).ravel()
            if isinstance(space, MultiDiscrete):
                mask = tuple(np.split(mask, space.nvec.cumsum()[:-1]))
        if env.step({agent: each.sample(mask) for agent, each in spaces.items()})[1]:
            break
    if not env.steps:
        raise ValueError("they must wrap the environment that they are given")


def _callable(model: UserModel, agent: Agent, env: WrappedEnv, seen: Any) -> UserModel:
    """The model, to be called in the first way in which it gives valid actions.

    One that does not take a single observation gets a batch: of one cell, or of all pairs.
    """
    passes_on = any(each.kind is each.VAR_KEYWORD for each in model.parameters.values())
    choices = [KEYWORDS] * (passes_on and hasattr(model.target, "predict")) + [model.keywords]
    ways = [
        replace(model, keywords=keywords, needs_batch_axis=batch, batched=batch and env.rows > 1)
        for keywords, batch in itertools.product(choices, (False, True))
    ]
    space, starts, errors = env.spaces(agent)[1], np.ones(env.rows, bool), []
    for way in [replace(model)] if model.batched else ways:
        try:
            actions = Actor(replace(way, normalizer=None), agent)(seen, starts, env.masks())
        except ModelError as error:
            errors.append((str(error), error.__cause__))
            continue
        if all(_is_action(action, space) for action in actions):
            return way
        problem = f"the action must be one of {space}, not {actions[0].tolist()!r:.60}"
        hint = "for another type, give the policy an action_type, and for the network name its id"
        errors.append((f"the policy {model.name} failed: {problem}; {hint}", None))
    module = hasattr(model.target, "state_dict") and not hasattr(model.target, "predict")
    hint = "; for a PyTorch module, give a function from a NumPy observation to its action"
    raise ModelError(errors[0][0] + hint * module) from errors[0][1]


def _is_action(array: Any, space: Any) -> bool:
    if space.shape is None or array.dtype.kind not in "iuf" or array.size != np.prod(space.shape):
        return space.shape is None
    whole = array.astype(space.dtype).reshape(space.shape)
    return isinstance(space, Box) or bool((whole.ravel() == array).all() and whole in space)


def _mismatch(model: UserModel, given: Any, wrapped: bool) -> ModelError:
    sides = zip(("observations", "actions"), model.spaces, given, strict=True)
    found = " and ".join(f"its {n} are {_brief(a)}, not {_brief(b)}" for n, a, b in sides if a != b)
    cause = "does not fit its wrappers" if wrapped else "needs wrappers, or another environment"
    message = f"{model.name} {cause}: {found}. Give the wrappers of its training with {WRAPPERS}"
    # Not applied unasked: stacks differ in how they fill an episode's first slots.
    frames, rest = divmod(_width(model.spaces[0]), _width(given[0]))
    hint = f"; for VecFrameStack alone, --wrappers frame_stack={frames}"
    return ModelError(message + hint * (frames > 1 and not rest and not wrapped))


def _brief(space: Any) -> str:
    if isinstance(space, Box):
        return f"Box({space.low.min():g}, {space.high.max():g}, {space.shape}, {space.dtype})"
    return f"{' '.join(str(space).split()):.100}"


def _width(space: Any) -> int:
    return int((space.shape or (1,))[-1])
