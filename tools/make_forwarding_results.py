"""Measure what relays gain with each kind of forwarding, for docs/model.md: `make results`."""

from typing import Any

from make_results import EPISODES, NETWORK_EPISODES, fill

from mhgym import make_config
from mhgym_agents.evaluation.comparison import episode_seeds
from mhgym_agents.evaluation.rollout import run_episodes
from mhgym_agents.evaluation.statistics import paired_ratio
from mhgym_agents.policies.loading import PolicySpec, load_spec
from mhgym_agents.policies.task import Task

CELLS, NETWORK = ("MultihopCell-v2", "MultihopCellUrban-v2"), "MultihopNetworkUrban-v2"


def in_band(env_id: str, layers: int) -> dict[str, Any]:
    """A layer carries the peak access rate."""
    config = make_config(scenario=env_id)
    mbps = layers * config.peak_rate_mbps
    return {"forwarding": "in-band", "backhaul_mbps": mbps, "relay_link_mbps": mbps}


def served_mbps(name: str, env_id: str, settings: dict[str, Any]) -> Any:
    task = Task.of(env_id, settings)
    seeds = episode_seeds(NETWORK_EPISODES if env_id == NETWORK else EPISODES, 0)
    return run_episodes(load_spec(PolicySpec(name), task), task, seeds).throughput_mbps


def main() -> None:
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
    fill("docs/model.md", "forwarding", rows)


if __name__ == "__main__":
    main()
