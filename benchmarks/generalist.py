"""The generalist against `lookahead`, at fixed settings across MultihopCellMixed-v2's ranges.

Run `python benchmarks/generalist.py [POLICY]`. It runs all 64 corners of the six drawn settings,
which training all but never meets, and 24 settings drawn inside, on evaluation's episodes. Outages
and blockage are off, on alone and on together in equal shares. Fewer users mean more noise and
less work, so they get more episodes.
"""

import itertools
import sys
from typing import Any

import numpy as np

from mhgym import make_config
from mhgym_agents import load
from mhgym_agents.evaluation.comparison import episode_seeds
from mhgym_agents.evaluation.rollout import run_episodes
from mhgym_agents.evaluation.statistics import paired_ratio
from mhgym_agents.policies.task import Task

MIXED = "MultihopCellMixed-v2"
INSIDE = 24
USER_EPISODES, FEWEST_EPISODES = 600, 3
MARK = 0.97

_CONFIG = make_config(scenario=MIXED)
RANGES = {
    "users": _CONFIG.users_range,
    "load": _CONFIG.load_range_mbps,
    "backhaul_mbps": _CONFIG.backhaul_range_mbps,
    "relay_link_mbps": _CONFIG.relay_link_range_mbps,
    "crowds": _CONFIG.crowds_range,
    "crowd_share": _CONFIG.crowd_share_range,
}


def corners() -> list[dict[str, Any]]:
    """Each fault follows the parity of three settings, so that it meets both ends of them all."""
    return [
        {name: RANGES[name][end] for name, end in zip(RANGES, ends, strict=True)}
        | {"outages": sum(ends[::2]) % 2, "blockage": sum(ends[1::2]) % 2}
        for ends in itertools.product((0, 1), repeat=len(RANGES))
    ]


def inside() -> list[dict[str, Any]]:
    generator = np.random.default_rng(0)

    def draw(low: float, high: float) -> float:
        value = float(np.exp(generator.uniform(np.log(low), np.log(high))))
        return round(value) if isinstance(low, int) else round(value, 2)

    return [
        {name: draw(*ends) for name, ends in RANGES.items()}
        | {"outages": i % 2, "blockage": i // 2 % 2}
        for i in range(INSIDE)
    ]


def ratio(policy: str, setting: dict[str, Any], seed: int) -> float:
    fields = dict(setting)
    fields["load_range_mbps"] = (fields.pop("load"),) * 2
    fields["outage_episode_share"] = fields.pop("outages")
    fields["blockage_episode_share"] = fields.pop("blockage")
    task = Task.of(MIXED, fields)
    seeds = episode_seeds(max(FEWEST_EPISODES, USER_EPISODES // setting["users"]), seed)
    own, lookahead = (
        run_episodes(load(p, MIXED), task, seeds).throughput_mbps for p in (policy, "lookahead")
    )
    value, (low, high) = paired_ratio(own[None], lookahead)
    row = "".join(f"{entry:>{len(name) + 2}}" for name, entry in setting.items())
    print(f"{row}  {value:.3f} ±{(high - low) / 2:.3f}", flush=True)
    return value


def main(policy: str = "generalist") -> None:
    groups, seeds = {"corners": corners(), "inside": inside()}, itertools.count()
    print("", *groups["corners"][0], "over lookahead", sep="  ")
    ratios = {
        name: np.array([ratio(policy, setting, next(seeds)) for setting in settings])
        for name, settings in groups.items()
    }
    for name, values in (ratios | {"all": np.hstack(list(ratios.values()))}).items():
        print(
            f"{name}: mean {values.mean():.3f}, lowest {values.min():.3f}, "
            f"highest {values.max():.3f}; {(values < MARK).sum()} of {len(values)} below {MARK}"
        )


if __name__ == "__main__":
    main(*sys.argv[1:])
