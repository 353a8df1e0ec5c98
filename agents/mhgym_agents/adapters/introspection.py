"""All that is read from other libraries' private attributes.

Stable-Baselines3 and Gymnasium promise none of them. Where one is missing, the error asks for
`wrappers=` or `vecnormalize=`, which make the guess unnecessary.
"""

import copy
import inspect
import re
from collections.abc import Iterator
from dataclasses import dataclass
from functools import partial
from operator import attrgetter
from typing import Any

import gymnasium
import numpy as np
from gymnasium.spaces import Box, Dict

from mhgym.scenarios import Environment
from mhgym_agents.policies.task import Task

from .environments import as_vec_env
from .model import VECNORMALIZE, WRAPPERS, ModelError, UserModel, arrays_of, is_a, take, user_code

# These change neither what a model sees nor what its actions do.
_PASSIVE = {
    *("Autoreset", "OrderEnforcing", "PassiveEnvChecker", "RecordEpisodeStatistics", "TimeLimit"),
    *("HumanRendering", "RecordVideo", "RenderCollection"),
    *("Monitor", "VecCheckNan", "VecMonitor", "VecVideoRecorder"),
}
_GIVE_WRAPPERS = f"give its wrappers with {WRAPPERS}, or 'none' if they changed only the reward"
_SLACK = 1e-4  # rescaling may round past a bound
_MANY = (
    20  # so many normalised numbers are never all positive, except in the very first observation
)
_FIRST = 0.011  # that observation, which ARS keeps, is normalised to less than this


def layers(env: Any) -> Iterator[Any]:
    """An environment and all that lies beneath it. Of a vector, the first environment."""
    while env is not None:
        yield env
        inside = vars(env)
        env = inside.get("venv", inside.get("env", (inside.get("envs") or [None])[0]))


def attribute_of(env: Any, name: str) -> Any:
    """An attribute of an environment, or of the first one in a vector; None if it has none."""
    *_, base = None, *layers(env)
    if not is_a(base, "AsyncVectorEnv", "SubprocVecEnv") or base.closed:
        return getattr(base, name, None)
    ask = base.call if hasattr(base, "call") else base.env_method
    # Asking for what is not there would end the workers.
    return ask("get_wrapper_attr", name)[0] if all(ask("has_wrapper_attr", name)) else None


def episode_length(env: Any) -> int | None:
    """The time limit that an environment or one of its wrappers sets, if any does."""
    names = ("_max_episode_steps", "max_episode_steps")
    return next((n for layer in layers(env) for n in map(vars(layer).get, names) if n), None)


@dataclass
class TrainingRun:
    """What a Stable-Baselines3 model shows of the run that made it."""

    ids: set[Any]  # two runs that share any of these are not independent
    steps: int
    planned_steps: int | None
    resumed_at: int  # the step at which its last `learn` began
    updates: int
    weights: Any  # those of its largest layer; None if the model is linear
    checkpoint: str = ""  # the checkpoint's name, if a callback saved the model on the way


def training_run(get: Any, policy: Any = None) -> TrainingRun:
    """The run of a model whose attributes `get` gives, as `dict.get` does."""
    ids = {("start", get("start_time") or None), ("seed", get("seed"))}
    steps, planned, updates = get("num_timesteps", 0), get("_total_timesteps"), get("_n_updates", 0)
    matrices = [w.numpy(force=True) for w in (policy.parameters() if policy else ()) if w.ndim > 1]
    weights = max(matrices, key=np.size).ravel() if len(matrices) > 1 else None
    known = {each for each in ids if each[1] is not None}
    return TrainingRun(known, steps, planned, get("_num_timesteps_at_start", 0), updates, weights)


def last_observation(model: UserModel) -> Any:
    """The last observation of its training, before any `VecNormalize`; None if it kept none."""
    original = model.get("_last_original_obs")
    return model.get("_last_obs") if original is None else original


