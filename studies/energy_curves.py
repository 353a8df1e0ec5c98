"""In the energy cell, watts against dropped data at several prices, and the saving by load.

The agents for the other prices are in priced_agents/, where `make agents` writes them.
"""

from pathlib import Path

import numpy as np

from mhgym.support import palette
from mhgym_agents import Policy, load
from mhgym_agents.evaluation.rollout import Episodes
from mhgym_agents.evaluation.rule_tuning import search_rule
from mhgym_agents.output import plots
from studies.energy import CELL, POLICIES
from studies.runner import Study, difference

PARTS = ("prices", "loads")
PRICED_AGENTS = Path(__file__).parent / "priced_agents"
TIMER_PRICES = (0.002, 0.005, 0.008, 0.012, 0.02)
AGENT_PRICES = (0.002, 0.005, 0.012)
LOADS_MBPS = (2, 3, 5, 8, 12, 20, 30)
STYLES = {
    name: {"label": name, "marker": marker, "color": colour}
    for name, marker, colour in zip(reversed(POLICIES), "^ovDs", palette.COLOURS, strict=False)
}


def watts(run: Episodes) -> float:
    return float(run.means["consumed_power_w"].mean())


def dropped_percent(run: Episodes) -> float:
    return float(100 * run.means["dropped_mbps"].mean() / run.means["arrived_mbps"].mean())


def made_for(study: Study, name: str, price: float) -> Policy:
    """The shipped policy. At another price, an agent trained there or a timer tuned there."""
    task = study.task(CELL, energy_price=price)
    if not task.differs_from_shipped:
        return load(name, CELL)
    if name == "ppo":
        return load(PRICED_AGENTS / f"ppo-{price:g}.npz")
    timer = load(name, CELL)
    if study.quick:  # one parameter's search takes a small share of the time of all 26
        timer.choices = dict([next(iter(timer.choices.items()))])
    return search_rule(timer, task, study.size(32, 1), other_starts=False).policy


def prices(study: Study) -> None:
    """Watts against the dropped share, with each policy's reward at the price it was made for."""
    chosen = {"timer": TIMER_PRICES, "ppo": AGENT_PRICES}
    families = {
        name: {
            price: study.play(made_for(study, name, price), study.task(CELL, energy_price=price))
            for price in study.size(own, own[:2])
        }
        for name, own in chosen.items()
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
        run = study.play(name, study.task(CELL))
        plot.plot(dropped_percent(run), watts(run), linestyle="none", **STYLES[name])
    plot.margins(x=0.08)
    plot.set(xlabel="dropped data (%)", ylabel="consumed power (W)", xlim=(0, None))
    plot.legend(frameon=False)
    plots.save_png(figure, study.file("docs/energy-trade-off.png"))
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
    study.table("prices", rows)


def loads(study: Study) -> None:
    """The shipped policies at fixed loads. None of them is tuned or trained again."""
    levels = study.size(LOADS_MBPS, LOADS_MBPS[-2:])
    tasks = [study.task(CELL, load_range_mbps=(level, level)) for level in levels]
    runs = {name: [study.play(name, task, 50) for task in tasks] for name in POLICIES}
    figure, (saving, dropped) = plots.new_figure(1, 2, (8.0, 3.4), sharex=True)
    saved = {}
    for name in reversed(POLICIES):
        pairs = zip(runs[name], runs["always-on"], strict=True)
        saved[name] = [100 * (1 - watts(run) / watts(awake)) for run, awake in pairs]
        saving.plot(levels, saved[name], **STYLES[name])
        dropped.plot(levels, [*map(dropped_percent, runs[name])], **STYLES[name] | {"label": None})
    for plot, label in ((saving, "saving over always-on (%)"), (dropped, "dropped data (%)")):
        plot.set(xscale="log", xlabel="load (Mb/s)", ylabel=label)
        plot.set_xticks(levels, map(str, levels))
        plot.minorticks_off()
    figure.legend(loc="outside lower center", ncols=len(POLICIES), frameon=False)
    plots.save_png(figure, study.file("docs/energy-loads.png"))
    study.figures(
        "loads",
        lowest_saving=f"{5 * round(saved['ppo'][0] / 5)}%",
        highest_saving=f"{5 * round(saved['ppo'][-1] / 5)}%",
        lowest_dropped=f"{dropped_percent(runs['ppo'][0]):.0f}%",
    )


def run(study: Study) -> None:
    for part in study.parts:
        {"prices": prices, "loads": loads}[part](study)
