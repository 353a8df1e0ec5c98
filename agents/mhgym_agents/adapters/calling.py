"""How a function or an object wants to be called, found by trying it on a few observations."""

import itertools
import warnings
from collections.abc import Iterable
from dataclasses import replace
from typing import Any

import numpy as np
from gymnasium.spaces import Box

from .environments import WrappedEnv
from .model import KEYWORDS, Actor, Agent, ModelError, UserModel, arrays_of


def find_call(model: UserModel, agent: Agent, env: WrappedEnv, seen: Any) -> UserModel:
    """The model, to be called in the first way in which it gives valid actions.

    One that does not take a single observation gets a batch: of one cell, or of all pairs.
    """
    passes_on = any(each.kind is each.VAR_KEYWORD for each in model.parameters.values())
    keywords = [model.keywords]
    if passes_on and hasattr(model.target, "predict"):
        keywords.insert(0, KEYWORDS)
    calls: list[dict[str, Any]] = [{}]
    if not model.sees_all_pairs:
        all_pairs = env.rows > 1 and model.sees_all_pairs is None
        calls.append({"sees_all_pairs": True} if all_pairs else {"needs_batch_axis": True})
    ways = [replace(model, keywords=k, **call) for k, call in itertools.product(keywords, calls)]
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
    message, cause = errors[0]
    if hasattr(model.target, "state_dict") and not hasattr(model.target, "predict"):
        message += "; for a PyTorch module, give a function from a NumPy observation to its action"
    raise ModelError(message) from cause


def _is_action(array: Any, space: Any) -> bool:
    if space.shape is None or array.dtype.kind not in "iuf" or array.size != np.prod(space.shape):
        return space.shape is None
    whole = array.astype(space.dtype).reshape(space.shape)
    return isinstance(space, Box) or bool((whole.ravel() == array).all() and whole in space)


def compares_pairs(model: UserModel, episode: Iterable[Any]) -> bool:
    """Whether a model that takes one pair would choose other actions if it got all pairs at once.

    Args:
        model: as it is to be called, which is once for each pair.
        episode: a network's observations in a few slots, with a row for each pair.
    """
    together = Actor(replace(model, sees_all_pairs=True), None, copied=True)
    alone, alone_again = (Actor(model, None, copied=True) for _ in range(2))
    for slot, seen in enumerate(episode):
        starts = np.full(len(arrays_of(seen)[0]), slot == 0)
        of_all, of_each = (_attempt(actor, seen, starts) for actor in (together, alone))
        if of_all is None or of_each is None or of_all.shape != of_each.shape:
            return False
        repeated = _attempt(alone_again, seen, starts)
        if not np.allclose(of_all, of_each, atol=1e-3):
            return np.array_equal(repeated, of_each)  # or else it only acts at random
    return False


def _attempt(actor: Actor, seen: Any, starts: Any) -> Any:
    """The actions, or None if the model cannot be called in this way."""
    try:
        with warnings.catch_warnings(action="ignore"):
            actions = actor(seen, starts)
    except ModelError:
        return None
    return actions if actions.dtype.kind in "iuf" else None
