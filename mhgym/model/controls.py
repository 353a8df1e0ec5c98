"""The controls that move in steps: k, and in a network the powers."""

from typing import Any

import numpy as np

from mhgym.compiled.jit import inline
from mhgym.layout import K_STEP, MIN_POWER_DB, POWER_STEP_DB, TRANSMITTERS
from mhgym.model.state import ABSENT, Params, Report

# Both live on decimal grids, so that steps up and down cancel exactly.
_K_RESOLUTION = 1e12
_POWER_RESOLUTION = 1e9


@inline
def k_on_grid(k: Any) -> Any:
    """One k or an array of them, brought into [0, 1] and rounded to the grid."""
    return np.abs(np.rint(np.minimum(np.maximum(k, 0.0), 1.0) * _K_RESOLUTION)) / _K_RESOLUTION


@inline
def move_k_and_powers(params: Params, report: Report, moves: Any) -> None:
    if params.moved_k != ABSENT:
        for i in range(TRANSMITTERS):
            report.k[i] = k_on_grid(report.k[i] + K_STEP * moves[params.moved_k + i])
    if params.moved_power != ABSENT:
        for i in range(TRANSMITTERS):
            moved = report.power_db[i] + POWER_STEP_DB * moves[params.moved_power + i]
            bounded = min(max(moved, MIN_POWER_DB), 0.0)
            report.power_db[i] = np.rint(bounded * _POWER_RESOLUTION) / _POWER_RESOLUTION + 0.0
