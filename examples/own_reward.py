"""A reward of one's own: the throughput, less a rent for the time that is kept for forwarding.

Run `python own_reward.py [STEPS [EPISODES]]`; it needs the train extra. It trains an agent for this
reward, and compares it with `static`, which `compare` tunes for the same reward, and with
`threshold` and the shipped `ppo`, which aim at throughput alone.
"""

import sys
import tempfile

from mhgym_agents import compare, train

ENV_ID = "MultihopCell-v2"
RENT_MBPS = 3.0  # for one forwarding link during a whole slot


def after_rent(info):
    """`info["k"]` is (4,) in a single environment, and (B, 4) in a batch."""
    return info["throughput_mbps"] - RENT_MBPS * info["k"].sum(axis=-1)


def main(steps=300_000, episodes=50):
    config = {"reward": "own_reward:after_rent"}  # a run stores the function's name
    # This reward treats both sectors alike, so the agent may share its weights between them.
    options = {"steps": steps, "hyperparameters": {"mirror": True}}
    with tempfile.TemporaryDirectory() as run:
        train(run, "ppo", ENV_ID, config, **options)
        policies = {"static": "static", "threshold": "threshold", "ppo": "ppo", "mine": run}
        comparison = compare(policies, ENV_ID, config=config, episodes=episodes)
    print(comparison)
    for result in comparison.results:
        kept = (result.throughput_mbps - result.reward) / RENT_MBPS
        print(f"{result.policy} serves {result.throughput_mbps:.2f} Mb/s; its k sum to {kept:.2f}")


if __name__ == "__main__":
    main(*map(int, sys.argv[1:]))
