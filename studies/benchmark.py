"""The benchmark's tables: the rules, each algorithm, the shipped agents, planners and cheats.

Each part records its rows' scores in benchmark.json, from which the tables are made. The planners
of the energy cell and the day take an hour, so their rewards are those that `energy-planners` and
`day` have recorded on the same episodes.
"""

import json
from collections.abc import Sequence
from dataclasses import dataclass
from pathlib import Path
from typing import Any

import numpy as np

from mhgym.support import write_atomically
from mhgym_agents import sweep
from mhgym_agents.evaluation.specs import read_specs
from mhgym_agents.evaluation.statistics import estimate
from mhgym_agents.policies.day_rules import Impact
from mhgym_agents.policies.sleep_rules import Timer
from mhgym_agents.scoring.running import score_tasks
from mhgym_agents.scoring.tasks import TASKS, BenchmarkTask
from mhgym_agents.training.defaults import ALGORITHMS
from studies.runner import Study
from studies.runner.pages import ROOT

PARTS = ("rules", "shipped", "algorithms", "planners", "cheats")
RECORD = Path("studies", "benchmark.json")
SEEDS = range(3)

CELL, BLOCKAGE, ENERGY, DAY = TASKS
HEADINGS = {CELL: "cell", BLOCKAGE: "blockage", ENERGY: "energy", DAY: "day"}
TABLE1, RULE, SHIPPED = "`table1`", "the task's rule", "the shipped `ppo`"
MPC, REFERENCE = "`mpc`", "the task's reference"
CONSTANT, COUNTER = "a constant", "the rule, counting slots"
TRAINED = {algo: f"`mhgym train --algo {algo}`" for algo in ALGORITHMS}


class CountsSlots:
    """Makes a rule end its episodes with one sleep move for all transmitters."""

    last_slots, last_move, episode_slots = 0, 0.0, 0

    def begin(self, env: Any, seed: int) -> None:
        super().begin(env, seed)
        self._slot = 0

    def moves(self, observations: Any) -> Any:
        moves, self._slot = super().moves(observations), self._slot + 1
        if self._slot > self.episode_slots - self.last_slots:
            moves[:, -4:] = self.last_move
        return moves


@dataclass(eq=False)
class WakesAtTheEnd(CountsSlots, Timer):
    last_slots, last_move, episode_slots = 9, 1.0, ENERGY.slots


@dataclass(eq=False)
class StopsSwitchingAtTheEnd(CountsSlots, Impact):
    last_slots, last_move, episode_slots = 2, 0.0, DAY.slots


def recorded(study: Study) -> dict[str, dict[str, Any]]:
    return json.loads(study.latest(RECORD).read_text("utf-8"))


def record(study: Study, row: str, task: BenchmarkTask, **entry: Any) -> None:
    known = recorded(study)
    known.setdefault(row, {})[task.env_id] = entry
    write_atomically(study.file(RECORD), json.dumps(known, indent=1) + "\n")


def measure(study: Study, row: str, policies: Any, tasks: Sequence[BenchmarkTask]) -> None:
    """Score one policy as `mhgym benchmark` does, and record that."""
    tiny = [task._replace(episodes=2, slots=2, layouts=task.layouts[:1]) for task in tasks]
    scored = score_tasks(study.size(tasks, tiny), read_specs([policies]))
    print(scored, flush=True)
    for task, result in zip(tasks, scored.results, strict=True):
        margin = round(np.ptp(result.score_interval) / 2, 2)
        numbers = {"score": round(result.score, 2), "reward": round(result.reward, 4)}
        record(study, row, task, **numbers, margin=margin, steps=result.training_steps[0])


def record_planner(study: Study, row: str, task: BenchmarkTask, own: Any, rule: Any) -> None:
    """`own` and `rule` are rewards by episode, of which the planner may have only the first."""
    score, ends = estimate(100 * (np.array(own) - rule[: len(own)])[None] / task.span)
    numbers = {"score": round(score, 2), "margin": round(np.ptp(ends) / 2, 2)}
    fewer = {"episodes": len(own)} if len(own) < len(rule) else {}
    record(study, row, task, **numbers, reward=round(float(np.mean(own)), 4), **fewer)


def rules(study: Study) -> None:
    measure(study, TABLE1, "table1", (CELL, BLOCKAGE))
    for task in TASKS:
        measure(study, RULE, task.rule, [task])


def shipped(study: Study) -> None:
    measure(study, SHIPPED, "ppo", TASKS)


def algorithms(study: Study) -> None:
    folder = study.out / "runs" / "benchmark"
    for task in study.size(TASKS, TASKS[:1]):
        for algo in study.size(ALGORITHMS, ["ppo"]):
            if not study.quick:  # which scores the shipped agent in place of runs
                sweep(folder, task.env_id, [algo], SEEDS, episodes=2)
            runs = study.size(folder / task.env_id / algo, "ppo")
            measure(study, TRAINED[algo], runs, [task])


def planners(study: Study) -> None:
    measure(study, REFERENCE, "oracle", (CELL, BLOCKAGE))
    energy = json.loads((ROOT / "studies" / "energy_planners.json").read_text("utf-8"))
    for row, name in ((MPC, "mpc"), (REFERENCE, "clairvoyant")):
        record_planner(study, row, ENERGY, energy[name]["reward"], energy["timer"]["reward"])
    days = json.loads((ROOT / "studies" / "day_episodes.json").read_text("utf-8"))
    mpc, impact = (
        np.hstack([each["reward"] for each in days[n].values()]) for n in ("mpc", "impact")
    )
    for row in (MPC, REFERENCE):
        record_planner(study, row, DAY, mpc, impact)


def cheats(study: Study) -> None:
    measure(study, CONSTANT, "static", (CELL, BLOCKAGE))
    measure(study, CONSTANT, "always-on", (ENERGY, DAY))
    for task, kind in ((ENERGY, WakesAtTheEnd), (DAY, StopsSwitchingAtTheEnd)):
        measure(study, COUNTER, kind(**task.new_rule().parameters), [task])


def table(known: dict[str, Any], rows: Sequence[str], rewards: bool) -> list[dict[str, str]]:
    def cell(entry: Any) -> str:
        if entry is None:
            return "–"
        text = f"{round(entry['score']):,}" + (
            f" ±{entry['margin']:,.0f}" if entry["margin"] else ""
        )
        fewer = f" on {entry['episodes']} episodes" if "episodes" in entry else ""
        return f"{text} ({entry['reward']:.3f}{fewer})" if rewards else text

    def total(entries: list[Any]) -> str:
        if None in entries:
            return "–"
        margin = np.linalg.norm([each["margin"] for each in entries]) / len(entries)
        mean = round(np.mean([each["score"] for each in entries]))
        return f"{mean:,}" + (f" ±{margin:,.0f}" if margin else "")

    return [
        {"policy": row}
        | {HEADINGS[task]: cell(entry) for task, entry in zip(TASKS, entries, strict=True)}
        | {"total": total(entries)}
        for row in rows
        for entries in [[known.get(row, {}).get(task.env_id) for task in TASKS]]
    ]


def write_tables(study: Study) -> None:
    known = recorded(study)
    study.table(
        "benchmark", table(known, [TABLE1, RULE, *TRAINED.values(), SHIPPED, MPC, REFERENCE], True)
    )
    study.table("benchmark-cheats", table(known, [CONSTANT, COUNTER], True))
    study.table("benchmark-headline", table(known, [TABLE1, TRAINED["ppo"], SHIPPED, MPC], False))


def run(study: Study) -> None:
    for part in study.parts:
        globals()[part](study)
    write_tables(study)
