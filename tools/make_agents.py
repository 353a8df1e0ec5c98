"""Make the shipped policies of the -v2 ids.

Run `make agents`, or `python tools/make_agents.py [static] [ppo] [prices] [ID ...]`. Each agent is
the final policy of one run. `prices` makes the energy cell's agents for the trade-off figure.
A file that exists is kept, because a released policy keeps its behaviour.
"""

import shutil
import sys
import tempfile
from concurrent.futures import ProcessPoolExecutor
from pathlib import Path
from typing import Any

from mhgym import ENVIRONMENTS
from mhgym.support import usable_cores
from mhgym_agents import train, tune_static
from mhgym_agents.policies.shipped_files import shipped_file

SEED = 1000
HYPERPARAMETERS = {
    "n_envs": 512,
    "net_arch": [128, 128],
    "learning_rate": 0.004,
    "gamma": 0.7,
    "batch_size": 1024,
    "n_epochs": 2,
    "ent_coef": 0.08,
}
NETWORK_HYPERPARAMETERS = {"net_arch": [128, 128], "learning_rate": 0.004}
SLEEP_HYPERPARAMETERS = {"learning_rate": 0.003}
ENERGY_ID, OTHER_PRICES = "MultihopCellEnergy-v2", (0.002, 0.012)
NETWORK_ENERGY_ID = "MultihopNetworkEnergy-v2"
PRICED_AGENTS = Path(__file__).parents[1] / "studies" / "priced_agents"
# The steps, and what else differs. Mixed's agent is the generalist.
RUNS = {
    "MultihopCell-v2": (1_500_000, {"gamma": 0.6}),
    "MultihopCellBlockage-v2": (3_000_000, {}),
    "MultihopCellMixed-v2": (3_000_000, {"twins": 2}),
    "MultihopCellBursty-v2": (3_000_000, {}),
    "MultihopCellThinBackhaul-v2": (1_500_000, {}),
    "MultihopCellOutage-v2": (1_500_000, {"gamma": 0.6}),
    "MultihopCellDense-v2": (1_000_000, {"gamma": 0.5, "n_envs": 256, "n_epochs": 4}),
    "MultihopCellUrban-v2": (1_500_000, {"gamma": 0.6}),
    ENERGY_ID: (12_000_000, {"n_envs": 256, "net_arch": [128, 128]}),
    NETWORK_ENERGY_ID: (
        4_000_000,
        {"n_envs": 32, "twins": 4, "n_steps": 16, "batch_size": 1344, "net_arch": [128, 128]},
    ),
    "MultihopNetwork-v2": (5_000_000, {}),
    "MultihopNetworkUrban-v2": (3_000_000, {}),
    "MultihopCity-v2": (5_000_000, {"n_envs": 4, "batch_size": 1016}),
}
# The city's policies are made on layouts that no published result uses. The energy network's agent
# learns on small networks, so that it meets more loads in the same steps.
PPO_CONFIGS = {
    "MultihopCity-v2": {"layout_seed": tuple(range(101, 107))},
    NETWORK_ENERGY_ID: {"sites": 7},
}
STATIC_CONFIGS = {"MultihopCity-v2": {"layout_seed": (101, 102)}}
# Where `tune_static`'s default is not taken.
STATIC_EPISODES = {"MultihopCellUrban-v2": 96}


def make_ppo(env_id: str, file: Path | None = None, **settings: Any) -> str:
    environment, (steps, own) = ENVIRONMENTS[env_id], RUNS[env_id]
    if (file := file or shipped_file("ppo", environment)).exists():
        return f"{file} is kept"
    shared = NETWORK_HYPERPARAMETERS if environment.network else HYPERPARAMETERS
    if environment.settings.get("sleep_control"):
        shared = SLEEP_HYPERPARAMETERS
    config = PPO_CONFIGS.get(env_id, {}) | settings
    with tempfile.TemporaryDirectory() as run:
        train(run, "ppo", env_id, config, seed=SEED, steps=steps, hyperparameters=shared | own)
        return str(shutil.copy(f"{run}/policy.npz", file))


def make_static(env_id: str) -> str:
    if (file := shipped_file("static", ENVIRONMENTS[env_id])).exists():
        return f"{file} is kept"
    config, episodes = STATIC_CONFIGS.get(env_id), STATIC_EPISODES.get(env_id)
    return f"{file}: {tune_static(env_id, config, episodes=episodes, out=file).policy}"


def make_prices(env_id: str) -> str:
    """These agents are trained as the shipped one is, at other prices."""
    PRICED_AGENTS.mkdir(exist_ok=True)
    return "\n".join(
        make_ppo(env_id, PRICED_AGENTS / f"ppo-{price}.npz", energy_price=price)
        for price in OTHER_PRICES
    )


MAKERS = {"ppo": make_ppo, "prices": make_prices, "static": make_static}

if __name__ == "__main__":
    if unknown := set(sys.argv[1:]) - {*MAKERS, *RUNS}:
        sys.exit(f"{', '.join(unknown)} is none of {', '.join([*MAKERS, *RUNS])}")
    kinds, ids = ([x for x in each if x in sys.argv] or list(each) for each in (MAKERS, RUNS))
    with ProcessPoolExecutor(min(usable_cores(), len(ids))) as pool:
        for kind in kinds:
            wanted = [each for each in ids if kind != "prices" or each == ENERGY_ID]
            for written in pool.map(MAKERS[kind], wanted):
                print(written, flush=True)
