"""The policies in unseen cities, the links that a map leaves out, and the city's picture.

Melbourne's rows need `sites/melbourne.csv` in the folder that MHGYM_TEST_DATA names.
"""

import os
from pathlib import Path
from typing import Any

import numpy as np

from mhgym.city import load_city
from mhgym.city.urban_map import compute_map
from mhgym.scenarios import CITY_ID
from mhgym_agents import load
from mhgym_agents.output import city_summary, plots
from studies.runner import Study, policy_table

PARTS = ("layouts", "melbourne", "left-out", "picture")
EPISODES = 5
MELBOURNE = Path(os.environ.get("MHGYM_TEST_DATA", ""), "sites", "melbourne.csv")
UNSEEN_SEEDS = (0, 1, 2, 3, 4)  # tools/make_agents.py uses seeds above 100
POLICIES = [
    *("no-relay", "table1", "static", "threshold", "threshold-power", "generalist", "pricing"),
    "generalist+pricing",
]


def policies(study: Study, table: str, **settings: Any) -> None:
    named: dict[str, Any] = {name: name for name in study.size(POLICIES, POLICIES[:2])}
    named |= {"the lattice's ppo": load("ppo", "MultihopNetworkUrban-v2"), "ppo": "ppo"}
    rows = study.compare(named, CITY_ID, EPISODES, **study.size(settings, {"sites": 4}))
    study.table(table, policy_table(rows, ("starved", "W", "handovers")))


def left_out(name: str, sites: int | Path) -> dict[str, str]:
    """By how much the links that the city's map leaves out raise the SINR at full load."""
    city = load_city(sites=sites)
    whole = compute_map(city.layout, city.config.carrier_ghz, (0,), city.layout.pairs)
    received = whole.gain * np.tile(city.powers_w / city.config.noise_w, city.layout.pairs)
    best = received.max(axis=1)
    true_db = 10 * np.log10(best / (1 + received.sum(axis=1) - best))
    error_db = city.best_sinr_db()[whole.squares >= 0] - true_db
    row = {"dB": f"{name}, {city.layout.pairs} pairs", "mean": f"{error_db.mean():.2f}"}
    return row | {f"{q}th percentile": f"{np.percentile(error_db, q):.2f}" for q in (95, 99)}


def run(study: Study) -> None:
    parts = set(study.parts)
    if not (study.quick or MELBOURNE.exists()) and (skipped := parts & {"melbourne", "left-out"}):
        print(f"{MELBOURNE} is missing, so these tables stay as they are: {sorted(skipped)}")
        parts -= skipped
    if "layouts" in parts:
        policies(study, "layouts", layout_seed=UNSEEN_SEEDS)
    if "melbourne" in parts:
        policies(study, "melbourne", sites=MELBOURNE)
    if "left-out" in parts:
        cities = study.size({"61 drawn sites": 61, "Melbourne": MELBOURNE}, {"4 drawn sites": 4})
        study.table("left out", [left_out(*each) for each in cities.items()])
    if "picture" in parts:
        city = load_city(**study.size({}, {"sites": 4}))
        figure = city_summary.draw(city, city.best_sinr_db(), None)
        plots.save_png(figure, study.file("docs/city.png"))
