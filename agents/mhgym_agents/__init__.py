"""What uses the environment: baselines, shipped agents, training, evaluation and the commands."""

import importlib
from typing import TYPE_CHECKING, Any

if TYPE_CHECKING:
    from mhgym_agents.compat import POLICIES
    from mhgym_agents.evaluation.comparison import compare
    from mhgym_agents.evaluation.results import Comparison
    from mhgym_agents.evaluation.rule_tuning import tune_rule
    from mhgym_agents.evaluation.tuning import tune_static
    from mhgym_agents.loading import load
    from mhgym_agents.policies.interface import Policy
    from mhgym_agents.scoring.running import benchmark
    from mhgym_agents.training.sweeping import sweep
    from mhgym_agents.training.trainer import resume, train
    from mhgym_agents.vec_env import MultihopCellVecEnv as MultihopCellVecEnv
    from mhgym_agents.vec_env import MultihopNetworkVecEnv as MultihopNetworkVecEnv
    from mhgym_agents.wrappers import FlattenAction as FlattenAction

__all__ = [
    "POLICIES",
    "Comparison",
    "Policy",
    "benchmark",
    "compare",
    "load",
    "resume",
    "sweep",
    "train",
    "tune_rule",
    "tune_static",
]

_HOMES = {
    "Comparison": "evaluation.results",
    "benchmark": "scoring.running",
    "compare": "evaluation.comparison",
    "POLICIES": "compat",
    "load": "loading",
    "Policy": "policies.interface",
    "sweep": "training.sweeping",
    "resume": "training.trainer",
    "train": "training.trainer",
    "tune_rule": "evaluation.rule_tuning",
    "tune_static": "evaluation.tuning",
    "MultihopCellVecEnv": "vec_env",
    "MultihopNetworkVecEnv": "vec_env",
    "FlattenAction": "wrappers",
}


def __getattr__(name: str) -> Any:
    """Load the public names on first use, so that the command line starts at once."""
    if name not in _HOMES:
        raise AttributeError(f"module 'mhgym_agents' has no attribute {name!r}")
    return getattr(importlib.import_module(f"mhgym_agents.{_HOMES[name]}"), name)
