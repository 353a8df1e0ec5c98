"""What the spaces do not show: hidden wrappers, action masks, and which statistics to apply."""

import os
from pathlib import Path
from typing import Any

import numpy as np
from gymnasium import Space

from mhgym.layout import K_STEP, OBS_K
from mhgym.support import PathLike
from mhgym_agents.policies.external.faces import is_a, layers
from mhgym_agents.policies.external.fitting import Fit
from mhgym_agents.policies.external.memory import Memory, outside
from mhgym_agents.policies.external.model import GIVE_WRAPPERS, NONE, Refusal
from mhgym_agents.policies.external.normalising import (
    find_normaliser,
    normalises,
    read_normaliser,
    undecided,
)
from mhgym_agents.policies.external.sources import Source


def check_unwrapped(source: Source, found: Fit) -> None:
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


def check_wrapped(source: Source, found: Fit) -> None:
    """Statistics that go on learning would make each score depend on the episodes before it."""
    name = source.model.name
    for layer in layers(found.face.env):
        if normalises(layer) and layer.training:
            fix = "load it with VecNormalize.load, and set its training = False"
        elif is_a(layer, "NormalizeObservation") and layer.update_running_mean:
            fix = "set its obs_rms to that of the training, and its update_running_mean = False"
        else:
            continue
        raise Refusal(
            f"the {type(layer).__name__} of {name} is still gathering its statistics, which are "
            f"not in a model: in the function for {GIVE_WRAPPERS}, {fix}"
        )
    if source.memory and "action_masks" in source.model.keywords and found.face.masks() is None:
        source.notes.append(f"{name} is played with no action masks: its wrappers give none.")


def normaliser_for(
    source: Source, stack: list[Any], observation: Any, named: PathLike | None
) -> Any:
    """The statistics that are still to be applied, above or among the layers of `stack`."""
    name, memory, spaces = source.model.name, source.memory, source.model.spaces
    applied = any(map(normalises, stack))
    if named is not None and os.fspath(named) != NONE:
        if applied:
            raise Refusal(f"{name} has a VecNormalize among its wrappers, and cannot take {named}")
        normaliser = read_normaliser(Path(named))
        plain = memory and spaces and memory.normalised(spaces.observation) is False
        if plain and normalises(normaliser):
            source.notes.append(f"{name} is normalised by {named}, but was not trained so.")
        return normaliser
    if named is not None or applied or memory is None or spaces is None:
        return None
    space = spaces.observation
    normaliser = source.normaliser or _look_for(source, memory, space)
    if not normalises(normaliser):
        return None
    if outside(observation, space) and not outside(memory.unnormalised, space):
        raise Refusal(
            f"the wrappers of {name} give numbers that its VecNormalize never got: if they "
            f"normalise by themselves, say --vecnormalize {NONE}"
        )
    return normaliser


def _look_for(source: Source, memory: Memory, space: Space[Any]) -> Any:
    name, normalised = source.model.name, memory.normalised(space)
    if source.file is not None:
        normaliser, doubts = find_normaliser(source.file, memory, space, source.statistics)
        source.notes += doubts
        return normaliser
    if normalised:
        raise Refusal(
            f"{name} was trained behind VecNormalize, and is no longer attached to it: give its "
            f".zip, or load(model, vecnormalize=FILE), or apply it with {GIVE_WRAPPERS}"
        )
    if normalised is None and memory.steps and not source.wrappers_known:
        source.notes.append(undecided(name))
    return None
