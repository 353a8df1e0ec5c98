"""Measure the tables and draw the figures of docs/energy.md: a part of `make results`.

`python tools/make_energy_results.py [cell] [network] [trade_off] [loads] [staggering] [picture]`
The agents for other prices are in tools/priced_agents, where `make agents` writes them.
"""

import sys
from dataclasses import dataclass, replace
from typing import Any, ClassVar

import numpy as np
from make_results import EPISODES, NETWORK_EPISODES, ROOT, fill, measure

from mhgym.layout import AWAKE
from mhgym.support import palette
from mhgym_agents import Policy, load
from mhgym_agents.baselines import DutyCycle, Timer
from mhgym_agents.evaluation.comparison import episode_seeds
from mhgym_agents.evaluation.frames import frames
from mhgym_agents.evaluation.rollout import Episodes, run_episodes
from mhgym_agents.evaluation.rule_tuning import search_rule
from mhgym_agents.evaluation.statistics import estimate
from mhgym_agents.output import plots, scoreboard
from mhgym_agents.output.animation import save_gif
from mhgym_agents.policies.loading import PolicySpec, load_spec
from mhgym_agents.policies.task import Task

PAGE = "docs/energy.md"
CELL, NETWORK = "MultihopCellEnergy-v2", "MultihopNetworkEnergy-v2"
POLICIES = ["always-on", "duty-cycle", "no-relay", "timer", "ppo"]
TIMER_PRICES = (0.002, 0.005, 0.008, 0.012, 0.02)
AGENT_PRICES = (0.002, 0.005, 0.012)
LOADS_MBPS = (2, 3, 5, 8, 12, 20, 30)
STYLES = {
    name: {"label": name, "marker": marker, "color": colour}
    for name, marker, colour in zip(reversed(POLICIES), "^ovDs", palette.COLOURS, strict=False)
}


def shipped(name: str, env_id: str = CELL) -> Any:
    return load_spec(PolicySpec(name), Task.of(env_id))


def watts(run: Episodes) -> float:
    return float(run.means["consumed_power_w"].mean())


def dropped_percent(run: Episodes) -> float:
    return float(100 * run.means["dropped_mbps"].mean() / run.means["arrived_mbps"].mean())


def table(env_id: str, policies: Any, episodes: int) -> None:
    rows = [scoreboard.cells(row) for row in measure(policies, env_id, episodes).values()]
    shown = list(rows[0])[: list(rows[0]).index("Mb/s") + 1]
    fill(PAGE, env_id, [{heading: row[heading] for heading in shown} for row in rows])


def cell() -> None:
    table(CELL, POLICIES, EPISODES)


def network() -> None:
    policies = {name: name for name in POLICIES} | {"the cell's ppo": shipped("ppo")}
    table(NETWORK, policies, NETWORK_EPISODES)


def timer_for(price: float) -> Policy:
    """The shipped timer, or one that climbs from it at another price."""
    task = Task.of(CELL, {"energy_price": price})
    if not task.differs_from_shipped:
        return shipped("timer")
    return search_rule(shipped("timer"), task, 32, other_starts=False).policy


def agent_for(price: float) -> Policy:
    if not Task.of(CELL, {"energy_price": price}).differs_from_shipped:
        return shipped("ppo")
    return load(ROOT / "tools" / "priced_agents" / f"ppo-{price:g}.npz")


def trade_off() -> None:
    """Watts against the dropped share, with each policy's reward at the price it was made for."""
    seeds, families = episode_seeds(EPISODES, 0), {}
    for name, maker, prices in (
        ("timer", timer_for, TIMER_PRICES),
        ("ppo", agent_for, AGENT_PRICES),
    ):
        families[name] = {
            price: run_episodes(maker(price), Task.of(CELL, {"energy_price": price}), seeds)
            for price in prices
        }
    figure, (plot,) = plots.new_figure(size=(6.0, 3.8))
    for name, runs in families.items():
        points = [(dropped_percent(run), watts(run)) for run in runs.values()]
        plot.plot(*zip(*points, strict=True), **STYLES[name])
        right = name == "timer"
        text = {"ha": "left" if right else "right", "color": STYLES[name]["color"], "fontsize": 8}
        for price, point in zip(runs, points, strict=True):
            offset = (6, 8 if price == TIMER_PRICES[0] else 2) if right else (-6, -8)
            plot.annotate(f"{price:g}", point, offset, textcoords="offset points", **text)
    for name in POLICIES[:3]:
        run = run_episodes(shipped(name), Task.of(CELL), seeds)
        plot.plot(dropped_percent(run), watts(run), linestyle="none", **STYLES[name])
    plot.margins(x=0.08)
    plot.set(xlabel="dropped data (%)", ylabel="consumed power (W)", xlim=(0, None))
    plot.legend(frameon=False)
    plots.save_png(figure, ROOT / "docs" / "energy-trade-off.png")
    timers = sorted((dropped_percent(run), watts(run)) for run in families["timer"].values())
    rows = []
    for price, agent in families["ppo"].items():
        timer, dropped = families["timer"][price], dropped_percent(agent)
        same = np.interp(dropped, *zip(*timers, strict=True), left=np.nan, right=np.nan)
        ratio = "–" if np.isnan(same) else f"{watts(agent) / same:.2f}"
        rows.append(
            {"price": f"{price:g}", "`ppo`'s reward vs `timer`": difference(agent, timer)}
            | {"`timer`": f"{watts(timer):.0f} W, {dropped_percent(timer):.1f}%"}
            | {"`ppo`": f"{watts(agent):.0f} W, {dropped:.1f}%"}
            | {"`ppo`'s watts over the timers' at its dropped share": ratio}
        )
    fill(PAGE, "prices", rows)


