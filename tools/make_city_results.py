"""Measure the tables and draw the pictures of docs/city.md. `make results` runs this.

`python tools/make_city_results.py [layouts] [melbourne] [breathing] [left_out] [pictures]`.
Melbourne's rows need `sites/melbourne.csv` in the folder that MHGYM_TEST_DATA names.
"""

import os
import sys
from pathlib import Path
from typing import Any

import numpy as np
from make_results import ROOT, Rows, fill, mbps, ratio
from mhgym.radio.urban_map import compute_map
from PIL import Image

from mhgym.city import load_city
from mhgym.scenarios import CITY_ID
from mhgym_agents import Policy, compare, load
from mhgym_agents.evaluation.frames import frames
from mhgym_agents.output import city_summary, plots, scoreboard
from mhgym_agents.policies.combined import Combined
from mhgym_agents.policies.task import Task

PAGE, EPISODES = "docs/city.md", 5
MELBOURNE = Path(os.environ.get("MHGYM_TEST_DATA", ""), "sites", "melbourne.csv")
UNSEEN_SEEDS = (0, 1, 2, 3, 4)  # tools/make_agents.py uses seeds above 100
POLICIES = [
    *("no-relay", "table1", "static", "threshold", "threshold-power", "generalist", "pricing"),
    "generalist+pricing",
]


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


def measure(policies: dict[str, Any], episodes: int = EPISODES, **config: Any) -> Rows:
    comparison = compare(policies, CITY_ID, config=config, episodes=episodes)
    print(comparison, flush=True)
    return {result.policy: result for result in comparison.results}


def baselines(name: str, **config: Any) -> None:
    policies: dict[str, Any] = {each: each for each in POLICIES}
    policies |= {"the lattice's ppo": load("ppo", "MultihopNetworkUrban-v2"), "ppo": "ppo"}
    rows = measure(policies, **config)
    table = [
        {"policy": scoreboard.label(row), "Mb/s": mbps(row)}
        | {"`ppo` over it": "" if policy == "ppo" else ratio(rows["ppo"], row)}
        | {heading: scoreboard.cells(row)[heading] for heading in ("starved", "W", "handovers")}
        for policy, row in rows.items()
    ]
    fill(PAGE, name, table)


def layouts() -> None:
    baselines("layouts", layout_seed=UNSEEN_SEEDS)


def melbourne() -> None:
    if MELBOURNE.exists():
        baselines("melbourne", sites=MELBOURNE)


def breathing() -> None:
    """With flows that never end, only handovers can move a user, and a wide margin forbids them."""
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
    usual = measure(policies, 2 * EPISODES)
    moving, staying = (
        measure(policies, 2 * EPISODES, flow_end_probability=0.0, handover_db=margin_db)
        for margin_db in (3.0, 200.0)
    )
    table = [
        {"powers": name, "Mb/s": mbps(row), "over full power": ratio(row, usual["full power"])}
        | {"with handover over without": ratio(moving[name], staying[name])}
        for name, row in usual.items()
    ]
    fill(PAGE, "breathing", table)


def left_out() -> None:
    if not MELBOURNE.exists():
        return
    table = []
    for name, sites in (("61 drawn sites", 61), ("Melbourne", MELBOURNE)):
        city = load_city(sites=sites)
        whole = compute_map(city.layout, city.config.carrier_ghz, (0,), city.layout.pairs)
        received = whole.gain * np.tile(city.powers_w / city.config.noise_w, city.layout.pairs)
        best = received.max(axis=1)
        true_db = 10 * np.log10(best / (1 + received.sum(axis=1) - best))
        error_db = city.best_sinr_db()[whole.squares >= 0] - true_db
        table.append(
            {"dB": f"{name}, {city.layout.pairs} pairs", "mean": f"{error_db.mean():.2f}"}
            | {f"{q}th percentile": f"{np.percentile(error_db, q):.2f}" for q in (95, 99)}
        )
    fill(PAGE, "left out", table)


def pictures() -> None:
    city = load_city()
    plots.save_png(city_summary.draw(city, city.best_sinr_db(), None), ROOT / "docs" / "city.png")
    *_, frame = frames([("ppo", load("ppo", CITY_ID))], Task.of(CITY_ID, slots=40), 0, 40)
    Image.fromarray(frame).save(ROOT / "docs" / "city-frame.png", optimize=True)


if __name__ == "__main__":
    for job in (layouts, melbourne, breathing, left_out, pictures):
        if job.__name__ in (sys.argv[1:] or [job.__name__]):
            job()
