"""Finding a model's `VecNormalize` statistics, and putting them in their place."""

import pickle
import re
from pathlib import Path
from typing import Any

from gymnasium import Space

from mhgym.support import current_folder_importable
from mhgym_agents.policies.external.archive import Archive
from mhgym_agents.policies.external.faces import is_a, layers
from mhgym_agents.policies.external.memory import Memory
from mhgym_agents.policies.external.model import GIVE_WRAPPERS, Refusal, Wrappers

_SHARED_NAMES = ("vecnormalize.pkl", "vec_normalize.pkl")


def find_normaliser(
    model: Path, memory: Memory, space: Space[Any], known: Path | None
) -> tuple[Any, list[str]]:
    """The statistics that a .zip needs, if any, and what is in doubt.

    `known` is where its trainer keeps them. Otherwise they lie beside it.
    """
    normalised = memory.normalised(space)
    if normalised is False:
        return None, []
    checkpoint = re.sub(r"(_\d+_steps)?$", r"_vecnormalize\1", model.stem, count=1)
    names = (f"{checkpoint}.pkl", f"{model.stem}.pkl", f"{model.stem}/vecnormalize.pkl")
    own = [*(model.parent / name for name in names), *([known] if known else [])]
    files = [file for file in (*own, *map(model.with_name, _SHARED_NAMES)) if file.is_file()]
    if not files:
        if normalised:
            raise Refusal(
                f"{model} was trained behind VecNormalize, whose statistics are not in the model: "
                "name their file with --vecnormalize, or save it beside the model as "
                "vecnormalize.pkl"
            )
        return None, [undecided(model)] * bool(memory.steps)
    file, normaliser = files[0], read_normaliser(files[0])
    if file in own or memory.saved_with(normaliser):
        return normaliser, []
    if not normalised:
        if not normaliser.norm_obs or "old_obs" not in vars(normaliser):  # they change nothing
            return None, []
        raise Refusal(
            f"{model} does not show whether the statistics beside it are its own: say "
            f"--vecnormalize {file} if they are, or --vecnormalize none if it had none"
        )
    if owner := _other_owner(model, memory, normaliser):
        raise Refusal(
            f"{model} was trained behind VecNormalize, but {file} was saved with {owner}, of "
            "another training: name the model's own statistics with --vecnormalize"
        )
    return normaliser, [f"{model} is normalised by {file}, on trust: nothing ties the two files."]


def undecided(model: object) -> str:
    return f"{model} is played with no VecNormalize; it does not show whether it had one."


def _other_owner(model: Path, memory: Memory, normaliser: Any) -> Path | None:
    for neighbour in sorted(set(model.parent.glob("*.zip")) - {model}):
        try:
            theirs = Memory.of(Archive(neighbour))
        except (OSError, Refusal):
            continue
        if theirs.started != memory.started and theirs.saved_with(normaliser):
            return neighbour
    return None


def read_normaliser(path: Path) -> Any:
    content = path.read_bytes()
    try:
        with current_folder_importable():
            normaliser = pickle.loads(content)
    except Exception:
        normaliser = None
    if not is_a(normaliser, "VecNormalize"):
        raise Refusal(f"{path} is cut off, or no VecNormalize file")
    return normaliser


def frozen(normaliser: Any, venv: Any) -> Any:
    """A `VecNormalize` around `venv` that has these statistics, and leaves them as they are."""
    twin = object.__new__(type(normaliser))
    vars(twin).update(vars(normaliser), venv=None, training=False)
    twin.set_venv(venv)
    return twin


def beneath(wrappers: Wrappers | None, normaliser: Any, name: str) -> Wrappers:
    """The wrappers with a normaliser among them, at the last place where its space fits."""

    def wrap(env: Any) -> Any:
        env = wrappers(env) if wrappers else env
        for layer in layers(env):
            venv = vars(layer).get("venv")
            if venv is not None and venv.observation_space == normaliser.observation_space:
                layer.venv = frozen(normaliser, venv)
                return env
        raise Refusal(
            f"the VecNormalize statistics for {name} are for observations that it does not get, "
            f"of the shape {normaliser.observation_space.shape}: name its own with --vecnormalize, "
            f"or put them in their place with {GIVE_WRAPPERS}"
        )

    return wrap


def normalises(layer: Any) -> bool:
    """Whether it is a `VecNormalize` that changes observations, and not only rewards."""
    return is_a(layer, "VecNormalize") and bool(layer.norm_obs)