def was_normalised(model: UserModel) -> bool | None:
    """Whether it was trained behind `VecNormalize`; None if its last observation does not show.

    Beside its last observation, a model keeps an "original" observation. On-policy algorithms set
    that only behind `VecNormalize`. Off-policy algorithms always set it: behind `VecNormalize` to
    the same slot's raw observation, and otherwise to the observation of the slot before.
    """
    if model.get("_last_original_obs", ...) is ...:
        raise ModelError(
            f"cannot tell whether {model.name} was trained behind VecNormalize, perhaps as "
            f"Stable-Baselines3 has changed: give its statistics with {VECNORMALIZE}, or 'none'"
        )
    unless_ruled_out = None if model.get("buffer_size") and model.get("num_timesteps") else True

    def judge(seen: Any, original: Any, space: Any) -> bool | None:
        if original is None:
            return None if seen is None else False
        if seen is None:
            return unless_ruled_out
        if isinstance(space, Dict):  # `norm_obs_keys` may name only some
            parts = {judge(seen[key], original.get(key), part) for key, part in space.items()}
            return True if True in parts else None if None in parts else False
        if outside(seen, space):
            return unless_ruled_out if outside(original, space) else True
        unchanged = seen.shape == original.shape and ((seen == original) & (seen != 0)).any()
        positive = seen.size >= _MANY and seen.min() >= 0 and seen.max() > _FIRST
        return False if unchanged or positive else unless_ruled_out

    return judge(model.get("_last_obs"), model.get("_last_original_obs"), model.spaces[0])


def outside(observation: Any, space: Any) -> bool:
    """Whether any number lies beyond all the bounds of its space, and a stack's padding zeros."""
    if isinstance(space, Dict) and isinstance(observation, dict):
        return any(outside(observation.get(key), part) for key, part in space.items())
    if not isinstance(space, Box) or not isinstance(observation, np.ndarray):
        return False
    low, high = min(space.low.min(), 0) - _SLACK, max(space.high.max(), 0) + _SLACK
    return bool(observation.min() < low or observation.max() > high)


def saved_together(file: Any, normalizer: Any) -> bool:
    """Whether the last observation in a `ModelFile` is the last that these statistics gave out.

    An array's bytes stand in its pickle as they are, so nothing of the file is unpickled.
    """
    if "old_obs" not in vars(normalizer):
        return False
    given = arrays_of(normalizer.normalize_obs(normalizer.old_obs))
    return all(array[0].tobytes() in file.pickled("_last_obs") for array in given)


def frozen(normalizer: Any, venv: Any) -> Any:
    """A `VecNormalize` around `venv` that has these statistics, and leaves them as they are."""
    clone = object.__new__(type(normalizer))
    vars(clone).update(vars(normalizer), venv=None, training=False)
    clone.set_venv(venv)
    return clone


def inspect_algorithm(model: UserModel, copy_wrappers: bool) -> None:
    """Fill in what a Stable-Baselines3 model in memory, and its environment, show."""
    venv, model.get = model.target.get_env(), vars(model.target).get
    model.run = training_run(model.get, model.target.policy)
    model.normalizer = model.target.get_vec_normalize_env()
    if isinstance(environment := attribute_of(venv, "environment"), Environment):
        model.trained_on = Task(environment, attribute_of(venv, "config"))
    if copy_wrappers and venv is not None:
        with user_code(f"inspecting {model.name}", f". If a library has changed, {_GIVE_WRAPPERS}"):
            _find_wrappers(model, list(layers(venv)))


def _find_wrappers(model: UserModel, stack: list[Any]) -> None:
    base, kind = stack[-1], type(stack[-1])
    if is_a(base, "Wrapper", "VecEnvWrapper", "DummyVecEnv"):
        raise AttributeError(f"no environment is found inside {kind.__name__}")
    if is_a(base, "SubprocVecEnv"):
        unseen = _wrappers_in_workers(base, model.name)
    else:
        ours = kind.__module__.startswith(("mhgym.", "mhgym_agents."))
        unseen = "" if ours else f"any changes that its {kind.__name__} makes"
    model.wrappers_known = not unseen
    if unseen:
        model.notes.append(f"{model.name} is scored without {unseen}.")
    active = [each for each in reversed(stack) if is_a(each, "Wrapper", "VecEnvWrapper")]
    active = [each for each in active if type(each).__name__ not in _PASSIVE]
    others = [each for each in active if not is_a(each, "RewardWrapper", "NormalizeReward")]
    if others not in ([], [model.normalizer]) and (model.trained_on or is_a(base, "SubprocVecEnv")):
        names = ", ".join(type(layer).__name__ for layer in active)
        model.notes.append(f"{model.name} is scored with the wrappers of its training: {names}.")
        model.wrappers = partial(_copy_wrappers, active, stack)


