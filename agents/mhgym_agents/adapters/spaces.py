"""Which interface a model was made for, found by a short trial of each before any long work."""

import itertools
import math
from collections.abc import Iterator
from dataclasses import replace
from enum import IntEnum
from functools import partial
from typing import Any, NamedTuple

from gymnasium.spaces import Box, Discrete, MultiDiscrete
from gymnasium.wrappers import FlattenObservation

from mhgym.actions import ACTION_TYPES
from mhgym.description import ACTION_BLOCKS, Description, describe_width, known_widths
from mhgym.layout import AGENTS
from mhgym.scenarios import CURRENT_ID
from mhgym_agents import compat
from mhgym_agents.policies import blocks
from mhgym_agents.policies.task import Task
from mhgym_agents.wrappers import FlattenAction

from .calling import find_call
from .environments import Control, ConvertedError, Interface, WrappedEnv
from .model import WRAPPERS, Agent, ModelError, UserModel, Wrappers, user_code

_NETWORK_WRAPPERS = (
    "; in the network, a shared model's wrappers get a VecEnv or the PettingZoo environment"
)


class Setup(NamedTuple):
    """Models, and what they are to run in. `find_interface` fills in the last two fields."""

    name: str
    models: dict[Agent, UserModel]
    wrappers: Wrappers | None
    task: Task
    width: int | None  # of the unwrapped observation, if the models say
    callers_space: Any  # of the observations, if the caller's own wrappers change them
    interface: Any = None
    env: Any = None  # the `WrappedEnv` of the trial


class _Stage(IntEnum):
    """How far a trial got."""

    FAILED = 0  # the wrappers did not take the environment
    CONVERTED = 1  # they took it, but returned one of another API
    WRAPPED = 2
    ACTIONS_ALIKE = 3  # the model's actions have the shape of the environment's
    SPACES_MATCH = 4
    STEPPED = 5


class _Failure(NamedTuple):
    stage: _Stage
    error: ModelError
    stacked: bool = False  # whether the model's observation is a multiple of the environment's


def find_interface(setup: Setup) -> Setup:
    """The first interface in which the models give valid actions."""
    task, model = setup.task, next(iter(setup.models.values()))
    own_type = getattr(model.target, "action_type", None)
    types, lengths = [own_type or task.config.action_type], [task.slots]
    if own_type is None and (setup.wrappers or model.spaces):
        types += ACTION_TYPES
    if setup.wrappers and model.spaces:
        # If a wrapper shows the time, the space's upper bound is the training's episode length.
        bound = model.spaces[0].high.max() if isinstance(model.spaces[0], Box) else 0
        usual = task.environment.episode_slots
        lengths += [usual, int(bound)] if 1 < bound < 2**31 else [usual]
    # This is the error unless a trial finds a more exact cause.
    message = f"{setup.name} fits no way of controlling {task.env_id}; check its observation_size"
    central: list[_Failure] = []  # of a function that was tried on the whole wrapped network
    failures, last = [], _Failure(_Stage.FAILED, ModelError(message))
    trials = itertools.product(_candidates(setup, model), dict.fromkeys(lengths))
    for (own, description, control), slots in trials:
        # A transmitter that moves only its k has the same space under both discrete types.
        one_move = control is Control.TRANSMITTER and len(description.actions) == 1
        alike = {"discrete": "multidiscrete"} if one_move else {}
        for action_type in dict.fromkeys(alike.get(each, each) for each in types):
            interface = Interface(description, control, action_type)
            outcome = _try(setup._replace(task=own), interface, slots)
            if isinstance(outcome, Setup):
                return outcome
            if control is Control.NETWORK and model.spaces is None:
                central.append(outcome)
            # In the network, a cell's sizes say nothing unless the model has a cell's actions.
            if description.network or not task.network or outcome.stage >= _Stage.ACTIONS_ALIKE:
                failures.append(outcome)
            last = outcome
            if outcome.stage is _Stage.STEPPED:
                break  # the same numbers would mean other moves in another action type
    # The trial that got furthest says best what is wrong.
    error = max(failures or [last], key=lambda each: (each.stage, each.stacked)).error
    shared = task.network and setup.wrappers and not _is_central(model)
    message = f"{error}{_NETWORK_WRAPPERS if shared else ''}"
    if whole := next((each.error for each in central if each.stage is _Stage.STEPPED), None):
        parts = "" if whole is error else f". On one cell or pair at a time, {message}"
        raise ModelError(f"on the whole wrapped network, {whole}{parts}") from whole.__cause__
    raise ModelError(message) from error.__cause__


