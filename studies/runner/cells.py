"""How the tables print a result."""

from collections.abc import Sequence

import numpy as np
from numpy.typing import ArrayLike

from mhgym_agents.evaluation.rollout import Episodes
from mhgym_agents.evaluation.statistics import estimate, paired_ratio
from mhgym_agents.output import scoreboard
from mhgym_agents.output.results import Result
from studies.runner.pages import Table

Rows = dict[str, Result]  # by the policy's name


def mbps(result: Result) -> str:
    return f"{result.throughput_mbps:.2f}"


def ratio(result: Result, other: Result) -> str:
    """The ratio of the throughputs, with half of its paired 95% interval."""
    value, (low, high) = paired_ratio(np.array(result.runs_mbps), np.array(other.episodes_mbps))
    return f"{value:.3f} ±{(high - low) / 2:.3f}"


def difference(run: Episodes, other: Episodes) -> str:
    """The difference of the rewards, with half of its paired 95% interval."""
    return mean_difference(run.reward - other.reward)


def mean_difference(differences: ArrayLike) -> str:
    """The mean of paired differences of any shape, with half of its 95% interval."""
    value, (low, high) = estimate(np.reshape(differences, (1, -1)))
    return f"{value:+.3f} ±{(high - low) / 2:.3f}"


def short(env_id: str) -> str:
    """A cell's id without its stem and version, such as "Dense"."""
    return env_id.removeprefix("MultihopCell").rpartition("-")[0] or "default"


def policy_table(rows: Rows, columns: Sequence[str]) -> Table:
    """Each policy's throughput, `ppo`'s ratio to it, and some columns of `mhgym eval`."""
    printed = scoreboard.rows(list(rows.values()))
    return [
        {"policy": cells["policy"], "Mb/s": mbps(row)}
        | {"`ppo` over it": "" if name == "ppo" else ratio(rows["ppo"], row)}
        | {heading: cells[heading] for heading in columns}
        for (name, row), cells in zip(rows.items(), printed, strict=True)
    ]
