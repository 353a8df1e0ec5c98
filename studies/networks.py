"""The policies in the two networks with power control."""

from mhgym_agents import load
from studies.runner import Study, policy_table

PARTS = ("MultihopNetwork-v2", "MultihopNetworkUrban-v2")
POLICIES = [
    *("no-relay", "table1", "static", "threshold", "threshold-power", "generalist", "pricing"),
    *("generalist+threshold-power", "generalist+pricing", "ppo"),
]


def run(study: Study) -> None:
    for env_id in study.parts:
        cells_agent = {"the cell's ppo": load("ppo", env_id.replace("Network", "Cell"))}
        rows = study.compare({name: name for name in POLICIES} | cells_agent, env_id)
        study.table(env_id, policy_table(rows, ("5% pair", "Jain", "starved", "W")))
