"""What it costs to refill a batch of forks, over one of its steps: `python benchmarks/forks.py`.

The method is that of speed.py.
"""

import time

import gymnasium as gym
from speed import print_ratios, race

FORKS = {
    "MultihopCell-v2": 256,
    "MultihopCellEnergy-v2": 256,
    "MultihopNetwork-v2": 8,
    "MultihopCity-v2": 8,
    "MultihopCityDay-v2": 8,
}


def timed(work, repeats: int = 3):
    def run() -> float:
        start = time.perf_counter()
        for _ in range(repeats):
            work()
        return (time.perf_counter() - start) / repeats

    run()
    return run


def contestants(env_id: str, count: int) -> dict:
    env = gym.make(env_id).unwrapped
    env.reset(seed=0)
    env.action_space.seed(0)
    for _ in range(20):
        env.step(env.action_space.sample())
    forks = env.fork(0, count)
    actions = forks.action_space.sample()
    return {
        f"{env_id}, refill": timed(lambda: forks.refill(env, 0)),
        f"{env_id}, step": timed(lambda: forks.step(actions)),
    }


if __name__ == "__main__":
    everyone = {k: run for case in FORKS.items() for k, run in contestants(*case).items()}
    ratios = [(f"{each}: refill over step", f"{each}, refill", f"{each}, step") for each in FORKS]
    print_ratios(race(everyone), *ratios)
