"""`sweep`: scenarios × algorithms × seeds, and their pooled comparison."""

import itertools
from collections.abc import Iterable, Mapping, Sequence
from contextlib import ExitStack
from dataclasses import dataclass, field, replace
from importlib import metadata
from pathlib import Path
from typing import Any

from mhgym.config import ConfigSource
from mhgym.support import PathLike, positive_integer, usable_cores, writable_folder
from mhgym_agents.evaluation.comparison import episode_seeds, run_plans
from mhgym_agents.evaluation.resolving import EvaluationPlan, default_policies, make_plans
from mhgym_agents.evaluation.results import Comparison
from mhgym_agents.evaluation.rollout import mean_scores
from mhgym_agents.evaluation.seeds import check_seed
from mhgym_agents.evaluation.specs import read_specs
from mhgym_agents.evaluation.tasks import Scenarios, named_tasks
from mhgym_agents.loading import load
from mhgym_agents.output import curves
from mhgym_agents.output.progress import Progress, silent
from mhgym_agents.policies.run_folder import RUN_FILE
from mhgym_agents.policies.task import Task
from mhgym_agents.training import executors, input_files
from mhgym_agents.training.curve import validation_label, validation_scores, validation_seeds
from mhgym_agents.training.hyperparameters import defaults_of
from mhgym_agents.training.job import Job
from mhgym_agents.training.locking import LOCK_FILE, check_free, holding
from mhgym_agents.training.run import Run
from mhgym_agents.training.training_config import TrainingConfig, label, make_training_config
from mhgym_agents.training.transfer import Files, pack, store
from mhgym_agents.training.user_code import UserCode

# A sweep compares its runs with these baselines, where the id's default table has them.
_BASELINES = (
    *("no-relay", "table1", "static", "threshold", "bypass", "threshold-power", "pricing"),
    *("always-on", "timer", "low-load", "impact"),
)


@dataclass
class Sweep:
    """What a sweep did.

    Attributes:
        trained: the run folders that this call finished.
        skipped: those that were finished before.
        failed: those that failed, each with the cause.
        comparison: the baselines and each algorithm's pooled seeds; None if no run finished.
    """

    trained: list[Path] = field(default_factory=list)
    skipped: list[Path] = field(default_factory=list)
    failed: dict[Path, str] = field(default_factory=dict)
    comparison: Comparison | None = None


