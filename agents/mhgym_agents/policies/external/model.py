"""What we know of a user's model, and how to ask it for an action."""

import inspect
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from dataclasses import dataclass, replace
from typing import Any, NamedTuple

import numpy as np
from gymnasium import Space
from numpy.typing import NDArray

Wrappers = Callable[[Any], Any]  # from a bare environment to the one that a model sees

GIVE_WRAPPERS = "--wrappers module:function (in Python, wrappers=)"
NONE = "none"  # for wrappers or statistics: it has none, whatever it seems

KEYWORDS = frozenset({"state", "episode_start", "deterministic", "action_masks"})


class Spaces(NamedTuple):
    observation: Space[Any]
    action: Space[Any]


@dataclass(frozen=True)
class Model:
    """An object with `predict`, or a function."""

    name: str
    target: Any
    spaces: Spaces | None = None  # if it states them
    normaliser: Any = None  # a `VecNormalize`, applied to each observation last
    batched: bool = False  # whether it takes one observation and a batch alike
    wants_batch: bool = False  # whether it takes only a batch
    keywords: frozenset[str] = frozenset()  # those of Stable-Baselines3's `predict` that it takes
    wants_agent: bool = False  # whether the agent's name comes before the observation

    @property
    def call(self) -> Any:
        return getattr(self.target, "predict", self.target)


class Refusal(ValueError):
    """An error whose message already names the policy and the cause."""


@contextmanager
def blamed(culprit: str) -> Iterator[None]:
    """Whatever users' code raises becomes one line that says whose it is."""
    try:
        yield
    except Refusal:
        raise
    except Exception as error:
        raise Refusal(f"{culprit} failed: {type(error).__name__}: {error}") from error


def describe(target: Any, name: str, *, batched: bool = False) -> Model:
    """What an object says of itself."""
    model = Model(name, target, batched=batched)
    if not callable(model.call):
        raise Refusal(f"{name} is no policy: it has no predict method and is no function")
    parameters = list(parameters_of(model))
    stated = [getattr(target, f"{side}_space", None) for side in Spaces._fields]
    return replace(
        model,
        spaces=Spaces(*stated) if all(isinstance(s, Space) for s in stated) else None,  # type: ignore[arg-type]
        keywords=KEYWORDS.intersection(parameters),
        wants_agent=len(parameters) > 1 and parameters[0] == "agent",
    )


def parameters_of(model: Model) -> dict[str, inspect.Parameter]:
    try:
        return dict(inspect.signature(model.call).parameters)
    except ValueError:  # compiled code need not have a signature
        return {}


class Actor:
    """A model at play, with the state that it carries from slot to slot."""

    def __init__(self, model: Model, agent: str | None = None) -> None:
        self._model = model
        self._agent = (agent,) if model.wants_agent else ()
        self._state: Any = None
        if callable(getattr(model.target, "reset", None)):
            with blamed(f"the policy {model.name}"):
                model.target.reset()

    @property
    def has_state(self) -> bool:
        return self._state is not None

    def __call__(self, observation: Any, starts: NDArray[np.bool_], masks: Any = None) -> Any:
        """The likeliest action. `starts` says, for each episode, whether this slot begins it."""
        model = self._model
        offered = {"state": self._state, "episode_start": starts, "deterministic": True}
        if masks is not None:
            offered["action_masks"] = masks
        keywords = {key: value for key, value in offered.items() if key in model.keywords}
        with blamed(f"the policy {model.name}"):
            if model.normaliser is not None:
                observation = model.normaliser.normalize_obs(observation)
            if model.wants_batch:
                observation = each_array(observation, lambda array: array[None])
            action = model.call(*self._agent, observation, **keywords)
            if isinstance(action, tuple) and len(action) == 2:
                action, self._state = action
            return action.detach().cpu().numpy() if hasattr(action, "detach") else action


def each_array(observation: Any, change: Callable[[NDArray[Any]], Any]) -> Any:
    """The observation with its array changed, or each array of its dict or tuple."""
    if isinstance(observation, dict):
        return {key: each_array(part, change) for key, part in observation.items()}
    if isinstance(observation, tuple):
        return tuple(each_array(part, change) for part in observation)
    return change(np.asarray(observation))
