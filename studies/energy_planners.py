"""What planning on forks, and knowing the future, gain in the energy cell on long episodes.

Each episode's results are kept in energy_planners.json. A part measures one policy again, and the
table takes the others from that file.
"""

import json
import time
from pathlib import Path
from typing import Any

import numpy as np

from mhgym.support import write_atomically
from mhgym_agents.policies.task import Task
from studies.energy import CELL
from studies.runner import Study
from studies.runner.cells import mean_difference

LONG_SLOTS = 2_000
DATA = Path("studies/energy_planners.json")
EPISODES = {"timer": 200, "ppo": 200, "clairvoyant": 64, "mpc": 20}  # the first of `compare`'s
PARTS = tuple(EPISODES)
PLANNERS = ("clairvoyant", "mpc")
KEPT = ("reward", "consumed_power_w", "dropped_mbps", "arrived_mbps")


def long_task(study: Study, **settings: Any) -> Task:
    """The energy cell, with episodes so long that the data queued at their end hardly counts."""
    return Task.of(CELL, settings, study.size(LONG_SLOTS, study.slots))


def measure(study: Study, name: str) -> dict[str, Any]:
    started = time.process_time()
    run = study.play(name, long_task(study), EPISODES[name])
    seconds = 200 * (time.process_time() - started) / run.slots.sum()
    means = {key: run.means[key].round(6).tolist() for key in KEPT}
    return means | ({"seconds_for_200_slots": round(seconds, 2)} if name in PLANNERS else {})


def lead(own: dict[str, Any], other: dict[str, Any]) -> str:
    """The paired difference of the rewards on the episodes that both ran, with its 95% interval."""
    differences = [a - b for a, b in zip(own["reward"], other["reward"], strict=False)]
    return mean_difference(differences)


def row(name: str, count: int, data: dict[str, Any]) -> dict[str, str]:
    """One policy on the first `count` episodes."""
    own, timer, ppo = (
        {key: data[each][key][:count] for key in KEPT} for each in (name, "timer", "ppo")
    )
    return {
        "Policy": f"`{name}`",
        "Episodes": str(len(own["reward"])),
        "Over `timer`": "" if name == "timer" else lead(own, timer),
        "Over `ppo`": "" if name in ("timer", "ppo") else lead(own, ppo),
        "W": f"{np.mean(own['consumed_power_w']):.0f}",
        "Dropped": f"{sum(own['dropped_mbps']) / sum(own['arrived_mbps']):.1%}",
    }


def run(study: Study) -> None:
    path = study.file(DATA)
    source = path if path.exists() else Path(__file__).with_name(DATA.name)
    data = json.loads(source.read_text("utf-8")) if source.exists() else {}
    for name in study.parts:
        data[name] = measure(study, name)
        lines = [f" {json.dumps(each)}: {json.dumps(data[each])}" for each in data]
        write_atomically(path, "{\n" + ",\n".join(lines) + "\n}\n")
    rows = [row(name, EPISODES["mpc"], data) for name in ("timer", "ppo", "mpc", "clairvoyant")]
    rows += [row(name, EPISODES["clairvoyant"], data) for name in ("timer", "ppo", "clairvoyant")]
    study.table("energy-planners", rows)
