"""Section 6.6: the heuristics against the exact solver, on the environment's own slots."""

import time
from functools import lru_cache
from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from mhgym import MultihopCellVectorEnv, mmkp
from mhgym.layout import ROUTES, Floats
from mhgym.planning import Knapsacks, Planner
from mhgym_agents.evaluation.seeds import Purpose, env_seeds
from mhgym_agents.paper.models import PaperModel, ours
from mhgym_agents.paper.study import Budget, Finding, Outcome, Rows
from mhgym_agents.policies.rules import Random

# The paper's Table 2: users, and its value and time in percent of the exact solver's.
TABLE2 = {
    40: (92.5, 15.3), 70: (95.6, 4.2), 100: (97.3, 3.9), 130: (98.1, 2.7), 160: (97.7, 2.7),
    190: (98.1, 2.9), 220: (98.5, 3.1), 250: (98.7, 3.1), 280: (97.5, 3.9), 310: (97.4, 3.0),
    340: (98.3, 2.4), 370: (99.3, 1.9), 400: (99.2, 2.6),
}  # fmt: skip
_TIME_LIMIT_S, _QUICK_TIME_LIMIT_S = 10.0, 1.0
_LEAST_TIMED_S = 0.02  # more than a tick of any system's clock
_DROPS_PER_PROBLEM = 33  # so 30 problems a size in a full run, and never fewer than two
_UNIFORM_PROBLEMS, _UNIFORM_TIME_LIMIT_S = 4, 0.5  # HiGHS seldom finishes these


def sample_slots(
    users: int, count: int, seed: int, model: PaperModel | None = None
) -> list[Knapsacks]:
    """Knapsack problems of a model's environment, each after ten random actions."""
    model = model or ours()
    envs = MultihopCellVectorEnv(count, model.config, scenario=model.environment, users=users)
    observations, _ = envs.reset(seed=env_seeds(Purpose.EVALUATION, seed, count, stream=users))
    policy = Random(seed)
    for _ in range(10):
        observations, *_ = envs.step(policy.predict(observations)[0])
    planner = Planner(envs)
    return [planner.knapsacks(i) for i in range(count)]


def _timed(
    problems: list[Knapsacks], method: str, limit_s: float
) -> tuple[list[mmkp.Solution], float]:
    """The solutions, and the CPU seconds for one problem, which other programs do not inflate."""
    mmkp.solve(*problems[0], method, time_limit_s=0.001)  # loads the code
    start, solved = time.process_time(), 0
    while True:
        solutions = [mmkp.solve(*each, method, time_limit_s=limit_s) for each in problems]
        seconds, solved = time.process_time() - start, solved + len(problems)
        if seconds >= _LEAST_TIMED_S:
            return solutions, seconds / solved


def _row(users: int, problems: list[Knapsacks], limit_s: float) -> dict[str, Any]:
    exact, exact_s = _timed(problems, "exact", limit_s)
    # Where the time limit cut the proof short, the bound stands in for the optimum. That can
    # only lower the heuristics' shares.
    optimum = np.array([solution.upper_bound for solution in exact])
    row: dict[str, Any] = {"users": users}
    row["paper_value_percent"], row["paper_time_percent"] = TABLE2[users]
    solutions, extra = {}, {}
    for method in (name for name in mmkp.METHODS if name != "exact"):
        # A short timing is easily doubled by one pause to collect garbage.
        timings = (_timed(problems, method, limit_s) for _ in range(3))
        solutions[method], seconds = min(timings, key=lambda timing: timing[1])
        percents = _percent([solution.value for solution in solutions[method]], optimum)
        row[f"{method}_value_percent"] = float(percents.mean())
        row[f"{method}_time_percent"] = 100 * seconds / exact_s
        row[f"{method}_ms"] = 1000 * seconds
        extra[f"{method}_value_error_percent"] = float(percents.std(ddof=1) / len(percents) ** 0.5)
    value, dual, bound = np.array(
        [(each.value, each.dual_bound, each.upper_bound) for each in solutions["heuristic"]]
    ).T
    return row | {
        "exact_ms": 1000 * exact_s,
        "exact_proven_share": float(np.mean([solution.proven for solution in exact])),
        "median_dual_gap_percent": 100 - float(np.median(_percent(value, dual))),
        "median_bound_gap_percent": 100 - float(np.median(_percent(value, bound))),
        "median_true_gap_percent": 100 - float(np.median(_percent(value, optimum))),
        **extra,
    }


def _percent(values: ArrayLike, bounds: Floats) -> Floats:
    """Values in percent of their bounds. Where nobody can be served, serving nobody is 100%."""
    return 100 * np.divide(values, bounds, out=np.ones(len(bounds)), where=bounds > 0)


@lru_cache(maxsize=1)  # the readings of one run share it
def _measure(budget: Budget, model: PaperModel) -> Rows:
    count = max(2, budget.drops // _DROPS_PER_PROBLEM)
    limit_s = _QUICK_TIME_LIMIT_S if budget.quick else _TIME_LIMIT_S
    return [
        _row(users, sample_slots(users, count, budget.seed, model), limit_s)
        for users in budget.track(list(TABLE2))
    ]


@lru_cache(maxsize=1)  # it is the same for both models
def _measure_uniform(seed: int) -> Rows:
    """Values and weights from 0 to 1, and capacity for half of the users' lightest items."""
    draw, rows = np.random.default_rng([seed, 2]).random, []
    for users in TABLE2:
        capacities = np.full(ROUTES, users / 2 / ROUTES / (ROUTES + 1))
        problems = [
            (draw(users), draw((users, ROUTES)), capacities) for _ in range(_UNIFORM_PROBLEMS)
        ]
        rows.append(_row(users, problems, _UNIFORM_TIME_LIMIT_S))
    return rows


def table2(
    budget: Budget,
    model: PaperModel,
    *,
    uniform: bool = False,
    final_prices: bool = False,
    method: str = "heuristic",
) -> Outcome:
    """Judge the claims of Table 2. `method` is the solver whose values are judged."""
    rows = _measure_uniform(budget.seed) if uniform else _measure(budget, model)
    column = {name: np.array([row[name] for row in rows]) for name in rows[0]}
    gap = "median_dual_gap_percent" if final_prices else "median_bound_gap_percent"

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
            span(f"{method}_value_percent"),
            column[f"{method}_value_percent"].min() > 95,
        ),
        Finding(
            "It takes under 5% of the exact solver's time",
            f"{span('heuristic_time_percent', '.2f')}; twice that, were HiGHS to search only once",
            column["heuristic_time_percent"].max() < 5,
        ),
        Finding(
            "It reaches Table 2's value at every size",
            f"at {reached[method]} of {len(rows)}",
            reached[method] == len(rows),
        ),
        Finding(
            "Its time is linear in the users (test: exponent under 1.2)",
            f"exponent {growth:.2f}, the call's fixed cost included",
            growth < 1.2,
        ),
        Finding(
            "Its gap to its own bound is mostly negligible (test: median under 2%)",
            f"medians of {span(gap)}",
            column[gap].max() < 2,
        ),
        Finding(
            "Our own: refined reaches Table 2 and 99% at every size, in under 1% of the time",
            f"{span('refined_value_percent')}, at {reached['refined']} of {len(rows)}, "
            f"in {span('refined_time_percent', '.2f')}",
            refined and column["refined_time_percent"].max() < 1,
            in_paper=False,
        ),
    ]
    return Outcome(rows, findings)