def sweep(
    out: PathLike,
    scenarios: Scenarios = ("default",),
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
    """Train every combination of id, algorithm and seed, and compare them with the baselines.

    Finished runs are skipped, unfinished ones go on from their last checkpoint, and a failed one
    does not stop the others. On a KeyboardInterrupt the runs save a checkpoint and stop.

    Args:
        out: gets the runs as `ID/ALGO/seed-N`, the comparison's files, and the learning curves as
            curves.png, curves.pdf and curves.csv.
        scenarios: one id or several. The default means MultihopCell-v0, and warns.
        algos: any of "ppo", "a2c", "dqn" and "sac".
        seeds: the training seeds.
        config: laid over each scenario's settings, as in `train`.
        steps: of each run; None takes each algorithm's default.
        hyperparameters: each applies to those runs that have it.
        episodes: evaluation episodes of the comparison.
        static: a policy file from `tune_static`, to stand for `static`.
        workers: local processes; None means one for each core.
        scheduler: the address of a Dask scheduler, to train there instead.
        progress: called with what is being done, how much of it is done, and the total.

    Returns:
        Which runs were trained, skipped or failed, and their comparison.

    Raises:
        ValueError: if an argument is invalid, a folder holds a run with other settings, another
            run or sweep is writing there, or the scheduler cannot be reached.
        ImportError: without the `train` extra, or for a scheduler the `cluster` extra.
    """
    if not isinstance(seeds, Iterable):
        raise ValueError(f"seeds must list the training seeds, such as range(5), not {seeds!r}")
    algos = [algos] if isinstance(algos, str) else algos
    evaluation_seeds = episode_seeds(episodes, 0)
    count = usable_cores() if workers is None else positive_integer("workers", workers)
    tasks = {
        label(task.environment): replace(task, slots=task.environment.episode_slots)
        for task in named_tasks(scenarios, config)
    }
    for task in tasks.values():
        if task.k_control or static != "static":
            load(static, task.environment)  # a bad file fails before the training
    plan = _plan(Path(out), list(tasks.values()), algos, seeds, steps, hyperparameters or {})
    executor = executors.local(count) if scheduler is None else executors.cluster(scheduler)
    with ExitStack() as lock:
        with executor as execute:
            lock.enter_context(holding(out))
            outcome = _train(plan, execute, progress)
        finished: dict[str, dict[str, list[Path]]] = {}  # by scenario and algorithm
        for folder, run in plan.items():
            if folder not in outcome.failed:
                finished.setdefault(run.scenario, {}).setdefault(run.algo, []).append(folder)
        if not finished:
            return outcome
        requests = [
            (tasks[name], read_specs({each: each for each in _baselines(tasks[name])} | runs))
            for name, runs in finished.items()
        ]
        evaluations = make_plans(requests, static, progress)
        outcome.comparison = run_plans(evaluations, evaluation_seeds, progress=progress)
        outcome.comparison.notes += [
            f"{folder} failed and is left out." for folder in outcome.failed
        ]
        outcome.comparison.save(out)
        panels = list(map(_curve_panel, evaluations, finished.values()))
        if drawable := [panel for panel in panels if panel.runs]:
            curves.save(drawable, Path(out))
    return outcome


def _train(
    plan: Mapping[Path, TrainingConfig], execute: executors.Executor, progress: Progress
) -> Sweep:
    """Train the runs that are not finished. The caller holds the sweep's folder."""
    for folder in plan:
        check_free(folder)
    outcome = Sweep(skipped=[folder for folder in plan if _is_finished(folder, plan[folder])])
    pending = [folder for folder in plan if folder not in outcome.skipped]
    jobs = _jobs({folder: plan[folder] for folder in pending})
    for folder in pending:
        writable_folder(folder.parent)

    def keep(position: int, files: Files) -> None:
        store(pending[position], files)

    progress("training", 0, len(jobs))
    for done, (position, future) in enumerate(execute(jobs, keep), 1):
        try:
            keep(position, future.result())
            outcome.trained.append(pending[position])
        except Exception as error:
            outcome.failed[pending[position]] = str(error) or type(error).__name__
        progress(f"training, {len(outcome.failed)} failed", done, len(jobs))
    return outcome


def _plan(
    out: Path,
    tasks: Sequence[Task],
    algos: Sequence[str],
    seeds: Sequence[int],
    steps: int | None,
    hyperparameters: Mapping[str, Any],
) -> dict[Path, TrainingConfig]:
    combinations = list(itertools.product(tasks, algos))
    names = [
        set(defaults_of(algo, task.environment, task.config).hyperparameters)
        for task, algo in combinations
    ]
    seeds = [check_seed(seed) for seed in seeds]
    plan = {}
    for (task, algo), known in zip(combinations, names, strict=True):
        others = set().union(*names) - known
        own = {name: value for name, value in hyperparameters.items() if name not in others}
        training = make_training_config(algo, task.environment, task.config, steps, 0, own)
        task.batch(1).close()  # a bad trace or function fails here
        for seed in seeds:
            plan[out / training.scenario / algo / f"seed-{seed}"] = replace(training, seed=seed)
    if not plan:
        raise ValueError("a sweep needs at least one scenario, one algorithm and one seed")
    return plan


def _is_finished(folder: Path, training: TrainingConfig) -> bool:
    if not folder.is_dir() or all(entry.name == LOCK_FILE for entry in folder.iterdir()):
        return False
    run = Run.open(folder)
    if run.training.identity() != training.identity():
        raise ValueError(
            f"{folder} holds a run with other settings or input files; sweep into another folder"
        )
    run.warn_of_edited_sources()
    return run.finished


def _jobs(plan: Mapping[Path, TrainingConfig]) -> list[Job]:
    version = metadata.version("mhgym")
    inputs: dict[str, Files] = {}  # one copy for all runs of a scenario
    jobs = []
    for folder, training in plan.items():
        if training.scenario not in inputs:
            inputs[training.scenario] = input_files.contents(training.config)
        begun = {}
        if (folder / RUN_FILE).exists():
            Run.open(folder).recover()  # here, where the user sees its warnings
            begun = pack(folder)
        code = UserCode.of(training.config)
        jobs.append(Job(training, inputs[training.scenario], version, begun, code))
    return jobs


def _baselines(task: Task) -> list[str]:
    return [name for name in default_policies(task) if name in _BASELINES]


def _curve_panel(evaluation: EvaluationPlan, runs: Mapping[str, list[Path]]) -> curves.CurvePanel:
    """Runs from before there was validation have no curve, and are left out."""
    task, seeds = evaluation.task, validation_seeds(evaluation.task)
    scores = {
        algo: [own for each in folders if (own := validation_scores(Run.open(each).curve(), task))]
        for algo, folders in runs.items()
    }
    scores = {algo: each for algo, each in scores.items() if each}
    baselines = {
        name: mean_scores(policies[0], task, seeds).reward
        for name, policies in evaluation.groups
        if scores and name not in runs
    }
    return curves.CurvePanel(task.env_id, validation_label(task), scores, baselines)
