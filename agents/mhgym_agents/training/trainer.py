"""`train` and `resume`."""

import platform
from collections.abc import Mapping
from dataclasses import replace
from pathlib import Path
from typing import Any

from mhgym.config import ConfigSource
from mhgym.scenarios import EPISODE_SLOTS, ScenarioSource
from mhgym.support import PathLike, positive_integer, require, writable_folder
from mhgym.vector import MultihopCellVectorEnv
from mhgym_agents.output import formats
from mhgym_agents.output.progress import Progress, silent
from mhgym_agents.training.recipe import Recipe, make_recipe, trace_digest
from mhgym_agents.training.run import TENSORBOARD, Run, check_vacant


def train(
    out: PathLike,
    algo: str = "ppo",
    scenario: ScenarioSource = "default",
    config: ConfigSource = None,
    *,
    steps: int | None = None,
    seed: int = 0,
    hyperparameters: Mapping[str, Any] | None = None,
    overwrite: bool = False,
    progress: Progress = silent,
) -> Path:
    """Train an agent into the run folder `out`, and return that folder.

    `algo` is "ppo", "a2c", "dqn" or "sac"; `steps` and `hyperparameters` override its defaults.
    `scenario` is an id; the default and the five short names mean -v0, which has defaults of its
    own. A run that is already in `out` is replaced only with `overwrite`.
    """
    recipe = make_recipe(algo, scenario, config, steps, seed, hyperparameters)
    return train_recipe(recipe, out, overwrite=overwrite, progress=progress)


def train_recipe(
    recipe: Recipe,
    out: PathLike,
    *,
    overwrite: bool = False,
    trace: Path | None = None,
    progress: Progress = silent,
) -> Path:
    """`trace` is a local copy of the trace that the recipe names."""
    require("train", "training")
    config = recipe.env_config(trace)
    MultihopCellVectorEnv(recipe.hyperparameters["n_envs"], config)  # a bad trace fails here
    folder = check_vacant(out, overwrite)
    from mhgym_agents.training.models import new_model

    model = new_model(recipe, config)  # it may refuse, so this comes before anything is cleared
    versions = formats.package_versions("stable-baselines3", "torch")
    run = Run(folder, recipe, versions | {"python": platform.python_version()})
    run.start()
    _learn(run, model, None, progress)
    return folder


def resume(out: PathLike, *, steps: int | None = None, progress: Progress = silent) -> Path:
    """Continue a run from its last checkpoint, to its own number of steps or to more `steps`.

    This unpickles the checkpoint, so resume only runs that you trust.
    """
    run = Run.open(out)
    if steps is not None and steps != run.recipe.steps:
        if positive_integer("steps", steps) < run.recipe.steps:
            raise ValueError(f"the run is set to {run.recipe.steps:,} steps, and can only grow")
        run = replace(run, recipe=replace(run.recipe, steps=steps), finished=False)
    return run.folder if run.finished else continue_run(run, progress=progress)


def continue_run(run: Run, *, trace: Path | None = None, progress: Progress = silent) -> Path:
    require("train", "training")
    config = run.recipe.env_config(trace)
    if trace_digest(config) != run.recipe.trace_sha256:
        raise ValueError(f"the run's trace {run.recipe.config['trace']} has changed or is gone")
    writable_folder(run.folder)
    from mhgym_agents.training.models import new_model, restore_model

    checkpoint = run.last_state()
    if checkpoint is None:
        model = new_model(run.recipe, config)
    else:
        model = restore_model(run.recipe, config, checkpoint)
    run.save()
    _learn(run, model, checkpoint, progress)
    return run.folder


def _learn(run: Run, model: Any, checkpoint: Path | None, progress: Progress) -> None:
    from stable_baselines3.common.logger import configure

    from mhgym_agents.training.models import one_thread
    from mhgym_agents.training.recorder import Recorder

    logger = configure(str(run.folder / TENSORBOARD), ["tensorboard"])
    model.set_logger(logger)
    recorder = Recorder(run, model, checkpoint, progress)
    # On-policy learners log every so many updates, the others every so many episodes.
    on_policy = hasattr(model, "rollout_buffer")
    interval = max(1, EPISODE_SLOTS // model.n_steps) if on_policy else model.n_envs
    try:
        remaining = max(0, run.recipe.steps - model.num_timesteps)
        with one_thread():
            model.learn(remaining, recorder, log_interval=interval, reset_num_timesteps=False)
            recorder.finish()
    except KeyboardInterrupt:
        recorder.checkpoint()
        raise
    finally:
        logger.close()
        model.env.close()