def _candidates(setup: Setup, model: UserModel) -> Iterator[tuple[Task, Description, Control]]:
    """The interfaces to try, the likeliest first, each with the task in which to try it."""
    task, shared = setup.task, None in setup.models
    own = [(task, description) for description in _variants(task)]
    ids = _other_ids(setup, model, {description.observation_size for _, description in own})
    tasks = [Task.of(env_id, slots=task.slots) for env_id in dict.fromkeys(ids)]
    others = [(each, description) for each in tasks for description in _variants(each)]
    # In the network, a function that moves only k is taken for a cell's if it can be one.
    for where, description in [own[0], *others, *own[1:]] if task.network else own + others:
        if setup.width in (None, description.observation_size):
            for control in _controls(description, model, shared, bool(setup.wrappers)):
                yield where, description, control
    if _may_be_central(setup, model):
        yield from ((task, description, Control.NETWORK) for _, description in own)


def _may_be_central(setup: Setup, model: UserModel) -> bool:
    """Whether a function's wrappers may be for the whole network. It has no spaces that tell."""
    undecided = model.spaces is None and not model.takes_agent and None in setup.models
    sizes = (None, setup.task.description.observation_size)
    return bool(setup.task.network and setup.wrappers and undecided and setup.width in sizes)


def _other_ids(setup: Setup, model: UserModel, own_widths: set[int]) -> Iterator[str]:
    """The ids with other observations than the task's, for which the model may have been made.

    A cell's model can control every pair of a network. Any other id is tried only if the model's
    observation points to it, so that it can be chosen or named in an error.
    """
    cell = Task.of(CURRENT_ID).description
    for width in (each for each in known_widths() if each not in own_widths):
        known: Any = describe_width(width)
        stated = width == setup.width or (model.spaces and _width(model.spaces[0]) % width == 0)
        if model.sees_all_pairs and setup.task.network:  # a cell's wrappers would keep them apart
            wanted = stated and not setup.wrappers
        else:
            fits = not blocks.missing(known.observation_blocks, setup.task.description)
            wanted = stated or (setup.task.network and not known.network and fits)
        if wanted and blocks.missing(known.observation_blocks, cell):
            yield compat.first_id_with(known.observation_blocks)
        elif wanted:
            yield CURRENT_ID


def _variants(task: Task) -> Iterator[Description]:
    """A task's own interface, then those with fewer controls, then a cell's other observation."""
    switches = [block.needs for block in task.description.actions if block.needs]
    for values in itertools.product((True, False), repeat=len(switches)):
        fewer = task.with_settings(**dict(zip(switches, values, strict=True))) if switches else task
        yield fewer.description
    if not task.network:
        yield compat.with_other_observation(fewer.config, task.description)


def _controls(
    description: Description, model: UserModel, shared: bool, wrapped: bool
) -> list[Control]:
    """What the model may be controlling in such an environment, to judge by its action space."""
    if description.network:
        if not shared:
            return []
        if _is_central(model):
            return [Control.NETWORK, Control.PAIR] if wrapped else [Control.NETWORK]
        return [Control.PAIR, Control.PAIR_AGENT] if wrapped else [Control.PAIR]
    if not shared:
        return [Control.TRANSMITTER]
    action, count = model.spaces[1] if model.spaces else None, len(description.actions)
    if action is not None and (action == Discrete(3**count) or action.shape == (count,)):
        return [Control.TRANSMITTER, Control.CELL] if wrapped else [Control.TRANSMITTER]
    return [Control.TRANSMITTER if model.takes_agent else Control.CELL]


def _is_central(model: UserModel) -> bool:
    """Whether its action holds more than one pair could take."""
    if model.spaces is None or not (shape := model.spaces[1].shape):
        return False
    action, sizes = model.spaces[1], [block.size for block in ACTION_BLOCKS]
    whole_rows = isinstance(action, MultiDiscrete) and action.nvec.min() >= 3 ** sizes[0]
    return bool(whole_rows or math.prod(shape) > sum(sizes))


