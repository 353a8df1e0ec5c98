"""Make the shipped policies. Run `make agents`, or `python tools/make_agents.py static|ppo`."""

import shutil
import sys
import tempfile
from concurrent.futures import ProcessPoolExecutor

from mhgym import SCENARIOS
from mhgym_agents import train, tune_static
from mhgym_agents.policies.loading import SHIPPED

STEPS = 4_000_000
HYPERPARAMETERS = {"n_envs": 256, "batch_size": 1024}


def make_ppo(scenario: str) -> str:
    with tempfile.TemporaryDirectory() as scratch:
        run = train(
            scratch, "ppo", scenario, steps=STEPS, seed=1000, hyperparameters=HYPERPARAMETERS
        )
        return str(shutil.copy(run / "policy.npz", SHIPPED / f"ppo-{scenario}.npz"))


if __name__ == "__main__":
    wanted = sys.argv[1:] or ("static", "ppo")
    if "ppo" in wanted:
        with ProcessPoolExecutor(2) as pool:
            for written in pool.map(make_ppo, sorted(SCENARIOS)):
                print(written, flush=True)
    if "static" in wanted:
        for name in SCENARIOS:
            print(name, tune_static(name, out=SHIPPED / f"static-{name}.npz").policy.k, flush=True)
