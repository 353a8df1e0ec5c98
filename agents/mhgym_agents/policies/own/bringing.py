"""From whatever a user calls a policy, with its wrappers and statistics, to a `Policy`."""

import os
import re
from dataclasses import replace
from functools import partial
from pathlib import Path
from typing import Any

import numpy as np
from gymnasium.wrappers import TransformObservation

from mhgym.env import observation_space
from mhgym.layout import K_STEP, OBS_K, OBSERVATION_SIZES
from mhgym.support import PathLike, import_object
from mhgym_agents.policies.interface import Policy
from mhgym_agents.policies.own import normalising
from mhgym_agents.policies.own.direct import DirectPolicy, OwnPolicy
from mhgym_agents.policies.own.faces import is_a, layers, stack_frames
from mhgym_agents.policies.own.fitting import Fit, fit
from mhgym_agents.policies.own.memory import outside
from mhgym_agents.policies.own.model import GIVE_WRAPPERS, Refusal, Wrappers
from mhgym_agents.policies.own.sources import IMPORT_SPEC, Source, read_sources, resolve
from mhgym_agents.policies.own.stage import Stage
from mhgym_agents.policies.own.wrapped import WrappedPolicy

WrapperSpec = Wrappers | str

NONE = "none"  # for wrappers or statistics: it has none, whatever it seems


def bring(
    spec: Any,
    name: str,
    stage: Stage,
    wrappers: WrapperSpec | None = None,
    vecnormalize: PathLike | None = None,
) -> Policy:
    target = resolve(spec)
    if isinstance(target, Policy):
        if wrappers is not None:
            raise Refusal(f"{name} plays the bare environment, and takes no wrappers")
        return target
    outer = _callers_spaces(stage.callers_env) if wrappers is None else None
    sources = read_sources(target, name, own_wrappers=wrappers is None and outer is None)
    if vecnormalize is not None and len(sources) > 1:
        raise Refusal(f"{name} is four models: save each one's statistics beside it, as bs_1.pkl")
    first = next(iter(sources.values()))
    wrap = first.wrappers if wrappers is None else _read_wrappers(wrappers)
    version = first.trained_on.environment.version if first.trained_on else None
    if first.trained_on and stage.guessed and version:
        stage = stage._replace(
            environment=first.trained_on.environment, config=first.trained_on.config
        )
    described = {agent: each.model for agent, each in sources.items()}
    found = fit(name, described, outer if outer and first.model.spaces else wrap, stage, version)
    normalising.check_frozen(found.face.env, name)
    models = {}
    for agent, model in found.models.items():
        source = sources.get(agent, first)
        if wrappers is None and outer is None and not source.wrappers_known:
            _check_unwrapped(source, found)
        stack = [*layers(found.face.env), *layers(stage.callers_env)]
        normaliser = _normaliser(source, stack, found.observations[agent], vecnormalize)
        if normaliser and model.spaces and normaliser.observation_space != model.spaces.observation:
            wrap, normaliser = normalising.beneath(wrap, normaliser, name), None
            fit(name, {agent: model}, wrap, stage, found.form.version)
        models[agent] = replace(model, normaliser=normaliser)
    policy: OwnPolicy
    if wrap:
        policy = WrappedPolicy(name, models, found.form, wrap, stage)
    else:
        policy = DirectPolicy(name, models, found.form, for_callers_env=outer is not None)
    if found.form.several and len(sources) == 1 and not first.model.wants_agent:
        first.notes.append(f"{name} plays each of the four agents.")
    if found.any_version:
        policy.observation_size = None
    policy.notes = tuple(dict.fromkeys(note for each in sources.values() for note in each.notes))
    policy.trained_on, policy.training = first.trained_on, first.training
    return policy


