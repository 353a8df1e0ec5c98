"""A reward of one's own: throughput less the price of energy, on the EARTH power model.

Run `python own_reward.py [STEPS [EPISODES]]`; it needs the train extra. It trains an agent for the
reward, and compares it with `static`, which `compare` tunes for the same reward, and with the
shipped `ppo`, which aims at throughput alone.

The model is from Auer et al., "How much energy is needed to run a wireless network?", IEEE Wireless
Communications 18(5), 2011. A transceiver draws P0 + Δp·P_out while it sends, and P_sleep otherwise.
Base stations are its macro type, and relays its micro type. The backhaul's energy is left out.
"""

import sys
import tempfile

import numpy as np

from mhgym import make_config
from mhgym_agents import compare, train

ENV_ID = "MultihopCell-v2"
PRICE = 0.05  # in Mb/s for a watt

# For BS1, BS2, relay 1 and relay 2.
CELL = make_config(scenario=ENV_ID)
P_OUT_W = np.repeat([CELL.bs_power_w, CELL.relay_power_w], 2)
SENDING_W = np.repeat([130.0, 56.0], 2) + np.repeat([4.7, 2.6], 2) * P_OUT_W
SLEEPING_W = np.repeat([75.0, 39.0], 2)


def energy_reward(info):
    """`info["airtime"]` is (4,), or (B, 4) in a batch. No policy can save the sleeping power."""
    return info["throughput_mbps"] - PRICE * info["airtime"] @ (SENDING_W - SLEEPING_W)


def main(steps=300_000, episodes=50):
    config = {"reward": "own_reward:energy_reward"}  # a run stores the function's name
    # This reward treats both cells alike, so the agent may share its weights between them.
    options = {"steps": steps, "hyperparameters": {"mirror": True}}
    with tempfile.TemporaryDirectory() as run:
        train(run, "ppo", ENV_ID, config, **options)
        policies = {"static": "static", "threshold": "threshold", "ppo": "ppo", "energy": run}
        comparison = compare(policies, ENV_ID, config=config, episodes=episodes)
    print(comparison)
    for result in comparison.results:
        watts = SLEEPING_W.sum() + (result.throughput_mbps - result.reward) / PRICE
        print(f"{result.policy} serves {result.throughput_mbps:.2f} Mb/s with {watts:.0f} W")


if __name__ == "__main__":
    main(*map(int, sys.argv[1:]))
