"""mhgym's speed and memory, mostly as ratios within this one run. Run `python benchmarks/speed.py`.

Actions are drawn beforehand and resets are included. The contestants take turns in short rounds,
and a ratio is the median over the rounds, so a machine whose speed drifts treats them alike.
"""

import os
import platform
import subprocess
import sys
import tempfile
import time
from collections.abc import Callable
from concurrent.futures import ThreadPoolExecutor
from importlib.util import find_spec
from typing import Any

import gymnasium as gym
import numpy as np

import mhgym

ENV_ID = "MultihopCell-v2"
OTHERS = ("Blockage", "Bursty", "Mixed", "Urban")
ROUNDS = 25
FIRST_STEP = """
import time
start = time.perf_counter()
import gymnasium, mhgym
env = gymnasium.make("MultihopCell-v2")
env.reset(seed=0)
env.step([1, 1, 1, 1])
print(time.perf_counter() - start)
"""


def stepper(env: Any, steps: int, action: Any = None) -> Callable[[], float]:
    """A function that runs a round, and returns the seconds for one step of one env.

    Its actions are random, unless one is given.
    """
    env.action_space.seed(0)
    actions = [env.action_space.sample() if action is None else action for _ in range(steps)]
    single = not hasattr(env, "num_envs")
    env.reset(seed=0)

    def run() -> float:
        start = time.perf_counter()
        for action in actions:
            _, _, terminated, truncated, _ = env.step(action)
            if single and (terminated or truncated):
                env.reset()
        return (time.perf_counter() - start) / steps / (1 if single else env.num_envs)

    run()
    return run


def same_demand(users: int) -> dict[str, Any]:
    """Config fields for this many users who together want what the default 70 do."""
    default = mhgym.Config()
    scale = default.users / users
    classes = [{"rate_mbps": c.rate_mbps * scale, "share": c.share} for c in default.classes]
    return {"users": users, "classes": classes}


def unshared(make: Callable[[], Callable[[], float]]) -> Callable[[], float]:
    """Two steppers on two threads that never wait for each other: the machine's ceiling."""
    halves = [make(), make()]
    pool = ThreadPoolExecutor(2)
    return lambda: 1 / sum(1 / seconds for seconds in pool.map(lambda run: run(), halves))


def painter() -> Callable[[], float]:
    """Like `stepper`, for a step and its frame."""
    return stepper(gym.wrappers.RenderCollection(gym.make(ENV_ID, render_mode="rgb_array")), 4)


def first_step_s(cache: str) -> float:
    environment = os.environ | {"NUMBA_CACHE_DIR": cache}
    return float(subprocess.check_output([sys.executable, "-c", FIRST_STEP], env=environment))


def peak_mb() -> float:
    import resource  # which Windows lacks

    return resource.getrusage(resource.RUSAGE_SELF).ru_maxrss / (
        1e6 if sys.platform == "darwin" else 1e3
    )


