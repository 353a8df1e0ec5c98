"""From what the user named to the policies that run on each task."""

from collections import defaultdict
from collections.abc import Iterator
from dataclasses import replace
from pathlib import Path
from typing import Any

from mhgym.scenarios import find_scenario
from mhgym_agents.evaluation.specs import NamedSpecs
from mhgym_agents.loading import PolicySpec
from mhgym_agents.policies.run_folder import RUN_FILE, read_run_file


def entries(specs: NamedSpecs, env_id: str) -> Iterator[tuple[str, list[PolicySpec]]]:
    """Each entry's name, and its policy or its training seeds for one task.

    A sweep's folder makes an entry for each of its algorithms, and gives a task only the runs that
    were trained on it, which may be none.
    """
    for name, group in specs:
        runs = _runs_of_a_sweep(group[0]) if len(group) == 1 else []
        if not runs:
            yield name, group
        by_algorithm: dict[str, list[PolicySpec]] = defaultdict(list)
        for run in runs:
            recipe = read_run_file(run)["recipe"]
            own = _built_in_id(recipe) == env_id
            by_algorithm[recipe["algo"]] += [replace(group[0], source=str(run))] if own else []
        for algorithm, seeds in by_algorithm.items():
            yield (f"{name}: {algorithm}" if len(by_algorithm) > 1 else name), seeds


def _runs_of_a_sweep(spec: PolicySpec) -> list[Path]:
    """Those in a sweep's folder, or in its folder for one id."""
    if spec.built_in or spec.parts or not spec.is_path:
        return []
    patterns = (f"*/*/seed-*/{RUN_FILE}", f"*/seed-*/{RUN_FILE}")
    return sorted(file.parent for each in patterns for file in Path(spec.source).glob(each))


def _built_in_id(recipe: dict[str, Any]) -> str:
    environment = find_scenario(recipe.get("environment") or recipe["scenario"])
    return environment.base or environment.env_id
