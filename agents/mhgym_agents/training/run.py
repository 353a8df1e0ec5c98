"""A run folder: what it holds, and the rules that keep it from being lost."""

import math
import shutil
from contextlib import suppress
from dataclasses import dataclass, field
from pathlib import Path

from mhgym.support import PathLike, warn_user, writable_folder
from mhgym_agents import compat
from mhgym_agents.output import formats
from mhgym_agents.output.tables import write_csv
from mhgym_agents.policies.run_folder import POLICY_FILE, RUN_FILE, read_run_file
from mhgym_agents.training.checkpoints import (
    CHECKPOINTS,
    MODEL_FILE,
    NORMALIZER_FILE,
    REPLAY_FILE,
    checkpoints,
    damaged_file,
    is_whole,
    model_attributes,
    steps_of,
)
from mhgym_agents.training.curve import Curve, read_curve
from mhgym_agents.training.training_config import TrainingConfig
from mhgym_agents.training.user_code import source_digests

CURVE_FILE = "curve.csv"
CURVE_PLOT = "curve.png"
TENSORBOARD = "tensorboard"
_ENTRIES = (
    POLICY_FILE,
    MODEL_FILE,
    NORMALIZER_FILE,
    CURVE_FILE,
    CURVE_PLOT,
    CHECKPOINTS,
    TENSORBOARD,
    RUN_FILE,
)


@dataclass
class Run:
    folder: Path
    training: TrainingConfig
    versions: dict[str, str] = field(default_factory=dict)
    finished: bool = False
    sources: dict[str, str] = field(default_factory=dict)  # SHA-256 of the user's modules

    @classmethod
    def open(cls, folder: PathLike) -> "Run":
        document = read_run_file(folder)
        try:
            training = document.pop("recipe")
            if "environment" not in training:
                training["environment"] = compat.environment_of_first_run_format(
                    training["scenario"]
                )
            return cls(Path(folder), TrainingConfig(**training), **document)
        except (KeyError, TypeError) as error:
            raise ValueError(f"{Path(folder, RUN_FILE)} is damaged: {error}") from None

    @property
    def recipe(self) -> TrainingConfig:
        return self.training

    def warn_of_edited_sources(self) -> None:
        """Warn if a user's function has kept its name while its module's code changed."""
        now = source_digests(self.training.config)
        if edited := [name for name, digest in self.sources.items() if now.get(name) != digest]:
            warn_user(
                f"the module {' and '.join(edited)} has been edited since the run {self.folder} "
                "began; if its function now gives other values, train again in another folder"
            )

    def start(self) -> None:
        """Clear what an earlier run left in the folder, and nothing else."""
        for entry in _existing(self.folder):
            if entry.is_dir() and not entry.is_symlink():
                shutil.rmtree(entry)
            elif entry.name in (CURVE_FILE, CURVE_PLOT):
                with suppress(PermissionError):  # it is open; the first write to it will say so
                    entry.unlink()
            else:
                entry.unlink()
        self.save()

    def save(self) -> None:
        content = {
            "recipe": self.training.as_dict(),
            "versions": self.versions,
            "finished": self.finished,
            "sources": self.sources,
        }
        formats.write_json("run", self.folder / RUN_FILE, content)

    def checkpoints(self) -> list[Path]:
        return checkpoints(self.folder)

    def curve(self) -> Curve:
        """The learning curve, from the last checkpoint: the folder's own copy may be held open."""
        last = max(self.checkpoints(), default=self.folder)
        return self._whole_curve(last, math.inf if last == self.folder else steps_of(last))

    def recover(self) -> Path | None:
        """Find the newest whole state to resume from, and remove the damaged ones, with warnings.

        Returns:
            A checkpoint; the run folder itself, if its final model is newer; or None, if training
            must start at step 0.

        Raises:
            ValueError: if no state is whole, and a new start would replace a finished policy.
        """
        final = [self.folder] if (self.folder / NORMALIZER_FILE).exists() else []
        damage = {state: damaged_file(state) for state in (*reversed(self.checkpoints()), *final)}
        steps = {
            state: model_attributes(state / MODEL_FILE)["num_timesteps"]
            for state, file in damage.items()
            if file is None
        }
        best = max(steps, key=steps.__getitem__, default=None)
        damaged = [file for file in damage.values() if file]
        if best is None and damaged and (self.folder / POLICY_FILE).exists():
            raise ValueError(
                f"{damaged[0]} is cut off or damaged, and the run has no whole checkpoint; its "
                f"{POLICY_FILE} is kept, but to go on you must train it again"
            )
        reached = 0 if best is None else steps[best]
        for file in damaged:
            warn_user(f"{file} is cut off or damaged, so the run goes on from step {reached:,}")
            if file.parent != self.folder:
                shutil.rmtree(file.parent)
        if best is not None:
            self._mend(best, reached)
        return best

    def _mend(self, state: Path, steps: int) -> None:
        """Put right the files of a saved state that training can do without."""
        if (replay := state / REPLAY_FILE).exists() and not is_whole(replay):
            warn_user(f"{replay} is cut off or damaged, so the run fills a new replay buffer")
            replay.unlink()
        if (curve := self._whole_curve(state, steps)) != _readable_curve(state):
            write_csv("curve", state / CURVE_FILE, curve)

    def _whole_curve(self, state: Path, steps: float) -> Curve:
        """A saved state's curve up to `steps`. If its file is damaged, another copy stands in.

        A file that was cut at the end of a row looks whole, but another copy then continues it.
        """
        copies = {
            folder: [row for row in curve if row["steps"] <= steps]
            for folder in (state, self.folder, *self.checkpoints())
            if (curve := _readable_curve(folder)) is not None
        }
        own = copies.get(state, [])
        continuing = [folder for folder, curve in copies.items() if curve[: len(own)] == own]
        best = max(continuing, key=lambda folder: len(copies[folder]), default=None)
        if best != state:
            remedy = f"is taken from {best / CURVE_FILE}" if best else "so far is lost"
            warn_user(f"{state / CURVE_FILE} is cut off or damaged, so the curve {remedy}")
        return copies[best] if best else []


def _readable_curve(folder: Path) -> Curve | None:
    try:
        return read_curve(folder / CURVE_FILE)
    except (FileNotFoundError, ValueError):
        return None


def _existing(folder: Path) -> list[Path]:
    return [folder / name for name in _ENTRIES if (folder / name).exists()]


def check_vacant(folder: PathLike, overwrite: bool = False) -> Path:
    """Make sure that a new run can be written here, and that it replaces nothing unasked."""
    path = writable_folder(folder)
    taken = _existing(path)
    if taken and not (path / RUN_FILE).exists():
        raise ValueError(f"{path} is not a run folder, but holds {taken[0].name}; choose another")
    if taken and not overwrite:
        raise ValueError(
            f"{path} already holds a run; continue it with --resume, replace it with "
            "--overwrite, or choose another --out"
        )
    return path
