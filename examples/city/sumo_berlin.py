"""Simulate traffic in a part of Berlin with SUMO, and replay its people as a city's users.

Needs `pip install eclipse-sumo`. SUMO's network of Berlin comes from OpenStreetMap, under the
ODbL, and so does the trace that this script writes.
"""

import os
import subprocess
import sys
from pathlib import Path

import gymnasium as gym
import sumo

import mhgym_agents

HOME = Path(sumo.SUMO_HOME)
STREETS = HOME / "tools" / "game" / "DRT" / "osm.net.xml"
WARM_UP_S, END_S = 300, 700


def run(*command):
    subprocess.run(list(map(str, command)), check=True, env=os.environ | {"SUMO_HOME": str(HOME)})


# A car sets out every two seconds, and three pedestrians every second.
trips = [sys.executable, HOME / "tools" / "randomTrips.py", "-n", STREETS, "--end", END_S]
run(*trips, "-o", "cars.xml", "--period", 2, "--validate")
run(*trips, "-o", "people.xml", "--period", 1 / 3, "--pedestrians", "--prefix", "walker")

# SUMO's floating car data holds everybody's position in every second, once the streets have filled.
run(
    *(HOME / "bin" / "sumo", "-n", STREETS, "-r", "cars.xml,people.xml", "--end", END_S),
    *("--fcd-output", "berlin.xml.gz", "--fcd-output.attributes", "x,y"),
    *("--device.fcd.begin", WARM_UP_S, "--pedestrian.model", "nonInteracting"),
    *("--ignore-route-errors", "--no-warnings", "--no-step-log"),
)

# Seven sites are drawn around the middle of the traffic. Give `sites` to use your own.
config = {"trace": "berlin.xml.gz", "sites": 7}
env = gym.make("mhgym:MultihopCity-v2", **config)
env.reset(seed=0)
infos = [env.step(env.action_space.sample())[4] for _ in range(100)]
city = env.unwrapped.snapshot()
handovers = sum(info["handovers"] for info in infos)
print(f"{len(city.user_id)} users in {len(city.k)} pairs made {handovers:.0f} handovers in 100 s")

policies = ["no-relay", "threshold", "ppo"]
print(mhgym_agents.compare(policies, "MultihopCity-v2", config=config, episodes=5))
