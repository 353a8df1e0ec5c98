"""What changes as a run goes on: the learning rate, and DQN's exploration."""

from collections.abc import Callable
from pathlib import Path

from mhgym_agents.training.checkpoints import model_attributes
from mhgym_agents.training.training_config import TrainingConfig


def learning_rate(training: TrainingConfig) -> float | Callable[[float], float]:
    """A rate, or a function of the share of the run that remains.

    Stable-Baselines3 counts an update's steps before it learns from them, so nothing remains at
    the last update. The rate therefore stops falling at one update's share of the run.
    """
    options = training.hyperparameters
    peak: float = options["learning_rate"]
    if not options["anneal"]:
        return peak
    slots = options["n_steps" if "n_steps" in options else "train_freq"]
    floor = min(1.0, slots * options["n_envs"] / training.steps)
    return lambda remaining: peak * max(remaining, floor)


def kept_exploration(training: TrainingConfig, model_file: Path) -> dict[str, float]:
    """The `exploration_fraction` that keeps a saved DQN's schedule when its run is extended."""
    if training.algo != "dqn":
        return {}
    saved = model_attributes(model_file)
    planned = saved["_total_timesteps"] or training.steps
    return {"exploration_fraction": saved["exploration_fraction"] * planned / training.steps}
