"""Which face of the environment a model was made for, found by trying each before any long work."""

import copy
import itertools
from enum import IntEnum
from typing import Any, NamedTuple

import numpy as np
from gymnasium import Space, spaces

from mhgym.actions import ACTION_TYPES
from mhgym.layout import AGENTS, OBSERVATION_SIZES
from mhgym.scenarios import EPISODE_SLOTS
from mhgym_agents.policies.external.faces import Agent, Face, wrap
from mhgym_agents.policies.external.mismatch import mismatch
from mhgym_agents.policies.external.model import (
    Model,
    Refusal,
    Spaces,
    Wrappers,
    blamed,
)
from mhgym_agents.policies.external.probing import probed
from mhgym_agents.policies.external.stage import Stage, make
from mhgym_agents.policies.external.taps import Form

Models = dict[Agent, Model]

_TRIAL_STEPS = 12


class Fit(NamedTuple):
    form: Form
    models: Models  # each with the way in which it wants to be called
    face: Face  # the wrapped environment of the trial
    observations: dict[Agent, Any]  # its first
    any_version: bool = False  # whether nothing speaks for one version of the observation


class _Reached(IntEnum):
    """How far a trial got. The one that got furthest says best what is wrong."""

    NOTHING = 0
    WRAPPED = 1  # and up to 3 more, the more alike the spaces are
    SPACES = 5
    STEPPED = 6


class _Misfit(Exception):
    def __init__(self, reached: int, refusal: Refusal) -> None:
        self.reached, self.refusal = reached, refusal


def fit(
    name: str, models: Models, wrappers: Wrappers | None, stage: Stage, version: int | None
) -> Fit:
    """The first form in which the models can play. `version` is theirs, if that is known."""
    misfits, versions = [], _versions(models, stage, version)
    free = len(versions) > 1 and not any(model.spaces for model in models.values())
    trials = _faces(models, wrappers), versions, _lengths(models, wrappers, stage)
    for several, seen, slots in itertools.product(*trials):
        seated = models
        if several and None in models:
            seated = dict.fromkeys(AGENTS, models[None])
        for action_type in _action_types(models, wrappers, stage, several):
            form = Form(seen, action_type, several)
            try:
                found = _try(name, seated, wrappers, stage._replace(slots=slots), form)
                return found._replace(any_version=free and seen == versions[0])
            except _Misfit as misfit:
                misfits.append(misfit)
                if misfit.reached == _Reached.STEPPED:
                    break  # the same numbers mean other moves in another action type
    refusal = max(misfits, key=lambda misfit: misfit.reached).refusal
    raise refusal from refusal.__cause__


def _faces(models: Models, wrappers: Wrappers | None) -> list[bool]:
    """Whether to try the single agent's environment, the PettingZoo one, or both."""
    if None not in models or models[None].wants_agent:
        return [True]
    stated = models[None].spaces
    if stated and (stated.action == spaces.Discrete(3) or stated.action.shape == (1,)):
        return [True, False] if wrappers else [True]
    return [False]


def _versions(models: Models, stage: Stage, version: int | None) -> list[int]:
    for model in models.values():
        size = getattr(model.target, "observation_size", None)
        if version is None and size in OBSERVATION_SIZES:
            version = OBSERVATION_SIZES.index(size)
    known = range(len(OBSERVATION_SIZES)) if version is None else [version]
    return sorted(known, key=lambda each: each != stage.environment.observation_version)


def _lengths(models: Models, wrappers: Wrappers | None, stage: Stage) -> list[int]:
    """A wrapper that shows the time bounds it by the length of the episodes in training."""
    lengths = [stage.slots, EPISODE_SLOTS] if wrappers else [stage.slots]
    for model in models.values():
        if wrappers and model.spaces and isinstance(box := model.spaces.observation, spaces.Box):
            lengths += [int(box.high.max())] if 1 < box.high.max() < 2**31 else []
    return list(dict.fromkeys(lengths))


def _action_types(
    models: Models, wrappers: Wrappers | None, stage: Stage, several: bool
) -> list[str]:
    first = next(iter(models.values()))
    stated = getattr(first.target, "action_type", None)
    types = [stated or stage.config.action_type]
    if stated is None and (wrappers or first.spaces):
        types += ACTION_TYPES
    if several:  # for one agent, the two discrete types are the same
        types = ["multidiscrete" if each == "discrete" else each for each in types]
    return list(dict.fromkeys(types))


def _try(name: str, models: Models, wrappers: Wrappers | None, stage: Stage, form: Form) -> Fit:
    reached: int = _Reached.NOTHING
    env, tap = make(stage, form)
    try:
        with blamed(f"the wrappers of {name}"):
            face = wrap(env, wrappers)
            for agent, model in models.items():
                if model.spaces and model.spaces != (given := face.spaces(agent)):
                    reached = _Reached.WRAPPED + _likeness(model.spaces, given)
                    raise Refusal(mismatch(model.name, model.spaces, given, bool(wrappers)))
            reached = _Reached.SPACES
            if wrappers:
                _exercise(face, list(models))
                if not tap.steps:
                    raise ValueError("they must wrap the environment that they are given")
            observations, masks = face.reset(0), face.masks()
        reached = _Reached.STEPPED
        called = {
            agent: probed(model, agent, observations[agent], masks, face.spaces(agent).action)
            for agent, model in models.items()
        }
    except Refusal as refusal:
        raise _Misfit(reached, refusal) from None
    return Fit(form, called, face, observations)


def _likeness(one: Spaces, other: Spaces) -> int:
    """From 0 to 3. The actions tell the faces apart, so they count for more."""
    sizes = [(each.observation.shape or (0,))[-1] for each in (one, other)]
    return 2 * (one.action.shape == other.action.shape) + (sizes[0] % max(sizes[1], 1) == 0)


def _exercise(face: Face, agents: list[Agent]) -> None:
    """Take random actions, which fails if the wrappers pass on another action type than ours."""
    choices = {agent: copy.deepcopy(face.spaces(agent).action) for agent in agents}
    for space in choices.values():
        space.seed(0)
    face.reset(0)
    for _ in range(_TRIAL_STEPS):
        masks = face.masks()
        if face.step({agent: _sample(space, masks) for agent, space in choices.items()})[1]:
            return


def _sample(space: Space[Any], masks: Any) -> Any:
    if masks is None or not isinstance(space, spaces.Discrete | spaces.MultiDiscrete):
        return space.sample()
    allowed = np.ravel(np.asarray(masks, np.int8))
    if isinstance(space, spaces.Discrete):
        return space.sample(allowed)
    return space.sample(tuple(np.split(allowed, np.cumsum(space.nvec)[:-1])))
