"""Make the shipped policies of the -v2 ids.

Run `make agents`, or `python tools/make_agents.py [static] [ppo] [ID ...]`. Each agent is the final
policy of one run. The -v0 and -v1 files are released, and are never made again.
"""

import shutil
import sys
import tempfile
from concurrent.futures import ProcessPoolExecutor

from mhgym import ENVIRONMENTS
from mhgym.support import usable_cores
from mhgym_agents import train, tune_static
from mhgym_agents.policies.loading import shipped_file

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
    "MultihopNetwork-v2": (5_000_000, {}),
    "MultihopNetworkUrban-v2": (3_000_000, {}),
    "MultihopCity-v2": (5_000_000, {"n_envs": 4, "batch_size": 1016}),
}
# The city's policies are made on layouts that no published result uses.
PPO_CONFIGS = {"MultihopCity-v2": {"layout_seed": tuple(range(101, 107))}}
STATIC_CONFIGS = {"MultihopCity-v2": {"layout_seed": (101, 102)}}
# Where `tune_static`'s default is not taken.
STATIC_EPISODES = {"MultihopCellUrban-v2": 96}


def make_ppo(env_id: str) -> str:
    steps, own = RUNS[env_id]
    shared = NETWORK_HYPERPARAMETERS if ENVIRONMENTS[env_id].network else HYPERPARAMETERS
    with tempfile.TemporaryDirectory() as run:
        config = PPO_CONFIGS.get(env_id)
        train(
            run, "ppo", env_id, config=config, steps=steps, seed=SEED, hyperparameters=shared | own
        )
        return str(shutil.copy(f"{run}/policy.npz", shipped_file("ppo", ENVIRONMENTS[env_id])))


def make_static(env_id: str) -> str:
    file = shipped_file("static", ENVIRONMENTS[env_id])
    config, episodes = STATIC_CONFIGS.get(env_id), STATIC_EPISODES.get(env_id)
    return f"{file}: {tune_static(env_id, config, episodes=episodes, out=file).policy}"


MAKERS = {"ppo": make_ppo, "static": make_static}

if __name__ == "__main__":
    if unknown := set(sys.argv[1:]) - {*MAKERS, *RUNS}:
        sys.exit(f"{', '.join(unknown)} is none of {', '.join([*MAKERS, *RUNS])}")
    kinds, ids = ([x for x in each if x in sys.argv] or list(each) for each in (MAKERS, RUNS))
    with ProcessPoolExecutor(min(usable_cores(), len(ids))) as pool:
        for kind in kinds:
            for written in pool.map(MAKERS[kind], ids):
                print(written, flush=True)
