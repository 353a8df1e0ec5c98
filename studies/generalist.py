"""The generalist against `lookahead`, at fixed settings across MultihopCellMixed-v2's ranges.

It runs all 64 corners of the six drawn settings, which training all but never meets, and 24
settings drawn inside, on evaluation's episodes. Outages and blockage are off, on alone and on
together in equal shares. Fewer users mean more noise and less work, so they get more episodes.
"""

import itertools
import math
from typing import Any

import numpy as np

from mhgym import make_config
from mhgym_agents.evaluation.statistics import paired_ratio
from studies.runner import Study

MIXED = "MultihopCellMixed-v2"
INSIDE = 24
USER_EPISODES, FEWEST_EPISODES = 600, 3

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


def ratio(study: Study, setting: dict[str, Any], seed: int) -> float:
    fields = dict(setting)
    fields["load_range_mbps"] = (fields.pop("load"),) * 2
    fields["outage_episode_share"] = fields.pop("outages")
    fields["blockage_episode_share"] = fields.pop("blockage")
    task = study.task(MIXED, **fields)
    episodes = max(FEWEST_EPISODES, USER_EPISODES // setting["users"])
    own, lookahead = (
        study.play(name, task, episodes, seed).throughput_mbps
        for name in ("generalist", "lookahead")
    )
    value, (low, high) = paired_ratio(own[None], lookahead)
    row = "".join(f"{entry:>{len(name) + 2}}" for name, entry in setting.items())
    print(f"{row}  {value:.3f} ±{(high - low) / 2:.3f}", flush=True)
    return value


def run(study: Study) -> None:
    settings = (corners() + inside())[:: study.size(1, 80)]
    print("", *settings[0], "over lookahead", sep="  ")
    ratios = np.array([ratio(study, setting, seed) for seed, setting in enumerate(settings)])
    print(f"mean {ratios.mean():.3f}, lowest {ratios.min():.3f}, highest {ratios.max():.3f}")
    floor = math.floor(100 * ratios.min()) / 100
    study.figures("generalist", settings=str(len(settings)), floor=f"{floor:.2f}")
