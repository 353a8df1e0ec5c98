"""A run folder: what it holds, and the rules that keep it from being lost."""

import shutil
from contextlib import suppress
from dataclasses import dataclass, field
from pathlib import Path
from typing import Any

from mhgym.scenarios import SCENARIOS, find_scenario
from mhgym.support import PathLike, warn_user, writable_folder
from mhgym_agents.output import formats
from mhgym_agents.policies.run_folder import POLICY_FILE, RUN_FILE, read_run_file
from mhgym_agents.training.curve import Curve, read_curve
from mhgym_agents.training.training_config import TrainingConfig
from mhgym_agents.training.user_code import source_digests

MODEL_FILE = "model.zip"
NORMALIZER_FILE = "vecnormalize.pkl"
REPLAY_FILE = "replay.pkl"  # in the last checkpoint alone
CURVE_FILE = "curve.csv"
CURVE_PLOT = "curve.png"
CHECKPOINTS = "checkpoints"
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
                training["environment"] = _v0_environment(training["scenario"])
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
        return read_curve((self.last_state() or self.folder) / CURVE_FILE)

    def last_state(self) -> Path | None:
        """Where to resume from. A run whose checkpoints are gone may still hold its final model."""
        final = self.folder if (self.folder / NORMALIZER_FILE).exists() else None
        return max(self.checkpoints(), default=final)


def _v0_environment(scenario: str) -> dict[str, Any]:
    """The first run format has only a short name, which a program may have added itself."""
    if scenario in SCENARIOS:
        return find_scenario(scenario).as_dict()
    return {"id": "Unknown-v0", "base": SCENARIOS["default"].env_id}


def checkpoints(folder: Path) -> list[Path]:
    """A run's checkpoints, oldest first. Each gets its name only when it is whole."""
    return sorted((folder / CHECKPOINTS).glob("step-" + "[0-9]" * 12))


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
