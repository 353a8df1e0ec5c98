"""Finding a model's `VecNormalize` statistics, and putting them in their place."""

import pickle
import re
from contextlib import suppress
from pathlib import Path
from typing import Any

from mhgym.support import current_folder_importable

from .files import ModelFile
from .introspection import frozen, layers, saved_together, was_normalised
from .model import VECNORMALIZE, WRAPPERS, ModelError, UserModel, Wrappers, is_a, user_code


def normalises(layer: Any) -> bool:
    """Whether it is a `VecNormalize` that changes observations, and not only rewards."""
    return is_a(layer, "VecNormalize") and bool(layer.norm_obs)


def named_normalizer(model: UserModel, file: Path) -> Any:
    """The statistics in a file that the user named, with a note if they seem to be another's."""
    normalizer, used = _read(file), f"{model.name} is normalised by {file}"
    with suppress(ModelError):  # naming the file makes the guess unnecessary
        if model.get and normalises(normalizer) and was_normalised(model) is False:
            model.notes.append(f"{used}, but was not trained so.")
    if model.file and (owner := _other_owner(model.file, normalizer)):
        model.notes.append(f"{used}, which was saved with {owner}, of another training.")
    return normalizer


def find_normalizer(model: UserModel) -> Any:
    """The statistics of a Stable-Baselines3 model that is attached to none, if it had any."""
    if (normalised := was_normalised(model)) is False:
        return None
    if model.file and (normalizer := _companion(model, bool(normalised))):
        return normalizer
    request = f"give its statistics with {VECNORMALIZE}"
    if normalised:
        lost = "no file of it lies beside the model" if model.file else "is no longer attached"
        raise ModelError(f"{model.name} was trained behind VecNormalize, and {lost}: {request}")
    if model.run.steps and (model.file or not model.wrappers_known):
        model.notes.append(f"{model.name} does not show if it was normalised. If so, {request}.")
    return None


def _companion(model: UserModel, normalised: bool) -> Any:
    """The statistics that lie beside a model's .zip, under one of the documented names."""
    path = model.file.path
    checkpoint = re.sub(r"(_\d+_steps)?$", r"_vecnormalize\1", path.stem, count=1)
    own = [path.with_name(f"{stem}.pkl") for stem in (checkpoint, path.stem)]
    own += [f / "vecnormalize.pkl" for f in (path.with_suffix(""), model.file.zoo_records) if f]
    shared = map(path.with_name, ("vecnormalize.pkl", "vec_normalize.pkl"))
    if not (file := next((f for f in (*own, *shared) if f.is_file()), None)):
        return None
    certain = saved_together(model.file, normalizer := _read(file))
    if not (certain or normalised or file in own):
        if not normalizer.norm_obs or "old_obs" not in vars(normalizer):  # they change nothing
            return None if normalizer.norm_obs else normalizer
        raise ModelError(
            f"{path} does not show whether the statistics beside it are its own: say "
            f"--vecnormalize {file} if they are, or --vecnormalize none if it had none"
        )
    if owner := _other_owner(model.file, normalizer):
        problem = f"{file} was saved with {owner}, of another training than {path}"
        raise ModelError(f"{problem}: give the model's own statistics with {VECNORMALIZE}")
    if normalises(normalizer):
        doubt = "" if certain else "; we could not check that it was saved with this model"
        model.notes.append(f"{path} is normalised by {file}{doubt}.")
    return normalizer


def _other_owner(file: ModelFile, normalizer: Any) -> Path | None:
    """The .zip of another training, beside this one, that the statistics were saved with."""
    for path in [] if saved_together(file, normalizer) else sorted(file.path.parent.glob("*.zip")):
        with suppress(OSError, ValueError):
            other = ModelFile(path)
            same = other.data.get("start_time") == file.data.get("start_time")
            if not same and saved_together(other, normalizer):
                return path
    return None


def _read(file: Path) -> Any:
    content, problem = file.read_bytes(), f"{file} is cut off, or no VecNormalize file"
    with user_code(f"{problem}: unpickling"), current_folder_importable():
        normalizer = pickle.loads(content)
    if not is_a(normalizer, "VecNormalize"):
        raise ModelError(problem)
    return normalizer


def insert_normalizer(wrappers: Wrappers | None, normalizer: Any, name: str, env: Any) -> Any:
    """Wrap `env`, with the normalizer among the wrappers at the last place where it fits."""
    env = wrappers(env) if wrappers else env
    for layer in (each for each in layers(env) if is_a(each, "VecEnvWrapper")):
        if layer.venv.observation_space == normalizer.observation_space:
            layer.venv = frozen(normalizer, layer.venv)
            return env
    problem = f"the VecNormalize for {name} has the shape {normalizer.observation_space.shape}"
    raise ModelError(f"{problem}, which the model never gets: give its own with {VECNORMALIZE}")


def check_frozen(env: Any, name: str) -> None:
    """Statistics that go on learning would make each score depend on the episodes before it."""
    for layer in layers(env):
        problem = f"the {type(layer).__name__} of {name} is still learning: in {WRAPPERS},"
        if normalises(layer) and layer.training:
            raise ModelError(f"{problem} use VecNormalize.load, and set training = False")
        if is_a(layer, "NormalizeObservation") and layer.update_running_mean:
            raise ModelError(f"{problem} restore its obs_rms, and set update_running_mean = False")
