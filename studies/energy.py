"""The policies in the energy cell and the energy network."""

from mhgym_agents import load
from mhgym_agents.output import scoreboard
from studies.runner import Study

CELL, NETWORK = PARTS = ("MultihopCellEnergy-v2", "MultihopNetworkEnergy-v2")
POLICIES = ["always-on", "duty-cycle", "no-relay", "timer", "ppo"]


def run(study: Study) -> None:
    for env_id in study.parts:
        cells_agent = {"the cell's ppo": load("ppo", CELL)} if env_id == NETWORK else {}
        results = study.compare({name: name for name in POLICIES} | cells_agent, env_id)
        rows = scoreboard.rows(list(results.values()))
        shown = list(rows[0])[: list(rows[0]).index("Mb/s") + 1]
        study.table(env_id, [{heading: row[heading] for heading in shown} for row in rows])
