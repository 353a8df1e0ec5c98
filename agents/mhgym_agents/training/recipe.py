"""Everything that decides a training run, and each algorithm's tuned defaults."""

import difflib
import hashlib
import json
import math
import warnings
from collections.abc import Mapping
from dataclasses import asdict, dataclass
from pathlib import Path
from typing import Any

from mhgym.config import Config, ConfigSource, make_config
from mhgym.support import positive_integer
from mhgym.traces import trace_files
from mhgym_agents.evaluation.seeds import check_seed
from mhgym_agents.policies.mlp import ACTIVATIONS

STEPS = {"ppo": 600_000, "a2c": 500_000, "dqn": 300_000, "sac": 100_000}

# `n_envs`, `net_arch`, `activation` and `anneal` (the learning rate falls linearly to zero) are
# ours. The rest go to Stable-Baselines3's constructor under their own names.
_SHARED = {
    "n_envs": 64,
    "net_arch": [64, 64],
    "activation": "tanh",
    "anneal": True,
    "learning_rate": 0.002,
    "gamma": 0.9,
}
_ON_POLICY = {**_SHARED, "vf_coef": 0.5, "max_grad_norm": 0.5, "normalize_advantage": True}
_OFF_POLICY = {
    **_SHARED,
    "n_envs": 32,
    "activation": "relu",
    "buffer_size": 200_000,
    "learning_starts": 5_000,
    "batch_size": 256,
    "train_freq": 1,
    "gradient_steps": 1,
}
HYPERPARAMETERS: dict[str, dict[str, Any]] = {
    "ppo": {
        **_ON_POLICY,
        "n_envs": 128,
        "gamma": 0.8,
        "gae_lambda": 0.85,
        "n_steps": 16,
        "batch_size": 512,
        "n_epochs": 2,
        "ent_coef": 0.03,
        "clip_range": 0.2,
    },
    "a2c": {**_ON_POLICY, "gae_lambda": 0.8, "n_steps": 8, "ent_coef": 0.003},
    "dqn": {
        **_OFF_POLICY,
        "learning_rate": 0.001,
        "tau": 1.0,
        "target_update_interval": 4_000,
        "exploration_fraction": 0.3,
        "exploration_final_eps": 0.05,
    },
    "sac": {**_OFF_POLICY, "tau": 0.02, "ent_coef": "auto_0.1"},
}
_ACTION_TYPES = {"dqn": "discrete", "sac": "continuous"}
_SHARES = ("gamma", "gae_lambda", "tau", "exploration_fraction", "exploration_final_eps")


@dataclass(frozen=True)
class Recipe:
    algo: str
    scenario: str
    config: dict[str, Any]  # every field, so that a run does not depend on later defaults
    steps: int
    seed: int
    hyperparameters: dict[str, Any]
    trace_sha256: str | None = None  # of the trace that the config names

    def env_config(self, trace: Path | None = None) -> Config:
        """`trace` is a copy of the recipe's trace, to be read in its place."""
        config = Config(**self.config)
        return config if trace is None else config.replace(trace=trace)

    def name(self) -> str:
        """The same for all recipes that differ only in their seed."""
        content = json.dumps(asdict(self) | {"seed": None}, sort_keys=True)
        return f"{self.algo} {hashlib.sha256(content.encode()).hexdigest()[:6]}"

    def check_agrees(
        self,
        algo: str | None,
        scenario: str | None,
        fields: Mapping[str, Any],
        seed: int | None,
        hyperparameters: Mapping[str, Any],
    ) -> None:
        """Raise if settings that were repeated when resuming differ from this recipe's."""
        own = self.env_config()
        repeated = _anchored(own.replace(**fields))
        stated = {"algo": algo, "scenario": scenario, "seed": seed}
        changed = [
            name for name, value in stated.items() if value not in (None, getattr(self, name))
        ]
        changed += [name for name in fields if getattr(repeated, name) != getattr(own, name)]
        changed += [
            name
            for name, value in hyperparameters.items()
            if self.hyperparameters.get(name) != value
        ]
        if changed:
            raise ValueError(
                f"a run resumes with its own settings, but {', '.join(changed)} would change"
            )


