"""The policy in a run folder."""

from pathlib import Path
from typing import Any

from mhgym.support import PathLike
from mhgym_agents.output import formats
from mhgym_agents.output.text import shell_argument

RUN_FILE = "run.json"
POLICY_FILE = "policy.npz"


def read_run_file(folder: PathLike) -> dict[str, Any]:
    file = Path(folder) / RUN_FILE
    if not file.is_file():
        raise ValueError(f"{folder} is not a run folder: it has no {RUN_FILE}")
    return formats.parse("run", file.read_bytes(), file)


def finished_policy(folder: PathLike) -> Path:
    if not read_run_file(folder).get("finished"):
        raise ValueError(
            f"the run {folder} is unfinished; continue it with: "
            f"mhgym train --resume --out {shell_argument(folder)}"
        )
    return Path(folder) / POLICY_FILE
