"""How soon `mhgym train` reaches 99.5% of a cell's shipped agent.

Run `python benchmarks/training.py [ID [SEEDS]]`. The steps go up or down from the default by
factors of the square root of 2, to the fewest at which the median seed reaches the mark. A time is
the whole command's, in processor seconds, Python's start included.
"""

import statistics
import subprocess
import sys
import tempfile
from functools import cache
from typing import NamedTuple

from mhgym.scenarios import CURRENT_ID, find_scenario
from mhgym_agents import compare
from mhgym_agents.training.defaults import TABLES

MARK = 0.995
EPISODES = 100
RUNGS = 6  # either way


class Rung(NamedTuple):
    steps: int
    seconds: float
    share: float


def throughput(policy: str, env_id: str) -> float:
    return compare({"it": policy}, env_id, episodes=EPISODES).results[0].throughput_mbps


@cache
def shipped(env_id: str) -> float:
    return throughput("ppo", env_id)


def children_seconds() -> float:
    import resource  # which Windows lacks

    usage = resource.getrusage(resource.RUSAGE_CHILDREN)
    return usage.ru_utime + usage.ru_stime


def train(env_id: str, steps: int, seed: int) -> tuple[float, float]:
    """The seconds that the command took, and its agent's share of the shipped one's throughput."""
    with tempfile.TemporaryDirectory() as run:
        options = {"--env": env_id, "--steps": steps, "--seed": seed, "--out": run}
        words = [str(word) for pair in options.items() for word in pair]
        start = children_seconds()
        subprocess.run(
            [sys.executable, "-m", "mhgym_agents", "train", *words], check=True, capture_output=True
        )
        return children_seconds() - start, throughput(run, env_id) / shipped(env_id)


@cache
def rung(env_id: str, height: int, seeds: int) -> Rung:
    default = TABLES[find_scenario(env_id).training].awake["ppo"].steps
    steps = int(round(default * 2 ** (height / 2), -3))
    seconds, shares = zip(*(train(env_id, steps, seed) for seed in range(seeds)), strict=True)
    found = Rung(steps, statistics.median(seconds), statistics.median(shares))
    listed = ", ".join(f"{share:.2%}" for share in shares)
    print(f"{env_id}  {steps:>9,} steps  {found.seconds:5.1f} s  {listed}", flush=True)
    return found


def quickest(env_id: str, seeds: int) -> Rung:
    def reaches(height: int) -> bool:
        return rung(env_id, height, seeds).share >= MARK

    height = next((height for height in range(RUNGS) if reaches(height)), None)
    if height is None:
        sys.exit(f"{env_id} did not reach {MARK:.1%}")
    while height > -RUNGS and reaches(height - 1):
        height -= 1
    return rung(env_id, height, seeds)


def main(env_id: str = CURRENT_ID, seeds: str = "3") -> None:
    found = quickest(env_id, int(seeds))
    print(f"{MARK:.1%} takes {found.steps:,} steps and {found.seconds:.0f} s")


if __name__ == "__main__":
    main(*sys.argv[1:])