def _callers_spaces(env: Any) -> Wrappers | None:
    """If the caller's own environment changes the observations, a stand-in that says the same."""
    if env is None:
        return None
    space = getattr(env, "single_observation_space", env.observation_space)
    normalised = any(is_a(layer, "VecNormalize") and layer.norm_obs for layer in layers(env))
    if space.shape not in [(size,) for size in OBSERVATION_SIZES] or (
        space == observation_space(space.shape[0]) and not normalised
    ):
        return None

    def stand_in(bare: Any) -> Any:
        if bare.observation_space.shape != space.shape:
            return bare
        return TransformObservation(bare, lambda observation: observation, space)

    return stand_in


def _read_wrappers(spec: WrapperSpec) -> Wrappers | None:
    if spec == NONE:
        return None
    wrappers: Any = spec
    if isinstance(spec, str):
        if stack := re.fullmatch(r"frame_stack=([1-9]\d{0,3})", spec):
            return partial(stack_frames, count=int(stack[1]))
        if IMPORT_SPEC.fullmatch(spec):
            wrappers = import_object(spec, "the wrappers")
    if not callable(wrappers):
        raise Refusal(
            "wrappers must be a function from an environment to the wrapped one, module:function, "
            f"frame_stack=N or {NONE}, not {spec!r:.80}"
        )
    return wrappers  # type: ignore[no-any-return]


def _check_unwrapped(source: Source, found: Fit) -> None:
    """Look for wrappers that leave the spaces as they are."""
    model, memory = source.model, source.memory
    if memory is None or model.spaces is None:
        return
    if "action_masks" in model.keywords:
        raise Refusal(
            f"{model.name} takes action masks, which are not in the model: give the wrapper that "
            f"makes them with {GIVE_WRAPPERS}, or '{NONE}' if it was trained without"
        )
    if (seen := memory.unnormalised) is None:
        return
    if outside(seen, model.spaces.observation):
        raise Refusal(
            f"{model.name} was trained behind wrappers: it saw numbers that the environment never "
            f"gives. Give its wrappers with {GIVE_WRAPPERS}"
        )
    if not found.form.several and found.form.action_type != "continuous":
        steps = np.asarray(seen)[..., OBS_K : OBS_K + 4] / K_STEP
        if not np.allclose(steps, np.rint(steps), atol=1e-3):
            source.notes.append(
                f"{model.name} last saw a k that is no multiple of {K_STEP}. If a wrapper changed "
                f"its observations, this score is wrong: give that with {GIVE_WRAPPERS}."
            )


def _normaliser(source: Source, stack: list[Any], observation: Any, named: PathLike | None) -> Any:
    """The statistics that are still to be applied."""
    name, memory, spaces = source.model.name, source.memory, source.model.spaces
    among_wrappers = any(is_a(layer, "VecNormalize") for layer in stack)
    if named is not None and os.fspath(named) != NONE:
        if among_wrappers:
            raise Refusal(
                f"{name} has a VecNormalize among its wrappers, and cannot take {named} too"
            )
        normaliser = normalising.read_normaliser(Path(named))
        if (
            memory
            and spaces
            and normaliser.norm_obs
            and memory.normalised(spaces.observation) is False
        ):
            source.notes.append(f"{name} is normalised by {named}, but was not trained so.")
        return normaliser
    if named is not None or among_wrappers or memory is None or spaces is None:
        return None
    normaliser = source.normaliser
    if normaliser is None and source.file is not None:
        normaliser, doubts = normalising.find_normaliser(
            source.file, memory, spaces.observation, source.statistics
        )
        source.notes += doubts
    elif normaliser is None and memory.normalised(spaces.observation):
        raise Refusal(
            f"{name} was trained behind VecNormalize, and is no longer attached to it: give its "
            f".zip, or load(model, vecnormalize=FILE), or apply it with {GIVE_WRAPPERS}"
        )
    space = spaces.observation
    if normaliser and outside(observation, space) and not outside(memory.unnormalised, space):
        raise Refusal(
            f"the wrappers of {name} give numbers that its VecNormalize never got: if they "
            f"normalise by themselves, say --vecnormalize {NONE}"
        )
    return normaliser
