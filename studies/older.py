"""What relays gain in the -v1 cells."""

from mhgym import ENVIRONMENTS
from studies.runner import Study, mbps, short

IDS = [env_id for env_id, each in ENVIRONMENTS.items() if each.version == 1]
POLICIES = ["no-relay", "ppo", "oracle"]


def run(study: Study) -> None:
    measured = {short(each): study.compare(POLICIES, each) for each in study.size(IDS, IDS[:2])}
    table = [
        {"`-v1`, Mb/s": f"`{name}`"} | {cell: mbps(rows[name]) for cell, rows in measured.items()}
        for name in POLICIES
    ]
    study.table("older", table)
