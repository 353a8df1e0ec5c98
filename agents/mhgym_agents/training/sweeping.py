"""`sweep`: scenarios × algorithms × seeds, and their pooled comparison."""

import itertools
from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field, replace
from importlib import metadata
from pathlib import Path
from typing import Any

from mhgym.config import ConfigSource
from mhgym.scenarios import EPISODE_SLOTS, ScenarioSource
from mhgym.support import PathLike, positive_integer, usable_cores, writable_folder
from mhgym_agents.evaluation.arena import Arena
from mhgym_agents.evaluation.comparison import choose_arenas, compare_each, episode_seeds
from mhgym_agents.evaluation.results import Comparison
from mhgym_agents.evaluation.seeds import check_seed
from mhgym_agents.output.progress import Progress, silent
from mhgym_agents.output.results import REFERENCES
from mhgym_agents.policies.loading import load
from mhgym_agents.policies.run_folder import RUN_FILE
from mhgym_agents.training import executors
from mhgym_agents.training.hyperparameters import defaults_of
from mhgym_agents.training.job import Job, pack_trace
from mhgym_agents.training.recipe import Recipe, label, make_recipe
from mhgym_agents.training.run import Run
from mhgym_agents.training.transfer import Files, pack, store


@dataclass
class Sweep:
    trained: list[Path] = field(default_factory=list)
    skipped: list[Path] = field(default_factory=list)  # finished before this call
    failed: dict[Path, str] = field(default_factory=dict)  # and why
    comparison: Comparison | None = None  # None if no run finished


def sweep(
    out: PathLike,
    scenarios: ScenarioSource | Sequence[ScenarioSource] = ("default",),
    algos: Sequence[str] = ("ppo",),
    seeds: Sequence[int] = range(5),
    *,
    config: ConfigSource = None,
    steps: int | None = None,
    hyperparameters: Mapping[str, Any] | None = None,
    episodes: int = 100,
    static: PathLike = "static",
    workers: int | None = None,
    scheduler: str | None = None,
    progress: Progress = silent,
) -> Sweep:
    """Train every combination into `out/ID/ALGO/seed-N`, and save their comparison in `out`.

    Runs go to `workers` local processes (by default one a core), or to the Dask `scheduler`.
    Finished runs are skipped, unfinished ones go on from their last checkpoint, and a failed one
    does not stop the others. A hyperparameter applies to those algorithms that have it.
    """
    episode_seeds(episodes, 0)
    load(static)
    count = usable_cores() if workers is None else positive_integer("workers", workers)
    arenas = {label(a.environment): a for a in choose_arenas((), scenarios, config, EPISODE_SLOTS)}
    plan = _plan(Path(out), list(arenas.values()), algos, seeds, steps, hyperparameters or {})
    outcome = Sweep(skipped=[folder for folder in plan if _is_finished(folder, plan[folder])])
    pending = [folder for folder in plan if folder not in outcome.skipped]
    jobs = _jobs({folder: plan[folder] for folder in pending})

    def keep(position: int, files: Files) -> None:
        store(pending[position], files)

    with executors.local(count) if scheduler is None else executors.cluster(scheduler) as execute:
        for folder in (out, *(folder.parent for folder in pending)):
            writable_folder(folder)
        progress("training", 0, len(jobs))
        for done, (position, future) in enumerate(execute(jobs, keep), 1):
            try:
                keep(position, future.result())
                outcome.trained.append(pending[position])
            except Exception as error:
                outcome.failed[pending[position]] = str(error) or type(error).__name__
            progress(f"training, {len(outcome.failed)} failed", done, len(jobs))
    finished = {folder: plan[folder] for folder in plan if folder not in outcome.failed}
    if finished:
        played = dict.fromkeys(recipe.scenario for recipe in finished.values())
        contests = [(arenas[name], _entrants(finished, name)) for name in played]
        outcome.comparison = compare_each(
            contests, episodes=episodes, static=static, progress=progress
        )
        outcome.comparison.notes += [
            f"{folder} failed and is left out." for folder in outcome.failed
        ]
        outcome.comparison.save(out)
    return outcome


def _plan(
    out: Path,
    arenas: Sequence[Arena],
    algos: Sequence[str],
    seeds: Sequence[int],
    steps: int | None,
    hyperparameters: Mapping[str, Any],
) -> dict[Path, Recipe]:
    combinations = list(itertools.product(arenas, algos))
    names = [
        set(defaults_of(algo, a.environment.version).hyperparameters) for a, algo in combinations
    ]
    seeds = [check_seed(seed) for seed in seeds]
    plan = {}
    for (arena, algo), known in zip(combinations, names, strict=True):
        others = set().union(*names) - known
        own = {name: value for name, value in hyperparameters.items() if name not in others}
        recipe = make_recipe(algo, arena.environment, arena.config, steps, 0, own)  # hashes a trace
        arena.batch(1)  # a bad trace fails here
        for seed in seeds:
            plan[out / recipe.scenario / algo / f"seed-{seed}"] = replace(recipe, seed=seed)
    if not plan:
        raise ValueError("a sweep needs at least one scenario, one algorithm and one seed")
    return plan


def _is_finished(folder: Path, recipe: Recipe) -> bool:
    if not folder.is_dir() or not any(folder.iterdir()):
        return False
    run = Run.open(folder)
    if run.recipe.identity() != recipe.identity():
        raise ValueError(
            f"{folder} holds a run with other settings or another trace; sweep into another folder"
        )
    return run.finished


def _jobs(plan: Mapping[Path, Recipe]) -> list[Job]:
    traces = {trace: pack_trace(trace) for trace in {r.config["trace"] for r in plan.values()}}
    version = metadata.version("mhgym")
    return [
        Job(
            recipe,
            traces[recipe.config["trace"]],
            version,
            pack(folder) if (folder / RUN_FILE).exists() else {},
        )
        for folder, recipe in plan.items()
    ]


def _entrants(runs: Mapping[Path, Recipe], scenario: str) -> dict[str, list[Any]]:
    """The baselines, and for each algorithm the runs that are pooled."""
    entrants: dict[str, list[Any]] = {name: [name] for name in REFERENCES}
    for folder, recipe in runs.items():
        if recipe.scenario == scenario:
            entrants.setdefault(recipe.algo, []).append(folder)
    return entrants