def _anchored(config: Config) -> Config:
    """With the trace's path made absolute, so that the run can resume from any folder."""
    return config if config.trace is None else config.replace(trace=Path(config.trace).resolve())


def make_recipe(
    algo: str,
    scenario: str,
    config: ConfigSource,
    steps: int | None,
    seed: int,
    hyperparameters: Mapping[str, Any] | None,
) -> Recipe:
    """Fill in the defaults, and check all that can be checked without Stable-Baselines3."""
    if algo not in STEPS:
        raise ValueError(f"unknown algorithm {algo!r}; the algorithms are {', '.join(STEPS)}")
    settings = _anchored(make_config(config, scenario=scenario))
    needed = _ACTION_TYPES.get(algo, settings.action_type)
    if settings.action_type not in (needed, "multidiscrete"):
        raise ValueError(f"{algo} needs action_type {needed!r}, not {settings.action_type!r}")
    chosen = json.loads(
        json.dumps(HYPERPARAMETERS[algo] | dict(hyperparameters or {}), default=repr)
    )
    for name, value in chosen.items():
        _check(algo, name, value)
    steps = positive_integer("steps", STEPS[algo] if steps is None else steps)
    if steps <= chosen.get("learning_starts", 0):
        warnings.warn(
            f"{algo} starts to learn after {chosen['learning_starts']:,} steps (learning_starts), "
            f"so a run of {steps:,} may end with its initial weights",
            stacklevel=3,
        )
    return Recipe(
        algo,
        scenario,
        settings.replace(action_type=needed).model_dump(mode="json"),
        steps,
        check_seed(seed),
        chosen,
        trace_digest(settings),
    )


def trace_digest(config: Config) -> str | None:
    """Of a file's content, or of the names and contents of a folder's tracks."""
    if config.trace is None:
        return None
    if Path(config.trace).is_dir():
        listing = json.dumps({file.name: _digest(file) for file in trace_files(config.trace)})
        return hashlib.sha256(listing.encode()).hexdigest()
    return _digest(Path(config.trace))


def _digest(path: Path) -> str | None:
    if not path.is_file():
        return None  # the trace's reader says what is wrong
    with path.open("rb") as file:
        return hashlib.file_digest(file, "sha256").hexdigest()


def _check(algo: str, name: str, value: Any) -> None:
    defaults = HYPERPARAMETERS[algo]
    if name not in defaults:
        nearest = difflib.get_close_matches(name, defaults, 1, cutoff=0)[0]
        raise ValueError(
            f"{algo} has no hyperparameter {name!r}; did you mean {nearest!r}? "
            f"It has {', '.join(sorted(defaults))}"
        )
    default = defaults[name]
    number = type(value) in (int, float) and math.isfinite(value) and value >= 0
    if name == "activation":
        valid, allowed = value in list(ACTIVATIONS), " or ".join(ACTIVATIONS)
    elif name == "net_arch":
        valid = isinstance(value, list) and all(type(n) is int and 0 < n <= 4096 for n in value)
        allowed = "a list of layer widths up to 4096, such as [64, 64]"
    elif isinstance(default, bool):
        valid, allowed = isinstance(value, bool), "true or false"
    elif isinstance(default, int):
        least = 0 if name == "learning_starts" else 1
        valid, allowed = type(value) is int and value >= least, f"a whole number from {least} up"
    elif isinstance(default, str):
        valid, allowed = number or str(value).startswith("auto"), "a number from 0 up, or 'auto'"
    elif name in _SHARES:
        valid, allowed = number and value <= 1, "a number from 0 to 1"
    else:
        valid, allowed = number, "a number from 0 up"
    if not valid:
        raise ValueError(f"the hyperparameter {name} must be {allowed}, not {value!r}")
