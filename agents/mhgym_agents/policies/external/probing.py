"""Finding out how an object wants to be called."""

from dataclasses import replace
from typing import Any

import numpy as np
from gymnasium import Space, spaces

from mhgym_agents.policies.external.faces import Agent
from mhgym_agents.policies.external.model import (
    KEYWORDS,
    Actor,
    Model,
    Refusal,
    blamed,
    parameters_of,
)


def probed(model: Model, agent: Agent, observation: Any, masks: Any, space: Space[Any]) -> Model:
    """The model, called in the first manner in which it gives an action."""
    refusals = []
    for manner in _manners(model):
        try:
            action = Actor(manner, agent)(observation, np.ones(1, bool), masks)
            with blamed(f"the policy {model.name}"):
                _check_action(action, space)
            return manner
        except Refusal as refusal:
            refusals.append(refusal)
    hint = ""
    if hasattr(model.target, "state_dict") and not hasattr(model.target, "predict"):
        hint = "; for a PyTorch module, give a function from a NumPy observation to its action"
    raise Refusal(f"{refusals[0]}{hint}") from refusals[0].__cause__


def _check_action(action: Any, space: Space[Any]) -> None:
    if space.shape is None:
        return
    array = np.asarray(action)
    fits = array.dtype.kind in "iuf" and array.size == np.prod(space.shape)
    if fits and isinstance(space, spaces.Discrete | spaces.MultiDiscrete):
        whole = array.astype(space.dtype)
        fits = (whole == array).all() and whole.reshape(space.shape) in space
    if not fits:
        raise ValueError(
            f"the action must be one of {space}, not {' '.join(repr(action).split()):.60}; for "
            "another type, give the policy an action_type, or say --set action_type=TYPE"
        )


def _manners(model: Model) -> list[Model]:
    """The ways in which the model might want to be called, the likeliest first."""
    if model.batched:
        return [model]
    passes_on = hasattr(model.target, "predict") and any(
        parameter.kind is parameter.VAR_KEYWORD for parameter in parameters_of(model).values()
    )
    choices = [KEYWORDS, model.keywords] if passes_on else [model.keywords]
    return [replace(model, keywords=k, wants_batch=b) for k in choices for b in (False, True)]
