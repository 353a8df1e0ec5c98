"""`sweep`: scenarios × algorithms × seeds, and their pooled comparison."""

import itertools
from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field, replace
from importlib import metadata
from pathlib import Path
from typing import Any

from mhgym.config import ConfigSource
from mhgym.support import PathLike, positive_integer, usable_cores, writable_folder
from mhgym.vector import MultihopCellVectorEnv
from mhgym_agents.evaluation.comparison import compare, episode_seeds
from mhgym_agents.evaluation.results import Comparison
from mhgym_agents.evaluation.seeds import check_seed
from mhgym_agents.output.progress import Progress, silent
from mhgym_agents.output.results import REFERENCES
from mhgym_agents.policies.loading import load
from mhgym_agents.policies.run_folder import RUN_FILE
from mhgym_agents.training import executors
from mhgym_agents.training.job import Job, pack_trace
from mhgym_agents.training.recipe import HYPERPARAMETERS, Recipe, make_recipe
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
    scenarios: Sequence[str] = ("default",),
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
    """Train every combination into `out/SCENARIO/ALGO/seed-N`, and save their comparison in `out`.

    Runs go to `workers` local processes (by default one a core), or to the Dask `scheduler`.
    Finished runs are skipped, unfinished ones go on from their last checkpoint, and a failed one
    does not stop the others. A hyperparameter applies to those algorithms that have it.
    """
    episode_seeds(episodes, 0)
    load(static)
    count = usable_cores() if workers is None else positive_integer("workers", workers)
    plan = _plan(Path(out), scenarios, algos, seeds, config, steps, hyperparameters or {})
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
        outcome.comparison = _pool(finished, config, episodes, static, progress)
        outcome.comparison.notes += [
            f"{folder} failed and is left out." for folder in outcome.failed
        ]
        outcome.comparison.save(out)
    return outcome


def _plan(
    out: Path,
    scenarios: Sequence[str],
    algos: Sequence[str],
    seeds: Sequence[int],
    config: ConfigSource,
    steps: int | None,
    hyperparameters: Mapping[str, Any],
) -> dict[Path, Recipe]:
    known = {name for algo in algos for name in HYPERPARAMETERS.get(algo, ())}
    seeds = [check_seed(seed) for seed in seeds]
    plan = {}
    for scenario, algo in itertools.product(scenarios, algos):
        others = known - set(HYPERPARAMETERS.get(algo, ()))
        own = {name: value for name, value in hyperparameters.items() if name not in others}
        recipe = make_recipe(algo, scenario, config, steps, 0, own)  # hashes the whole trace
        MultihopCellVectorEnv(1, recipe.env_config())  # a bad trace fails here
        for seed in seeds:
            plan[out / scenario / algo / f"seed-{seed}"] = replace(recipe, seed=seed)
    if not plan:
        raise ValueError("a sweep needs at least one scenario, one algorithm and one seed")
    return plan


def _is_finished(folder: Path, recipe: Recipe) -> bool:
    if not folder.is_dir() or not any(folder.iterdir()):
        return False
    run = Run.open(folder)
    if run.recipe != recipe:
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


def _pool(
    runs: Mapping[Path, Recipe],
    config: ConfigSource,
    episodes: int,
    static: PathLike,
    progress: Progress,
) -> Comparison:
    by_scenario: dict[str, dict[str, list[Any]]] = {}
    for folder, recipe in runs.items():
        policies = by_scenario.setdefault(recipe.scenario, {name: [name] for name in REFERENCES})
        policies.setdefault(recipe.algo, []).append(folder)
    whole, *others = (
        compare(
            policies, scenario, episodes=episodes, config=config, static=static, progress=progress
        )
        for scenario, policies in by_scenario.items()
    )
    for other in others:
        whole.results += other.results
        whole.configs |= other.configs
        whole.notes += other.notes
    return whole