def memory(env_id: str) -> None:
    """Print this whole process's peak after 100,000 steps, and after a million more."""
    envs = gym.make_vec(env_id, 4096, threads=2)
    envs.reset(seed=0)
    actions = envs.action_space.sample()
    for steps in (100_000, 1_000_000):
        for _ in range(steps // envs.num_envs + 1):
            envs.step(actions)
        print(peak_mb())


def race(contestants: dict[str, Callable[[], float]]) -> dict[str, Any]:
    """Print each one's median time, and return its seconds in every round."""
    rounds = np.array([[run() for run in contestants.values()] for _ in range(ROUNDS)])
    seconds = dict(zip(contestants, rounds.T, strict=True))
    print(f"{platform.machine()}, {os.cpu_count()} cores, Python {platform.python_version()}")
    for name, times in seconds.items():
        print(f"{name:42}{np.median(times) * 1e6:10.1f} µs a step")
    print()
    return seconds


def print_ratios(seconds: dict[str, Any], *ratios: tuple[str, str, str]) -> None:
    for label, slow, fast in ratios:
        if slow in seconds:
            print(f"{label:42}{np.median(seconds[slow] / seconds[fast]):10.2f} ×")


def main() -> None:
    # First, while this process is small: a child's peak starts from its parent's.
    first_step_s(os.environ.get("NUMBA_CACHE_DIR", ""))
    peaks = {
        env_id: subprocess.check_output([sys.executable, __file__, "memory", env_id]).split()
        for env_id in (ENV_ID, "MultihopCellBursty-v2")
    }
    with tempfile.TemporaryDirectory() as cache:
        cold = first_step_s(cache)
        warm = float(np.median([first_step_s(cache) for _ in range(5)]))
    contestants = {
        "CartPole-v1": stepper(gym.make("CartPole-v1"), 4000),
        "single": stepper(gym.make(ENV_ID), 2000),
        "256 envs, 1 thread": stepper(gym.make_vec(ENV_ID, 256), 20),
        "256 envs, 2 threads": stepper(gym.make_vec(ENV_ID, 256, threads=2), 40),
        "128 envs, 1 thread": stepper(gym.make_vec(ENV_ID, 128), 40),
        "two such batches at once": unshared(lambda: stepper(gym.make_vec(ENV_ID, 128), 40)),
        "700 users": stepper(gym.make(ENV_ID, **same_demand(700)), 200),
        "7,000 users": stepper(gym.make(ENV_ID, **same_demand(7000)), 200),
        "with a rendered frame": painter(),
    }
    for name in OTHERS:
        contestants[name] = stepper(gym.make(f"MultihopCell{name}-v2"), 1000)
        contestants[f"{name}, 256 envs"] = stepper(gym.make_vec(f"MultihopCell{name}-v2", 256), 10)
    queues = {"queue_deadline_slots": 10}
    contestants["Urban with queues"] = stepper(gym.make("MultihopCellUrban-v2", **queues), 1000)
    contestants["Energy"] = stepper(gym.make("MultihopCellEnergy-v2"), 1000)
    for users in (700, 7000):
        bursty = gym.make("MultihopCellBursty-v2", **same_demand(users))
        contestants[f"Bursty, {users:,} users"] = stepper(bursty, 100)
    if find_spec("mobile_env"):
        contestants["mobile-env"] = stepper(gym.make("mobile_env:mobile-medium-central-v0"), 20)
    seconds = race(contestants)
    print_ratios(
        seconds,
        ("one gym.make step over CartPole's", "single", "CartPole-v1"),
        ("a step in a 256-env batch over CartPole's", "256 envs, 2 threads", "CartPole-v1"),
        ("speed of two threads over one", "256 envs, 1 thread", "256 envs, 2 threads"),
        ("  this machine's ceiling for that", "128 envs, 1 thread", "two such batches at once"),
        ("time for 7,000 users over 700", "7,000 users", "700 users"),
        ("  the same in Bursty", "Bursty, 7,000 users", "Bursty, 700 users"),
        *((f"{name} over the default, single", name, "single") for name in OTHERS),
        *(
            (f"{n} over the default, batched", f"{n}, 256 envs", "256 envs, 1 thread")
            for n in OTHERS
        ),
        ("Energy over Urban with queues", "Energy", "Urban with queues"),
        ("speed over mobile-env, single", "mobile-env", "single"),
        ("speed over mobile-env, batched", "mobile-env", "256 envs, 2 threads"),
    )
    print(
        "(mobile-env is another simulation"
        + (")" if "mobile-env" in seconds else ", and is not installed)")
    )
    print(f"{'import, make and first step, warm cache':42}{warm:10.2f} s")
    print(f"{'the same with the first compilation':42}{cold:10.2f} s")
    for env_id, (early, late) in peaks.items():
        later = f"{float(late):.0f} MB a million steps later"
        print(f"{'4,096 envs of ' + env_id:42}{float(early):10.0f} MB, {later}")


if __name__ == "__main__":
    memory(sys.argv[2]) if sys.argv[1:2] == ["memory"] else main()
