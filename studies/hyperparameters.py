"""Search with Optuna for an algorithm's hyperparameters on the default cell.

`--only ALGO` chooses the algorithm. A trial trains for the algorithm's default steps with a seed of
its own, and is scored on tuning episodes, which evaluation never draws. The first trial has the -v0
values of all that is searched. The best is the one of the leading three that does best with further
seeds, since a single run is partly luck. The ranking goes into runs/hyperparameters-ALGO.json.
"""

import json
from typing import Any

import numpy as np
import optuna

from mhgym.scenarios import CURRENT_ID
from mhgym.support import write_atomically
from mhgym_agents.evaluation.rollout import mean_scores
from mhgym_agents.evaluation.seeds import Purpose, env_seeds
from mhgym_agents.training.models import export, new_model, one_thread
from mhgym_agents.training.training_config import make_training_config
from studies.runner import Study

ON_REQUEST = True
PARTS = ("a2c", "dqn", "sac")
TRIALS, EPISODES = 16, 64
FIRST_SEED = 100  # above those of a sweep
LEADERS, FURTHER_SEEDS = 3, (1001, 1002)
HIGHEST_RATE = {"a2c": 0.02, "dqn": 0.02, "sac": 0.006}  # near 0.015, some of SAC's runs collapse


def suggest(trial: optuna.trial.BaseTrial, algo: str) -> dict[str, Any]:
    def log(name: str, low: float, high: float) -> float:
        return float(f"{trial.suggest_float(name, low, high, log=True):.2g}")

    chosen = {
        "learning_rate": log("learning_rate", 5e-4, HIGHEST_RATE[algo]),
        "gamma": round(trial.suggest_float("gamma", 0.3, 0.9, step=0.05), 2),
        "activation": trial.suggest_categorical("activation", ["relu", "tanh"]),
        "net_arch": [trial.suggest_categorical("width", [64, 128])] * 2,
        "mirror": trial.suggest_categorical("mirror", [True, False]),
    }
    if algo == "a2c":
        return chosen | {
            "n_steps": trial.suggest_categorical("n_steps", [4, 8, 16]),
            "gae_lambda": round(trial.suggest_float("gae_lambda", 0.5, 1.0, step=0.05), 2),
            "ent_coef": log("ent_coef", 1e-3, 0.2),
            "twins": trial.suggest_categorical("twins", [1, 4]),
        }
    chosen["batch_size"] = trial.suggest_categorical("batch_size", [128, 256])
    if algo == "dqn":
        return chosen | {
            "target_update_interval": int(log("target_update_interval", 250, 8000)),
            "exploration_fraction": log("exploration_fraction", 0.05, 0.8),
            "exploration_final_eps": log("exploration_final_eps", 0.02, 0.5),
        }
    return chosen | {
        "tau": log("tau", 0.005, 0.2),
        "ent_coef": f"auto_{log('initial_entropy', 0.002, 0.2)}",
    }


SHARED_START = {"gamma": 0.9, "width": 64, "mirror": False, "learning_rate": 0.002}
STARTS = {
    "a2c": {"activation": "tanh", "n_steps": 8, "gae_lambda": 0.8, "ent_coef": 0.003, "twins": 1},
    "dqn": {
        "activation": "relu",
        "learning_rate": 0.001,
        "batch_size": 256,
        "target_update_interval": 4000,
        "exploration_fraction": 0.3,
        "exploration_final_eps": 0.05,
    },
    "sac": {"activation": "relu", "batch_size": 256, "tau": 0.02, "initial_entropy": 0.1},
}


def score(study: Study, algo: str, hyperparameters: dict[str, Any], seed: int) -> float:
    """Mb/s on the tuning episodes, of an agent that is trained without a run folder."""
    training = make_training_config(algo, CURRENT_ID, None, None, seed, hyperparameters)
    with one_thread():
        model = new_model(training, training.env_config()).learn(study.size(training.steps, 1))
    seeds = env_seeds(Purpose.TUNING, 0, study.episodes(CURRENT_ID, EPISODES))
    return mean_scores(export(model, training), study.task(CURRENT_ID), seeds).reward


def tune(study: Study, algo: str) -> None:
    sampler = optuna.samplers.TPESampler(seed=0, n_startup_trials=8)
    search = optuna.create_study(direction="maximize", sampler=sampler)
    search.enqueue_trial(SHARED_START | STARTS[algo])
    search.optimize(
        lambda trial: score(study, algo, suggest(trial, algo), FIRST_SEED + trial.number),
        n_trials=study.size(TRIALS, 1),
    )
    ranked = []
    for trial in sorted(search.trials, key=lambda trial: -trial.value)[:LEADERS]:
        chosen = suggest(optuna.trial.FixedTrial(trial.params), algo)
        further = [score(study, algo, chosen, seed) for seed in study.size(FURTHER_SEEDS, ())]
        ranked.append((float(np.mean([trial.value, *further])), chosen))
    ranked.sort(key=lambda pair: -pair[0])
    print(f"{search.trials[0].value:.3f} Mb/s with the -v0 hyperparameters")
    for mean, chosen in ranked:
        print(f"{mean:.3f} Mb/s with {chosen}")
    write_atomically(study.file(f"runs/hyperparameters-{algo}.json"), json.dumps(ranked) + "\n")


def run(study: Study) -> None:
    for algo in study.parts:
        tune(study, algo)
