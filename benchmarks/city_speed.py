"""The city's speed and memory, as ratios within this run: `python benchmarks/city_speed.py`.

The method is that of network_speed.py. Times and memory are those of one pair, on one thread.
"""

import subprocess
import sys
import tempfile
from pathlib import Path

import gymnasium as gym
import numpy as np
from network_speed import URBAN_ID, resident_mb
from speed import print_ratios, race, stepper

from mhgym.city import load_city
from mhgym.scenarios import CITY_ID, DAY_ID, EPISODE_SLOTS

SITES, MORE_SITES = 19, 171
READY = f"""
import time
start = time.perf_counter()
import gymnasium
gymnasium.make("mhgym:{CITY_ID}").reset()
print(time.perf_counter() - start)
"""


def write_moving_users(path: Path) -> None:
    """As many users as the city generates, who all move by two squares in every slot."""
    env = gym.make(CITY_ID)
    env.reset(seed=0)
    starts = env.unwrapped.snapshot().positions_m
    # Each shuttles along 200 m toward the middle, so that the crowds stay and nobody leaves.
    inward = starts.mean(axis=0) - starts
    steps = 200 * inward / np.linalg.norm(inward, axis=1, keepdims=True)
    rows = [
        np.column_stack([np.arange(len(starts)), np.full(len(starts), 10 * leg), places])
        for leg in range(4 * EPISODE_SLOTS // 10 + 1)
        for places in [starts + steps * (leg % 2)]
    ]
    np.savetxt(path, np.vstack(rows), "%.10g", ",", header="id,time,x,y", comments="")


def per_pair(env_id: str, slots: int = EPISODE_SLOTS, awake: bool = False, **settings):
    env = gym.make(env_id, **settings)
    run = stepper(env, slots, np.ones(env.action_space.shape, int) if awake else None)
    return lambda: run() / env.unwrapped.pairs


def memory(sites: int, environments: int) -> None:
    """Print the MB a pair that running cities add to a process that has loaded the kernels."""
    stepper(gym.make(CITY_ID, sites=2, users=1), 2)
    before = resident_mb()
    stepper(envs := gym.make_vec(CITY_ID, environments, sites=sites), 5)
    print((resident_mb() - before) / envs.pairs)


def in_a_new_process(*arguments: object) -> float:
    return float(subprocess.check_output([sys.executable, *map(str, arguments)]))


def print_day() -> None:
    """The day beside the city that sleeps, both under random actions and with everything on."""
    sleeping = {"sleep_control": True, "users": 30}
    contestants = {
        "day, a pair": per_pair(DAY_ID, 48),
        "city with sleep, a pair": per_pair(CITY_ID, 48, **sleeping),
        "day, all on": per_pair(DAY_ID, 48, awake=True),
        "city, all on": per_pair(CITY_ID, 48, awake=True, **sleeping),
        f"day on {MORE_SITES} sites": per_pair(DAY_ID, 6, sites=MORE_SITES),
    }
    day, city, day_on, city_on, large = contestants
    print_ratios(
        race(contestants),
        ("the day's step over the sleeping city's", day, city),
        ("  the same with everything on", day_on, city_on),
        (f"the day's pair, {MORE_SITES} sites over {SITES}", large, day),
    )


def main() -> None:
    with tempfile.TemporaryDirectory() as folder:
        write_moving_users(trace := Path(folder, "moving.csv"))
        moving = per_pair(CITY_ID, sites=load_city().layout.sites_m, trace=trace)
    contestants = {
        "urban network, a pair": per_pair(URBAN_ID),
        "city, a pair": per_pair(CITY_ID),
        "everybody moves, a pair": moving,
        f"{MORE_SITES} sites, a pair": per_pair(CITY_ID, EPISODE_SLOTS // 10, sites=MORE_SITES),
    }
    urban, city, moves, large = contestants
    print_ratios(
        race(contestants),
        ("a pair's step over the urban network's", city, urban),
        ("  the same when everybody moves", moves, urban),
        (f"a pair's time, {MORE_SITES} sites over {SITES}", large, city),
    )
    print_day()
    if sys.platform == "linux":
        one, larger, eight = (
            in_a_new_process(__file__, *each) for each in ((SITES, 1), (MORE_SITES, 1), (SITES, 8))
        )
        label = f"a pair's memory, {MORE_SITES} sites over {SITES}"
        print(f"{label:42}{larger / one:10.2f} × ({one:.2f} MB)")
        print(f"{'memory of a batch of 8 over one city':42}{eight / one:10.2f} ×")
    print(f"{'import, make and reset':42}{in_a_new_process('-c', READY):10.2f} s")


if __name__ == "__main__":
    memory(*map(int, sys.argv[1:])) if sys.argv[1:] else main()
