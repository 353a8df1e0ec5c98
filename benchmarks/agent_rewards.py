"""Train the network's shared policy on each `agent_reward`, and compare the agents.

Run `python benchmarks/agent_rewards.py [FOLDER]`. Its nine runs take some minutes each, and are
kept in the folder, so that it goes on where it was stopped.
"""

import sys
from pathlib import Path

from mhgym.scenarios import NETWORK_ID
from mhgym_agents import compare, resume, train

SEEDS, EPISODES = 3, 20


def trained(folder: Path, reward: str, seed: int) -> Path:
    run = folder / reward / f"seed-{seed}"
    if run.exists():
        return resume(run)
    return train(run, "ppo", NETWORK_ID, {"agent_reward": reward}, seed=seed)


def main(folder: str = "runs/agent-rewards") -> None:
    policies = {
        reward: [trained(Path(folder), reward, seed) for seed in range(SEEDS)]
        for reward in ("own", "team", "priced")
    }
    comparison = compare({"generalist": "generalist"} | policies, NETWORK_ID, episodes=EPISODES)
    print(comparison)
    for result in comparison.results:
        print(
            result.policy, "by seed:", *(f"{sum(run) / EPISODES:.2f}" for run in result.runs_mbps)
        )


if __name__ == "__main__":
    main(*sys.argv[1:])
