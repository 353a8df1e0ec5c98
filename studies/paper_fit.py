"""Fit the settings that the paper leaves open, to the claims of figures 4 and 5 and no others.

A Sobol sample and some rounds of steps around its best points screen settings on few drops. Of
those that meet the most claims, the answer is the one nearest their centre that still meets as many
on 1,000 drops. The claims are yes or no, so the centre is the choice that leans on no edge.
`FITTED` in mhgym_agents/paper/models.py is what this prints. Every setting that was tried goes
into runs/paper-fit.csv.
"""

import csv

import numpy as np
from scipy.stats import qmc

from mhgym.support import atomic_path
from mhgym_agents.paper.location import figure4, figure5
from mhgym_agents.paper.models import as_printed
from mhgym_agents.paper.study import DROPS, Budget
from studies.runner import Study

ON_REQUEST = True
SEED = 2**32  # beyond every seed that `mhgym paper` takes
SAMPLE, ROUNDS, STEPS, PARENTS, STEP_SIZE = 256, 4, 96, 12, 0.1
SCREENING_DROPS = 50


def settings_at(point):
    """The settings for a point of the unit cube, rounded to what a paper would print."""
    position, shadowing, backhaul, ratio, rate = point.tolist()
    backhaul_mbps = float(round(5 * 20**backhaul))  # 5 to 100
    return {
        "relay_position_rc": round(0.4 + 0.45 * position, 2),
        "shadowing_db": round(8 * shadowing, 1),
        "backhaul_mbps": backhaul_mbps,
        # Section 4 demands k1·R13 ≥ k12·R34, and 6.3 starts from k1 = 0.15 and k12 = 0.5.
        "relay_link_mbps": int(10 * backhaul_mbps * (0.05 + 0.25 * ratio)) / 10,
        "rate_mbps": round(0.064 * 16**rate, 3),  # 64 to 1,024 kb/s
    }


def claims_met(point, drops):
    budget, model = Budget(drops, SEED), as_printed(**settings_at(point))
    findings = figure4(budget, model).findings + figure5(budget, model).findings
    return sum(bool(finding.holds) for finding in findings)


def screen(study):
    """(n, 5) points and the (n,) claims that each meets."""
    generator, drops = np.random.default_rng(SEED), study.size(SCREENING_DROPS, 2)
    fresh = qmc.Sobol(5, seed=generator).random(study.size(SAMPLE, 1))
    points, met = np.empty((0, 5)), np.empty(0, int)
    for _ in range(1 + study.size(ROUNDS, 0)):
        points = np.vstack([points, fresh])
        met = np.append(met, [claims_met(point, drops) for point in fresh])
        print(f"of {len(met)} settings, {np.sum(met == met.max())} meet {met.max()}", flush=True)
        best = points[met >= np.sort(met)[-PARENTS:][0]]
        fresh = generator.normal(generator.choice(best, STEPS), STEP_SIZE).clip(0, 1)
    return points, met


def most_central(points, wanted, drops):
    """The point nearest the centre that meets `wanted` claims on all drops, or else the best."""
    best, most = None, -1
    for point in points[np.linalg.norm(points - points.mean(axis=0), axis=1).argsort()]:
        if (met := claims_met(point, drops)) > most:
            best, most = point, met
        if most >= wanted:
            break
    return best, most


def run(study: Study) -> None:
    points, met = screen(study)
    rows = [settings_at(p) | {"claims_met": n} for p, n in zip(points, met, strict=True)]
    with atomic_path(study.file("runs/paper-fit.csv")) as path, path.open("w", newline="") as file:
        writer = csv.DictWriter(file, rows[0])
        writer.writeheader()
        writer.writerows(rows)
    drops = study.size(DROPS, 2)
    point, most = most_central(points[met == met.max()], met.max(), drops)
    print(f"{settings_at(point)} meets {most} of 9 claims on {drops:,} drops")
