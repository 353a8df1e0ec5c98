"""What relays gain with each kind of forwarding."""

from typing import Any

from mhgym import make_config
from mhgym_agents.evaluation.statistics import paired_ratio
from studies.runner import Study

CELLS, NETWORK = ("MultihopCell-v2", "MultihopCellUrban-v2"), "MultihopNetworkUrban-v2"


def in_band(env_id: str, layers: int) -> dict[str, Any]:
    """A layer carries the peak access rate."""
    config = make_config(scenario=env_id)
    mbps = layers * config.peak_rate_mbps
    return {"forwarding": "in-band", "backhaul_mbps": mbps, "relay_link_mbps": mbps}


def run(study: Study) -> None:
    def served_mbps(name: str, env_id: str, settings: dict[str, Any]) -> Any:
        return study.play(name, study.task(env_id, **settings)).throughput_mbps

    rows = []
    for env_id in (*CELLS, NETWORK):
        alone = served_mbps("no-relay", env_id, {})
        kinds = {
            "out of band": {},
            "in band, one layer": in_band(env_id, 1),
            "in band, two layers": in_band(env_id, 2),
        }
        for name in ("threshold",) if env_id == NETWORK else ("threshold", "no-k"):
            row = {"Gain over `no-relay`": f"`{env_id}`, `{name}`"}
            for kind, settings in kinds.items():
                ratio, (low, high) = paired_ratio(served_mbps(name, env_id, settings)[None], alone)
                row[kind] = f"{ratio - 1:+.1%} ±{50 * (high - low):.1f}"
            rows.append(row)
            print(row, flush=True)
    study.table("forwarding", rows)
