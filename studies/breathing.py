"""Does a busy pair in the city gain by turning down, so that its users move to its neighbours?"""

from typing import Any

import numpy as np

from mhgym.scenarios import CITY_ID
from mhgym_agents import Policy, load
from mhgym_agents.policies.combined import Combined
from studies.runner import Study, mbps, ratio

EPISODES = 10


class Breathing(Policy):
    """Turns down while users ask for more air time than there is, and up once there is room."""

    reads, writes = ("offered_airtime", "power"), ("power",)

    def __init__(self, depth_db: float, by_pair: bool) -> None:
        self.least, self.by_pair = 1 - depth_db / 16, by_pair

    def moves(self, observations: Any) -> Any:
        squashed, power = observations[:, :4], observations[:, 4:]
        asked = squashed / np.maximum(1 - squashed, 1e-6)
        if self.by_pair:
            asked = asked.mean(axis=1, keepdims=True)
        return 1.0 * (asked < 0.8) - ((asked > 1.2) & (power > self.least + 0.01))


def run(study: Study) -> None:
    k = load("generalist", CITY_ID)
    policies = {
        "full power": k,
        "a busy transmitter turns down by 4 dB": Combined(k, Breathing(4, by_pair=False)),
        "a busy transmitter turns down by 10 dB": Combined(k, Breathing(10, by_pair=False)),
        "a busy pair turns down by 4 dB": Combined(k, Breathing(4, by_pair=True)),
        "a busy pair turns down by 10 dB": Combined(k, Breathing(10, by_pair=True)),
        "`pricing`'s powers": "generalist+pricing",
        "`ppo`'s powers": "generalist+ppo",
    }
    small = study.size({}, {"sites": 4})
    usual = study.compare(policies, CITY_ID, EPISODES, **small)
    # With flows that never end, only handovers can move a user, and a wide margin forbids them.
    endless = {"flow_end_probability": 0.0, **small}
    moving, staying = (
        study.compare(policies, CITY_ID, EPISODES, handover_db=margin_db, **endless)
        for margin_db in (3.0, 200.0)
    )
    table = [
        {"powers": name, "Mb/s": mbps(row), "over full power": ratio(row, usual["full power"])}
        | {"with handover over without": ratio(moving[name], staying[name])}
        for name, row in usual.items()
    ]
    study.table("breathing", table)
