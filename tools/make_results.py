"""Measure the results and draw the pictures that the README and the docs show: `make results`.

`python tools/make_results.py [readme] [cells] [sceptics_checks] [older] [networks] [pictures]`
rewrites what stands between a page's `<!-- NAME -->` and `<!-- end -->`. All of it takes a quarter
of an hour.
"""

import json
import re
import sys
from pathlib import Path
from typing import Any

import numpy as np
from PIL import Image

from mhgym import ENVIRONMENTS
from mhgym.radio import calibrate
from mhgym.scenarios import CITY_ID, CURRENT_ID, NETWORK_ID
from mhgym.support import write_atomically
from mhgym_agents import compare, load
from mhgym_agents.evaluation.comparison import episode_seeds
from mhgym_agents.evaluation.frames import frames
from mhgym_agents.evaluation.resolving import simple_baselines
from mhgym_agents.evaluation.rollout import mean_scores
from mhgym_agents.evaluation.statistics import paired_ratio
from mhgym_agents.output import calibration, plots, scoreboard
from mhgym_agents.output.animation import save_gif
from mhgym_agents.output.results import Result
from mhgym_agents.policies.rules import NoRelay, Static
from mhgym_agents.policies.task import Task

ROOT = Path(__file__).parents[1]
EPISODES_FILE = ROOT / "tests" / "data" / "readme_episodes.json"  # ties the README to the code
EPISODES, NETWORK_EPISODES = 100, 20

# The energy ids and the city have tools and pages of their own.
TASKS = [task for task in map(Task.of, ENVIRONMENTS) if not task.sleep_control]
CELLS = [task.env_id for task in TASKS if task.environment.version == 2 and not task.network]
OLDER = [task.env_id for task in TASKS if task.environment.version == 1]
NETWORKS = [task.env_id for task in TASKS if task.network and not task.environment.city]
# The README's ids, and for each a reference that sees more than the observation.
HEADLINE = {
    CURRENT_ID: "no-k",
    "MultihopCellBlockage-v2": "no-k",
    "MultihopCellEnergy-v2": None,
    NETWORK_ID: "generalist+pricing",
    CITY_ID: "pricing",
}
NETWORK_POLICIES = [
    *("no-relay", "table1", "static", "threshold", "threshold-power", "generalist", "pricing"),
    *("generalist+threshold-power", "generalist+pricing", "ppo"),
]
NETWORK_COLUMNS = ("5% pair", "Jain", "starved", "W")
CELL_POLICIES = [
    *("no-relay", "table1", "table1-pooled", "static", "threshold", "bypass"),
    *("lookahead", "generalist", "ppo", "oracle", "no-k"),
]

# A picture's file: its id, and the policy, seed and slot of each of its two halves.
PICTURES = {
    "blockage.png": ("MultihopCellBlockage-v2", [("threshold", 6, 140), ("ppo", 6, 140)]),
    "bursty.png": ("MultihopCellBursty-v2", [("threshold", 6, 140), ("ppo", 6, 140)]),
    "mixed.png": ("MultihopCellMixed-v2", [("generalist", 1, 120), ("generalist", 2, 120)]),
}

Rows = dict[str, Result]


def markdown(rows: list[dict[str, str]], align: str = "--:") -> str:
    rule = ["---", *[align] * (len(rows[0]) - 1)]
    lines = [f"| {' | '.join(row)} |" for row in [rows[0], *(each.values() for each in rows)]]
    return "\n".join([lines[0], f"|{'|'.join(rule)}|", *lines[1:]]).replace("*", r"\*")


def fill(page: str, name: str, rows: list[dict[str, str]], align: str = "--:") -> None:
    path, text = ROOT / page, markdown(rows, align)
    block = re.compile(rf"(<!-- {re.escape(name)} -->\n).*?(<!-- end -->)", re.DOTALL)
    filled, count = block.subn(
        lambda match: f"{match[1]}\n{text}\n\n{match[2]}", path.read_text("utf-8")
    )
    assert count == 1, f"{page} has no place for {name}"
    write_atomically(path, filled)


def measure(policies: Any, env_id: str, episodes: int = EPISODES) -> Rows:
    comparison = compare(policies, env_id, episodes=episodes)
    print(comparison, flush=True)
    return {result.policy: result for result in comparison.results}


def mbps(result: Result) -> str:
    return f"{result.throughput_mbps:.2f}"


def ratio(result: Result, other: Result) -> str:
    value, (low, high) = paired_ratio(np.array(result.runs_mbps), np.array(other.episodes_mbps))
    return f"{value:.3f} ±{(high - low) / 2:.3f}"


def short(env_id: str) -> str:
    return env_id.removeprefix("MultihopCell")[:-3] or "default"


