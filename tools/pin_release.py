"""Record a trajectory for each id, and a sample of each format's version, that has none yet.

What is already in tests/data is never touched: later releases must reproduce and open it.
"""

import json
import shutil
import tempfile
from pathlib import Path
from typing import Any

import gymnasium as gym
import numpy as np

import mhgym
from mhgym.scenarios import CURRENT_ID, NETWORK_ID
from mhgym_agents import compare, load, train
from mhgym_agents.output import formats
from mhgym_agents.paper import reproduce
from mhgym_agents.policies.loading import SHIPPED

DATA = Path(__file__).parents[1] / "tests" / "data"
SEED, STEPS, NETWORK_STEPS = 2, 120, 16


def record(env_id: str, seed: int, **fields: float) -> dict[str, Any]:
    """Of a network's observations it keeps the mean over the pairs.

    Two routes that end at one relay tie for all users, and among 57 pairs rounding always decides
    some such tie. So a network keeps k12 and k21 at zero; the cells' trajectories pin those routes.
    """
    env = gym.make(env_id, **fields)
    network = mhgym.ENVIRONMENTS[env_id].network
    count, every = (NETWORK_STEPS, 4) if network else (STEPS, 10)
    actions = np.random.default_rng(seed).integers(3, size=(count, *env.action_space.shape))
    options = {"initial_k": [0.3, 0.3, 0, 0]} if network else None
    if network:
        actions[..., 2:4] = 0
    env.reset(seed=seed, options=options)
    steps = [env.step(action) for action in actions]
    seen = {t: np.atleast_2d(steps[t][0]).mean(axis=0, dtype=float) for t in range(0, count, every)}
    return {
        "seed": seed,
        "options": options,
        "actions": " ".join("".join(map(str, action.ravel())) for action in actions),
        "rewards": [round(float(step[1]), 9) for step in steps],
        "observations": {t: each.round(7).tolist() for t, each in seen.items()},
    }


def alike(one: dict[str, Any], other: dict[str, Any]) -> bool:
    seen = [list(each["observations"].values()) for each in (one, other)]
    return one["rewards"] == other["rewards"] and np.allclose(*seen, rtol=0, atol=2e-6)


def trajectory(env_id: str) -> dict[str, Any]:
    """The first in which rounding breaks no tie, so that it is the same on every processor."""
    power_w = mhgym.make_config(scenario=env_id).bs_power_w
    nudged = [power_w * (1 + n * 2**-52) for n in range(1, 60)]
    for seed in range(SEED, SEED + 20):
        recorded = record(env_id, seed)
        if all(alike(record(env_id, seed, bs_power_w=each), recorded) for each in nudged):
            return recorded
    raise RuntimeError(f"every trajectory of {env_id} that was tried depends on rounding")


def write_samples(scratch: Path) -> dict[str, list[Path]]:
    small = {"n_envs": 2, "net_arch": [8]}
    run = train(scratch / "run", "a2c", CURRENT_ID, steps=3600, hyperparameters=small)
    policies = [scratch / "static.npz"]
    shutil.copy(SHIPPED / f"static-{NETWORK_ID}.npz", policies[0])
    for algo, env_id in (("ppo", NETWORK_ID), ("dqn", CURRENT_ID), ("sac", CURRENT_ID)):
        options = {"steps": 64, "hyperparameters": small | {"batch_size": 16}}
        trained = train(scratch / algo, algo, env_id, **options)
        policies.append((trained / "policy.npz").rename(scratch / f"{algo}.npz"))
    observations = np.random.default_rng(0).random((8, 41)).round(3)
    actions = {path.name: load(path).predict(observations)[0].tolist() for path in policies}
    expected = scratch / "expected.json"
    expected.write_text(json.dumps({"observations": observations.tolist(), "actions": actions}))
    compare("table1", ["MultihopCellBursty-v2", NETWORK_ID], episodes=2, slots=20).save(scratch)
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