def _wrappers_in_workers(venv: Any, name: str) -> str:
    """The Gymnasium wrappers in other processes are out of reach, and can only be asked about."""
    if venv.closed:
        return "any wrappers that its closed SubprocVecEnv held"
    for kind in (gymnasium.ObservationWrapper, gymnasium.ActionWrapper):
        if any(venv.env_is_wrapped(kind)):
            raise ModelError(f"{name} has an {kind.__name__} in another process: {_GIVE_WRAPPERS}")
    printed = venv.env_method("__str__", indices=0)[0].partition("<Multihop")[0]
    unknown = ", ".join(part for part in re.findall(r"<(\w+)", printed) if part not in _PASSIVE)
    return unknown and f"{unknown}, which it had in another process"


def _copy_wrappers(active: list[Any], stack: list[Any], env: Any) -> Any:
    for layer in active:
        with user_code(f"copying the model's {type(layer).__name__}", f"; {_GIVE_WRAPPERS}"):
            if is_a(layer, "VecEnv") and (env := as_vec_env(env)).num_envs != layer.num_envs:
                env = _repeated(env, layer.num_envs)
            env = frozen(layer, env) if is_a(layer, "VecNormalize") else _copy(layer, stack, env)
    return env


def _copy(layer: Any, stack: list[Any], env: Any) -> Any:
    below = stack[list(map(id, stack)).index(id(layer)) + 1 :]
    spaces = attrgetter("observation_space", "action_space")
    if spaces(below[0]) != spaces(env):
        raise ValueError("it is for other spaces")
    for function in filter(inspect.isfunction, vars(layer).values()):  # the copy would share it
        scope = inspect.getclosurevars(function)
        held = (*scope.nonlocals.values(), *scope.globals.values(), *(function.__defaults__ or ()))
        if "gymnasium." not in function.__module__ and set(map(id, held)) & set(map(id, stack)):
            raise ValueError("it has a function that reads the training environment itself")
    clone = object.__new__(type(layer))
    replaced = {id(part): env for part in below} | {id(layer): clone}
    if isinstance(env, gymnasium.Env) and below[1:]:
        replaced[id(stack[-1])] = env.unwrapped
    state = {key: value for key, value in vars(layer).items() if key != "class_attributes"}
    vars(clone).update(vars(layer) | copy.deepcopy(state | {"_cached_spec": None}, replaced))
    if is_a(clone, "NormalizeObservation"):
        clone.update_running_mean = False
    return clone


def _repeated(venv: Any, rows: int) -> Any:
    """`venv` repeated to so many rows, as a copied wrapper keeps a state for each row it had."""
    from stable_baselines3.common.vec_env import VecEnvWrapper

    if rows % venv.num_envs:
        raise ValueError("it is for a network of another size")
    source = np.arange(rows) % venv.num_envs

    class Repeated(VecEnvWrapper):
        def reset(self) -> Any:
            return take(source, venv.reset())

        def step_async(self, actions: Any) -> None:
            venv.step_async(np.asarray(actions)[: venv.num_envs])

        def step_wait(self) -> Any:
            *arrays, infos = venv.step_wait()
            return *take(source, tuple(arrays)), [dict(infos[i]) for i in source]

        def get_attr(self, attr_name: str, indices: Any = None) -> list[Any]:
            return list(venv.get_attr(attr_name, source[list(self._get_indices(indices))]))

        def env_method(self, method_name: str, *args: Any, indices: Any = None, **kw: Any) -> Any:
            results = venv.env_method(method_name, *args, **kw)
            return [results[source[i]] for i in self._get_indices(indices)]

    repeated = Repeated(venv)
    repeated.num_envs = rows
    return repeated
