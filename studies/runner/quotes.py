"""The figures that the docs' sentences quote, worked out from the tables and from figures.json.

A test fails if no page has one of these phrases, and the runner lists such phrases after it has
measured. Whoever rewords such a sentence rewords its phrase here.
"""

import json
import re
from collections.abc import Iterator

from studies.runner.pages import FIGURES, ROOT, pages, read_table

Numbers = dict[str, dict[str, float]]  # by a row's first cell, and then by the heading


def missing() -> list[str]:
    """The phrases that no page has."""
    text = " ".join(" ".join(page.read_text("utf-8").split()) for page in pages())
    plain = text.replace("−", "-").replace("**", "")
    return [each for each in phrases() if not re.search(_whole(each), plain)]


def _whole(phrase: str) -> str:
    """A pattern in which a number at either end of the phrase is not part of a longer one."""
    return rf"(?<![\d.]){re.escape(phrase)}(?!\.?\d)"


def phrases() -> list[str]:
    return [*_recorded(), *_cells(), *_networks(), *_energy(), *_demands(), *_city()]


def _numbers(name: str) -> Numbers:
    """The first number of each cell of a table. Labels lose their backticks and asterisks."""
    return {
        next(iter(row.values())).strip("`*"): {
            re.sub("[`*]", "", heading): float(number[0])
            for heading, cell in row.items()
            if (number := re.match(r"[+-]?[\d.]+", cell))
        }
        for row in read_table(name)
    }


def _lead(ours: float, theirs: float = 1.0, digits: int = 0) -> str:
    """By how many percent one number is above or below another."""
    return f"{100 * abs(ours / theirs - 1):.{digits}f}"


def _recorded() -> Iterator[str]:
    figures = json.loads((ROOT / FIGURES).read_text("utf-8"))
    for study, template in (
        ("limits", "the {backhaul_mhz} MHz"),
        ("limits", "serves {wider_no_relay_mbps} Mb/s"),
        ("limits", "serves {constant_k_mbps} Mb/s"),
        (
            "calibration",
            "{coupling_loss_db} dB in coupling loss, {sir_db} dB in SIR or {sinr_db} dB",
        ),
        ("loads", "about {lowest_saving} at 2 Mb/s and {highest_saving} at 30 Mb/s"),
        ("loads", "drops {lowest_dropped} of the data"),
        ("generalist", "those {settings} settings is it below {floor}"),
        ("neighbours", "{watching} with them, and {blind} without"),
        ("lag", "wrong by {activity}"),
        ("lag", "throughput by {throughput}"),
        ("lag", "watts by at most {watts}"),
        ("lag", "at most {dropped} percentage points"),
        ("lag", "{unsettled_watts} and {unsettled_dropped} points"),
    ):
        yield template.format(**figures[study])


def _cells() -> Iterator[str]:
    mbps, over = _numbers("throughput"), _numbers("margins")
    cell, changing = mbps["default"], [mbps[name] for name in ("Blockage", "Bursty", "Mixed")]
    yield f"{_lead(over['default']['best baseline'], digits=1)}% above `threshold`"
    yield f"{_lead(over['Blockage']['best baseline'], digits=1)}% above `bypass`"
    yield f"against PPO's {cell['ppo']:.1f}"
    yield f"against its {cell['table1']:.2f}"
    gained = (cell["threshold"] - cell["no-relay"]) / (cell["ppo"] - cell["no-relay"])
    yield f"{gained:.0%} of what PPO gains"
    yield f"leaves only {_lead(cell['oracle'], cell['threshold'])}% above"
    for rule, digits in (("threshold", 0), ("bypass", 1)):
        leads = [row["ppo"] / row[rule] for row in changing]
        yield f"{_lead(min(leads), 1, digits)} to {_lead(max(leads), 1, digits)}% above `{rule}`"
    costs = [row["no-k"] / row["oracle"] for row in mbps.values()]
    yield f"costs {_lead(min(costs), digits=1)} to {_lead(max(costs), digits=1)}%"
    most = max(row["lookahead"] for row in over.values())
    yield f"at most {_lead(most, digits=1)}% above `lookahead`"


def _networks() -> Iterator[str]:
    paper, urban = _numbers("MultihopNetwork-v2"), _numbers("MultihopNetworkUrban-v2")
    over = "ppo over it"
    yield f"the powers adds {_lead(paper['generalist'][over])}%"
    yield f"{_lead(paper['threshold-power'][over], digits=1)}% above `threshold-power`"
    yield f"lower powers add {_lead(urban['generalist'][over], digits=1)}%"
    yield f"save {_lead(urban['ppo']['W'], urban['generalist']['W'])}% of the radiated power"
    yield f"Relays add {_lead(urban['ppo']['Mb/s'], urban['no-relay']['Mb/s'])}%"


def _energy() -> Iterator[str]:
    cell = _numbers("MultihopCellEnergy-v2")
    ppo, timer, awake = cell["ppo"], cell["timer"], cell["always-on"]
    yield f"the shipped agent saves {ppo['saving']:.0f}%"
    best: list[float] = []  # the largest saving of an agent under each power model
    for row in read_table("power-models"):
        best += [0.0] * bool(row["Power model"])  # only a model's first row names it
        if "ppo" in row["Policy"]:
            best[-1] = max(best[-1], float(row["Saving"].partition("%")[0]))
    yield f"saves {min(best):.0f}% to {max(best):.0f}% of the watts"
    gained = (timer["reward"] - awake["reward"]) / (ppo["reward"] - awake["reward"])
    yield f"{gained:.0%} of what `ppo` gains"
    heading = "ppo's watts over the timers' at its dropped share"
    shares = [row[heading] for row in _numbers("prices").values() if heading in row]
    yield f"only {_lead(max(shares))} to {_lead(min(shares))}% of the timers' watts"


def _demands() -> Iterator[str]:
    rows, myopic = _numbers("demands"), "PPO, γ = 0"  # noqa: RUF001
    gaps = [abs(row[myopic] / row["PPO"] - 1) for name, row in rows.items() if "Energy" not in name]
    yield f"within {max(gaps):.1%} of the default"
    cell, awake = rows["MultihopCellEnergy-v2"], _numbers("MultihopCellEnergy-v2")["always-on"]
    gained = (cell[myopic] - awake["reward"]) / (cell["PPO"] - awake["reward"])
    yield f"gets {gained:.0%} of what PPO gains"


def _city() -> Iterator[str]:
    drawn, melbourne, over = _numbers("layouts"), _numbers("melbourne"), "ppo over it"
    best = drawn["threshold-power"]
    yield f"{_lead(best[over])}% above the best rule"
    lattice = drawn["the lattice's ppo"]
    yield f"{_lead(lattice['Mb/s'], best['Mb/s'])}% below that rule"
    yield f"{_lead(melbourne['pricing'][over], digits=1)}% below `pricing`"