def margins(env_id: str, rows: Rows) -> dict[str, str]:
    ppo = rows["ppo"]
    row = {"`ppo` over": short(env_id)}
    row |= {f"`{name}`": ratio(ppo, rows[name]) for name in ("no-relay", "static")}
    row["best baseline"] = f"{ratio(ppo, rows[ppo.best_baseline])} `{ppo.best_baseline}`"
    return row | {f"`{name}`": ratio(ppo, rows[name]) for name in ("lookahead", "oracle", "no-k")}


def readme() -> None:
    """The README's table. Each episode's reward is kept, so that a test can repeat some of them."""
    table, kept = [], {}
    for env_id, reference in HEADLINE.items():
        task = Task.of(env_id)
        names = [*simple_baselines(task), "ppo", *filter(None, [reference])]
        rows = measure(names, env_id, NETWORK_EPISODES if task.network else EPISODES)
        columns = {"No relays": "no-relay", "The paper's rule": "table1"}
        columns |= {"Best rule": rows["ppo"].best_baseline, "PPO": "ppo", "Sees more": reference}
        rewards = {name: rows[name].episodes_reward for name in columns.values() if name}
        kept[env_id] = {name: np.round(each, 5).tolist() for name, each in rewards.items()}
        row = {"Id": f"`{env_id}`"}
        for heading, name in columns.items():
            label = f" `{name}`" if heading in ("Best rule", "Sees more") else ""
            row[heading] = f"{np.mean(kept[env_id][name]):.2f}{label}" if name else "–"
        table.append(row)
    write_atomically(EPISODES_FILE, json.dumps(kept) + "\n")
    fill("README.md", "headline", table)


def cells() -> None:
    measured = {env_id: measure(CELL_POLICIES, env_id) for env_id in CELLS}
    table = [
        {"Mb/s": short(env_id)} | {scoreboard.label(row): mbps(row) for row in rows.values()}
        for env_id, rows in measured.items()
    ]
    fill("docs/scenarios.md", "throughput", table)
    fill("docs/scenarios.md", "margins", [margins(*each) for each in measured.items()])


def sceptics_checks() -> None:
    """Print the figures that the README's limits and the model's page quote in their sentences."""
    config = Task.of(CURRENT_ID).config
    wider_mhz = config.bandwidth_mhz + config.backhaul_mbps / config.max_efficiency_bps_hz
    for label, policy, settings in (
        (f"no-relay in {wider_mhz:.2f} MHz", NoRelay(), {"bandwidth_mhz": wider_mhz}),
        ("threshold with base stations at 0 W", load("threshold"), {"bs_power_w": 0}),
        ("the constant k = (0.9, 0.9, 0, 0)", Static([0.9, 0.9, 0, 0]), {}),
    ):
        scores = mean_scores(policy, Task.of(CURRENT_ID, settings), episode_seeds(EPISODES, 0))
        print(f"{label}: {scores.throughput_mbps:.2f} Mb/s")


def older() -> None:
    names = ["no-relay", "ppo", "oracle"]
    measured = {env_id: measure(names, env_id) for env_id in OLDER}
    table = [
        {"`-v1`, Mb/s": f"`{name}`"} | {short(i): mbps(rows[name]) for i, rows in measured.items()}
        for name in names
    ]
    fill("docs/scenarios.md", "older", table)


def networks() -> None:
    for env_id in NETWORKS:
        policies: dict[str, Any] = {name: name for name in NETWORK_POLICIES}
        policies["the cell's ppo"] = load("ppo", env_id.replace("Network", "Cell"))
        rows = measure(policies, env_id, NETWORK_EPISODES)
        table = [
            {"policy": scoreboard.label(row), "Mb/s": mbps(row)}
            | {"`ppo` over it": "" if name == "ppo" else ratio(rows["ppo"], row)}
            | {heading: scoreboard.cells(row)[heading] for heading in NETWORK_COLUMNS}
            for name, row in rows.items()
        ]
        fill("docs/network.md", env_id, table)


def pictures() -> None:
    for file, (env_id, halves) in PICTURES.items():
        last = [
            [*frames([(name, load(name, env_id))], Task.of(env_id, slots=slot), seed, slot)][-1]
            for name, seed, slot in halves
        ]
        Image.fromarray(np.hstack(last)).save(ROOT / "docs" / file, optimize=True)
    duel = [(name, load(name, CURRENT_ID)) for name in ("table1", "ppo")]
    save_gif(frames(duel, Task.of(CURRENT_ID, slots=150), 1, 2), ROOT / "docs" / "duel.gif", fps=8)
    *_, network = frames([("ppo", load("ppo", NETWORK_ID))], Task.of(NETWORK_ID, slots=40), 0, 40)
    Image.fromarray(network).save(ROOT / "docs" / "network.png", optimize=True)
    results = [calibrate(name, users=200_000) for name in ("uma", "umi")]
    print(calibration.table(results))
    plots.save_png(calibration.figure(results), ROOT / "docs" / "calibration.png")


if __name__ == "__main__":
    for job in (readme, cells, sceptics_checks, older, networks, pictures):
        if job.__name__ in (sys.argv[1:] or [job.__name__]):
            job()
