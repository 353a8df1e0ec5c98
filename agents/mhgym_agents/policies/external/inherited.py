"""The wrappers that a Stable-Baselines3 model in memory is still attached to."""

import copy
import inspect
import re
from collections.abc import Iterator
from functools import partial
from typing import Any, NamedTuple

import gymnasium
import numpy as np
from stable_baselines3.common.vec_env import VecEnv, VecEnvWrapper

from mhgym import MultihopCellEnv
from mhgym_agents.policies.external.faces import as_vec_env, is_a, layers
from mhgym_agents.policies.external.model import GIVE_WRAPPERS, Refusal, Wrappers, each_array
from mhgym_agents.policies.external.normalising import frozen
from mhgym_agents.policies.origin import Origin

# These change neither what a model sees nor what its actions do.
_PASSIVE = {
    *("Autoreset", "OrderEnforcing", "PassiveEnvChecker", "RecordEpisodeStatistics", "TimeLimit"),
    *("HumanRendering", "RecordVideo", "RenderCollection"),
    *("Monitor", "VecCheckNan", "VecMonitor", "VecVideoRecorder"),
}
_WAY_OUT = f"give its wrappers with {GIVE_WRAPPERS}, or 'none' if they changed only the reward"


class Inheritance(NamedTuple):
    wrappers: Wrappers | None  # with the model's VecNormalize among them
    notes: list[str]
    complete: bool = False  # whether all of the environment could be seen


def inherit(venv: Any, name: str) -> Inheritance:
    """Wrappers that put a copy of each of those in `venv` around another environment.

    There are none if the model needs no more than its `VecNormalize`.
    """
    stack = list(layers(venv))
    base, notes = stack[-1], []
    if is_a(base, "SubprocVecEnv"):
        notes = _check_workers(base, name)
    elif not isinstance(base, MultihopCellEnv) and not is_a(base, "MultihopCellVecEnv"):
        note = f"{name} was trained on a {type(base).__name__}, of which only the spaces are known."
        return Inheritance(None, [note])
    elif isinstance(base, MultihopCellEnv) and type(base) is not MultihopCellEnv:
        notes = [f"{name} is played without what its {type(base).__name__} changes."]
    complete = not notes
    active = [
        layer
        for layer in reversed(stack)
        if isinstance(layer, gymnasium.Wrapper | VecEnvWrapper)
        and type(layer).__name__ not in _PASSIVE
    ]
    if all(
        is_a(layer, "RewardWrapper", "NormalizeReward", "VecNormalize") for layer in active
    ) and (sum(is_a(layer, "VecNormalize") for layer in active) < 2):
        return Inheritance(None, notes, complete)
    for layer in active:
        if any(_bound_to_training(value, layer, stack) for value in vars(layer).values()):
            raise Refusal(
                f"the {type(layer).__name__} of {name} has a function that reads the training "
                f"environment itself: {_WAY_OUT}"
            )
    names = ", ".join(type(layer).__name__ for layer in active)
    notes.append(f"{name} is played behind the wrappers that it was trained behind: {names}.")
    return Inheritance(partial(_rebuild, active, stack, name), notes, complete)


def trained_on(venv: Any) -> Origin | None:
    *_, base = layers(venv)
    if isinstance(base, MultihopCellEnv):
        return Origin(base.environment, base.config)
    if is_a(base, "MultihopCellVecEnv") or (
        is_a(base, "SubprocVecEnv") and not base.closed and base.has_attr("environment")
    ):
        return Origin(*(base.get_attr(name, 0)[0] for name in Origin._fields))
    return None


def _check_workers(venv: Any, name: str) -> list[str]:
    """The Gymnasium wrappers in other processes are out of reach, and can only be asked about."""
    if venv.closed:
        return [f"{name} is played without any wrappers that its closed SubprocVecEnv held."]
    for kind in (gymnasium.ObservationWrapper, gymnasium.ActionWrapper):
        if any(venv.env_is_wrapped(kind)):
            raise Refusal(
                f"{name} was trained behind an {kind.__name__} in another process: {_WAY_OUT}"
            )
    printed = venv.env_method("__str__", indices=0)[0].partition("<MultihopCellEnv")[0]
    unknown = [part for part in re.findall(r"<(\w+)", printed) if part not in _PASSIVE]
    note = f"{name} is played without {', '.join(unknown)}, which it had in another process."
    return [note] if unknown else []


def _bound_to_training(value: Any, layer: Any, stack: list[Any]) -> bool:
    """Whether this is a function that a copy would share, and that refers to the old stack."""
    if not inspect.isfunction(value) or value.__module__.startswith("gymnasium."):
        return False
    return any(any(held is part for part in stack) for held in _held(value))


def _held(function: Any) -> Iterator[Any]:
    variables = inspect.getclosurevars(function)
    yield from (*variables.nonlocals.values(), *variables.globals.values())
    yield from function.__defaults__ or ()


def _rebuild(active: list[Any], stack: list[Any], name: str, env: Any) -> Any:
    for layer in active:
        if isinstance(layer, VecEnv) and not isinstance(env, VecEnv):
            env = _Mirror(env, layer.num_envs)
        below = stack[next(i for i, part in enumerate(stack) if part is layer) + 1 :]
        if (below[0].observation_space, below[0].action_space) != (
            env.observation_space,
            env.action_space,
        ):
            raise Refusal(f"the {type(layer).__name__} of {name} is for other spaces: {_WAY_OUT}")
        if is_a(layer, "VecNormalize"):
            env = frozen(layer, env)
            continue
        twin = object.__new__(type(layer))
        replaced = {id(part): env for part in below} | {id(layer): twin}
        if isinstance(env, gymnasium.Env):
            replaced[id(stack[-1])] = env.unwrapped if below[1:] else env
        state = {
            k: v for k, v in vars(layer).items() if k not in ("class_attributes", "_cached_spec")
        }
        try:
            vars(twin).update(vars(layer) | {"_cached_spec": None} | copy.deepcopy(state, replaced))
        except Exception as error:
            raise Refusal(
                f"the {type(layer).__name__} of {name} cannot be copied ({error}): {_WAY_OUT}"
            ) from error
        if is_a(twin, "NormalizeObservation"):
            twin.update_running_mean = False
        env = twin
    return env


class _Mirror(VecEnvWrapper):
    """One environment in every row, since `VecEnv` wrappers keep state for so many rows."""

    def __init__(self, env: Any, rows: int) -> None:
        self.num_envs = 1
        super().__init__(as_vec_env(env))
        self.num_envs = rows

    def _tiled(self, arrays: Any) -> Any:
        return each_array(arrays, lambda array: array.repeat(self.num_envs, axis=0))

    def reset(self) -> Any:
        return self._tiled(self.venv.reset())

    def step_async(self, actions: Any) -> None:
        self.venv.step_async(np.asarray(actions)[:1])

    def step_wait(self) -> Any:
        *arrays, (info,) = self.venv.step_wait()
        return *map(self._tiled, arrays), [dict(info) for _ in range(self.num_envs)]

    def get_attr(self, attr_name: str, indices: Any = None) -> list[Any]:
        return self.venv.get_attr(attr_name) * len(list(self._get_indices(indices)))

    def env_method(
        self, method_name: str, *args: Any, indices: Any = None, **kwargs: Any
    ) -> list[Any]:
        rows = len(list(self._get_indices(indices)))
        return self.venv.env_method(method_name, *args, **kwargs) * rows
