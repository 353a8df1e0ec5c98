"""The policies on the day's test layouts, under another power model, and in Melbourne.

Every test day's result is kept in day_episodes.json. The part `mpc` takes a quarter of an hour, and
the others read its days from there. Melbourne's rows need `sites/melbourne.csv` in the folder that
MHGYM_TEST_DATA names.
"""

import numpy as np

from mhgym.scenarios import DAY_ID
from mhgym_agents import tune_rule
from mhgym_agents.output import plots
from mhgym_agents.policies.day_planner import DayMpc
from mhgym_agents.policies.day_rules import Impact
from studies import _days as days
from studies.city import MELBOURNE
from studies.runner import Study

PARTS = ("mpc", "results", "prices", "earth", "melbourne")
POLICIES = ("no-relay", "always-on", "low-load", "impact", "ppo")
PRICES, TUNING_LAYOUT = (0.003, 0.005, 0.008, 0.012), 200


def mpc(study: Study) -> None:
    make = study.size(days.named("mpc"), lambda task: DayMpc(Impact(), futures=2, forks=2))
    days.record(study, "mpc", days.play(study, make, days.test_tasks(study)))


def results(study: Study) -> None:
    for name in POLICIES:
        days.record(study, name, days.play(study, days.named(name), days.test_tasks(study)))
    study.table("day", days.rows(days.recorded(study), (*POLICIES, "mpc")))


def impact_at(study: Study, price: float) -> days.Cities:
    """The test days under the shipped rule, or at another price under one that is tuned there."""
    tasks = days.test_tasks(study, energy_price=price)
    if study.quick or price == days.day_task(study).config.energy_price:
        return days.play(study, days.named("impact"), tasks)
    settings = {"layout_seed": TUNING_LAYOUT, "energy_price": price}
    rule = tune_rule("impact", DAY_ID, settings, episodes=1).policy
    print(f"at {price:g}: {rule}", flush=True)
    return days.play(study, lambda task: rule, tasks)


def prices(study: Study) -> None:
    """Watts against the unserved share, beside `impact` at several prices."""
    line = {price: impact_at(study, price) for price in study.size(PRICES, PRICES[:2])}
    shares, watts = np.array([(100 * days.unserved(c), days.watts(c)) for c in line.values()]).T
    figure, (plot,) = plots.new_figure(size=(6.0, 3.8))
    plot.plot(shares, watts, marker="o", label="impact, at the price beside it")
    for price, *point in zip(line, shares, watts, strict=True):
        plot.annotate(f"{price:g}", point, (5, 4), textcoords="offset points", fontsize=8)
    runs, order, rows = days.recorded(study), np.argsort(shares), []
    for name, marker in zip(("always-on", "low-load", "ppo", "mpc"), "sD^v", strict=True):
        share, own = 100 * days.unserved(runs[name]), days.watts(runs[name])
        plot.plot(share, own, marker, label=name)
        same = np.interp(share, shares[order], watts[order], left=np.nan, right=np.nan)
        known = not np.isnan(same)
        rows.append(
            {"policy": name, "unserved": f"{share:.2f}%", "W a pair": f"{own:.0f}"}
            | {"`impact`'s W at that share": f"{same:.0f}" if known else "–"}
            | {"ratio": f"{own / same:.2f}" if known else "–"}
        )
    plot.margins(x=0.08)
    plot.set(xlabel="unserved demand (%)", ylabel="consumed power (W a pair)", xlim=(0, None))
    plot.legend(frameon=False)
    plots.save_png(figure, study.file("docs/day-trade-off.png"))
    study.table("day prices", rows[1:])


def elsewhere(study: Study, table: str, tasks: dict) -> None:
    """The shipped policies as they are. Only `impact`'s costs follow the settings."""
    runs = {name: days.play(study, days.named(name), tasks) for name in POLICIES[1:]}
    study.table(table, days.rows(runs, runs))


def earth(study: Study) -> None:
    elsewhere(study, "day earth", days.test_tasks(study, power_model="earth"))


def melbourne(study: Study) -> None:
    if not (study.quick or MELBOURNE.exists()):
        print(f"{MELBOURNE} is missing, so its table stays as it is")
        return
    elsewhere(study, "day melbourne", {"Melbourne": days.day_task(study, sites=MELBOURNE)})


def run(study: Study) -> None:
    parts = dict(zip(PARTS, (mpc, results, prices, earth, melbourne), strict=True))
    for part in study.parts:
        parts[part](study)
