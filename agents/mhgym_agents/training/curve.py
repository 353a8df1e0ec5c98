"""A run's learning curve: its file, and the fixed episodes on which it is measured."""

import csv
import math
from pathlib import Path

from mhgym_agents.evaluation.seeds import Purpose, env_seeds
from mhgym_agents.policies.task import Task

# A row of curve.csv. `throughput_mbps` is the mean while exploring since the row before, and
# `validation_mbps` the deterministic policy's on the validation episodes. Where the reward is not
# the throughput, `reward` and `validation_reward` are its means per slot. Rows of format 1 have
# only `steps` and `throughput_mbps`.
Curve = list[dict[str, float]]

_VALIDATION_CELLS = 6  # more would add over a fifth to the time of a default run


def validation_seeds(task: Task) -> list[int]:
    """Seeds that all runs on an id share, and that training, tuning and evaluation never draw.

    A cell has six episodes. One episode of a network already holds more pairs than that.
    """
    return env_seeds(Purpose.VALIDATION, 0, math.ceil(_VALIDATION_CELLS / task.pairs))


def validation_label(task: Task) -> str:
    """What `validation_scores` gives, as the label of an axis."""
    if not task.rewards_throughput:
        return "validation reward per slot"
    return f"validation throughput ({'Mb/s per pair' if task.network else 'Mb/s'})"


def validation_scores(curve: Curve, task: Task) -> dict[float, float]:
    """From steps to the mean reward in validation, which on most ids is the throughput."""
    column = "validation_mbps" if task.rewards_throughput else "validation_reward"
    return {row["steps"]: row[column] for row in curve if column in row}


def read_curve(path: Path) -> Curve:
    """The rows of a curve.csv of any version, without their empty fields.

    Raises:
        ValueError: if the file ends within a row, or holds anything but numbers.
    """
    try:
        text = path.read_text("utf-8-sig")
        curve: Curve = [
            {
                name: int(field) if name == "steps" else float(field)
                for name, field in row.items()
                if field and name != "format_version"
            }
            for row in csv.DictReader(text.splitlines())
        ]
        if text[-1:] in ("", "\n") and all("steps" in row for row in curve):
            return curve
    except (TypeError, ValueError, csv.Error):
        pass
    raise ValueError(f"{path} is cut off or damaged")
