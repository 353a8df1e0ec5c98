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
from mhgym.city import load_city
from mhgym.scenarios import CITY_ID, CURRENT_ID, NETWORK_ID
from mhgym_agents import benchmark, compare, load, train
from mhgym_agents.loading import SHIPPED
from mhgym_agents.output import city_summary, formats
from mhgym_agents.paper import reproduce
from mhgym_agents.policies.policy_file import write_policy
from mhgym_agents.policies.task import Task

DATA = Path(__file__).parents[1] / "tests" / "data"
SEED, STEPS, NETWORK_STEPS = 2, 120, 16
ENERGY_ID = "MultihopCellEnergy-v2"
SMALL = {"n_envs": 2, "net_arch": [8]}

# Further trajectories of each network, in which relays are fed through one another.
VARIANTS: dict[str | None, dict[str, Any]] = {
    "two-relays": {"sites": 7},
    "two-relays-and-queues": {
        "sites": 7,
        "queue_deadline_slots": 4,
        "fading_correlation": 0.9,
        "scheduler": "proportional-fair",
        "relay_failure_probability": 0.02,
        "link_block_probability": 0.02,
    },
}


def record(env_id: str, seed: int, variant: str | None, **nudged: float) -> dict[str, Any]:
    """Of a network's observations it keeps the mean over the pairs.

    Two routes that end at one relay tie for all users, and among many pairs rounding always decides
    some such tie. So each relay of a network keeps only one of its routes open: the route from its
    own base station or, for one relay of each pair in a variant, that through the other relay.
    """
    settings = VARIANTS.get(variant, {})
    env = gym.make(env_id, **settings, **nudged)
    network = mhgym.ENVIRONMENTS[env_id].network
    count, every = (NETWORK_STEPS, 4) if network else (STEPS, 10)
    actions = np.random.default_rng(seed).integers(3, size=(count, *env.action_space.shape))
    options = None
    if "k" in env.unwrapped.action_blocks and network:
        shares = [[0, 0.6, 0, 0.3], [0.6, 0, 0.3, 0]] if variant else [0.3, 0.3, 0, 0]
        initial_k = np.resize(shares, (env.unwrapped.pairs, 4))
        actions[..., :4] *= initial_k > 0
        options = {"initial_k": initial_k.tolist()}
    env.reset(seed=seed, options=options)
    steps = [env.step(action) for action in actions]
    seen = {t: np.atleast_2d(steps[t][0]).mean(axis=0, dtype=float) for t in range(0, count, every)}
    return {
        "seed": seed,
        "settings": settings,
        "options": options,
        "actions": " ".join("".join(map(str, action.ravel())) for action in actions),
        "rewards": [round(float(step[1]), 9) for step in steps],
        "observations": {t: each.round(7).tolist() for t, each in seen.items()},
    }


def alike(one: dict[str, Any], other: dict[str, Any]) -> bool:
    seen = [list(each["observations"].values()) for each in (one, other)]
    return one["rewards"] == other["rewards"] and np.allclose(*seen, rtol=0, atol=2e-6)


def trajectory(env_id: str, variant: str | None) -> dict[str, Any]:
    """The first in which rounding breaks no tie, so that it is the same on every processor."""
    power_w = mhgym.make_config(scenario=env_id).bs_power_w
    nudged = [power_w * (1 + n * 2**-52) for n in range(1, 60)]
    for seed in range(SEED, SEED + 20):
        recorded = record(env_id, seed, variant)
        if all(alike(record(env_id, seed, variant, bs_power_w=each), recorded) for each in nudged):
            return recorded
    raise RuntimeError(f"every trajectory of {env_id} that was tried depends on rounding")


def write_policies(scratch: Path) -> list[Path]:
    """A policy file of each kind, and what each does with some observations."""
    files = [Path(shutil.copy(SHIPPED / f"static-{NETWORK_ID}.npz", scratch / "static.npz"))]
    for name, algo, env_id in (
        ("ppo", "ppo", NETWORK_ID),
        ("dqn", "dqn", CURRENT_ID),
        ("sac", "sac", CURRENT_ID),
        ("sleeping-ppo", "ppo", ENERGY_ID),
    ):
        options = {"steps": 64, "hyperparameters": SMALL | {"batch_size": 16}}
        trained = train(scratch / name, algo, env_id, **options)
        files.append((trained / "policy.npz").rename(scratch / f"{name}.npz"))
    files.append(scratch / "sleeping-timer.npz")
    write_policy(files[-1], load("timer", ENERGY_ID), Task.of(ENERGY_ID).as_dict())
    generator = np.random.default_rng(0)
    usual, with_sleep = (generator.random((8, size)).round(3).tolist() for size in (41, 45))
    own = {path.name: with_sleep for path in files if path.name.startswith("sleeping")}
    actions = {p.name: load(p).predict(own.get(p.name, usual))[0].tolist() for p in files}
    expected = {"observations": usual, "own_observations": own, "actions": actions}
    (scratch / "expected.json").write_text(json.dumps(expected))
    return [*files, scratch / "expected.json"]


def write_samples(scratch: Path) -> dict[str, list[Path]]:
    run = train(scratch / "run", "a2c", CURRENT_ID, steps=3600, hyperparameters=SMALL)
    ids = ["MultihopCellBursty-v2", NETWORK_ID, ENERGY_ID, CITY_ID]
    compare("table1", ids, episodes=2, slots=10).save(scratch)
    reproduce(scratch, ["figure7"], quick=True)
    city_summary.write_transmitters(load_city(sites=3), scratch / "transmitters.csv")
    scored = benchmark("table1", CURRENT_ID).as_dict()
    del scored["results"][0]["runs_reward"][0][3:]  # a few episodes show the layout
    (scratch / "benchmark.json").write_text(json.dumps(scored, indent=1) + "\n")
    return {
        "benchmark": [scratch / "benchmark.json"],
        "transmitters": [scratch / "transmitters.csv"],
        "policy": write_policies(scratch),
        "run": [run / "run.json", run / "policy.npz"],
        "curve": [run / "curve.csv"],
        "results": [scratch / "results.json", scratch / "results.csv"],
        "paper": [scratch / "figure7.csv", scratch / "claims.csv"],
    }


def main() -> None:
    for env_id, environment in mhgym.ENVIRONMENTS.items():
        moves_k = environment.network and environment.settings.get("k_control", True)
        for variant in (None, *VARIANTS) if moves_k else (None,):
            name = f"{env_id}.{variant}" if variant else env_id
            if not (path := DATA / "trajectories" / f"{name}.json").exists():
                path.write_text(json.dumps(trajectory(env_id, variant)) + "\n")
    with tempfile.TemporaryDirectory() as scratch:
        for kind, files in write_samples(Path(scratch)).items():
            folder = DATA / "formats" / f"{kind}-v{formats.VERSIONS[kind]}"
            if not folder.exists():
                folder.mkdir(parents=True)
                for file in files:
                    shutil.copy(file, folder)


if __name__ == "__main__":
    main()