def difference(run: Episodes, other: Episodes) -> str:
    value, (low, high) = estimate((run.reward - other.reward)[None])
    return f"{value:+.3f} ±{(high - low) / 2:.3f}"


def loads() -> None:
    """The shipped policies at fixed loads. None of them is tuned or trained again."""
    seeds = episode_seeds(EPISODES // 2, 0)
    tasks = [Task.of(CELL, {"load_range_mbps": (load, load)}) for load in LOADS_MBPS]
    runs = {name: [run_episodes(shipped(name), task, seeds) for task in tasks] for name in POLICIES}
    figure, (saving, dropped) = plots.new_figure(1, 2, (8.0, 3.4), sharex=True)
    for name in reversed(POLICIES):
        pairs = zip(runs[name], runs["always-on"], strict=True)
        saved = [100 * (1 - watts(run) / watts(awake)) for run, awake in pairs]
        saving.plot(LOADS_MBPS, saved, **STYLES[name])
        dropped.plot(
            LOADS_MBPS, [*map(dropped_percent, runs[name])], **STYLES[name] | {"label": None}
        )
    for plot, label in ((saving, "saving over always-on (%)"), (dropped, "dropped data (%)")):
        plot.set(xscale="log", xlabel="load (Mb/s)", ylabel=label)
        plot.set_xticks(LOADS_MBPS, map(str, LOADS_MBPS))
        plot.minorticks_off()
    figure.legend(loc="outside lower center", ncols=len(POLICIES), frameon=False)
    plots.save_png(figure, ROOT / "docs" / "energy-loads.png")


def picture() -> None:
    """The README's animation, at a load in the middle of the range."""
    task = Task.of(CELL, {"load_range_mbps": (8, 8)}, slots=60)
    both = [(name, shipped(name)) for name in ("always-on", "ppo")]
    save_gif(frames(both, task, 1), ROOT / "docs" / "sleep.gif", fps=3)


class KnowsNeighbours:
    """Gives each pair one of three turns, which differs from its neighbours' where it can."""

    def begin(self, env: Any, seed: int) -> None:
        self.reset()
        self.slot, self.adjacent = 0, np.zeros((env.pairs, env.pairs))
        self.adjacent[tuple(env.neighbours)] = 1
        self.turn = np.full(env.pairs, -1)
        for pair in [*range(env.pairs)] * 5:
            self.turn[pair] = np.argmin([self.adjacent[pair] @ (self.turn == t) for t in range(3)])

    def turns(self, rows: int) -> Any:
        return np.resize(self.turn, rows)[:, None] / 3


@dataclass(eq=False)
class StaggeredCycle(KnowsNeighbours, DutyCycle):
    """Neighbours' cycles are a third apart, and a pair's two sides are `sides` of a cycle apart."""

    sides: float = 0.0

    choices: ClassVar = {"sides": (0.0, 0.25, 0.5)}

    def _phases(self, rows: int) -> Any:
        period = self.awake_slots + self.asleep_slots
        return np.rint(period * (self.turns(rows) + np.array([0, self.sides])))


@dataclass(eq=False)
class StaggeredTimer(KnowsNeighbours, Timer):
    """Data is more urgent by `stagger` in a pair's own turn of a common clock."""

    stagger: float = 0.1
    period: float = 9

    choices: ClassVar = {"stagger": (0.05, 0.1, 0.2, 0.3), "period": (6, 9, 12)}

    def _urgency(self, seen: Any) -> Any:
        self.slot += 1
        phase = self.slot / self.period + self.turns(len(seen["k"]))
        return super()._urgency(seen) + self.stagger * np.cos(2 * np.pi * phase)


@dataclass(eq=False)
class PoliteTimer(KnowsNeighbours, Timer):
    """Data is less urgent by `deference` times the share of the neighbours that are awake."""

    deference: float = 0.1

    choices: ClassVar = {"deference": (-0.4, -0.2, -0.1, 0.1, 0.2, 0.4)}

    def _urgency(self, seen: Any) -> Any:
        awake = (seen["sleep"][:, :2] == AWAKE).mean(axis=1).reshape(-1, len(self.adjacent))
        around = (awake @ self.adjacent / self.adjacent.sum(axis=0)).reshape(-1, 1)
        return super()._urgency(seen) - self.deference * (around - 0.5)


def staggering() -> None:
    """Each variant's own parameters are tuned on tuning seeds. The others stay as shipped."""
    task, seeds, rows = Task.of(NETWORK, {"sites": 7}), episode_seeds(12, 0), []
    plain = {name: run_episodes(shipped(name, NETWORK), task, seeds) for name in POLICIES[1::2]}
    for label, kind in (
        ("neighbours' cycles are a third of a period apart", StaggeredCycle),
        ("each pair prefers to wake in its own turn of a common clock", StaggeredTimer),
        ("a pair observes which neighbours are awake, and wakes later or sooner", PoliteTimer),
    ):
        start = kind(**shipped(kind.name, NETWORK).parameters)
        rule = search_rule(start, replace(task, slots=100), 4, other_starts=False).policy
        print(label, rule, flush=True)
        gain = difference(run_episodes(rule, task, seeds), plain[kind.name])
        rows.append({"Rule": f"`{kind.name}`", "Change": label, "Gain in reward": gain})
    fill(PAGE, "staggering", rows, "---")


if __name__ == "__main__":
    for job in (cell, loads, trade_off, staggering, network, picture):
        if job.__name__ in (sys.argv[1:] or [job.__name__]):
            job()
