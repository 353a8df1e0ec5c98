"""A user's model, how it is called, and how its errors are reported."""

import copy
import inspect
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from dataclasses import dataclass, field
from typing import Any

import numpy as np
from numpy.typing import NDArray

from mhgym_agents.policies.task import Task

Wrappers = Callable[[Any], Any]  # from the unwrapped environment to the one that a model sees
Agent = str | None  # None is the single agent, or the policy that all pairs of a network share

WRAPPERS = "--wrappers module:function (in Python, wrappers=)"
VECNORMALIZE = "--vecnormalize FILE (in Python, vecnormalize=)"
KEYWORDS = frozenset({"state", "episode_start", "deterministic", "action_masks"})


class ModelError(ValueError):
    """An error whose message already names the model and the cause."""


@contextmanager
def user_code(what: str, advice: str = "") -> Iterator[None]:
    """Turn an exception in the user's code into the cause of a `ModelError` that names `what`."""
    try:
        yield
    except ModelError:
        raise
    except Exception as error:
        raise ModelError(f"{what} failed: {type(error).__name__}: {error}{advice}") from error


@dataclass
class UserModel:
    """An object with `predict`, or a function, and what is known of its training."""

    name: str
    target: Any
    parameters: dict[str, inspect.Parameter]
    spaces: Any  # the observation and action spaces, if it states them
    keywords: frozenset[str]  # those of Stable-Baselines3's `predict` that it gets
    batched: bool  # whether one call serves all rows of a batch
    sees_all_pairs: bool | None = None  # whether one call serves a network; None if it does not say
    needs_batch_axis: bool = False  # whether one observation must come as a batch of one
    normalizer: Any = None  # a `VecNormalize`, applied to each observation last
    wrappers: Wrappers | None = None
    wrappers_known: bool = False  # whether these are all the wrappers of its training
    get: Any = None  # gives a Stable-Baselines3 model's attributes, as `dict.get` does
    file: Any = None  # the `ModelFile` that it came from
    run: Any = None  # its `TrainingRun`
    training: tuple[str, int] | None = None  # as in `Policy`
    trained_on: Task | None = None
    notes: list[str] = field(default_factory=list)

    @classmethod
    def of(cls, target: Any, name: str) -> "UserModel":
        if not callable(call := getattr(target, "predict", target)):
            raise ModelError(f"{name} is not a policy: it must be callable, or have predict()")
        try:
            parameters = dict(inspect.signature(call).parameters)
        except ValueError:  # compiled code need not have a signature
            parameters = {}
        stated = tuple(getattr(target, f"{side}_space", None) for side in ("observation", "action"))
        spaces = stated if all(is_a(space, "Space") for space in stated) else None
        batched = is_a(target, "BaseAlgorithm", "BasePolicy")
        keywords = KEYWORDS.intersection(parameters)
        owner = getattr(target, "__self__", target)  # of a method, which can have no attribute
        all_pairs = getattr(target, "sees_all_pairs", getattr(owner, "sees_all_pairs", None))
        return cls(name, target, parameters, spaces, keywords, batched, all_pairs)

    @property
    def takes_agent(self) -> bool:
        """Whether the agent's name comes before the observation."""
        return len(self.parameters) > 1 and next(iter(self.parameters)) == "agent"

    def own_copy(self) -> Any:
        """The target with a state of its own, for one more row or agent."""
        parts = self.target, *getattr(self.target, "__dict__", {}).values()
        stateless = {id(part): part for part in parts if is_a(part, "BaseAlgorithm", "BasePolicy")}
        try:
            return copy.deepcopy(self.target, stateless)
        except Exception as error:
            if hasattr(self.target, "reset"):
                raise ValueError(f"each row or pair needs its own copy of it: {error}") from error
            return self.target


class Actor:
    """A model on a batch of observations, with the state that each row carries between slots."""

    def __init__(self, model: UserModel, agent: Agent, copied: bool = False) -> None:
        self._model, self._agent, self._copied = model, agent, copied
        self._targets: dict[int, Any] = {}
        self.states: dict[int, Any] = {}

    @property
    def model(self) -> UserModel:
        return self._model

    def __call__(
        self, observations: Any, starts: NDArray[Any], masks: Any = None, pairs: int | None = None
    ) -> NDArray[Any]:
        """The (rows, n) deterministic actions.

        Args:
            observations: a batch with a first axis of rows.
            starts: (rows,) which rows begin an episode.
            masks: (rows, ...) the actions that are allowed, if any are not.
            pairs: the rows of one network; None if all rows are one network's.
        """
        model, rows = self._model, len(starts)
        self._pairs = pairs or rows
        size = rows if model.batched else self._pairs if model.sees_all_pairs else 1
        parts = [slice(first, first + size) for first in range(0, rows, size)]
        with user_code(f"the policy {model.name}"):
            if model.normalizer is not None:
                observations = model.normalizer.normalize_obs(observations)
            for i in (i for i, part in enumerate(parts) if starts[part].all()):
                target = model.own_copy() if i or self._copied else model.target
                self._targets[i], self.states[i] = target, None
                if callable(getattr(target, "reset", None)):
                    target.reset()
            chosen = [self._ask(*call, observations, starts, masks) for call in enumerate(parts)]
            return np.reshape(chosen, (rows, -1))

    def _ask(self, i: int, part: slice, observations: Any, starts: Any, masks: Any) -> Any:
        model, target = self._model, self._targets[i]
        index = part if model.batched or model.sees_all_pairs or model.needs_batch_axis else i
        offered = {"state": self.states[i], "episode_start": starts[part], "deterministic": True}
        offered |= {} if masks is None else {"action_masks": masks[index]}
        keywords = {key: value for key, value in offered.items() if key in model.keywords}
        agent = [self._agent or f"pair_{i % self._pairs}"] if model.takes_agent else []
        action = getattr(target, "predict", target)(*agent, take(index, observations), **keywords)
        if isinstance(action, tuple) and len(action) == 2:
            action, self.states[i] = action
        return action.detach().cpu().numpy() if hasattr(action, "detach") else action


def take(index: Any, observation: Any) -> Any:
    """An array indexed, or each array of a dict or tuple."""
    if isinstance(observation, dict):
        return {key: take(index, part) for key, part in observation.items()}
    if isinstance(observation, tuple):
        return tuple(take(index, part) for part in observation)
    return (observation if hasattr(observation, "shape") else np.asarray(observation))[index]


def arrays_of(observation: Any) -> list[NDArray[Any]]:
    """All the arrays in an observation, which may be a dict or a tuple."""
    parts = tuple(observation.values()) if isinstance(observation, dict) else observation
    return [a for part in parts for a in arrays_of(part)] if isinstance(parts, tuple) else [parts]


def is_a(thing: Any, *names: str) -> bool:
    """`isinstance` by the name of a class, whose package need not be installed."""
    return any(kind.__name__ in names for kind in type(thing).__mro__)
