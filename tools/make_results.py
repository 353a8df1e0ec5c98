"""Measure the results and draw the pictures that the README and the docs show: `make results`.

`python tools/make_results.py [tables] [pictures]` rewrites what stands between a page's
`<!-- NAME -->` and `<!-- end -->`. The tables take about ten minutes.
"""

import re
import sys
from pathlib import Path

import numpy as np
from PIL import Image

from mhgym import ENVIRONMENTS
from mhgym.support import write_atomically
from mhgym_agents import compare, load
from mhgym_agents.evaluation import watching
from mhgym_agents.evaluation.arena import Arena
from mhgym_agents.evaluation.statistics import estimate
from mhgym_agents.output import scoreboard
from mhgym_agents.output.results import Result
from mhgym_agents.policies.registry import BUILT_IN

ROOT = Path(__file__).parents[1]
EPISODES = 100
IDS = [env_id for env_id, each in ENVIRONMENTS.items() if each.version == 1]
HEADLINE = [f"MultihopCell{name}-v1" for name in ("", "ThinBackhaul", "Blockage", "Bursty")]

# A picture's file: its id, and the seed and slot of each of its two halves.
PICTURES = {
    "blockage.png": ("MultihopCellBlockage-v1", [("table1", 6, 140), ("ppo", 6, 140)]),
    "bursty.png": ("MultihopCellBursty-v1", [("table1", 6, 140), ("ppo", 6, 140)]),
    "mixed.png": ("MultihopCellMixed-v1", [("generalist", 1, 120), ("generalist", 2, 120)]),
}

Rows = dict[str, Result]


def markdown(rows: list[dict[str, str]]) -> str:
    rule = ["---", *["--:"] * (len(rows[0]) - 1)]
    lines = [f"| {' | '.join(row)} |" for row in [rows[0], *(each.values() for each in rows)]]
    return "\n".join([lines[0], f"|{'|'.join(rule)}|", *lines[1:]]).replace("*", r"\*")


def fill(page: str, name: str, text: str) -> None:
    path = ROOT / page
    block = re.compile(rf"(<!-- {re.escape(name)} -->\n).*?(<!-- end -->)", re.DOTALL)
    filled, count = block.subn(lambda match: f"{match[1]}\n{text}\n\n{match[2]}", path.read_text())
    assert count == 1, f"{page} has no place for {name}"
    write_atomically(path, filled)


def table(rows: Rows) -> str:
    cells = [
        scoreboard.cells(row) | {"two relays": f"{row.two_relay_share:.1%}"}
        for row in rows.values()
    ]
    title = scoreboard.title(list(rows.values()), 200).partition(": ")[2]
    return f"{title}.\n\n{markdown(cells)}"


def margins(env_id: str, rows: Rows) -> dict[str, str]:
    ppo = rows["ppo"]
    row = {"Id": f"`{env_id}`"}
    for name in ("table1", "static"):
        low, high = getattr(ppo, f"over_{name}_interval")
        row[f"over `{name}`"] = f"{getattr(ppo, f'over_{name}'):.3f} ±{(high - low) / 2:.3f}"
    lead, interval = estimate(np.array(ppo.runs_mbps) - rows["lookahead"].episodes_mbps)
    assert interval is not None
    row["less `lookahead`, Mb/s"] = f"{lead:+.3f} ±{interval[1] - lead:.3f}"
    return row | {"of `oracle`": f"{ppo.throughput_mbps / rows['oracle'].throughput_mbps:.1%}"}


def headline(env_id: str, rows: Rows) -> dict[str, str]:
    names = {"The paper's rule": "table1", "Best constant k": "static", "PPO": "ppo"}
    row = {"Id": f"`{env_id}`"}
    row |= {heading: f"{rows[name].throughput_mbps:.2f}" for heading, name in names.items()}
    row["PPO over the rule"] = f"{rows['ppo'].over_table1 - 1:+.0%}"
    row["PPO over constant k"] = f"{rows['ppo'].over_static - 1:+.0%}"
    return row | {"Oracle": f"{rows['oracle'].throughput_mbps:.2f}"}


def tables() -> None:
    measured = {}
    for env_id in IDS:
        results = compare(list(BUILT_IN), env_id, episodes=EPISODES).results
        measured[env_id] = {result.policy: result for result in results}
        fill("docs/scenarios.md", env_id, table(measured[env_id]))
        print(env_id, flush=True)
    fill("docs/evaluation.md", "margins", markdown([margins(i, measured[i]) for i in IDS]))
    fill("README.md", "headline", markdown([headline(i, measured[i]) for i in HEADLINE]))


def pictures() -> None:
    for file, (env_id, halves) in PICTURES.items():
        frames = []
        for name, seed, slot in halves:
            arena = Arena.of(env_id, slots=slot)
            frames.append([*watching.frames([(name, load(name, env_id))], arena, seed, slot)][-1])
        Image.fromarray(np.hstack(frames)).save(ROOT / "docs" / file, optimize=True)
    duel = [(name, load(name, IDS[0])) for name in ("table1", "ppo")]
    frames = watching.frames(duel, Arena.of(IDS[0], slots=150), seed=1, every=2)
    watching.save_gif(frames, ROOT / "docs" / "duel.gif", fps=8)


if __name__ == "__main__":
    for job in (tables, pictures):
        if job.__name__ in (sys.argv[1:] or [job.__name__]):
            job()
