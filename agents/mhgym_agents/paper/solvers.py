"""Section 6.6: the heuristics against the exact solver, on the environment's own slots."""

import time
from typing import Any

import numpy as np

from mhgym import mmkp
from mhgym.model.simulator import Knapsacks
from mhgym.vector import MultihopCellVectorEnv
from mhgym_agents.evaluation.seeds import Purpose, env_seeds
from mhgym_agents.output import plots
from mhgym_agents.paper.study import Budget, Finding, Outcome
from mhgym_agents.policies.rules import Random

# The paper's Table 2: users, and its value and time in percent of the exact solver's.
TABLE2 = {
    40: (92.5, 15.3), 70: (95.6, 4.2), 100: (97.3, 3.9), 130: (98.1, 2.7), 160: (97.7, 2.7),
    190: (98.1, 2.9), 220: (98.5, 3.1), 250: (98.7, 3.1), 280: (97.5, 3.9), 310: (97.4, 3.0),
    340: (98.3, 2.4), 370: (99.3, 1.9), 400: (99.2, 2.6),
}  # fmt: skip
_TIME_LIMIT_S = 2.0


def sample_slots(users: int, count: int, seed: int) -> list[Knapsacks]:
    """Knapsack problems of the default scenario, each after ten random actions."""
    envs, policy = MultihopCellVectorEnv(count, users=users), Random(seed)
    observations, _ = envs.reset(seed=env_seeds(Purpose.EVALUATION, seed, count, stream=users))
    for _ in range(10):
        observations, *_ = envs.step(policy.predict(observations)[0])
    return [envs.simulator.knapsacks(i) for i in range(count)]


def _measure(budget: Budget, users: int) -> dict[str, Any]:
    problems = sample_slots(users, 2 if budget.quick else 30, budget.seed)
    solutions, seconds = {}, {}
    for method in mmkp.METHODS:
        mmkp.solve(*problems[0], method, time_limit_s=0.001)  # loads the code
        start = time.perf_counter()
        solutions[method] = [mmkp.solve(*p, method, time_limit_s=_TIME_LIMIT_S) for p in problems]
        seconds[method] = (time.perf_counter() - start) / len(problems)
    # Where the time limit cut the proof short, its bound stands in, which is against us.
    optimum = np.array([solution.upper_bound for solution in solutions["exact"]])
    row: dict[str, Any] = {"users": users}
    row["paper_value_percent"], row["paper_time_percent"] = TABLE2[users]
    for method in ("heuristic", "refined"):
        values = np.array([solution.value for solution in solutions[method]])
        row[f"{method}_value_percent"] = 100 * float(np.mean(values / optimum))
        row[f"{method}_time_percent"] = 100 * seconds[method] / seconds["exact"]
        row[f"{method}_ms"] = 1000 * seconds[method]
    gaps = [1 - solution.value / solution.upper_bound for solution in solutions["heuristic"]]
    return row | {
        "exact_ms": 1000 * seconds["exact"],
        "exact_proven_share": float(np.mean([s.proven for s in solutions["exact"]])),
        "median_dual_gap_percent": 100 * float(np.median(gaps)),
    }


def table2(budget: Budget) -> Outcome:
    rows = [_measure(budget, users) for users in budget.track(list(TABLE2))]
    column = {name: np.array([row[name] for row in rows]) for name in rows[0]}
    figure, axes = plots.new_figure(1, 2, (8.4, 4.0))
    for plot, measure in zip(axes, ("value", "time"), strict=True):
        for source, label in (
            ("heuristic", "Algorithm 1"),
            ("refined", "refined"),
            ("paper", "the paper's Table 2"),
        ):
            plot.plot(
                column["users"],
                column[f"{source}_{measure}_percent"],
                marker="o",
                markersize=4,
                label=label,
            )
        plot.set(xlabel="users", ylabel=f"{measure}, % of the exact solver's")
    axes[1].set_yscale("log")
    figure.legend(handles=list(axes[0].lines), frameon=False, loc="outside lower center", ncols=3)
    figure.suptitle("Table 2: the heuristics against the exact solver")

    def span(name: str, style: str = ".1f") -> str:
        return f"{column[name].min():{style}} to {column[name].max():{style}}%"

    reached = {
        m: int((column[f"{m}_value_percent"] >= column["paper_value_percent"]).sum())
        for m in ("heuristic", "refined")
    }
    growth = float(np.polyfit(np.log(column["users"]), np.log(column["heuristic_ms"]), 1)[0])
    refined = reached["refined"] == len(rows) and column["refined_value_percent"].min() >= 99
    findings = [
        Finding(
            "Algorithm 1 reaches over 95% of the optimum",
            span("heuristic_value_percent"),
            column["heuristic_value_percent"].min() > 95,
        ),
        Finding(
            "It takes under 5% of the exact solver's time",
            span("heuristic_time_percent", ".2f"),
            column["heuristic_time_percent"].max() < 5,
        ),
        Finding(
            "It reaches Table 2's value at every size",
            f"at {reached['heuristic']} of {len(rows)}",
            reached["heuristic"] == len(rows),
        ),
        Finding(
            "Its time is linear in the users (test: exponent under 1.2)",
            f"exponent {growth:.2f}, the call's fixed cost included",
            growth < 1.2,
        ),
        Finding(
            "Its gap to its own bound is mostly negligible (test: median under 2%)",
            f"medians of {span('median_dual_gap_percent')}",
            column["median_dual_gap_percent"].max() < 2,
        ),
        Finding(
            "Our own: refined reaches Table 2 and 99% at every size, in under 1% of the time",
            f"{span('refined_value_percent')}, at {reached['refined']} of {len(rows)}, "
            f"in {span('refined_time_percent', '.2f')}",
            refined and column["refined_time_percent"].max() < 1,
        ),
    ]
    return Outcome(rows, figure, findings)
