"""`train` and `resume`."""

import platform
from collections.abc import Mapping
from dataclasses import replace
from pathlib import Path
from typing import Any

from mhgym.config import ConfigSource
from mhgym.scenarios import ScenarioSource, find_scenario, warn_if_old_version
from mhgym.support import PathLike, positive_integer, require
from mhgym_agents.output import formats
from mhgym_agents.output.progress import Progress, silent
from mhgym_agents.training.locking import check_free, holding_run
from mhgym_agents.training.run import TENSORBOARD, Run, check_vacant
from mhgym_agents.training.training_config import TrainingConfig, make_training_config
from mhgym_agents.training.user_code import source_digests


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
    """Train an agent with Stable-Baselines3, and write its run folder.

    In the network all pairs share one policy. It learns from `agent_reward="priced"` unless the
    config states another, or has a `reward` of your own. With sleep it learns from "own", and where
    cells are switched off from "local".

    Args:
        out: the run folder.
        algo: "ppo", "a2c", "dqn" or "sac".
        scenario: an id, such as "MultihopCell-v2", or a scenario of your own. The default means
            MultihopCell-v0, and warns.
        config: a `Config`, a dict or a TOML file, laid over the scenario's settings. A function
            among them must be importable as `module:function`, since only its name is stored.
        steps: environment steps; in the network, each pair's step counts as one. None takes the
            algorithm's default.
        seed: seeds the weights, the exploration and the traffic.
        hyperparameters: overrides of the algorithm's defaults.
        overwrite: whether to replace a run that is already in `out`.
        progress: called with what is being done, the steps so far, and the steps in all.

    Returns:
        The run folder, which `load`, `compare` and `resume` take.

    Raises:
        ValueError: if an argument is invalid, `out` holds a run and `overwrite` is false, or
            another run or sweep is writing there.
        ImportError: without the `train` extra.

    Example:
        >>> import tempfile
        >>> with tempfile.TemporaryDirectory() as folder:
        ...     run = train(folder, "ppo", "MultihopCell-v2", steps=2048)
        ...     (run / "policy.npz").is_file()
        True
    """
    warn_if_old_version(scenario, find_scenario(scenario))
    training = make_training_config(algo, scenario, config, steps, seed, hyperparameters)
    return start_run(training, out, overwrite=overwrite, progress=progress)


def start_run(
    training: TrainingConfig,
    out: PathLike,
    *,
    overwrite: bool = False,
    copies: Mapping[str, str] | None = None,
    progress: Progress = silent,
) -> Path:
    """Train a new run. `copies` holds local copies of the files that its settings name."""
    require("train", "training")
    config = training.env_config(**copies or {})
    if Path(out).exists():  # refuse before PyTorch takes seconds to load
        check_free(out)
        check_vacant(out, overwrite)
    from mhgym_agents.training.models import new_model

    # Bad settings, traces and functions fail here, before anything is created or cleared.
    model = new_model(training, config)
    versions = formats.package_versions("stable-baselines3", "torch")
    with holding_run(out) as folder:
        check_vacant(folder, overwrite)
        run = Run(folder, training, versions | {"python": platform.python_version()})
        run.sources = source_digests(training.config)
        run.start()
        _learn(run, model, None, progress)
    return folder


def resume(out: PathLike, *, steps: int | None = None, progress: Progress = silent) -> Path:
    """Continue a run from its last checkpoint, or extend a finished one.

    If that checkpoint is damaged, the one before it is taken, with a warning. This unpickles the
    checkpoint and imports the functions that the run names, so resume only runs that you trust.

    Args:
        out: the run folder.
        steps: a new total, at least the run's own.
        progress: as in `train`.

    Returns:
        The run folder.

    Raises:
        ValueError: if `out` holds no run, `steps` is too small, a file that the run reads, such as
            its trace, has changed, or another run or sweep is writing there.
    """
    if (run := _extended(Run.open(out), steps)).finished:
        return run.folder
    with holding_run(out):
        run = _extended(Run.open(out), steps)  # another writer may have ended meanwhile
        return run.folder if run.finished else continue_run(run, progress=progress)


def _extended(run: Run, steps: int | None) -> Run:
    steps = run.training.steps if steps is None else positive_integer("steps", steps)
    if steps < run.training.steps:
        raise ValueError(f"the run is set to {run.training.steps:,} steps, and can only grow")
    if steps > run.training.steps:
        run = replace(run, training=replace(run.training, steps=steps), finished=False)
    return run


def continue_run(
    run: Run, *, copies: Mapping[str, str] | None = None, progress: Progress = silent
) -> Path:
    """Train a run from its last checkpoint. `copies` is as in `start_run`."""
    require("train", "training")
    config = run.training.env_config(**copies or {})
    run.training.check_files(config)
    run.warn_of_edited_sources()
    checkpoint = run.recover()
    from mhgym_agents.training.models import new_model, restore_model

    if checkpoint is None:
        model = new_model(run.training, config)
    else:
        model = restore_model(run.training, config, checkpoint)
    run.save()
    _learn(run, model, checkpoint, progress)
    return run.folder


def _learn(run: Run, model: Any, checkpoint: Path | None, progress: Progress) -> None:
    from stable_baselines3.common.logger import configure

    from mhgym_agents.training.batch import RejoinTwins
    from mhgym_agents.training.models import one_thread
    from mhgym_agents.training.recorder import Recorder

    logger = configure(str(run.folder / TENSORBOARD), ["tensorboard"])
    model.set_logger(logger)
    recorder = Recorder(run, model, checkpoint, progress)
    # On-policy learners log every so many updates, the others every so many episodes.
    on_policy = hasattr(model, "rollout_buffer")
    episode_slots = find_scenario(run.training.environment).episode_slots
    interval = max(1, episode_slots // model.n_steps) if on_policy else model.n_envs
    rejoins = run.training.hyperparameters.get("rejoin_twins")
    callbacks = [recorder, RejoinTwins()] if rejoins else [recorder]
    try:
        remaining = max(0, run.training.steps - model.num_timesteps)
        with one_thread():
            model.learn(remaining, callbacks, log_interval=interval, reset_num_timesteps=False)
            recorder.finish()
    except KeyboardInterrupt:
        recorder.checkpoint()
        raise
    finally:
        logger.close()
        model.env.close()