def _flattened(spaces: Any, env: Any) -> Any:
    """The network, with its observation or its action flattened where a central model's is."""
    env = FlattenObservation(env) if len(spaces[0].shape or ()) == 1 else env
    return FlattenAction(env) if len(spaces[1].shape) == 1 else env


def _try(setup: Setup, interface: Interface, slots: int) -> Setup | _Failure:
    """The match, or how far the trial got and what went wrong there."""
    models, wrappers, stage = setup.models, setup.wrappers, _Stage.FAILED
    if interface.control is Control.TRANSMITTER and (shared := models.get(None)):
        own = {a: shared.target if shared.takes_agent else shared.own_copy() for a in AGENTS}
        models = {agent: replace(shared, target=target) for agent, target in own.items()}
    if interface.control is Control.NETWORK and models[None].spaces is None:
        models = {None: replace(models[None], sees_all_pairs=False)}  # one observation holds them
    elif interface.control is Control.NETWORK:
        home = models[None].trained_on  # its own wrappers would fail on a network of another size
        if not wrappers or (home and home.pairs != setup.task.pairs):
            wrappers = partial(_flattened, models[None].spaces)
    try:
        with user_code(f"the wrappers of {setup.name}"):
            env = WrappedEnv(replace(setup.task, slots=slots), interface, wrappers)
            for agent, model in models.items():
                seen, action = env.spaces(agent)
                if setup.callers_space is not None and setup.callers_space.shape == seen.shape:
                    seen = setup.callers_space
                if model.spaces and model.spaces != (seen, action):
                    return _mismatch(model, (seen, action), setup, interface)
            stage = _Stage.SPACES_MATCH
            if setup.wrappers:  # this fails if they pass on another action type than is needed
                list(env.random_episode())
                if not env.steps:
                    raise ValueError("they must wrap the environment that they are given")
            first = env.reset(0)
        stage = _Stage.STEPPED
        models = {
            agent: find_call(each, agent, env, first[agent]) for agent, each in models.items()
        }
    except ModelError as error:
        converted = isinstance(error.__cause__, ConvertedError)
        return _Failure(_Stage.CONVERTED if converted else stage, error)
    return setup._replace(models=models, interface=interface, env=env)


def _mismatch(model: UserModel, given: Any, setup: Setup, interface: Interface) -> _Failure:
    """How the model's spaces differ from the `given` ones, and what the user can do."""
    sides = zip(("observations", "actions"), model.spaces, given, strict=True)
    found = " and ".join(f"its {n} are {_brief(a)}, not {_brief(b)}" for n, a, b in sides if a != b)
    frames, rest = divmod(_width(model.spaces[0]), _width(given[0]))
    alike = model.spaces[1].shape == given[1].shape
    cause = (
        "does not fit its wrappers" if setup.wrappers else "needs wrappers, or another environment"
    )
    advice = f"Give the wrappers of its training with {WRAPPERS}"
    if interface.control is Control.NETWORK and not alike:
        cause = f"controls a whole network, but not this one of {setup.task.pairs} pairs"
        advice = "Give the settings of its training, such as sites, with --set (in Python, config=)"
    elif interface.control is Control.NETWORK and rest and not setup.wrappers:
        cause = "controls a whole network, but one with other blocks"
        advice = (
            "Give the settings of its training, such as power_control and sleep_control, with "
            "--set (in Python, config=), or the wrappers of its training with " + WRAPPERS
        )
    elif frames > 1 and not rest and not setup.wrappers:
        # No stack is applied unasked, as stacks differ in how they fill an episode's first slots.
        advice += f"; for VecFrameStack alone, --wrappers frame_stack={frames}"
    error = ModelError(f"{model.name} {cause}: {found}. {advice}")
    return _Failure(_Stage.ACTIONS_ALIKE if alike else _Stage.WRAPPED, error, not rest)


def _brief(space: Any) -> str:
    if isinstance(space, Box):
        return f"Box({space.low.min():g}, {space.high.max():g}, {space.shape}, {space.dtype})"
    if isinstance(space, MultiDiscrete) and space.nvec.size > 12:
        return f"MultiDiscrete of shape {space.shape}"
    return f"{' '.join(str(space).split()):.100}"


def _width(space: Any) -> int:
    return int((space.shape or (1,))[-1])
