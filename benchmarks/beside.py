"""This tree's speed beside an earlier commit's, in one run: `python benchmarks/beside.py COMMIT`.

COMMIT may also be a folder that holds those sources. Each tree runs in a process of its own, and
the two take turns in short rounds on one core. A ratio is the median over the rounds.
"""

import io
import os
import subprocess
import sys
import tarfile
import tempfile
from pathlib import Path

import numpy as np

ROOT = Path(__file__).parents[1]
ROUNDS = 100
# What is timed: an id, the size of its batch or None for `gym.make`, and the steps of a round.
CASES = {
    "CartPole": ("CartPole-v1", None, 1000),
    "cell": ("MultihopCell-v2", None, 600),
    "57 cells": ("MultihopCell-v2", 57, 20),
    "bursty cell": ("MultihopCellBursty-v2", None, 400),
    "urban cell": ("MultihopCellUrban-v2", None, 200),
    "network": ("MultihopNetwork-v2", None, 10),
    "urban network": ("MultihopNetworkUrban-v2", None, 10),
}
FIRST_STEP = (
    "import time, gymnasium, mhgym; start = time.process_time(); env = gymnasium.make({!r});"
    "env.reset(seed=0); env.step(env.action_space.sample()); print(time.process_time() - start)"
)


def serve() -> None:
    """Time a round of each case that standard input names."""
    import gymnasium as gym
    from speed import stepper

    if hasattr(os, "sched_setaffinity"):
        os.sched_setaffinity(0, {min(os.sched_getaffinity(0))})
    rounds = {
        name: stepper(gym.make(env_id) if size is None else gym.make_vec(env_id, size), steps)
        for name, (env_id, size, steps) in CASES.items()
    }
    for line in sys.stdin:
        print(rounds[line.strip()]() * (CASES[line.strip()][1] or 1), flush=True)


def in_tree(tree: Path, **variables: str) -> dict[str, str]:
    paths = [str(tree), *os.environ.get("PYTHONPATH", "").split(os.pathsep)]
    return os.environ | variables | {"PYTHONPATH": os.pathsep.join(filter(None, paths))}


def compare_steps(trees: list[Path]) -> None:
    pipes = {"stdin": subprocess.PIPE, "stdout": subprocess.PIPE, "text": True, "bufsize": 1}
    workers = [subprocess.Popen([sys.executable, __file__], env=in_tree(t), **pipes) for t in trees]
    seconds = {name: np.zeros((ROUNDS, 2)) for name in CASES}
    for turn in range(ROUNDS):
        for name in CASES:
            for i, worker in enumerate(workers):
                worker.stdin.write(name + "\n")
                seconds[name][turn, i] = float(worker.stdout.readline())
    for worker in workers:
        worker.communicate()
    print(f"{'':34}{'earlier':>10}{'this tree':>10}{'ratio':>8}")
    for name, times in seconds.items():
        earlier, now = np.median(times, axis=0) * 1e6
        ratio = np.median(times[:, 1] / times[:, 0])
        print(f"{name + ', µs':34}{earlier:10.1f}{now:10.1f}{ratio:8.2f}")
    for slow, fast in (("cell", "CartPole"), ("network", "57 cells")):
        earlier, now = np.median(seconds[slow] / seconds[fast], axis=0)
        print(f"{f'{slow} over {fast}':34}{earlier:10.2f}{now:10.2f}")


def compare_compilation(trees: list[Path]) -> None:
    for name in ("cell", "urban network"):
        times = []
        for tree in trees:
            with tempfile.TemporaryDirectory() as cache:
                command = [sys.executable, "-P", "-c", FIRST_STEP.format(CASES[name][0])]
                variables = in_tree(tree, NUMBA_CACHE_DIR=cache)
                times.append(float(subprocess.check_output(command, env=variables)))
        label = f"compiling the {name}, s"
        print(f"{label:34}{times[0]:10.1f}{times[1]:10.1f}{times[1] / times[0]:8.2f}")


def main(commit: str, *flags: str) -> None:
    with tempfile.TemporaryDirectory() as folder:
        earlier = Path(commit).absolute() if Path(commit).is_dir() else Path(folder)
        if earlier == Path(folder):
            archive = subprocess.check_output(["git", "archive", commit, "mhgym"], cwd=ROOT)
            with tarfile.open(fileobj=io.BytesIO(archive)) as sources:
                sources.extractall(folder, filter="data")
        compare_steps([earlier, ROOT])
        if "--steps-only" not in flags:
            compare_compilation([earlier, ROOT])


if __name__ == "__main__":
    main(*sys.argv[1:]) if sys.argv[1:] else serve()
