"""A run's saved states: listing them, pruning them, and checking that their files are whole."""

import json
import pickletools
import shutil
import zipfile
import zlib
from pathlib import Path
from typing import Any

MODEL_FILE = "model.zip"
NORMALIZER_FILE = "vecnormalize.pkl"
REPLAY_FILE = "replay.pkl"  # in the last checkpoint alone
CHECKPOINTS = "checkpoints"
CHECKPOINTS_KEPT = 3


def checkpoints(run: Path) -> list[Path]:
    """A run folder's checkpoints, oldest first. Each gets its name only when it is whole."""
    return sorted((run / CHECKPOINTS).glob("step-" + "[0-9]" * 12))


def checkpoint_at(run: Path, steps: int) -> Path:
    return run / CHECKPOINTS / f"step-{steps:012d}"


def steps_of(checkpoint: Path) -> int:
    return int(checkpoint.name.removeprefix("step-"))


def prune(run: Path, kept: int = CHECKPOINTS_KEPT) -> None:
    """Keep the last `kept` checkpoints, and the replay buffer of the very last."""
    for age, checkpoint in enumerate(reversed(checkpoints(run)[:-1]), 1):
        (checkpoint / REPLAY_FILE).unlink(missing_ok=True)
        if age >= kept:
            shutil.rmtree(checkpoint, ignore_errors=True)  # one of its files may be open


def model_attributes(model_file: Path) -> dict[str, Any]:
    """The plain attributes of a saved model, such as `num_timesteps`, read without PyTorch."""
    with zipfile.ZipFile(model_file) as archive:
        return dict(json.loads(archive.read("data")))


def is_whole(file: Path) -> bool:
    """Whether a .zip passes its checksums, or a pickle reaches its end. Nothing is unpickled."""
    try:
        with file.open("rb") as stream:
            if file.suffix == ".zip":
                return zipfile.ZipFile(stream).testzip() is None
            return sum(1 for _ in pickletools.genops(stream)) > 1
    except (FileNotFoundError, EOFError, ValueError, zipfile.BadZipFile, zlib.error):
        return False


def damaged_file(state: Path) -> Path | None:
    """The file, if any, that keeps training from going on from a checkpoint or a final model."""
    files = (state / MODEL_FILE, state / NORMALIZER_FILE)
    return next((file for file in files if not is_whole(file)), None)
