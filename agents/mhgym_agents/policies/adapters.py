"""Users' own policies: Stable-Baselines3 models, and any Python object. Both can run code."""

import inspect
import json
import pickle
import re
import zipfile
import zlib
from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path
from typing import Any

import numpy as np

from mhgym import actions
from mhgym.layout import OBSERVATION_SIZE
from mhgym.support import import_object, require
from mhgym_agents.policies.interface import Moves, Observations, Policy

IMPORT_SPEC = re.compile(r"[^\W\d][\w.]*:[^\W\d][\w.]*")


def action_type_of(space: Any, source: object) -> str:
    for action_type in actions.ACTION_TYPES:
        if space == actions.action_space(action_type):
            return action_type
    raise ValueError(f"{source} is for another environment: its actions are {space}")


class ModelPolicy(Policy):
    """A Stable-Baselines3 model, with the `VecNormalize` that it was trained behind, if any."""

    def __init__(self, model: Any, normaliser: Any = None, source: object = "the model") -> None:
        if model.observation_space.shape != (OBSERVATION_SIZE,):
            raise ValueError(
                f"{source} is for another environment: its observations have the shape "
                f"{model.observation_space.shape}, not ({OBSERVATION_SIZE},)"
            )
        self.observation_size = OBSERVATION_SIZE
        self._model, self._normaliser = model, normaliser
        self.action_type = self._own_type = action_type_of(model.action_space, source)

    def moves(self, observations: Observations) -> Moves:
        if self._normaliser is not None:
            observations = self._normaliser.normalize_obs(observations)
        return actions.decode(
            self._model.predict(observations, deterministic=True)[0], self._own_type
        )


def is_model_file(path: Path) -> bool:
    return path.suffix.lower() == ".zip"


def read_model(path: Path, vecnormalize: Path | None) -> ModelPolicy:
    data = _model_data(path)
    require("train", "reading a Stable-Baselines3 model")
    import stable_baselines3 as sb3

    module = str(data["policy_class"].get("__module__"))
    families: dict[str, Any] = {".dqn.": sb3.DQN, ".sac.": sb3.SAC, ".td3.": sb3.TD3}
    on_policy = sb3.PPO if "clip_range" in data else sb3.A2C
    algorithm = next((found for part, found in families.items() if part in module), on_policy)
    try:
        model = algorithm.load(path, device="cpu")
    except Exception as error:
        raise ValueError(
            f"{path} cannot be loaded as {algorithm.__name__}: {error!r:.200}"
        ) from None
    policy = ModelPolicy(model, None, path)
    if vecnormalize is None and data.get("_last_original_obs") is not None:
        vecnormalize = _find_normaliser(path)
    return policy if vecnormalize is None else ModelPolicy(model, _read_normaliser(vecnormalize))


def _model_data(path: Path) -> dict[str, Any]:
    try:
        with zipfile.ZipFile(path) as archive:
            data = json.loads(archive.read("data"))
        if isinstance(data, dict) and isinstance(data["policy_class"], dict):
            return data
    except (zipfile.BadZipFile, zlib.error, KeyError, ValueError):
        pass
    raise ValueError(f"{path} is cut off, or not a Stable-Baselines3 model")


def _find_normaliser(model: Path) -> Path:
    """The statistics beside a model, under the names that we, RL Zoo and checkpoints use."""
    for name in (
        re.sub(r"(_\d+_steps)?$", r"_vecnormalize\1", model.stem, count=1) + ".pkl",
        f"{model.stem}.pkl",
        f"{model.stem}/vecnormalize.pkl",
        "vecnormalize.pkl",
        "vec_normalize.pkl",
    ):
        if (model.parent / name).is_file():
            return model.parent / name
    raise ValueError(
        f"{model} was trained behind VecNormalize, whose statistics are not in the model: "
        "name their file with --vecnormalize, or save it beside the model as vecnormalize.pkl"
    )


def _read_normaliser(path: Path) -> Any:
    content = path.read_bytes()
    try:
        normaliser = pickle.loads(content)
        normaliser.normalize_obs(np.zeros((1, OBSERVATION_SIZE), np.float32))
    except Exception:
        raise ValueError(
            f"{path} is cut off, or no VecNormalize file for this environment"
        ) from None
    return normaliser


class ObjectPolicy(Policy):
    """An object with `predict`, or a function from an observation to an action.

    It may keep state, so it plays one episode at a time; `reset()`, if it has one, starts each.
    """

    batched = False

    def __init__(self, target: Any, name: str, action_type: str) -> None:
        self._target, self._name = target, name
        self._call = getattr(target, "predict", target)
        if not callable(self._call):
            raise ValueError(f"{name} is no policy: it has no predict method and is no function")
        self.action_type = self._own_type = getattr(target, "action_type", action_type)
        self._keywords = set(inspect.signature(self._call).parameters)
        self._wants_batch = False
        self._state: Any = None
        self._first = True
        self._probe()

    def _probe(self) -> None:
        """Find out, before any long work, whether it takes one observation or only a batch."""
        observations = np.full((1, OBSERVATION_SIZE), 0.5, np.float32)
        self.begin(None, 0)
        try:
            self.moves(observations)
        except ValueError as error:
            self._wants_batch = True
            try:
                self.moves(observations)
            except ValueError:
                raise error from error.__cause__
        self.begin(None, 0)

    def begin(self, env: Any, seed: int) -> None:
        self._state, self._first = None, True
        if callable(getattr(self._target, "reset", None)):
            with self._blamed():
                self._target.reset()

    @contextmanager
    def _blamed(self) -> Iterator[None]:
        try:
            yield
        except Exception as error:
            cause = f"{type(error).__name__}: {error}"
            raise ValueError(f"the policy {self._name} failed: {cause}") from error

    def moves(self, observations: Observations) -> Moves:
        return np.vstack([self._move(observation) for observation in observations])

    def _move(self, observation: Observations) -> Moves:
        offered = {
            "state": self._state,
            "episode_start": np.array([self._first]),
            "deterministic": True,
        }
        keywords = {key: value for key, value in offered.items() if key in self._keywords}
        self._first = False
        with self._blamed():
            action = self._call(observation[None] if self._wants_batch else observation, **keywords)
            if isinstance(action, tuple) and len(action) == 2:
                action, self._state = action
            return actions.decode(np.squeeze(action), self._own_type, single=True)


def adapt(target: Any, name: str, action_type: str) -> Policy:
    """Any of the things that users call a policy, as a `Policy`."""
    if isinstance(target, Policy):
        return target
    if hasattr(target, "get_vec_normalize_env") and not hasattr(target, "_last_lstm_states"):
        return ModelPolicy(target, target.get_vec_normalize_env(), name)
    return ObjectPolicy(target, name, action_type)


def import_policy(spec: str, action_type: str) -> Policy:
    """`module:object`, where the module may lie in the current folder. A class is instantiated."""
    target = import_object(spec, "the policy")
    if inspect.isclass(target):
        try:
            target = target()
        except Exception as error:
            cause = f"{type(error).__name__}: {error}"
            raise ValueError(f"cannot load the policy {spec}: {cause}") from error
    return adapt(target, spec, action_type)
