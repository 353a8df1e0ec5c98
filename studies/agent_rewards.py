"""The network's shared policy, trained on each `agent_reward`.

Its nine runs take some minutes each. They stay in runs/agent-rewards, so that the study goes on
where it was stopped.
"""

import numpy as np

from mhgym.scenarios import NETWORK_ID
from studies.runner import Study

REWARDS = ("own", "team", "priced")


def run(study: Study) -> None:
    small = study.size({}, {"sites": 7})
    policies = {
        reward: [
            study.train(f"agent-rewards/{reward}", NETWORK_ID, seed, agent_reward=reward, **small)
            for seed in range(study.size(3, 1))
        ]
        for reward in REWARDS
    }
    rows = study.compare({"generalist": "generalist"} | policies, NETWORK_ID, **small)
    table = [
        {
            "`agent_reward`": f'`"{reward}"`',
            "Mb/s, by seed": ", ".join(sorted(f"{np.mean(r):.2f}" for r in rows[reward].runs_mbps)),
            "W": f"{rows[reward].radiated_power_w:.1f}",
        }
        for reward in REWARDS
    ]
    study.table("agent rewards", table)
