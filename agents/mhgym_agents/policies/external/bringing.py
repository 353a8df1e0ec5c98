"""From whatever a user calls a policy, with its wrappers and statistics, to a `Policy`."""

import re
from dataclasses import replace
from functools import partial
from typing import Any

from gymnasium.wrappers import TransformObservation

from mhgym.env import observation_space
from mhgym.layout import OBSERVATION_SIZES
from mhgym.support import PathLike, import_object
from mhgym_agents.policies.external.checking import check_unwrapped, check_wrapped, normaliser_for
from mhgym_agents.policies.external.direct import DirectPolicy, OwnPolicy
from mhgym_agents.policies.external.faces import Agent, layers, stack_frames
from mhgym_agents.policies.external.fitting import Fit, Models, fit
from mhgym_agents.policies.external.model import NONE, Refusal, Wrappers
from mhgym_agents.policies.external.normalising import beneath, normalises
from mhgym_agents.policies.external.sources import IMPORT_SPEC, Source, read_sources, resolve
from mhgym_agents.policies.external.stage import Stage
from mhgym_agents.policies.external.wrapped import WrappedPolicy
from mhgym_agents.policies.interface import Policy

WrapperSpec = Wrappers | str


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
    origin = first.trained_on
    version = origin.environment.observation_version if origin else None
    if origin and version and stage.guessed and not origin.trace_is_gone:
        stage = stage._replace(environment=origin.environment, config=origin.config)
    described = {agent: each.model for agent, each in sources.items()}
    found = fit(name, described, outer if outer and first.model.spaces else wrap, stage, version)
    for source in sources.values():
        if wrap:
            check_wrapped(source, found)
        elif wrappers is None and outer is None and not source.wrappers_known:
            check_unwrapped(source, found)
    models, wrap = _with_statistics(sources, found, wrap, stage, vecnormalize)
    policy: OwnPolicy = (
        WrappedPolicy(name, models, found.form, wrap, stage)
        if wrap
        else DirectPolicy(name, models, found.form, for_callers_env=outer is not None)
    )
    if found.form.several and len(sources) == 1 and not first.model.wants_agent:
        first.notes.append(f"{name} plays each of the four agents.")
    if found.any_version:
        policy.observation_size = None
    notes = (note for each in sources.values() for note in each.notes)
    policy.score_notes = tuple(dict.fromkeys(notes))
    policy.trained_on, policy.training = origin, first.training
    return policy


def _with_statistics(
    sources: dict[Agent, Source],
    found: Fit,
    wrap: Wrappers | None,
    stage: Stage,
    named: PathLike | None,
) -> tuple[Models, Wrappers | None]:
    """The models and wrappers, with each `VecNormalize` in whichever of them it belongs."""
    stack, models = [*layers(found.face.env), *layers(stage.callers_env)], {}
    for agent, model in found.models.items():
        source = sources.get(agent) or sources[None]
        normaliser = normaliser_for(source, stack, found.observations[agent], named)
        if normaliser and model.spaces and normaliser.observation_space != model.spaces.observation:
            wrap, normaliser = beneath(wrap, normaliser, model.name), None
            fit(model.name, {agent: model}, wrap, stage, found.form.version)  # fail now, if at all
        models[agent] = replace(model, normaliser=normaliser)
    return models, wrap


def _callers_spaces(env: Any) -> Wrappers | None:
    """If the caller's own environment changes the observations, a stand-in that says the same."""
    if env is None:
        return None
    space = getattr(env, "single_observation_space", env.observation_space)
    normalised = any(map(normalises, layers(env)))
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
