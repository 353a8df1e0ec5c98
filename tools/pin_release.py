"""Record a trajectory for each id, and a sample of each format's version, that has none yet.

What is already in tests/data is never touched: later releases must reproduce and open it.
"""

import json
import shutil
import tempfile
from pathlib import Path

import gymnasium as gym
import numpy as np

import mhgym
from mhgym_agents import compare, load, train
from mhgym_agents.output import formats
from mhgym_agents.paper import reproduce
from mhgym_agents.policies.loading import SHIPPED

DATA = Path(__file__).parents[1] / "tests" / "data"
SEED, STEPS = 2, 120


def play(env_id: str, seed: int, **fields: float) -> dict[str, object]:
    env = gym.make(env_id, **fields)
    actions = np.random.default_rng(seed).integers(3, size=(STEPS, 4))
    env.reset(seed=seed)
    steps = [env.step(action) for action in actions]
    return {
        "seed": seed,
        "actions": " ".join("".join(map(str, action)) for action in actions),
        "rewards": [round(float(step[1]), 9) for step in steps],
        "observations": {
            t: steps[t][0].astype(float).round(7).tolist() for t in range(0, STEPS, 10)
        },
    }


def trajectory(env_id: str) -> dict[str, object]:
    """The first in which rounding breaks no tie, so that every processor plays it alike."""
    power_w = mhgym.make_config(scenario=env_id).bs_power_w
    nudged = [power_w * (1 + n * 2**-52) for n in range(1, 60)]
    for seed in range(SEED, SEED + 20):
        played = play(env_id, seed)
        if all(play(env_id, seed, bs_power_w=each) == played for each in nudged):
            return played
    raise RuntimeError(f"every trajectory of {env_id} that was tried depends on rounding")


def write_samples(scratch: Path) -> dict[str, list[Path]]:
    small = {"n_envs": 2, "net_arch": [8]}
    run = train(scratch / "run", "a2c", steps=900, hyperparameters=small)
    policies = [scratch / "static.npz"]
    shutil.copy(SHIPPED / "static-default.npz", policies[0])
    for algo in ("ppo", "dqn", "sac"):
        trained = train(scratch / algo, algo, steps=64, hyperparameters=small | {"batch_size": 16})
        policies.append((trained / "policy.npz").rename(scratch / f"{algo}.npz"))
    observations = np.random.default_rng(0).random((8, 22)).round(3)
    actions = {path.name: load(path).predict(observations)[0].tolist() for path in policies}
    expected = scratch / "expected.json"
    expected.write_text(json.dumps({"observations": observations.tolist(), "actions": actions}))
    compare("table1", "MultihopCellBursty-v1", episodes=2, slots=20).save(scratch)
    reproduce(scratch, ["figure7"], quick=True)
    return {
        "policy": [*policies, expected],
        "run": [run / "run.json", run / "policy.npz"],
        "curve": [run / "curve.csv"],
        "results": [scratch / "results.json", scratch / "results.csv"],
        "paper": [scratch / "figure7.csv", scratch / "claims.csv"],
    }


def main() -> None:
    for env_id in mhgym.ENVIRONMENTS:
        path = DATA / "trajectories" / f"{env_id}.json"
        if not path.exists():
            path.parent.mkdir(parents=True, exist_ok=True)
            path.write_text(json.dumps(trajectory(env_id)) + "\n")
    with tempfile.TemporaryDirectory() as scratch:
        for kind, files in write_samples(Path(scratch)).items():
            folder = DATA / "formats" / f"{kind}-v{formats.VERSIONS[kind]}"
            if not folder.exists():
                folder.mkdir(parents=True)
                for file in files:
                    shutil.copy(file, folder)


if __name__ == "__main__":
    main()
