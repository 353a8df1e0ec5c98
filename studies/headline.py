"""The table of all ids. Each episode's reward is kept, so that a test can repeat some of them."""

import json

import numpy as np

from mhgym.scenarios import CITY_ID, CURRENT_ID, NETWORK_ID
from mhgym.support import write_atomically
from mhgym_agents.evaluation.resolving import simple_baselines
from studies.runner import Study

EPISODES_FILE = "tests/data/readme_episodes.json"
# The ids, and for each a reference that sees more than the observation.
REFERENCES = {
    CURRENT_ID: "no-k",
    "MultihopCellBlockage-v2": "no-k",
    "MultihopCellEnergy-v2": None,
    NETWORK_ID: "generalist+pricing",
    CITY_ID: "pricing",
}


def run(study: Study) -> None:
    table, kept = [], {}
    for env_id, reference in REFERENCES.items():
        names = [*simple_baselines(study.task(env_id)), "ppo", *filter(None, [reference])]
        rows = study.compare(names, env_id)
        columns = {"No relays": "no-relay", "The paper's rule": "table1"}
        columns |= {"Best rule": rows["ppo"].best_baseline, "PPO": "ppo", "Sees more": reference}
        rewards = {name: rows[name].episodes_reward for name in columns.values() if name}
        kept[env_id] = {name: np.round(each, 5).tolist() for name, each in rewards.items()}
        row = {"Id": f"`{env_id}`"}
        for heading, name in columns.items():
            label = f" `{name}`" if heading in ("Best rule", "Sees more") else ""
            row[heading] = f"{np.mean(kept[env_id][name]):.2f}{label}" if name else "–"
        table.append(row)
    write_atomically(study.file(EPISODES_FILE), json.dumps(kept) + "\n")
    study.table("headline", table)
