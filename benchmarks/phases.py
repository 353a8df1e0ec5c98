"""Where the compiled slot's time goes. Run `python benchmarks/phases.py [USERS]`.

Each pass stops one phase later than the one before, so the differences are the phases' costs.
"""

import sys
import time

import numba
import numpy as np
from speed import ENV_ID, same_demand

from mhgym import make_config
from mhgym.engine.cells import Simulator
from mhgym.layout import ROUTES
from mhgym.mmkp import heuristic
from mhgym.mmkp.problem import Workspace, new_workspace
from mhgym.model.observation import measure, measure_load, observe
from mhgym.model.routes import capacities, pose
from mhgym.model.state import Batch
from mhgym.model.traffic import generate

PHASES = ("traffic and radio", "weights", "initialisation", "DROP", "ADD", "Q and observation")


@numba.njit(_nrt=False, error_model="numpy")
def partial_slots(batch: Batch, work: Workspace, phases: int) -> None:
    params = batch.params[0]
    for b in range(len(batch.cells)):
        cell, report, users = batch.cells[b], batch.reports[b], batch.users[b]
        cell.slot += 1
        generate(params, cell, report, users, batch.totals[b], batch.flows[b], None)
        c = capacities(report.k, cell.link_mbps, False)
        if phases > 1:
            pose(params, cell, users, report.k, c, work)
        if phases > 2:
            heuristic.initialise(work, cell.users, c)
        if phases > 3:
            heuristic.drop(work, cell.users, c)
        if phases > 4:
            heuristic.add(work, cell.users, c)
        if phases > 5:
            measure_load(cell, users, work, report)
            measure(params, cell, report, users, batch.totals[b], c, work)
            observe(params, cell, users, batch.flows[b], report.k, batch.observations[b])


def main(users: int) -> None:
    cells = max(1, 256 * 70 // users)
    simulator = Simulator(make_config(scenario=ENV_ID, **same_demand(users)), cells, version=1)
    work = new_workspace(users, ROUTES)
    best_s = np.full(len(PHASES), np.inf)
    for _ in range(30):
        for phase in range(len(PHASES)):
            simulator.reset(range(cells))
            start = time.thread_time()
            for _ in range(5):
                partial_slots(simulator.batch, work, phase + 1)
            best_s[phase] = min(best_s[phase], (time.thread_time() - start) / 5 / cells)
    for name, seconds in zip(PHASES, np.diff(best_s, prepend=0), strict=True):
        print(f"{name:20} {seconds * 1e6:8.1f} µs {seconds / best_s[-1]:5.0%}")
    print(f"{'slot':20} {best_s[-1] * 1e6:8.1f} µs")


if __name__ == "__main__":
    main(int(sys.argv[1]) if len(sys.argv) > 1 else 70)
