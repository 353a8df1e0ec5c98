"""Every policy's throughput in the current cells, and `ppo`'s margins."""

from mhgym import ENVIRONMENTS
from mhgym_agents.output import scoreboard
from studies.runner import Rows, Study, mbps, ratio, short

IDS = [
    env_id
    for env_id, each in ENVIRONMENTS.items()
    if each.version == 2 and not (each.network or each.settings.get("sleep_control"))
]
POLICIES = [
    *("no-relay", "table1", "table1-pooled", "static", "threshold", "bypass"),
    *("lookahead", "generalist", "ppo", "oracle", "no-k"),
]


def margins(env_id: str, rows: Rows) -> dict[str, str]:
    ppo = rows["ppo"]
    row = {"`ppo` over": short(env_id)}
    row |= {f"`{name}`": ratio(ppo, rows[name]) for name in ("no-relay", "static")}
    row["best baseline"] = f"{ratio(ppo, rows[ppo.best_baseline])} `{ppo.best_baseline}`"
    return row | {f"`{name}`": ratio(ppo, rows[name]) for name in ("lookahead", "oracle", "no-k")}


def run(study: Study) -> None:
    measured = {env_id: study.compare(POLICIES, env_id) for env_id in study.size(IDS, IDS[:1])}
    table = [
        {"Mb/s": short(env_id)} | {scoreboard.label(row): mbps(row) for row in rows.values()}
        for env_id, rows in measured.items()
    ]
    study.table("throughput", table)
    study.table("margins", [margins(*each) for each in measured.items()])
